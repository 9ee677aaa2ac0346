//! The ports. Each one for UDP has a thread that turns packets into messages.

use crossbeam_channel::{Receiver, Sender};
use earfield_control::{Error, Timed, decode, decode_opentrack};
use rosc::OscMessage;
use std::io::ErrorKind;
use std::net::{SocketAddr, UdpSocket};
use std::time::SystemTime;

use super::clients::{Clients, Peer};
use crate::cli::Live;
use crate::failure::{Failure, Result};
use crate::web::{Call, Server};

const USUAL_OSC_PORT: u16 = 9000;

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

pub struct Sockets {
    web: Option<Server>,
    osc: UdpSocket,
    opentrack: Option<UdpSocket>,
    /// With the port that its senders are answered on.
    adm: Option<(UdpSocket, u16)>,
}

impl Sockets {
    /// With `any_port`, a free OSC port will do if the usual one is taken.
    pub fn bind(run: &Live, any_port: bool) -> Result<Self> {
        let opentrack = run.opentrack.map(|address| bind(address, "OpenTrack", "--opentrack"));
        let adm = run.adm.map(|address| bind(address, "ADM-OSC", "--adm")).transpose()?;
        let adm = adm.map(|socket| (socket, run.adm_reply));
        let osc = match bind(run.osc, "OSC", "--osc") {
            Err(_) if any_port && run.osc.port() == USUAL_OSC_PORT => {
                bind((run.osc.ip(), 0).into(), "OSC", "--osc")
            }
            bound => bound,
        };
        let (osc, opentrack) = (osc?, opentrack.transpose()?);
        Ok(Self { web: Server::bind(run)?, osc, opentrack, adm })
    }

    /// Starts receiving, and gives `clients` the sockets to answer from. Returns the web port's
    /// calls.
    pub fn listen(
        self,
        packets: &Sender<Packet>,
        clients: &mut Clients,
    ) -> std::io::Result<Option<Receiver<Call>>> {
        let calls = self.web.map(|web| web.serve(self.osc.local_addr()?)).transpose()?;
        if let Some(socket) = self.opentrack {
            receive(socket, "OpenTrack", packets.clone(), |bytes, _| Packet {
                sender: None,
                messages: decode_opentrack(bytes).map(|message| vec![(None, message)]),
            })?;
        }
        if let Some(&(ref socket, port)) = self.adm.as_ref() {
            receive(socket.try_clone()?, "ADM-OSC", packets.clone(), move |bytes, sender| {
                osc_packet(bytes, SocketAddr::new(sender.ip(), port))
            })?;
        }
        receive(self.osc.try_clone()?, "OSC", packets.clone(), osc_packet)?;
        (clients.socket, clients.adm) = (Some(self.osc), self.adm);
        Ok(calls)
    }
}

fn osc_packet(bytes: &[u8], sender: SocketAddr) -> Packet {
    Packet::of(decode(bytes), Peer::Udp(sender))
}

fn bind(address: SocketAddr, what: &str, flag: &str) -> Result<UdpSocket> {
    UdpSocket::bind(address).map_err(|cause| {
        let error = match cause.kind() {
            ErrorKind::AddrInUse => {
                Error::new(format_args!("cannot listen for {what}: UDP port {address} is in use"))
            }
            _ => Error::new(format_args!("cannot listen for {what} on {address}: {cause}")),
        };
        Failure::Other(error.with_help(format_args!(
            "stop the program that has it, or choose another port with {flag}"
        )))
    })
}

fn receive(
    socket: UdpSocket,
    what: &str,
    packets: Sender<Packet>,
    unpack: impl Fn(&[u8], SocketAddr) -> Packet + Send + 'static,
) -> std::io::Result<()> {
    let address = socket.local_addr()?;
    if !address.ip().is_loopback() {
        tracing::warn!("{what} has no password: anyone who can reach {address} controls the sound");
    }
    tracing::info!("listening for {what} on {address}");
    std::thread::spawn(move || {
        let mut bytes = vec![0; 1 << 16];
        loop {
            // An error here is the echo of a reply that found nobody, and concerns no later packet.
            if let Ok((length, sender)) = socket.recv_from(&mut bytes)
                && packets.send(unpack(&bytes[..length], sender)).is_err()
            {
                return;
            }
        }
    });
    Ok(())
}
