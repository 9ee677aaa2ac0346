//! Keeping a copy of a PipeWire server's graph up to date.

use super::connection::{Connection, Event, Interface};
use super::graph::{Graph, Object};
use super::pod::{self, Route};

pub struct Server<'a> {
    pub connection: Connection<'a>,
    pub graph: Graph,
    /// The objects come after one round trip, and what they say of themselves after another.
    round_trips: u32,
    /// Whether anything has been heard since this was last cleared.
    pub has_news: bool,
}

impl<'a> Server<'a> {
    pub fn new(connection: Connection<'a>) -> Self {
        connection.sync();
        Self { connection, graph: Graph::default(), round_trips: 0, has_news: false }
    }

    /// Whether the graph has been told in full.
    pub fn is_known(&self) -> bool {
        self.round_trips >= 2
    }

    /// Takes in the events that have come, and returns those that are not about the graph. An error means
    /// that the connection has ended.
    pub fn listen(&mut self) -> Result<Vec<Event>, String> {
        let mut others = Vec::new();
        while let Ok(event) = self.connection.events.try_recv() {
            self.has_news = true;
            others.extend(self.take(event)?);
        }
        Ok(others)
    }

    fn take(&mut self, event: Event) -> Result<Option<Event>, String> {
        match event {
            Event::Added(id, kind, properties) => self.add(&kind, Object { id, properties }),
            Event::Removed(id) => {
                self.graph.remove(id);
                self.connection.unbind(id);
            }
            Event::Described(id, properties) => {
                if let Some(node) = self.graph.nodes.get_mut(&id) {
                    node.properties.extend(properties);
                }
            }
            Event::DeviceChanged(id) => self.connection.ask_device(id, pod::ROUTE),
            Event::Parameter(id, pod::ROUTE, bytes) => {
                if let Some(route) = Route::read(&bytes) {
                    self.graph.set_route(id, route);
                }
            }
            Event::Metadata(about, key, value) => match (key, value) {
                (Some(key), Some(value)) => _ = self.graph.metadata.insert((about, key), value),
                (Some(key), None) => _ = self.graph.metadata.remove(&(about, key)),
                (None, _) => self.graph.metadata.retain(|(other, _), _| *other != about),
            },
            Event::Synced => {
                self.round_trips += 1;
                if self.round_trips == 1 {
                    self.connection.sync();
                }
            }
            Event::Lost(why) => return Err(why),
            other => return Ok(Some(other)),
        }
        Ok(None)
    }

    fn add(&mut self, kind: &str, object: Object) {
        let id = object.id;
        match kind {
            "Node" => {
                self.connection.bind(id, Interface::Node);
                self.graph.nodes.insert(id, object);
            }
            "Device" if object.get("media.class") == "Audio/Device" => {
                self.connection.bind(id, Interface::Device);
            }
            "Metadata" if object.get("metadata.name") == "default" => {
                self.connection.bind(id, Interface::Metadata);
            }
            "Port" => _ = self.graph.ports.insert(id, object),
            "Link" => _ = self.graph.links.insert(id, object),
            _ => {}
        }
    }
}
