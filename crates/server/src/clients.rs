//! Who is told what: replies, subscribers, and errors at a bounded rate.

use earfield_control::Error;
use rosc::{OscMessage, OscPacket};
use std::collections::BTreeMap;
use std::net::{SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use crate::guests::Guests;
use crate::web::GuestId;

const MAX_SUBSCRIBERS: usize = 16;
const SUBSCRIPTION: Duration = Duration::from_secs(60);

/// Lets a burst through, and after it a steady trickle.
struct Allowance {
    left: f64,
    burst: f64,
    per_second: f64,
    since: Instant,
}

impl Allowance {
    fn new(burst: f64, per_second: f64) -> Self {
        Self { left: burst, burst, per_second, since: Instant::now() }
    }

    fn take(&mut self) -> bool {
        let seconds = std::mem::replace(&mut self.since, Instant::now()).elapsed().as_secs_f64();
        self.left = (self.left + seconds * self.per_second).min(self.burst);
        let allowed = self.left >= 1.0;
        self.left -= f64::from(u8::from(allowed));
        allowed
    }
}

/// The client that a message came from, and that its answer goes to.
#[derive(Clone, Copy, Debug)]
pub struct Sender(pub(crate) Peer);

#[derive(Clone, Copy, Debug)]
pub enum Peer {
    Udp(SocketAddr),
    Web(GuestId),
}

impl Peer {
    pub fn udp(self) -> Option<SocketAddr> {
        if let Self::Udp(address) = self { Some(address) } else { None }
    }
}

pub struct Clients {
    pub guests: Guests,
    pub socket: Option<UdpSocket>,
    /// ADM-OSC's socket, which may reach other hosts than that one, and the port that it answers
    /// on.
    pub adm: Option<(UdpSocket, u16)>,
    /// Each with when it expires, and the socket that it sends from.
    subscribers: BTreeMap<SocketAddr, (Instant, SocketAddr)>,
    error_replies: Allowance,
    error_lines: Allowance,
    unlogged: u64,
}

impl Clients {
    pub fn new() -> Self {
        Self {
            guests: Guests::default(),
            socket: None,
            adm: None,
            subscribers: BTreeMap::new(),
            error_replies: Allowance::new(40.0, 20.0),
            error_lines: Allowance::new(20.0, 1.0),
            unlogged: 0,
        }
    }

    pub fn subscribe(
        &mut self,
        client: SocketAddr,
        sender: SocketAddr,
        now: Instant,
    ) -> Result<(), Error> {
        self.expire(now);
        if self.subscribers.len() >= MAX_SUBSCRIBERS && !self.subscribers.contains_key(&client) {
            return Err(Error::new(format_args!(
                "there are {MAX_SUBSCRIBERS} subscribers already, which is the limit"
            )));
        }
        // It would hear its own changes as commands.
        let sockets = self.socket.iter().chain(self.adm.iter().map(|(socket, _)| socket));
        if sockets.filter_map(|socket| socket.local_addr().ok()).any(|own| {
            own.port() == client.port() && (own.ip() == client.ip() || client.ip().is_loopback())
        }) {
            return Err(Error::new("that is earfield's own port"));
        }
        self.subscribers.insert(client, (now + SUBSCRIPTION, sender));
        Ok(())
    }

    pub fn unsubscribe(&mut self, client: SocketAddr) {
        self.subscribers.remove(&client);
    }

    pub fn expire(&mut self, now: Instant) {
        self.subscribers.retain(|_, (until, _)| now < *until);
    }

    pub fn has_subscribers(&self) -> bool {
        !self.subscribers.is_empty() || self.guests.has_listeners()
    }

    pub fn send(&self, message: OscMessage, to: impl IntoIterator<Item = SocketAddr>) {
        let (Some(socket), Ok(bytes)) =
            (&self.socket, rosc::encoder::encode(&OscPacket::Message(message)))
        else {
            return;
        };
        for client in to {
            let adm = self.adm.as_ref().filter(|(_, port)| *port == client.port());
            // UDP promises nothing, and a client that has gone is no fault of the daemon's.
            let _ = adm.map_or(socket, |(socket, _)| socket).send_to(&bytes, client);
        }
    }

    /// Answers a sender, and the port that it subscribed: Max cannot hear on the socket it sends
    /// from.
    pub fn reply(&mut self, message: OscMessage, sender: Option<Peer>) {
        if let Some(Peer::Web(id)) = sender {
            return self.guests.reply(Some(id), &message);
        }
        let sender = sender.and_then(Peer::udp);
        let its_own = self
            .subscribers
            .iter()
            .filter(|(client, (_, from))| Some(*from) == sender && *client != from);
        self.send(message, its_own.map(|(client, _)| *client).chain(sender));
    }

    pub fn broadcast(&mut self, message: OscMessage) {
        self.guests.broadcast(&message);
        self.send(message, self.subscribers.keys().copied());
    }

    /// Tells the log, the subscribers and the sender what went wrong at an address.
    pub fn complain(&mut self, address: &str, error: &Error, sender: Option<Peer>) {
        let (address, why) = (tame(address, 200), explain(error));
        if self.error_lines.take() {
            if self.unlogged > 0 {
                tracing::warn!(
                    "{} more errors were not logged",
                    std::mem::take(&mut self.unlogged)
                );
            }
            tracing::error!("{address}{}{why}", if address.is_empty() { "" } else { ": " });
        } else {
            self.unlogged += 1;
        }
        if self.error_replies.take() {
            let message =
                OscMessage { addr: "/error".into(), args: vec![address.into(), why.into()] };
            // A page hears of its own errors, and of those that no message caused.
            match sender {
                Some(Peer::Web(id)) => self.guests.reply(Some(id), &message),
                None => self.guests.reply(None, &message),
                Some(Peer::Udp(_)) => {}
            }
            let sender = sender.and_then(Peer::udp);
            let others = self.subscribers.keys().copied().filter(|client| Some(*client) != sender);
            self.send(message, others.chain(sender));
        }
    }
}

/// What came over the network must not be able to forge a line of the log.
fn tame(text: &str, most: usize) -> String {
    text.chars().take(most).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// An error and its help, on one line of bounded length.
pub fn explain(error: &Error) -> String {
    tame(&error.with_its_help(), 800)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn subscribers_are_capped_and_expire_unless_renewed() {
        let (mut clients, start) = (Clients::new(), Instant::now());
        let client = |port| SocketAddr::from(([127, 0, 0, 1], port));
        let later = |seconds| start + Duration::from_secs(seconds);
        assert_eq!(
            (1..=20)
                .filter(|&port| clients.subscribe(client(port), client(99), start).is_ok())
                .count(),
            16
        );
        clients.subscribe(client(3), client(99), later(59)).unwrap();
        clients.subscribe(client(20), client(99), later(61)).unwrap();
        assert_eq!(
            clients.subscribers.keys().copied().collect::<Vec<_>>(),
            [client(3), client(20)]
        );
    }
}
