//! earfield as a client of one PipeWire server: its streams and their links.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};
use tracing::{info, warn};

use super::channels::{Channels, FRONT_LEFT_AND_RIGHT};
use super::connection::Event;
use super::graph::{Graph, Object};
use super::headphones::{Chooser, Destination, EARFIELD_SINK};
use super::players::Upmixes;
use super::pod::{self, Latency, Volume};
use super::server::Server;
use super::stream::{Role, Stream};
use super::{Shared, players};

/// How long the output must have had nowhere to go before that is logged. Devices come back in their
/// own time when the server starts.
const WARN_AFTER: Duration = Duration::from_millis(500);

/// How long an old sink stays after its players were told of the new one, so that they have heard.
const HAND_OVER: Duration = Duration::from_millis(30);

struct Sink {
    stream: Stream,
    channels: Channels,
    /// The latency that it reports for the way on to the headphones.
    reported: Option<Latency>,
    /// For one that is replaced, when its players were handed over.
    handed_over: Option<Instant>,
    has_volume: bool,
}

/// Its fields are dropped in this order, which the streams need.
pub struct Client<'a> {
    /// The newest is last. There are two while the layout changes.
    sinks: Vec<Sink>,
    output: Option<Stream>,
    server: Server<'a>,
    upmixes: Upmixes<'a>,
    shared: &'a Shared,
    streams_made: u32,
    /// From the output to the ears, and from the players to the sink.
    latencies: [Latency; 2],
    reported_upstream: Option<Latency>,
    volume: Option<Volume>,
    destination: Destination,
    /// When to warn that the output is waiting.
    warn_at: Option<Instant>,
}

impl<'a> Client<'a> {
    pub fn new(server: Server<'a>, upmixes: Upmixes<'a>, shared: &'a Shared) -> Self {
        Self {
            sinks: Vec::new(),
            output: None,
            server,
            upmixes,
            shared,
            streams_made: 0,
            latencies: Default::default(),
            reported_upstream: None,
            volume: None,
            destination: Destination::NotYet,
            warn_at: None,
        }
    }

    /// Whether the graph is known, and has no streams of this client yet.
    pub fn is_new(&self) -> bool {
        self.server.is_known() && self.output.is_none()
    }

    pub fn graph(&self) -> &Graph {
        &self.server.graph
    }

    /// Waits a moment for news and takes it in. An error means that the connection is no more use.
    pub fn listen(&mut self) -> Result<(), String> {
        self.server.connection.context.wait();
        self.server.listen()?.into_iter().try_for_each(|event| self.take(event))
    }

    fn take(&mut self, event: Event) -> Result<(), String> {
        match event {
            Event::Parameter(id, pod::PROPS, bytes)
                if self.sinks.first().is_some_and(|sink| sink.stream.node() == Some(id)) =>
            {
                self.volume = Volume::read(&bytes).or(self.volume);
            }
            Event::StreamParameter(number, pod::LATENCY, bytes) => {
                let is_output =
                    self.output.as_ref().is_some_and(|output| output.number() == number);
                match Latency::read(&bytes) {
                    Some((pod::INPUT, latency)) if is_output => self.latencies[0] = latency,
                    Some((pod::OUTPUT, latency)) if !is_output => self.latencies[1] = latency,
                    _ => {}
                }
            }
            Event::StreamEnded(number, error)
                if self.streams().any(|own| own.number() == number) =>
            {
                return Err(match error {
                    Some(error) => format!("PipeWire ended the stream: {error}"),
                    None => "the PipeWire server has gone".into(),
                });
            }
            _ => {}
        }
        Ok(())
    }

    fn streams(&self) -> impl Iterator<Item = &Stream> {
        self.sinks.iter().map(|sink| &sink.stream).chain(&self.output)
    }

    /// Brings the streams and their links in line with the scene and the graph.
    pub fn act(&mut self, chooser: Option<&mut Chooser>) -> Result<(), String> {
        if !self.server.is_known() {
            return Ok(());
        }
        let has_news = std::mem::take(&mut self.server.has_news);
        let wish = self.shared.wish();
        if self.output.is_none() {
            self.output = Some(self.make_stream(None)?);
        }
        if let Some(channels) = &wish.channels {
            self.follow_layout(channels, wish.is_staged)?;
            self.report_latency(wish.latency_frames);
        }
        self.upmixes.stop(self.sinks.iter().filter_map(|sink| sink.stream.node()))?;
        if let Some(chooser) =
            chooser.filter(|_| has_news || self.destination == Destination::NotYet)
        {
            self.connect_output(chooser);
        }
        if let (Some(_), Destination::Waiting(why)) =
            (self.warn_at.take_if(|at| *at <= Instant::now()), &self.destination)
        {
            warn!(
                "{why}, so the output waits; choose a device in the sound settings or with --connect"
            );
        }
        Ok(())
    }

    /// The sink for these channels, or else the output.
    fn make_stream(&mut self, channels: Option<&Channels>) -> Result<Stream, String> {
        let (name, has_sink) = (&*self.shared.name, self.shared.wish().channels.is_some());
        let group = format!("{name}-{}", std::process::id());
        let output_name = format!("{name}.output");
        let description = format!("{name} {}", channels.map_or("output", |own| &own.description));
        let mut properties = vec![
            ("media.type", "Audio"),
            ("node.description", &*description),
            ("media.name", &description),
            // One driver runs both streams, always, at the graph's own rate.
            ("node.group", &group),
            ("node.link-group", &group),
            ("node.always-process", "true"),
            ("node.want-driver", "true"),
            ("node.pause-on-idle", "false"),
            ("session.suspend-timeout-seconds", "0"),
            ("resample.disable", "true"),
            ("node.autoconnect", "false"),
            // The session manager restores a volume by this.
            ("application.id", name),
        ];
        let (role, positions) = match (channels, &self.output) {
            (Some(channels), Some(output)) => {
                properties.extend([
                    ("media.class", "Audio/Sink"),
                    ("node.name", name),
                    ("node.virtual", "true"),
                    ("device.icon-name", "audio-headphones"),
                    ("channelmix.disable", "true"),
                    (EARFIELD_SINK, "true"),
                ]);
                (Role::Sink { output }, &channels.positions[..])
            }
            _ => {
                properties
                    .extend([("media.class", "Stream/Output/Audio"), ("node.name", &output_name)]);
                (Role::Output { has_sink }, &FRONT_LEFT_AND_RIGHT[..])
            }
        };
        self.streams_made += 1;
        let audio = self.shared.audio.clone();
        Stream::new(&self.server.connection, role, self.streams_made, &properties, positions, audio)
            .ok_or_else(|| "PipeWire did not take a new stream".into())
    }

    /// The session manager never looks at a sink's channels again, so a new layout needs a new sink.
    /// That is made beside the old one and under the same name, so that no player is without a sink
    /// for a moment and falls back on the loudspeakers.
    fn follow_layout(&mut self, channels: &Channels, is_staged: bool) -> Result<(), String> {
        let audio = &*self.shared.audio;
        if self.sinks.len() < 2 && self.sinks.last().is_none_or(|sink| sink.channels != *channels) {
            let (stream, channels) = (self.make_stream(Some(channels))?, channels.clone());
            if self.sinks.is_empty() {
                audio.wanted_sink.store(stream.number(), Relaxed);
                audio.heard_sink.store(stream.number(), Relaxed);
            }
            self.sinks.push(Sink {
                stream,
                channels,
                reported: None,
                handed_over: None,
                has_volume: false,
            });
        }
        let Some(newest) = self.sinks.last_mut() else { return Ok(()) };
        let number = newest.stream.number();
        let fits = newest.channels == *channels
            && (is_staged || audio.fitting_sink.load(Relaxed) == number);
        audio.fitting_sink.store(if fits { number } else { 0 }, Relaxed);

        let node = newest.stream.node().and_then(|id| self.server.graph.nodes.get(&id));
        let count = newest.channels.positions.len();
        let is_ready = |node: &&Object| {
            newest.stream.has_run() && self.server.graph.ports_of(node.id, "in").len() == count
        };
        let Some(node) = node.filter(is_ready) else { return Ok(()) };
        if !std::mem::replace(&mut newest.has_volume, true) {
            if let Some(volume) = self.volume {
                newest.stream.set_volume(volume, count);
            }
            self.server.connection.subscribe(node.id, pod::PROPS);
            info!("programs can play to {:?}", node.description());
        }
        audio.wanted_sink.store(number, Relaxed);
        if let [old, _] = &mut self.sinks[..]
            && audio.heard_sink.load(Relaxed) == number
        {
            match (old.handed_over, old.stream.node()) {
                (None, Some(id)) => {
                    players::hand_over(&mut self.server.connection, &self.server.graph, id, node);
                    old.handed_over = Some(Instant::now());
                }
                (Some(at), _) if at.elapsed() < HAND_OVER => {}
                _ => drop(self.sinks.remove(0)),
            }
        }
        Ok(())
    }

    /// Passes on the latency of each side to the other, with earfield's own added.
    fn report_latency(&mut self, own_frames: u32) {
        let [downstream, upstream] = self.latencies.map(|latency| latency.plus(own_frames));
        for sink in self.sinks.iter_mut().filter(|sink| sink.stream.has_run()) {
            if sink.reported.replace(downstream) != Some(downstream) {
                sink.stream.update(&downstream.to_pod(pod::INPUT));
            }
        }
        if let Some(output) = self.output.as_ref().filter(|output| output.has_run())
            && self.reported_upstream.replace(upstream) != Some(upstream)
        {
            output.update(&upstream.to_pod(pod::OUTPUT));
        }
    }

    /// Links are made only when the destination changes, so one that the user undoes stays undone.
    fn connect_output(&mut self, chooser: &mut Chooser) {
        // A device waits in every cycle for all that is linked to it, so the output must be running.
        let node = self.output.as_ref().filter(|output| output.has_run()).and_then(Stream::node);
        let ears = node.map(|node| self.server.graph.ports_of(node, "out")).unwrap_or_default();
        let ear =
            |name| ears.iter().find(|port| port.get("audio.channel") == name).map(|port| port.id);
        let own: Vec<_> = self.streams().filter_map(Stream::node).collect();
        let ears = [ear("FL"), ear("FR")];
        let destination = match ears {
            [Some(_), Some(_)] => chooser.choose(&self.server.graph, &own),
            _ => Destination::NotYet,
        };
        if destination == self.destination {
            return;
        }
        self.server.connection.cut_links();
        self.warn_at = Some(Instant::now() + WARN_AFTER);
        if let Destination::Ports(ports, words) = &destination {
            for (from, (to, _)) in ears.into_iter().flatten().zip(ports) {
                self.server.connection.link(from, *to, false);
            }
            info!("connected the output to {words}");
        }
        self.destination = destination;
    }
}
