//! Renders an ADM programme to speaker feeds, by ITU-R BS.2127.
//!
//! ```text
//! beds, ambisonics -> gains -+-> direct  -> delay ---------+-> feeds
//! objects ----------> gains -+-> diffuse -> decorrelators -+
//! ```

mod diffusion;
mod live;
mod ramps;
pub(crate) mod timecode;

use earfield_dsp::{Aligned, Fader, kernels};
use earfield_layout::adm::{
    Block, Kind, Mapping, ObjectMetadata, Panner, Programme, SpeakerMetadata,
};
use std::sync::Arc;

use crate::{Format, Scene};
use diffusion::Diffusion;
use live::LiveObject;
use ramps::{Ramps, Span};
use timecode::Run;

/// What a voice's gains come from.
enum Source {
    Object(Arc<[Block<ObjectMetadata>]>),
    BedChannel(Arc<[Block<SpeakerMetadata>]>, Mapping),
    /// A channel of ambisonics, with its column of the decoder.
    Component([Block<Vec<f64>>; 1]),
    Live(LiveObject),
}

/// One use of one input.
struct Voice {
    /// The index of its element, which is that of its state in the scene.
    element: usize,
    source: Source,
    ramps: Ramps,
    fader: Fader,
}

pub(super) struct ProgrammeRenderer {
    format: Format,
    programme: Arc<Programme>,
    panner: Panner,
    /// For each input.
    voices: Vec<Vec<Voice>>,
    /// Where the present block is in the programme.
    runs: Vec<Run>,
    /// The direct signal of each speaker, and then the diffuse ones.
    buses: Aligned,
    /// `None` for live inputs, which have no diffuse part and so need no latency.
    diffusion: Option<Diffusion>,
    gains: Vec<f64>,
    block: Vec<f32>,
    scratch: Vec<f32>,
}

impl ProgrammeRenderer {
    pub fn new(scene: &Scene, programme: &Arc<Programme>, format: Format) -> Self {
        let (panner, speakers) = (Panner::new(scene.layout()), scene.speakers().len());
        let mut voices: Vec<Vec<Voice>> = (0..programme.tracks).map(|_| Vec::new()).collect();
        let mut has_diffuse = false;
        for (element, own) in programme.elements.iter().enumerate() {
            let span = Span::of(own, format);
            let mut add = |track: usize, source| {
                let ramps = Ramps::new(span, 2 * speakers);
                let fader = format.fader(level(scene, programme, element));
                voices[track].push(Voice { element, source, ramps, fader });
            };
            match &own.kind {
                Kind::Object { track, blocks } => {
                    has_diffuse |= blocks.iter().any(|block| block.metadata.diffuse > 0.0);
                    add(*track, Source::Object(blocks.clone()))
                }
                Kind::LiveObject { track } => {
                    add(*track, Source::Live(LiveObject::new(speakers, format)))
                }
                Kind::Bed(channels) => {
                    for channel in channels {
                        add(
                            channel.track,
                            Source::BedChannel(channel.blocks.clone(), channel.mapping),
                        );
                    }
                }
                Kind::Field(channels) => {
                    for (channel, gains) in channels.iter().zip(panner.decoder(channels)) {
                        if let Some(track) = channel.track {
                            add(track, Source::Component([Block::lasting(gains)]));
                        }
                    }
                }
            }
        }
        // Every programme of a file has the same latency, so that a change between them is smooth.
        let seeds = if has_diffuse { panner.decorrelator_seeds() } else { Vec::new() };
        Self {
            format,
            programme: programme.clone(),
            diffusion: programme.is_timed.then(|| Diffusion::new(speakers, &seeds, format)),
            panner,
            voices,
            runs: Vec::with_capacity(format.frames),
            buses: format.planar_block(2 * speakers),
            gains: vec![0.0; speakers],
            block: format.block(),
            scratch: format.block(),
        }
    }

    pub fn reset(&mut self, scene: &Scene) {
        for voice in self.voices.iter_mut().flatten() {
            voice.fader = self.format.fader(level(scene, &self.programme, voice.element));
            if let Source::Live(object) = &mut voice.source {
                object.reset();
            }
        }
        if let Some(diffusion) = &mut self.diffusion {
            diffusion.reset();
        }
    }

    pub fn latency_frames(&self) -> usize {
        latency_frames(&self.programme)
    }

    /// How long the feeds go on after the inputs end, latency included.
    pub fn tail_frames(&self) -> usize {
        self.diffusion.as_ref().map_or(0, Diffusion::tail_frames)
    }

    /// Starts a block. Its place in the programme is the timecode's, if that follows the tracks in
    /// the planar `inputs`, and otherwise the scene's time.
    pub fn begin(&mut self, scene: &Scene, inputs: &[f32]) {
        let frames = self.format.frames;
        self.buses.fill(0.0);
        let after_tracks = inputs.get(self.programme.tracks * frames..).unwrap_or_default();
        if !timecode::read(after_tracks, frames, &mut self.runs) {
            let first = (scene.seconds() * self.format.rate()).round() - frames as f64;
            self.runs.push(Run { first, frames });
        }
    }

    /// Adds a block of one input.
    pub fn add(&mut self, scene: &Scene, input: usize, samples: &[f32]) {
        let (panner, gains, block) = (&mut self.panner, &mut self.gains, &mut self.block);
        for Voice { element, source, ramps, fader } in &mut self.voices[input] {
            block.copy_from_slice(samples);
            fader.apply(level(scene, &self.programme, *element), block);
            // Most tracks of a master are silent most of the time, and then need no gains.
            if kernels::peak(block) == 0.0 && !matches!(source, Source::Live(_)) {
                continue;
            }
            let mut output = ramps::Output {
                block,
                runs: &self.runs,
                buses: &mut self.buses,
                scratch: &mut self.scratch,
            };
            match source {
                Source::Object(blocks) => ramps.mix(blocks, &mut output, |object, sends| {
                    panner.object(object, gains);
                    split(gains, object.diffuse, sends);
                }),
                Source::BedChannel(blocks, mapping) => {
                    ramps.mix(blocks, &mut output, |channel, sends| {
                        panner.bed_channel(channel, *mapping, gains);
                        split(gains, 0.0, sends);
                    })
                }
                Source::Component(block) => {
                    ramps.mix(block, &mut output, |gains, sends| split(gains, 0.0, sends))
                }
                Source::Live(object) => {
                    object.follow(scene, *element, panner, gains);
                    object.sends.mix(block, &mut self.buses);
                }
            }
        }
    }

    /// Adds the block to the planar speaker feeds.
    pub fn finish(&mut self, feeds: &mut [f32]) {
        let (direct, diffuse) = self.buses.split_at(self.buses.len() / 2);
        match &mut self.diffusion {
            Some(diffusion) => diffusion.process(direct, diffuse, feeds),
            None => kernels::add_scaled(feeds, direct, 1.0),
        }
    }
}

/// The frames by which the feeds of a scene's programme lag its inputs.
pub(crate) fn latency_frames(programme: &Programme) -> usize {
    if programme.is_timed { diffusion::LATENCY_FRAMES } else { 0 }
}

/// An element's gain in the file, times what the listener has set for it.
fn level(scene: &Scene, programme: &Programme, element: usize) -> f64 {
    programme.elements[element].gain * scene.objects()[element].gain()
}

/// Shares the power of some gains between the direct buses and the diffuse ones.
fn split(gains: &[f64], diffuse: f64, sends: &mut [f32]) {
    for (sends, share) in sends.chunks_exact_mut(gains.len()).zip([1.0 - diffuse, diffuse]) {
        let scale = share.sqrt();
        for (send, gain) in sends.iter_mut().zip(gains) {
            *send = if gain.abs() > 1e-9 { (gain * scale) as f32 } else { 0.0 };
        }
    }
}
