//! Making JACK connections, and making them again after the server has been away.

use jack::{Client, PortFlags};
use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use super::midi;

const LOOK_EVERY: Duration = Duration::from_millis(50);

/// A server that goes down takes its clients' connections first. One that was there this shortly
/// before still counts.
const GRACE: Duration = Duration::from_secs(2);

/// How long a port that the server has not announced is left alone, at first and between tries.
///
/// JACK 2 lists a port as soon as it is made, and announces it once its client is active. It also
/// accepts a connection just before that, and then waits for a client that is not yet running:
/// all sound stops until it times out, and the client may fail to start.
const SETTLE: Duration = Duration::from_secs(1);

/// From an output port to an input port.
pub type Connection = (String, String);

pub struct Patchbay {
    /// When each connection was last seen.
    seen: BTreeMap<Connection, Instant>,
    /// Other clients come back in their own time. While both ports are there, this has the time of
    /// the next try.
    wanted: BTreeMap<Connection, Option<Instant>>,
    /// Gone while the other port stayed, at the last look. If that holds, the user undid them.
    undone: BTreeSet<Connection>,
    next_look: Instant,
}

impl Patchbay {
    pub fn new() -> Self {
        Self {
            seen: BTreeMap::new(),
            wanted: BTreeMap::new(),
            undone: BTreeSet::new(),
            next_look: Instant::now(),
        }
    }

    pub fn lose_server(&mut self) {
        self.wanted.values_mut().for_each(|due| *due = None);
        self.wanted.extend(std::mem::take(&mut self.seen).into_keys().map(|pair| (pair, None)));
    }

    /// Makes a connection as soon as both its ports are ready.
    pub fn want(&mut self, pair: Connection) {
        self.wanted.entry(pair).or_default();
        self.next_look = Instant::now();
    }

    /// Undoes a connection, and does not make it again.
    pub fn cut(&mut self, client: &Client, pair: &Connection) {
        self.wanted.remove(pair);
        self.seen.remove(pair);
        let _ = client.disconnect_ports_by_name(&pair.0, &pair.1);
    }

    /// Whether a connection is there, has only just gone, or is about to be made.
    pub fn has(&self, pair: &Connection) -> bool {
        self.wanted.contains_key(pair) || self.seen.contains_key(pair)
    }

    /// The connections that are about to be made.
    pub fn coming(&self) -> impl Iterator<Item = &Connection> {
        self.wanted.keys()
    }

    /// Hears that the server has announced a port of another client.
    pub fn welcome(&mut self, port: &str) {
        for (_, due) in self.wanted.iter_mut().filter(|((from, to), _)| from == port || to == port)
        {
            *due = Some(Instant::now());
        }
    }

    pub fn tend(&mut self, client: &Client, inputs: usize) {
        let now = Instant::now();
        if now < self.next_look {
            return;
        }
        self.next_look = now + LOOK_EVERY;
        let outputs = outputs(client);
        self.wanted.retain(|pair, due| !connect_when_due(client, pair, due, now));

        let peers = |port: &str| {
            client.port_by_name(port).map(|port| port.get_connections()).unwrap_or_default()
        };
        let own = |port: &str| format!("{}:{port}", client.name());
        for port in outputs.into_iter().chain([own(midi::OUTPUT)]) {
            self.seen.extend(peers(&port).into_iter().map(|peer| ((port.clone(), peer), now)));
        }
        for port in
            (1..=inputs).map(|number| own(&format!("in_{number}"))).chain([own(midi::INPUT)])
        {
            self.seen.extend(peers(&port).into_iter().map(|peer| ((peer, port.clone()), now)));
        }
        let undone: BTreeSet<_> = self
            .seen
            .iter()
            .filter(|(pair, seen)| **seen < now && exist(client, pair))
            .map(|(pair, _)| pair.clone())
            .collect();
        self.seen.retain(|pair, seen| {
            now - *seen < GRACE && !(undone.contains(pair) && self.undone.contains(pair))
        });
        self.undone = undone;
    }
}

/// The names of earfield's left and right output.
pub fn outputs(client: &Client) -> [String; 2] {
    ["out_L", "out_R"].map(|port| format!("{}:{port}", client.name()))
}

fn exist(client: &Client, (from, to): &Connection) -> bool {
    client.port_by_name(from).and(client.port_by_name(to)).is_some()
}

/// Says whether the connection is there now.
fn connect_when_due(
    client: &Client,
    pair: &Connection,
    due: &mut Option<Instant>,
    now: Instant,
) -> bool {
    if !exist(client, pair) {
        *due = None;
        return false;
    }
    // The sound card's ports run from the start.
    let mut ports = [&pair.0, &pair.1].into_iter().filter_map(|name| client.port_by_name(name));
    let is_physical = ports.any(|port| port.flags().contains(PortFlags::IS_PHYSICAL));
    if now < *due.get_or_insert(if is_physical { now } else { now + SETTLE }) {
        return false;
    }
    *due = Some(now + SETTLE);
    let made = client.connect_ports_by_name(&pair.0, &pair.1);
    matches!(made, Ok(()) | Err(jack::Error::PortAlreadyConnected(..)))
}
