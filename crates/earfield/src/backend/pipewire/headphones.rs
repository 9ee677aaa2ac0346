//! Choosing the device that the output goes to.
//!
//! The session manager is not asked to, because it would move the output to loudspeakers when the
//! headphones are unplugged, and it sees only some of the ways back to earfield's inputs.

use serde::{Deserialize, Serialize};

use super::graph::{Graph, Object};

/// A property of every earfield's sink.
pub const EARFIELD_SINK: &str = "earfield.sink";

/// What PulseAudio's clients are given while there is no device.
const DUMMY_SINK: &str = "auto_null";

/// A device that was chosen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Device {
    pub name: String,
    /// Whether it has played through a headphone socket, and so must not through any other.
    pub on_headphones: bool,
}

/// Where the output should be now.
#[derive(Clone, Debug, PartialEq)]
pub enum Destination {
    /// The id and the serial number of a port for each ear, and those in words.
    Ports([(u32, String); 2], String),
    /// Nowhere, and why.
    Waiting(String),
    /// Nowhere, while the server is still setting something up.
    NotYet,
}

pub struct Chooser {
    /// earfield's own sink.
    own_name: String,
    /// What `--connect` says.
    named: Option<String>,
    pub device: Option<Device>,
    /// The device of an earlier run, for when earfield is itself the default.
    remembered: Option<Device>,
    /// The last sink that the device's sound reached, if the device is a filter.
    beyond: Option<String>,
    /// The user's choice of a default that was last acted on.
    handled_choice: Option<String>,
}

impl Chooser {
    pub fn new(own_name: &str, named: Option<String>, remembered: Option<Device>) -> Self {
        let own_name = own_name.into();
        Self { own_name, named, device: None, remembered, beyond: None, handled_choice: None }
    }

    /// `own` are the nodes of this earfield.
    pub fn choose(&mut self, graph: &Graph, own: &[u32]) -> Destination {
        let leads_back =
            |node: &Object| graph.downstream(node.id).iter().any(|id| own.contains(id));
        let (node, first_port) = match self.named.clone() {
            Some(named) => match find(graph, &named) {
                Some(found) => found,
                None => return self.wait_for(&named, graph, own),
            },
            None => {
                self.follow_defaults(graph, &leads_back);
                let Some(Device { name, .. }) = &self.device else {
                    return match graph.default_sink() {
                        Some(_) => Destination::Waiting("there is no sound device".into()),
                        None => Destination::NotYet,
                    };
                };
                match sink(graph, name) {
                    Some(node) => (node, None),
                    None => return self.wait_for(name, graph, own),
                }
            }
        };
        let description = node.description();
        if leads_back(node) {
            return Destination::Waiting(format!(
                "{description:?} leads back to earfield's inputs"
            ));
        }
        let device = self.device.take().filter(|device| device.name == node.name());
        let device = self.device.insert(device.unwrap_or_else(|| Device::of(node)));
        match graph.is_on_headphones(node) {
            Some(true) => device.on_headphones = true,
            Some(false) if device.on_headphones => {
                return Destination::Waiting(format!(
                    "{description:?} has no headphones plugged in"
                ));
            }
            None if device.on_headphones => return Destination::NotYet,
            _ => {}
        }
        // A filter that is being moved leads nowhere for a moment.
        if let Some(last) = last_sink(graph, node).filter(|last| last.id != node.id) {
            self.beyond = Some(last.name().into());
        }
        ports(graph, node, first_port)
    }

    /// The default that the session manager falls back on counts only until a device is chosen.
    /// After that the output moves only if the user chooses another, or if it would feed back.
    fn follow_defaults(&mut self, graph: &Graph, leads_back: &dyn Fn(&Object) -> bool) {
        let usable = |name: &str| {
            let node = sink(graph, name).filter(|node| !leads_back(node) && name != DUMMY_SINK)?;
            // Binaural sound must not be rendered again by another earfield.
            let node =
                if node.get(EARFIELD_SINK).is_empty() { node } else { last_sink(graph, node)? };
            node.get(EARFIELD_SINK).is_empty().then(|| Device::of(node))
        };
        let choice = graph.chosen_sink();
        if let Some(name) = choice.as_deref().filter(|_| choice != self.handled_choice) {
            if let Some(device) = usable(name) {
                (self.device, self.beyond) = (Some(device), None);
            } else if self.device.is_none()
                && (name == self.own_name || sink(graph, name).is_some())
            {
                self.device = self.remembered.take();
            }
            if name == self.own_name || sink(graph, name).is_some() {
                self.handled_choice = choice;
            }
        }
        let node = self.device.as_ref().and_then(|device| sink(graph, &device.name));
        if node.is_some_and(leads_back) {
            self.device = self.beyond.as_deref().and_then(usable).or(self.device.take());
        }
        if let (None, Some(default)) = (&self.device, graph.default_sink()) {
            let mut sinks: Vec<_> = graph.sinks().collect();
            sinks.sort_by_key(|node| std::cmp::Reverse(node.number("priority.session")));
            self.device =
                usable(&default).or_else(|| sinks.iter().find_map(|node| usable(node.name())));
        }
    }

    fn wait_for(&self, name: &str, graph: &Graph, own: &[u32]) -> Destination {
        let others = graph.sinks().filter(|node| !own.contains(&node.id));
        let others: Vec<_> = others.map(Object::name).collect();
        Destination::Waiting(match self.device {
            None if !others.is_empty() => {
                format!("{name:?} is not there, only {}", others.join(", "))
            }
            _ => format!("{name:?} is not there"),
        })
    }
}

impl Device {
    fn of(node: &Object) -> Self {
        Self { name: node.name().into(), on_headphones: false }
    }
}

fn sink<'a>(graph: &'a Graph, name: &str) -> Option<&'a Object> {
    graph.sinks().find(|node| node.name() == name)
}

fn last_sink<'a>(graph: &'a Graph, node: &Object) -> Option<&'a Object> {
    let reached = graph.downstream(node.id).into_iter().filter_map(|id| graph.nodes.get(&id));
    reached.rev().find(|node| node.is_sink())
}

/// A node by its name or its description, or one of its ports as `pw-link` or JACK names it.
fn find<'a>(graph: &'a Graph, wanted: &str) -> Option<(&'a Object, Option<u32>)> {
    let is_called = |node: &Object, name: &str| {
        node.name() == name || node.description().to_lowercase() == name.to_lowercase()
    };
    let takers = || graph.nodes.values().filter(|node| !graph.ports_of(node.id, "in").is_empty());
    if let Some(node) = takers().find(|node| is_called(node, wanted)) {
        return Some((node, None));
    }
    let (name, port) = wanted.rsplit_once(':')?;
    takers().filter(|node| is_called(node, name)).find_map(|node| {
        let port =
            graph.ports_of(node.id, "in").into_iter().find(|p| p.get("port.name") == port)?;
        Some((node, Some(port.id)))
    })
}

/// From a given port on, or else front left and right, or else the first two. A mono device gets
/// both ears.
fn ports(graph: &Graph, node: &Object, first: Option<u32>) -> Destination {
    let all = graph.ports_of(node.id, "in");
    let of_channel = |name| all.iter().copied().find(|port| port.get("audio.channel") == name);
    let from_first: Vec<_> =
        all.iter().copied().skip_while(|port| first.is_some_and(|id| id != port.id)).collect();
    let pair = match (first, of_channel("FL").zip(of_channel("FR")), &from_first[..]) {
        (None, Some((left, right)), _) | (_, _, &[left, right, ..]) => [left, right],
        (None, _, &[only]) if only.get("audio.channel") == "MONO" => [only; 2],
        (Some(_), _, &[last]) => {
            let name = last.get("port.name");
            return Destination::Waiting(format!("no port for the right ear comes after {name:?}"));
        }
        _ => return Destination::NotYet,
    };
    let [left, right] = pair.map(|port| port.get("port.name"));
    let words = format!("{:?} ({}:{left} and {right})", node.description(), node.name());
    Destination::Ports(pair.map(|port| (port.id, port.get("object.serial").into())), words)
}

#[cfg(test)]
mod tests {
    use super::super::pod::Route;
    use super::*;

    fn object(id: u32, pairs: &[(&str, &str)]) -> (u32, Object) {
        let properties = pairs.iter().map(|(key, value)| (key.to_string(), value.to_string()));
        (id, Object { id, properties: properties.collect() })
    }

    #[test]
    fn the_device_beyond_a_filter_is_remembered_while_the_filter_is_unlinked() {
        let mut graph = Graph::default();
        let sink = |id, name| object(id, &[("node.name", name), ("media.class", "Audio/Sink")]);
        graph.nodes.extend([sink(1, "eq"), sink(2, "phones"), sink(3, "earfield")]);
        let mut chooser = Chooser::new("earfield", None, None);
        chooser.device = Some(Device::of(&graph.nodes[&1]));
        let chosen = [Some("2"), None, Some("3")].map(|target| {
            let link = |to| object(9, &[("link.output.node", "1"), ("link.input.node", to)]);
            graph.links = target.map(link).into_iter().collect();
            chooser.choose(&graph, &[3]);
            chooser.device.clone().unwrap().name
        });
        assert_eq!(chosen, ["eq", "eq", "phones"]);
    }

    #[test]
    fn a_card_that_switches_from_its_headphone_socket_to_its_speakers_is_left() {
        let mut graph = Graph::default();
        let card = [("device.id", "9"), ("card.profile.device", "3")];
        let names = [("node.name", "laptop"), ("media.class", "Audio/Sink")];
        graph.nodes.extend([object(1, &[card, names].concat())]);
        let port = [("node.id", "1"), ("port.direction", "in"), ("format.dsp", "audio")];
        graph.ports.extend([object(2, &port), object(3, &port)]);
        let mut chooser = Chooser::new("earfield", Some("laptop".into()), None);
        let plays = [false, true, false, true].map(|is_headphones| {
            graph.set_route(9, Route { card_device: 3, is_headphones });
            matches!(chooser.choose(&graph, &[]), Destination::Ports(..))
        });
        assert_eq!(plays, [true, true, false, true]);
    }
}
