//! The web port: the page, OSCQuery and their WebSocket. Each connection has a thread of its own,
//! so a slow client waits alone, and the control thread only ever takes [`Call`]s.

mod gate;
mod http;
mod routes;
mod socket;
mod upload;

use crossbeam_channel::{Receiver, Sender};
use earfield_control::{Error, Timed};
use earfield_engine::ResponseProbe;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tungstenite::Message;

use crate::threads::{Connections, Port, Threads};
use crate::{Ports, WebPort};
use gate::Gate;

const USUAL_PORT: u16 = 9080;
const MAX_CONNECTIONS: usize = 64;

/// How long a client may take to send a request, or to take what is sent to it.
const PATIENCE: Duration = Duration::from_secs(5);

/// Names one WebSocket.
pub type GuestId = u64;

/// What a connection wants of the control thread.
pub enum Call {
    /// The OSCQuery node at a path.
    Describe(String, Sender<Option<serde_json::Value>>),
    /// The scene as a config.
    Toml(Sender<String>),
    /// What the page's plots are measured with.
    Probe(Sender<Option<ResponseProbe>>),
    /// A new WebSocket, which closes when that sender is dropped.
    Join(GuestId, Sender<Message>),
    Leave(GuestId),
    /// It is the page, and wants the scene and the meters.
    Page(GuestId),
    /// Whether it wants the changes at an address.
    Listen(GuestId, String, bool),
    Packet(GuestId, Result<Vec<Timed>, Error>),
}

/// What every connection's thread knows.
struct Site {
    gate: Gate,
    calls: Sender<Call>,
    osc: SocketAddr,
    /// Each WebSocket holds a clone, which counts them.
    sockets: Arc<()>,
    uploads: Option<PathBuf>,
    /// Held while a plot is measured, so that plots take no more than one core from the sound.
    plotting: Mutex<()>,
}

pub struct WebServer {
    listener: TcpListener,
    token: Option<String>,
}

impl WebServer {
    /// `None` if there is to be no page, or if nobody chose a port and the usual one is taken.
    pub fn bind(ports: &Ports) -> Result<Option<Self>, Error> {
        let address = match ports.web {
            WebPort::Off => return Ok(None),
            WebPort::At(address) => address,
            WebPort::Usual => (Ipv4Addr::LOCALHOST, USUAL_PORT).into(),
        };
        let token = gate::token(address.ip(), ports.web_token.clone()).map_err(Error::new)?;
        match TcpListener::bind(address) {
            Ok(listener) => Ok(Some(Self { listener, token })),
            Err(cause) if matches!(ports.web, WebPort::Usual) => {
                tracing::warn!(
                    "playing on without the page: {address}: {cause}; choose another port with --web"
                );
                Ok(None)
            }
            Err(cause) => {
                Err(Error::new(format_args!("cannot serve the page on {address}: {cause}"))
                    .with_help("choose another port with --web, or none with --web off"))
            }
        }
    }

    /// What opens the page on this machine.
    pub fn url(&self) -> std::io::Result<String> {
        let mut address = self.listener.local_addr()?;
        let query = self.token.as_ref().map(|token| format!("?token={token}")).unwrap_or_default();
        if address.ip().is_unspecified() {
            address.set_ip(Ipv4Addr::LOCALHOST.into());
        }
        Ok(format!("http://{address}/{query}"))
    }

    /// Starts serving. `osc` is where OSCQuery sends controllers.
    pub fn serve(
        self,
        osc: SocketAddr,
        uploads: Option<PathBuf>,
        threads: &mut Threads,
    ) -> std::io::Result<Receiver<Call>> {
        let address = self.listener.local_addr()?;
        if address.ip().is_unspecified() {
            tracing::info!("other devices reach the page with this machine's IP address");
        }
        tracing::info!("the page is at {}", self.url()?);
        let (calls, receiver) = crossbeam_channel::bounded(256);
        let gate = Gate::new(self.token, address.port());
        let (sockets, plotting) = Default::default();
        let site = Arc::new(Site { gate, calls, osc, sockets, uploads, plotting });
        threads.spawn(Port::Tcp(address), move |must_end| {
            let mut connections = Connections::default();
            for (id, stream) in (0..).zip(self.listener.incoming()) {
                match stream {
                    _ if must_end.load(Relaxed) => return,
                    Ok(stream) if Arc::strong_count(&site) <= MAX_CONNECTIONS => {
                        let site = site.clone();
                        // A connection that fails, or gets no thread, concerns only its client.
                        let _ = connections.spawn(stream, move |one| drop(site.attend(one, id)));
                    }
                    Ok(_) => {}
                    // Out of file handles, most likely.
                    Err(_) => std::thread::sleep(Duration::from_millis(100)),
                }
            }
        })?;
        Ok(receiver)
    }
}
