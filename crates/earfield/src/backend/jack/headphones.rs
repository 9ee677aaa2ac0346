//! Choosing the two JACK ports that the output goes to, and keeping it out of feedback loops.

use jack::{AudioOut, Client, PortFlags, PortSpec};
use std::collections::BTreeSet;
use tracing::{info, warn};

use super::patchbay::{self, Connection, Patchbay};

pub struct Headphones {
    /// What `--connect` says: a client, or the first of two ports.
    named: Option<String>,
    /// Once they are chosen they are waited for, whatever else there is.
    ports: Option<[String; 2]>,
    is_connected: bool,
    /// The latest warning, which is not repeated.
    warning: String,
}

impl Headphones {
    pub fn new(named: Option<String>) -> Self {
        Self { named, ports: None, is_connected: false, warning: String::new() }
    }

    /// Call it after every change to the server's ports or connections.
    pub fn tend(&mut self, client: &Client, patchbay: &mut Patchbay) {
        let pairs = |ports: &[String; 2]| -> Vec<Connection> {
            patchbay::outputs(client).into_iter().zip(ports.clone()).collect()
        };
        if let Some(ports) = self.ports.take_if(|ports| leads_back(client, patchbay, &ports[0])) {
            if pairs(&ports).iter().any(|pair| patchbay.has(pair)) {
                pairs(&ports).iter().for_each(|pair| patchbay.cut(client, pair));
                self.is_connected = false;
                self.warn(format!(
                    "{} leads back to earfield's inputs, so it is not used",
                    ports[0]
                ));
            } else {
                // The user has moved the output elsewhere already.
                self.ports = Some(ports);
            }
        }
        if self.ports.is_none() {
            self.ports =
                self.choose(client, patchbay).inspect_err(|why| self.warn(why.clone())).ok();
        }
        let Some(ports) = self.ports.clone() else { return };
        let [left, right] = &ports;
        if !ports.iter().all(|port| client.port_by_name(port).is_some()) {
            // Only what was connected when the ports went is connected when they return.
            if self.is_connected && pairs(&ports).iter().any(|pair| patchbay.has(pair)) {
                self.is_connected = false;
                self.warn(format!("{left} has gone, so the output waits for it"));
            }
        } else if !std::mem::replace(&mut self.is_connected, true) {
            pairs(&ports).into_iter().for_each(|pair| patchbay.want(pair));
            info!("connected the output to {left} and {right}");
            self.warning.clear();
        }
    }

    fn choose(&self, client: &Client, patchbay: &Patchbay) -> Result<[String; 2], String> {
        let Some(named) = &self.named else {
            let mut playback = ports(client, PortFlags::IS_INPUT | PortFlags::IS_PHYSICAL);
            playback.retain(|port| !leads_back(client, patchbay, port));
            let pair = playback.first_chunk().cloned();
            return pair.ok_or("JACK has no two playback ports to connect the outputs to".into());
        };
        // This finds a port by an alias too.
        let first = client.port_by_name(named).and_then(|port| port.name().ok());
        let mut inputs = ports(client, PortFlags::IS_INPUT);
        inputs.retain(|port| owner(port) == first.as_deref().map_or(named.as_str(), owner));
        let start = inputs.iter().position(|port| first.as_ref().is_none_or(|first| first == port));
        match start.and_then(|start| inputs[start..].first_chunk::<2>()) {
            Some([left, _]) if leads_back(client, patchbay, left) => {
                Err(format!("{left} leads back to earfield's inputs, so it is not used"))
            }
            Some(pair) => Ok(pair.clone()),
            None => Err(format!("JACK has no two input ports at {named:?}, so the output waits")),
        }
    }

    fn warn(&mut self, warning: String) {
        if self.warning != warning {
            warn!("{warning}");
            self.warning = warning;
        }
    }
}

fn ports(client: &Client, flags: PortFlags) -> Vec<String> {
    client.ports(None, Some(AudioOut::default().jack_port_type()), flags)
}

/// The client that a port belongs to. PipeWire may show a sink's monitor as a client of its own.
fn owner(port: &str) -> &str {
    let client = port.split(':').next().unwrap_or(port);
    client.strip_suffix(" Monitor").unwrap_or(client)
}

/// Whether sound that goes into a port can reach earfield's inputs, now or once the patchbay's
/// connections are made. It is taken to pass from a client's inputs to all its outputs, but not to a
/// sound card's capture ports.
fn leads_back(client: &Client, patchbay: &Patchbay, port: &str) -> bool {
    let physical = ports(client, PortFlags::IS_OUTPUT | PortFlags::IS_PHYSICAL);
    let mut outputs = ports(client, PortFlags::IS_OUTPUT);
    outputs.retain(|port| !physical.contains(port) || port.to_lowercase().contains("monitor"));
    let (mut unvisited, mut seen) = (vec![owner(port).to_owned()], BTreeSet::new());
    while let Some(name) = unvisited.pop() {
        if name == client.name() {
            return true;
        }
        for output in outputs.iter().filter(|output| owner(output) == name) {
            let mut peers =
                client.port_by_name(output).map_or(vec![], |port| port.get_connections());
            let coming = patchbay.coming().filter(|(from, _)| from == output);
            peers.extend(coming.map(|(_, to)| to.clone()));
            let owners = peers.iter().map(|peer| owner(peer).to_owned());
            unvisited.extend(owners.filter(|name| seen.insert(name.clone())));
        }
    }
    false
}
