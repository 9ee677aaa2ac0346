//! Making JACK connections, and making them again after the server has been away.

use jack::{AudioOut, Client, PortFlags, PortSpec};
use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

const LOOK_EVERY: Duration = Duration::from_millis(50);

/// A server that goes down takes its clients' connections first. One that was there this shortly
/// before still counts.
const GRACE: Duration = Duration::from_secs(2);

/// From an output port to an input port.
type Connection = (String, String);

pub struct Patchbay {
    to_playback: bool,
    /// When each connection was last seen.
    seen: BTreeMap<Connection, Instant>,
    /// To be made as soon as both ports are there: other clients come back in their own time.
    wanted: BTreeSet<Connection>,
    /// Gone while the other port stayed, at the last look. If that holds, the user undid them.
    undone: BTreeSet<Connection>,
    next_look: Instant,
}

impl Patchbay {
    pub fn new(to_playback: bool) -> Self {
        Self {
            to_playback,
            seen: BTreeMap::new(),
            wanted: BTreeSet::new(),
            undone: BTreeSet::new(),
            next_look: Instant::now(),
        }
    }

    pub fn lose_server(&mut self) {
        self.wanted.extend(std::mem::take(&mut self.seen).into_keys());
    }

    pub fn tend(&mut self, client: &Client, inputs: usize) {
        let now = Instant::now();
        if now < self.next_look {
            return;
        }
        self.next_look = now + LOOK_EVERY;
        let outputs = ["out_L", "out_R"].map(|port| format!("{}:{port}", client.name()));
        if std::mem::take(&mut self.to_playback) {
            let flags = PortFlags::IS_INPUT | PortFlags::IS_PHYSICAL;
            let playback = client.ports(None, Some(AudioOut::default().jack_port_type()), flags);
            if playback.len() < 2 {
                tracing::warn!("JACK has no two playback ports to connect the outputs to");
            }
            self.wanted.extend(outputs.iter().cloned().zip(playback));
        }
        let exist = |(from, to): &Connection| {
            client.port_by_name(from).and(client.port_by_name(to)).is_some()
        };
        self.wanted.retain(|pair| {
            let made = exist(pair).then(|| client.connect_ports_by_name(&pair.0, &pair.1));
            !matches!(made, Some(Ok(()) | Err(jack::Error::PortAlreadyConnected(..))))
        });

        let peers = |port: &str| {
            client.port_by_name(port).map(|port| port.get_connections()).unwrap_or_default()
        };
        for port in outputs {
            self.seen.extend(peers(&port).into_iter().map(|peer| ((port.clone(), peer), now)));
        }
        for port in (1..=inputs).map(|number| format!("{}:in_{number}", client.name())) {
            self.seen.extend(peers(&port).into_iter().map(|peer| ((peer, port.clone()), now)));
        }
        let undone: BTreeSet<_> = self
            .seen
            .iter()
            .filter(|(pair, seen)| **seen < now && exist(pair))
            .map(|(pair, _)| pair.clone())
            .collect();
        self.seen.retain(|pair, seen| {
            now - *seen < GRACE && !(undone.contains(pair) && self.undone.contains(pair))
        });
        self.undone = undone;
    }
}
