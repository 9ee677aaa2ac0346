//! The ports. Each one for UDP has a thread that turns packets into messages.

use crossbeam_channel::{Receiver, Sender};
use earfield_control::{Error, Timed, decode, decode_opentrack};
use etcetera::{BaseStrategy, choose_base_strategy};
use rosc::OscMessage;
use std::io::ErrorKind;
use std::net::{SocketAddr, UdpSocket};
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::time::SystemTime;

use crate::clients::{Clients, Peer};
use crate::threads::{Port, Threads};
use crate::web::{Call, WebServer};

/// Where a server listens.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ports {
    /// For OSC.
    pub osc: SocketAddr,
    /// Whether any free port will do for OSC if that one is taken.
    pub osc_may_move: bool,
    /// For OpenTrack's "UDP over network".
    pub opentrack: Option<SocketAddr>,
    /// For ADM-OSC, with the port that its senders are answered on.
    pub adm: Option<(SocketAddr, u16)>,
    /// For the page and OSCQuery.
    pub web: WebPort,
    /// What the page's visitors must present. Beyond loopback, a random one unless it is given.
    pub web_token: Option<String>,
    /// Where files that are dropped on the page are kept. Messages may name the files in it. At
    /// first it is `earfield` in the user's data folder, and `None` refuses uploads.
    pub uploads: Option<PathBuf>,
}

/// Where the page and OSCQuery are served.
#[derive(Clone, Copy, Debug)]
pub enum WebPort {
    /// Nowhere.
    Off,
    /// On loopback port 9080, or nowhere if that is taken.
    Usual,
    /// Here, or else binding fails.
    At(SocketAddr),
}

impl Ports {
    /// OSC at this address, and the page at its usual one.
    pub fn new(osc: SocketAddr) -> Self {
        let (web, web_token) = (WebPort::Usual, None);
        let uploads = choose_base_strategy().ok().map(|user| user.data_dir().join("earfield"));
        Self { osc, osc_may_move: false, opentrack: None, adm: None, web, web_token, uploads }
    }
}

/// The messages of one packet, each with when it is due.
pub struct Packet {
    /// `None` where the sender does not speak OSC.
    pub sender: Option<Peer>,
    pub messages: Result<Vec<(Option<SystemTime>, OscMessage)>, Error>,
}

impl Packet {
    pub fn of(messages: Result<Vec<Timed>, Error>, sender: Peer) -> Self {
        let messages = messages.map(|all| all.into_iter().map(|t| (t.due, t.message)).collect());
        Self { sender: Some(sender), messages }
    }
}

/// Ports that are bound, and not yet read from.
pub struct Sockets {
    pub(crate) uploads: Option<PathBuf>,
    web: Option<WebServer>,
    osc: UdpSocket,
    opentrack: Option<UdpSocket>,
    /// With the port that its senders are answered on.
    adm: Option<(UdpSocket, u16)>,
}

impl Sockets {
    /// Binds every port, so that one which is taken is found before any sound starts.
    pub fn bind(ports: &Ports) -> Result<Self, Error> {
        let opentrack = ports.opentrack.map(|address| bind(address, "OpenTrack", "--opentrack"));
        let adm = match ports.adm {
            Some((address, reply_port)) => Some((bind(address, "ADM-OSC", "--adm")?, reply_port)),
            None => None,
        };
        let osc = match bind(ports.osc, "OSC", "--osc") {
            Err(_) if ports.osc_may_move => bind((ports.osc.ip(), 0).into(), "OSC", "--osc"),
            bound => bound,
        };
        let (osc, opentrack) = (osc?, opentrack.transpose()?);
        Ok(Self {
            uploads: ports.uploads.clone(),
            web: WebServer::bind(ports)?,
            osc,
            opentrack,
            adm,
        })
    }

    /// Where OSC is received.
    pub fn osc_address(&self) -> std::io::Result<SocketAddr> {
        self.osc.local_addr()
    }

    /// The URL that opens the page on this machine, if the page is served.
    pub fn page_url(&self) -> Option<String> {
        self.web.as_ref()?.url().ok()
    }

    /// Starts receiving, and gives `clients` the sockets to answer from. Returns the web port's
    /// calls.
    pub(crate) fn listen(
        self,
        packets: &Sender<Packet>,
        clients: &mut Clients,
        threads: &mut Threads,
    ) -> std::io::Result<Option<Receiver<Call>>> {
        let calls = self.web.map(|web| web.serve(self.osc.local_addr()?, self.uploads, threads));
        let calls = calls.transpose()?;
        if let Some(socket) = self.opentrack {
            receive(socket, "OpenTrack", packets.clone(), threads, |bytes, _| Packet {
                sender: None,
                messages: decode_opentrack(bytes).map(|message| vec![(None, message)]),
            })?;
        }
        if let Some(&(ref socket, port)) = self.adm.as_ref() {
            receive(
                socket.try_clone()?,
                "ADM-OSC",
                packets.clone(),
                threads,
                move |bytes, sender| osc_packet(bytes, SocketAddr::new(sender.ip(), port)),
            )?;
        }
        receive(self.osc.try_clone()?, "OSC", packets.clone(), threads, osc_packet)?;
        (clients.socket, clients.adm) = (Some(self.osc), self.adm);
        Ok(calls)
    }
}

fn osc_packet(bytes: &[u8], sender: SocketAddr) -> Packet {
    Packet::of(decode(bytes), Peer::Udp(sender))
}

fn bind(address: SocketAddr, what: &str, flag: &str) -> Result<UdpSocket, Error> {
    UdpSocket::bind(address).map_err(|cause| {
        let error = match cause.kind() {
            ErrorKind::AddrInUse => {
                Error::new(format_args!("cannot listen for {what}: UDP port {address} is in use"))
            }
            _ => Error::new(format_args!("cannot listen for {what} on {address}: {cause}")),
        };
        error.with_help(format_args!(
            "stop the program that has it, or choose another port with {flag}"
        ))
    })
}

fn receive(
    socket: UdpSocket,
    what: &str,
    packets: Sender<Packet>,
    threads: &mut Threads,
    unpack: impl Fn(&[u8], SocketAddr) -> Packet + Send + 'static,
) -> std::io::Result<()> {
    let address = socket.local_addr()?;
    if !address.ip().is_loopback() {
        tracing::warn!("{what} has no password: anyone who can reach {address} controls the sound");
    }
    tracing::info!("listening for {what} on {address}");
    threads.spawn(Port::Udp(address), move |must_end| {
        let mut bytes = vec![0; 1 << 16];
        while !must_end.load(Relaxed) {
            // An error here is the echo of a reply that found nobody, and concerns no later packet.
            if let Ok((length, sender)) = socket.recv_from(&mut bytes)
                && packets.send(unpack(&bytes[..length], sender)).is_err()
            {
                return;
            }
        }
    })
}
