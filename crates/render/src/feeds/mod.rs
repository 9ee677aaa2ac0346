//! Turns inputs of any format into a feed for each source, before its trims.
//!
//! ```text
//! channels ---------------------------+
//! ADM programme -> BS.2127 -----------+
//! objects -> VBAP or WFS -------------+-> fold-down -> noise -> bass management -> feeds
//! objects, ambisonics -> field -> decoder
//! ```

pub(crate) mod adm;
mod bass;
mod decode;
mod downmix;
mod noise;
mod pan;
pub(crate) mod real_rig;
mod wfs;

use earfield_dsp::{Aligned, Sends, kernels};
use earfield_layout::ambisonics::{Decoder, components};
use earfield_layout::{ChannelOrder, ChannelRoute, Layout, Mix};

use crate::monitor::climb::Hold;
use crate::scene::SignalPath;
use crate::{Format, InputFormat, Panner, Scene};
use adm::ProgrammeRenderer;
use bass::BassManager;
use decode::SpeakerDecoder;
pub(crate) use downmix::StereoDownmix;
use noise::SpeakerCheckNoise;
use pan::ObjectPanner;
use wfs::Wfs;

/// The time constant of each of the two one-pole filters that smooth an object's gains. It hides
/// the steps of a controller that sends 50 positions a second.
const OBJECT_SMOOTHING_SECONDS: f64 = 0.012;

/// Long enough for the slowest crossover or near-field filter to ring out.
const RING_SECONDS: f64 = 0.15;

/// What the feeds are for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Headphones,
    RealRig,
}

/// How the inputs reach the feeds, or the ambisonic components.
enum Routing {
    /// A fixed matrix: for each input, its destinations and their gains.
    Fixed(Vec<Vec<(usize, f32)>>),
    Panned(ObjectPanner),
    Wfs(Box<Wfs>),
    Adm(Box<ProgrammeRenderer>),
}

pub(crate) struct Feeds {
    format: Format,
    inputs: usize,
    routing: Routing,
    /// The ambisonic components. Empty unless the signal goes through ambisonics.
    field: Aligned,
    decode: Option<SpeakerDecoder>,
    /// The fold-down: each speaker's sends, and a buffer for the feeds before it.
    fold: Option<(Vec<Sends>, Aligned)>,
    noise: SpeakerCheckNoise,
    /// `None` unless the feeds are for speakers.
    bass: Option<BassManager>,
    /// The stereo downmix for the bypass.
    pub downmix: Option<StereoDownmix>,
    /// For each input, how much of a rise in its level is still held back.
    pub holds: Vec<Hold>,
    /// The first input of a head-locked pair, and the pair's latest block.
    pub head_locked: Option<(usize, Aligned)>,
    /// The routes of the head-locked pair on a real rig, which cannot follow the head and plays it
    /// as a stereo mix.
    stereo_routes: Vec<Vec<(usize, f32)>>,
    feeds: Aligned,
    block: Vec<f32>,
}

impl Feeds {
    pub fn new(scene: &Scene, decoder: Option<&Decoder>, purpose: Purpose, format: Format) -> Self {
        let (input, layout, signal_path) = (scene.input(), scene.layout(), scene.signal_path());
        let bass =
            (signal_path == SignalPath::Speakers).then(|| BassManager::new(scene, purpose, format));
        let feed_count = match signal_path {
            SignalPath::Objects => scene.objects().len(),
            _ => bass.as_ref().map_or(0, BassManager::feed_count),
        };
        let fold =
            scene.options().fold.filter(|_| signal_path == SignalPath::Speakers).map(|fold| {
                (
                    fold.gains(layout).into_iter().map(Sends::fixed).collect(),
                    format.planar_block(feed_count),
                )
            });
        let routing = match (input.format, scene.wave_field()) {
            (InputFormat::Channels, _) => Routing::Fixed(route_gains(&scene.channel_routes())),
            (InputFormat::Ambisonics, _) => {
                let components =
                    input.signal.channels().map(|(channel, gain)| vec![(channel, gain as f32)]);
                let unused = std::iter::repeat(Vec::new());
                Routing::Fixed(components.chain(unused).take(scene.inputs()).collect())
            }
            (InputFormat::Adm, _) => {
                let programme = scene.programme().expect("the scene was checked");
                Routing::Adm(ProgrammeRenderer::new(scene, programme, format).into())
            }
            (_, Some(array)) => Routing::Wfs(Wfs::new(scene, array, format).into()),
            _ if input.panner != Panner::Direct => {
                Routing::Panned(ObjectPanner::new(scene, format))
            }
            _ if signal_path == SignalPath::Speakers => {
                Routing::Fixed(vec![Vec::new(); scene.inputs()])
            }
            _ => Routing::Fixed((0..feed_count).map(|channel| vec![(channel, 1.0)]).collect()),
        };
        let field = if input.has_field() { components(input.signal.order()) } else { 0 };
        let stereo = (scene.head_locked().filter(|_| purpose == Purpose::RealRig))
            .and_then(|_| Layout::preset("stereo", 1.0))
            .map(|stereo| Mix::for_layout(&stereo, ChannelOrder::Itu));
        Self {
            format,
            inputs: scene.inputs(),
            routing,
            field: format.planar_block(field),
            decode: decoder.map(|decoder| SpeakerDecoder::new(scene, decoder, format)),
            fold,
            noise: SpeakerCheckNoise::new(scene.options().noise, format),
            bass,
            downmix: None,
            holds: vec![Hold::default(); scene.inputs()],
            head_locked: scene.head_locked().map(|left| (left, format.planar_block(2))),
            stereo_routes: stereo.map(|mix| route_gains(&mix.routes(layout))).unwrap_or_default(),
            feeds: format.planar_block(feed_count),
            block: format.block(),
        }
    }

    /// Silences every filter, and takes the scene's gains with no smoothing.
    pub fn reset(&mut self, scene: &Scene) {
        match &mut self.routing {
            Routing::Fixed(_) => {}
            Routing::Panned(pan) => pan.reset(),
            Routing::Wfs(wfs) => wfs.reset(),
            Routing::Adm(adm) => adm.reset(scene),
        }
        if let Some(decode) = &mut self.decode {
            decode.reset();
        }
        if let Some(bass) = &mut self.bass {
            bass.reset(scene, self.format);
        }
        if let Some(downmix) = &mut self.downmix {
            downmix.reset();
        }
        self.noise.reset(scene.options().noise);
    }

    pub fn count(&self) -> usize {
        self.feeds.len() / self.format.frames
    }

    pub fn block_mut(&mut self, feed: usize) -> &mut [f32] {
        &mut self.feeds[feed * self.format.frames..][..self.format.frames]
    }

    pub fn field(&self) -> &[f32] {
        &self.field
    }

    /// The latency on top of the propagation delay. Only WFS and a file's ADM programme have any.
    pub fn latency_frames(&self) -> usize {
        match &self.routing {
            Routing::Wfs(wfs) => wfs.latency_frames(),
            Routing::Adm(adm) => adm.latency_frames(),
            _ => 0,
        }
    }

    /// How long the feeds go on after the inputs end.
    pub fn tail_frames(&self) -> usize {
        let delays = if let Routing::Wfs(wfs) = &self.routing { wfs.tail_frames() } else { 0 };
        let rings = delays > 0
            || self.decode.as_ref().is_some_and(SpeakerDecoder::has_filters)
            || self.bass.as_ref().is_some_and(BassManager::is_managed);
        let diffusion = if let Routing::Adm(adm) = &self.routing { adm.tail_frames() } else { 0 };
        delays + diffusion + usize::from(rings) * (RING_SECONDS * self.format.rate()) as usize
    }

    /// Makes one block of feeds from the planar `inputs`, multiplied by `envelope`. `envelope` is
    /// overwritten.
    pub fn process(&mut self, scene: &Scene, inputs: &[f32], envelope: &mut [f32]) {
        let frames = self.format.frames;
        self.noise.advance(scene.options().noise, envelope);
        self.feeds.fill(0.0);
        self.field.fill(0.0);
        if let Some(downmix) = &mut self.downmix {
            downmix.begin(scene);
        }
        // The downmix of a programme is made of its feeds, since only those say where sounds are.
        let mut downmix = self.downmix.as_mut();
        if let Routing::Adm(adm) = &mut self.routing {
            adm.begin(scene, inputs);
            downmix = None;
        }
        let outputs = if self.field.is_empty() { &mut self.feeds } else { &mut self.field };
        for (index, input) in inputs.chunks_exact(frames).take(self.inputs).enumerate() {
            for ((out, x), gain) in self.block.iter_mut().zip(input).zip(&*envelope) {
                *out = x * gain;
            }
            self.holds[index].apply(&mut self.block);
            if let Some(downmix) = &mut downmix {
                downmix.add(index, &self.block);
            }
            if let Some((left, pair)) = &mut self.head_locked
                && let Some(side) = index.checked_sub(*left).filter(|side| *side < 2)
            {
                pair[side * frames..][..frames].copy_from_slice(&self.block);
            }
            match &mut self.routing {
                Routing::Fixed(routes) => {
                    for &(channel, gain) in &routes[index] {
                        kernels::add_scaled(&mut outputs[channel * frames..], &self.block, gain);
                    }
                }
                Routing::Panned(pan) => pan.add(scene, index, &self.block, outputs),
                Routing::Wfs(wfs) => wfs.add(scene, index, &mut self.block, outputs),
                Routing::Adm(adm) => adm.add(scene, index, &self.block),
            }
        }
        if let Routing::Adm(adm) = &mut self.routing {
            adm.finish(&mut self.feeds);
            if let Some(downmix) = &mut self.downmix {
                let feeds = self.feeds.chunks_exact(frames).take(scene.speakers().len());
                feeds.enumerate().for_each(|(speaker, feed)| downmix.add(speaker, feed));
            }
        }
        if let Some(decode) = &mut self.decode {
            decode.process(&self.field, &mut self.feeds);
        }
        if let Some((_, pair)) = &self.head_locked {
            for (routes, block) in self.stereo_routes.iter().zip(pair.chunks_exact(frames)) {
                for &(channel, gain) in routes {
                    kernels::add_scaled(&mut self.feeds[channel * frames..], block, gain);
                }
            }
        }
        if let Some((sends, unfolded)) = &mut self.fold {
            std::mem::swap(unfolded, &mut self.feeds);
            self.feeds.fill(0.0);
            for (sends, feed) in sends.iter_mut().zip(unfolded.chunks_exact(frames)) {
                sends.mix(feed, &mut self.feeds);
            }
        }
        if let Some(bass) = &mut self.bass {
            if let Some((speaker, noise)) = self.noise.turn(scene.speakers().len()) {
                self.block.copy_from_slice(noise);
                let most_held = self.holds.iter().max_by(|a, b| a.db.total_cmp(&b.db));
                if let Some(hold) = most_held {
                    hold.apply(&mut self.block);
                }
                kernels::add_scaled(&mut self.feeds[speaker * frames..], &self.block, 1.0);
            }
            bass.process(scene, &mut self.feeds);
        }
    }
}

fn route_gains(routes: &[ChannelRoute]) -> Vec<Vec<(usize, f32)>> {
    let narrow = |(channel, gain): (usize, f64)| (channel, gain as f32);
    routes.iter().map(|route| route.gains().into_iter().map(narrow).collect()).collect()
}
