//! From inputs of any format to a feed for each source, before its trims.
//!
//! ```text
//! channels ---------------------------+
//! objects -> VBAP or wave field ------+-> fold-down -> noise -> bass management -> feeds
//! objects, ambisonics -> field -> decoder
//! ```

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
use bass::Bass;
use decode::Decode;
pub(crate) use downmix::StereoDownmix;
use noise::WalkingNoise;
use pan::Pan;
use wfs::Wfs;

/// Of each of the two poles that an object's gains go through. It hides the steps of a controller
/// that sends 50 places a second.
const OBJECT_SECONDS: f64 = 0.012;

/// Long enough for the slowest crossover or near-field filter to ring out.
const RING_SECONDS: f64 = 0.15;

/// What the feeds are for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Headphones,
    RealRig,
}

/// What takes each input to its rows.
enum Entry {
    /// For each input, the rows and their gains.
    Wired(Vec<Vec<(usize, f32)>>),
    Panned(Pan),
    Wfs(Box<Wfs>),
}

pub(crate) struct Feeds {
    format: Format,
    inputs: usize,
    entry: Entry,
    /// Empty unless the sound goes through a field.
    field: Aligned,
    decode: Option<Decode>,
    /// For each speaker, its sends; and room for the feeds before the fold.
    fold: Option<(Vec<Sends>, Aligned)>,
    noise: WalkingNoise,
    /// Only speakers have it.
    bass: Option<Bass>,
    /// Only for the bypass.
    pub downmix: Option<StereoDownmix>,
    /// For each input, how much of a rise in its level is still held back.
    pub holds: Vec<Hold>,
    /// The first input of a head-locked pair, and the pair's latest block.
    pub head_locked: Option<(usize, Aligned)>,
    /// A real rig cannot follow the head, and plays that pair as a stereo mix.
    stereo_wires: Vec<Vec<(usize, f32)>>,
    rows: Aligned,
    block: Vec<f32>,
}

impl Feeds {
    pub fn new(scene: &Scene, decoder: Option<&Decoder>, purpose: Purpose, format: Format) -> Self {
        let (input, layout, route) = (scene.input(), scene.layout(), scene.signal_path());
        let bass = (route == SignalPath::Speakers).then(|| Bass::new(scene, purpose, format));
        let rows = match route {
            SignalPath::Objects => scene.objects().len(),
            _ => bass.as_ref().map_or(0, Bass::rows),
        };
        let fold = scene.options().fold.filter(|_| route == SignalPath::Speakers).map(|fold| {
            (fold.gains(layout).into_iter().map(Sends::fixed).collect(), format.rows(rows))
        });
        let entry = match (input.format, scene.wave_field()) {
            (InputFormat::Channels, _) => Entry::Wired(wires(&scene.channel_routes())),
            (InputFormat::Ambisonics, _) => {
                let components =
                    input.signal.channels().map(|(row, gain)| vec![(row, gain as f32)]);
                let unused = std::iter::repeat(Vec::new());
                Entry::Wired(components.chain(unused).take(scene.inputs()).collect())
            }
            (_, Some(array)) => Entry::Wfs(Wfs::new(scene, array, format).into()),
            _ if input.panner != Panner::Direct => Entry::Panned(Pan::new(scene, format)),
            _ if route == SignalPath::Speakers => Entry::Wired(vec![Vec::new(); scene.inputs()]),
            _ => Entry::Wired((0..rows).map(|row| vec![(row, 1.0)]).collect()),
        };
        let field = if input.has_field() { components(input.signal.order()) } else { 0 };
        let stereo = (scene.head_locked().filter(|_| purpose == Purpose::RealRig))
            .and_then(|_| Layout::preset("stereo", 1.0))
            .map(|stereo| Mix::for_layout(&stereo, ChannelOrder::Itu));
        Self {
            format,
            inputs: scene.inputs(),
            entry,
            field: format.rows(field),
            decode: decoder.map(|decoder| Decode::new(scene, decoder, format)),
            fold,
            noise: WalkingNoise::new(scene.options().noise, format),
            bass,
            downmix: None,
            holds: vec![Hold::default(); scene.inputs()],
            head_locked: scene.head_locked().map(|left| (left, format.rows(2))),
            stereo_wires: stereo.map(|mix| wires(&mix.routes(layout))).unwrap_or_default(),
            rows: format.rows(rows),
            block: format.block(),
        }
    }

    /// Silences every filter, and takes the scene's gains with no smoothing.
    pub fn reset(&mut self, scene: &Scene) {
        match &mut self.entry {
            Entry::Wired(_) => {}
            Entry::Panned(pan) => pan.reset(),
            Entry::Wfs(wfs) => wfs.reset(),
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

    pub fn rows(&self) -> impl Iterator<Item = &[f32]> {
        self.rows.chunks_exact(self.format.frames)
    }

    pub fn row(&mut self, row: usize) -> &mut [f32] {
        &mut self.rows[row * self.format.frames..][..self.format.frames]
    }

    pub fn field(&self) -> &[f32] {
        &self.field
    }

    /// What is added to the flight of a sound.
    pub fn latency_frames(&self) -> usize {
        if let Entry::Wfs(wfs) = &self.entry { wfs.latency_frames() } else { 0 }
    }

    /// How long the feeds go on after the inputs end.
    pub fn tail_frames(&self) -> usize {
        let delays = if let Entry::Wfs(wfs) = &self.entry { wfs.tail_frames() } else { 0 };
        let rings = delays > 0
            || self.decode.as_ref().is_some_and(Decode::has_filters)
            || self.bass.as_ref().is_some_and(Bass::is_managed);
        delays + usize::from(rings) * (RING_SECONDS * self.format.rate()) as usize
    }

    /// Makes a block from a row for each input under `envelope`, which it uses up.
    pub fn process(&mut self, scene: &Scene, inputs: &[f32], envelope: &mut [f32]) {
        let frames = self.format.frames;
        self.noise.advance(scene.options().noise, envelope);
        self.rows.fill(0.0);
        self.field.fill(0.0);
        self.downmix.iter_mut().for_each(|downmix| downmix.begin(scene));
        let rows = if self.field.is_empty() { &mut self.rows } else { &mut self.field };
        for (index, input) in inputs.chunks_exact(frames).take(self.inputs).enumerate() {
            for ((out, x), gain) in self.block.iter_mut().zip(input).zip(&*envelope) {
                *out = x * gain;
            }
            self.holds[index].apply(&mut self.block);
            self.downmix.iter_mut().for_each(|downmix| downmix.add(index, &self.block));
            if let Some((left, pair)) = &mut self.head_locked
                && let Some(side) = index.checked_sub(*left).filter(|side| *side < 2)
            {
                pair[side * frames..][..frames].copy_from_slice(&self.block);
            }
            match &mut self.entry {
                Entry::Wired(wires) => wires[index].iter().for_each(|&(row, gain)| {
                    kernels::add_scaled(&mut rows[row * frames..], &self.block, gain)
                }),
                Entry::Panned(pan) => pan.add(scene, index, &self.block, rows),
                Entry::Wfs(wfs) => wfs.add(scene, index, &mut self.block, rows),
            }
        }
        if let Some(decode) = &mut self.decode {
            decode.process(&self.field, &mut self.rows);
        }
        if let Some((_, pair)) = &self.head_locked {
            for (wires, block) in self.stereo_wires.iter().zip(pair.chunks_exact(frames)) {
                for &(row, gain) in wires {
                    kernels::add_scaled(&mut self.rows[row * frames..], block, gain);
                }
            }
        }
        if let Some((sends, unfolded)) = &mut self.fold {
            std::mem::swap(unfolded, &mut self.rows);
            self.rows.fill(0.0);
            for (sends, row) in sends.iter_mut().zip(unfolded.chunks_exact(frames)) {
                sends.mix(row, &mut self.rows);
            }
        }
        if let Some(bass) = &mut self.bass {
            if let Some((speaker, noise)) = self.noise.turn(scene.speakers().len()) {
                self.block.copy_from_slice(noise);
                let most_held = self.holds.iter().max_by(|a, b| a.db.total_cmp(&b.db));
                most_held.into_iter().for_each(|hold| hold.apply(&mut self.block));
                kernels::add_scaled(&mut self.rows[speaker * frames..], &self.block, 1.0);
            }
            bass.process(scene, &mut self.rows);
        }
    }
}

fn wires(routes: &[ChannelRoute]) -> Vec<Vec<(usize, f32)>> {
    let narrow = |(row, gain): (usize, f64)| (row, gain as f32);
    routes.iter().map(|route| route.gains().into_iter().map(narrow).collect()).collect()
}
