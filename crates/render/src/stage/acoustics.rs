//! The three ways in which a stage turns its sources into binaural sound.

use earfield_dsp::{Bus, DelayLine};
use earfield_hrtf::{Hrtf, RoomResponses};
use earfield_room::Image;
use std::sync::Arc;

use super::Part;
use super::sources::Sources;
use crate::binaural::brirs::Brirs;
use crate::binaural::decoder::BinauralDecoder;
use crate::even_bass::BassLevel;
use crate::propagation::room::{Signals, SimulatedRoom};
use crate::propagation::source::Source;
use crate::propagation::walls::ReflectionKinds;
use crate::scene::{SignalPath, distance_gain};
use crate::{Format, Scene};

pub(super) struct Acoustics {
    mode: Mode,
    bus: Bus,
    /// The delay before the first sound in the HRIRs, or in the BRIRs.
    onset_frames: usize,
    hrir_taps: usize,
}

enum Mode {
    /// Speakers or objects in a simulated room.
    Simulated(Box<SimulatedRoom>),
    /// Speakers through a measured room's BRIRs, which replace the simulated paths and the reverb.
    Measured(Box<Brirs>),
    /// An ambisonic sound field, decoded straight to binaural.
    Field(Box<BinauralDecoder>),
    /// A [`Part`] other than the first, in a scene that has no simulated paths to share out.
    Silent,
}

impl Acoustics {
    pub fn new(
        scene: &Scene,
        sources: &Sources,
        kinds: &ReflectionKinds,
        hrtf: &Hrtf,
        (measured, even_bass): (Option<&Arc<RoomResponses>>, Option<BassLevel>),
        part: Part,
        format: Format,
    ) -> Self {
        let (mut bus, mains) = (Bus::new(format.frames), &sources.mains);
        let is_field = sources.signal_path == SignalPath::Field;
        let mode = match measured {
            _ if (is_field || measured.is_some()) && !part.is_first() => Mode::Silent,
            Some(room) => {
                Mode::Measured(Brirs::new(scene, mains, hrtf, room, &mut bus, format).into())
            }
            // A source in the field is as loud as the direct sound of the furthest speaker.
            None if is_field => {
                let filters = hrtf.ambisonic(scene.input().signal.order());
                let gain = distance_gain(scene.furthest_m());
                Mode::Field(BinauralDecoder::new(filters, gain, &mut bus, format).into())
            }
            None => {
                let signals = Signals { sources: mains, head: &sources.head, bus: &mut bus };
                let has_reverb = part.is_first();
                let room =
                    SimulatedRoom::new(scene, signals, kinds, hrtf, even_bass, has_reverb, format);
                Mode::Simulated(room.into())
            }
        };
        let onset_frames = match &mode {
            Mode::Measured(brirs) => brirs.lead_frames(),
            _ => hrtf.latency_frames(),
        };
        Self { mode, bus, onset_frames, hrir_taps: hrtf.full().taps() }
    }

    /// The delay of the main speakers' bass in their HRIRs or BRIRs.
    pub fn bass_lead_frames(&self, even_bass: Option<BassLevel>) -> f64 {
        match (&self.mode, even_bass) {
            (Mode::Measured(brirs), Some(BassLevel::Measured(impulse))) => {
                impulse.delay_frames + brirs.decoder_frames as f64
            }
            _ => self.onset_frames as f64,
        }
    }

    pub fn is_measured(&self) -> bool {
        matches!(self.mode, Mode::Measured(_))
    }

    /// What the delay lines or the decoder, and the HRIRs, add to a sound's flight time.
    pub fn latency_frames(&self) -> usize {
        self.onset_frames
            + match &self.mode {
                Mode::Field(decoder) => decoder.lead_frames,
                _ => DelayLine::LATENCY_FRAMES,
            }
    }

    /// How long the output goes on after the sources fall silent, and at least `least_frames`.
    pub fn tail_frames(&self, scene: &Scene, mains: &[Source], least_frames: usize) -> usize {
        let longest = |source: &Source| {
            let squared_m = |place: earfield_layout::Vec3| place.distance_squared(scene.position());
            let squared_m = match &self.mode {
                Mode::Simulated(room) => room
                    .images()
                    .iter()
                    .map(|image| squared_m(image.position(source.target)))
                    .fold(0.0, f64::max),
                _ => squared_m(source.target),
            };
            source.delay_frames(squared_m.sqrt()) as usize
        };
        let paths =
            (mains.iter().map(longest).max().unwrap_or(0) + self.hrir_taps).max(least_frames);
        match &self.mode {
            Mode::Simulated(room) => paths.max(room.reverb_frames(scene, mains)),
            Mode::Measured(brirs) => paths + brirs.tail_frames(),
            Mode::Field(_) | Mode::Silent => paths,
        }
    }

    /// The highest order of reflections that it renders.
    pub fn highest_order(&self) -> u32 {
        match &self.mode {
            Mode::Simulated(room) => room.images().last().map_or(0, Image::order),
            _ => 0,
        }
    }

    pub fn follow(&mut self, scene: &Scene, mains: &[Source]) {
        match &mut self.mode {
            Mode::Simulated(room) => room.follow(scene, mains),
            Mode::Measured(brirs) => brirs.follow(scene, mains),
            Mode::Field(_) | Mode::Silent => {}
        }
    }

    pub fn reset(&mut self, scene: &Scene, sources: &Sources) {
        let signals = Signals { sources: &sources.mains, head: &sources.head, bus: &mut self.bus };
        match &mut self.mode {
            Mode::Simulated(room) => room.reset(scene, signals),
            Mode::Measured(brirs) => brirs.reset(scene, signals.sources),
            Mode::Field(decoder) => decoder.reset(),
            Mode::Silent => {}
        }
    }

    /// Writes one block to `ears`. `field` is the ambisonic input, where there is one.
    pub fn process(
        &mut self,
        scene: &Scene,
        sources: &Sources,
        field: &[f32],
        highest_order: u32,
        ears: &mut [Vec<f32>; 2],
    ) {
        let (head, bus) = (&sources.head, &mut self.bus);
        match &mut self.mode {
            Mode::Simulated(room) => {
                room.process(Signals { sources: &sources.mains, head, bus }, highest_order, ears)
            }
            Mode::Measured(brirs) => brirs.process(scene, &sources.mains, head.orientation(), bus),
            Mode::Field(decoder) => decoder.process(field, head.orientation(), bus),
            Mode::Silent => {}
        }
        self.bus.drain(ears);
        match &mut self.mode {
            Mode::Simulated(room) => room.add_to(ears),
            Mode::Measured(brirs) => brirs.finish(scene, &sources.mains, ears),
            Mode::Field(_) | Mode::Silent => {}
        }
    }
}
