//! What the PipeWire server has, as far as it has told: nodes, ports, links and defaults.

use std::collections::{BTreeMap, BTreeSet};

use super::ffi::Properties;
use super::pod::Route;

/// One of the server's objects.
#[derive(Clone, Debug, Default)]
pub struct Object {
    pub id: u32,
    pub properties: Properties,
}

impl Object {
    /// A property, or nothing.
    pub fn get(&self, key: &str) -> &str {
        self.properties.get(key).map_or("", |value| value)
    }

    pub fn number(&self, key: &str) -> Option<u32> {
        self.get(key).parse().ok()
    }

    pub fn name(&self) -> &str {
        self.get("node.name")
    }

    /// The name that the desktop shows.
    pub fn description(&self) -> &str {
        Some(self.get("node.description")).filter(|text| !text.is_empty()).unwrap_or(self.name())
    }

    pub fn is_sink(&self) -> bool {
        matches!(self.get("media.class"), "Audio/Sink" | "Audio/Duplex")
    }

    pub fn is_player(&self) -> bool {
        self.get("media.class") == "Stream/Output/Audio"
    }
}

#[derive(Default)]
pub struct Graph {
    pub nodes: BTreeMap<u32, Object>,
    pub ports: BTreeMap<u32, Object>,
    pub links: BTreeMap<u32, Object>,
    /// By the object that a key is about, which is 0 for the defaults.
    pub metadata: BTreeMap<(u32, String), String>,
    /// Whether each output of each sound card plays through a headphone socket.
    routes: BTreeMap<(u32, u32), bool>,
}

impl Graph {
    pub fn remove(&mut self, id: u32) {
        for objects in [&mut self.nodes, &mut self.ports, &mut self.links] {
            objects.remove(&id);
        }
        self.metadata.retain(|(about, _), _| *about != id);
        self.routes.retain(|(card, _), _| *card != id);
    }

    pub fn set_route(&mut self, card: u32, route: Route) {
        self.routes.insert((card, route.card_device), route.is_headphones);
    }

    /// `None` for a node that is no sound card's, or whose card has not said.
    pub fn is_on_headphones(&self, node: &Object) -> Option<bool> {
        let key = (node.number("device.id")?, node.number("card.profile.device")?);
        self.routes.get(&key).copied()
    }

    /// The name of the sink that programs play to. The session manager falls back on another while
    /// the one that the user chose is away.
    pub fn default_sink(&self) -> Option<String> {
        self.named_by("default.audio.sink")
    }

    /// The name of the sink that the user chose as the default.
    pub fn chosen_sink(&self) -> Option<String> {
        self.named_by("default.configured.audio.sink")
    }

    fn named_by(&self, key: &str) -> Option<String> {
        let value: serde_json::Value =
            serde_json::from_str(self.metadata.get(&(0, key.into()))?).ok()?;
        Some(value["name"].as_str()?.into())
    }

    pub fn sinks(&self) -> impl Iterator<Item = &Object> {
        self.nodes.values().filter(|node| node.is_sink())
    }

    /// A node's audio ports in one direction, `in` or `out`, in their own order.
    pub fn ports_of(&self, node: u32, direction: &str) -> Vec<&Object> {
        let mut ports: Vec<_> = self.ports.values().collect();
        ports.retain(|port| {
            port.number("node.id") == Some(node)
                && port.get("port.direction") == direction
                && port.get("format.dsp").ends_with("audio")
        });
        ports.sort_by_key(|port| port.number("port.id"));
        ports
    }

    pub fn links_into(&self, node: u32) -> impl Iterator<Item = &Object> {
        self.links.values().filter(move |link| link.number("link.input.node") == Some(node))
    }

    /// A node, and all that its sound can reach, nearest first. Sound goes along links, a sink's
    /// monitor included, and from the input of a filter to its output, which share a link group.
    pub fn downstream(&self, node: u32) -> Vec<u32> {
        let (mut reached, mut seen) = (vec![node], BTreeSet::from([node]));
        let mut next = 0;
        while let Some(&node) = reached.get(next) {
            let links = self.links.values().filter(|l| l.number("link.output.node") == Some(node));
            let linked = links.filter_map(|link| link.number("link.input.node"));
            let group = self.nodes.get(&node).map_or("", |node| node.get("node.link-group"));
            let is_grouped =
                |other: &&Object| !group.is_empty() && other.get("node.link-group") == group;
            let grouped = self.nodes.values().filter(is_grouped).map(|other| other.id);
            reached.extend(linked.chain(grouped).filter(|id| seen.insert(*id)));
            next += 1;
        }
        reached
    }
}
