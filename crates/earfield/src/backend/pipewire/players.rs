//! Looking after the programs that play into the sink.

use std::collections::BTreeSet;

use super::connection::Connection;
use super::graph::{Graph, Object};
use super::pod;
use super::server::Server;

/// The keys by which a player names its sink, each with the sink's property that they hold.
const TARGETS: [(&str, &str, &str); 2] = [
    ("target.object", "target.object", "object.serial"),
    ("target.node", "node.target", "object.id"),
];

/// What a player names as its sink, in the metadata or else in its own properties.
fn target<'a>(graph: &'a Graph, player: &'a Object) -> Option<&'a str> {
    let moved_to =
        TARGETS.iter().filter_map(|(key, ..)| graph.metadata.get(&(player.id, (*key).into())));
    let asked_for = TARGETS.iter().filter_map(|(_, key, _)| player.properties.get(*key));
    moved_to.chain(asked_for).map(|target| &**target).next().filter(|target| *target != "-1")
}

/// Some versions of PipeWire upmix stereo to a surround sink, inside the player's own stream. This
/// turns that off in each player of earfield's, if it can before the player is linked.
///
/// It has a connection of its own, because a player that hangs holds up whoever asked it.
pub struct Upmixes<'a> {
    server: Server<'a>,
    /// The serial numbers of the players that have been told.
    stopped: BTreeSet<String>,
}

impl<'a> Upmixes<'a> {
    pub fn new(server: Server<'a>) -> Self {
        Self { server, stopped: BTreeSet::new() }
    }

    /// An error means that the connection has ended.
    pub fn stop(&mut self, sinks: impl Iterator<Item = u32>) -> Result<(), String> {
        self.server.listen()?;
        if !std::mem::take(&mut self.server.has_news) {
            return Ok(());
        }
        let Server { connection, graph, .. } = &self.server;
        let players = || graph.nodes.values().filter(|node| node.is_player());
        for sink in sinks.filter_map(|id| graph.nodes.get(&id)) {
            for player in players().filter(|player| plays_to(graph, player, sink)) {
                if self.stopped.insert(player.get("object.serial").into()) {
                    connection.set_props(player.id, &pod::no_upmix());
                }
            }
        }
        self.stopped.retain(|serial| players().any(|player| player.get("object.serial") == serial));
        Ok(())
    }
}

/// Whether a player is linked to a sink, or is about to be.
fn plays_to(graph: &Graph, player: &Object, sink: &Object) -> bool {
    let is_wanted = match target(graph, player) {
        Some(target) => {
            ["node.name", "object.serial", "object.id"].iter().any(|key| sink.get(key) == target)
        }
        None => graph.default_sink().is_some_and(|name| name == sink.name()),
    };
    (is_wanted && player.get("node.autoconnect") == "true")
        || graph.links_into(sink.id).any(|link| link.number("link.output.node") == Some(player.id))
}

/// Makes sure that the players of a sink go on into its successor of the same name.
///
/// The session manager does that for those that play to the default or name the sink. Those that
/// know it by a number are told the new one, and links that were made by hand are made again.
pub fn hand_over(connection: &mut Connection, graph: &Graph, old: u32, new: &Object) {
    let mut told = BTreeSet::new();
    for link in graph.links_into(old) {
        let player = link.number("link.output.node").and_then(|id| graph.nodes.get(&id));
        let Some(player) = player else { continue };
        if player.get("node.autoconnect") != "true" {
            let old_port = link.number("link.input.port").and_then(|id| graph.ports.get(&id));
            let name = old_port.map(|port| port.get("port.name"));
            let ports = graph.ports_of(new.id, "in");
            let port = ports.iter().find(|port| Some(port.get("port.name")) == name);
            if let (Some(from), Some(to)) = (link.number("link.output.port"), port) {
                connection.link(from, to.id, true);
            }
        } else if target(graph, player).is_some_and(|target| target != new.name())
            && told.insert(player.id)
        {
            for (key, _, property) in TARGETS {
                connection.set_metadata(player.id, key, new.get(property));
            }
        }
    }
}
