//! A speaker as a source of sound: its feed, the recent past of that feed, and where it is.

use earfield_dsp::{DelayLine, Fader, Tap, kernels};

use crate::motion::Point;
use crate::{DELAY_MS, Format, Scene};

pub(crate) struct Source {
    /// Its index in the scene.
    pub speaker: usize,
    pub line: DelayLine,
    pub place: Point,
    /// Counts the blocks in which it, or the head, has moved.
    pub moves: u64,
    input: usize,
    format: Format,
    fader: Fader,
    gain: f64,
    /// What is added to the flight time of each of its paths. Negative for flight that is skipped.
    offset_frames: f64,
}

/// What every source needs to know of the whole scene.
#[derive(Clone, Copy)]
pub(crate) struct Ensemble {
    any_solo: bool,
    skipped_flight_m: f64,
}

impl Ensemble {
    pub fn of(scene: &Scene) -> Self {
        let any_solo = scene.speakers().iter().any(|speaker| speaker.solo);
        Self { any_solo, skipped_flight_m: scene.skipped_flight_m() }
    }
}

impl Source {
    pub fn new(scene: &Scene, speaker: usize, longest_path_m: f64, format: Format) -> Self {
        // The 0.05 s is for the HRTF's latency, which an LFE channel waits out.
        let trims_frames = (DELAY_MS.end() / 1000.0 + 0.05) * format.rate();
        let longest_frames =
            format.flight_frames(longest_path_m + scene.furthest_m()) + trims_frames;
        let mut source = Self {
            speaker,
            line: DelayLine::new(format.frames, longest_frames as usize),
            place: Point::new(scene.speakers()[speaker].position, format),
            moves: 0,
            input: scene.layout().speakers()[speaker].input,
            format,
            fader: format.fader(0.0),
            gain: 0.0,
            offset_frames: 0.0,
        };
        source.follow(scene, Ensemble::of(scene));
        source.fader = format.fader(source.gain);
        source
    }

    pub fn follow(&mut self, scene: &Scene, ensemble: Ensemble) {
        self.gain = scene.feed_gain(self.speaker, ensemble.any_solo);
        let (_, aligned_m) = scene.alignment(self.speaker);
        self.offset_frames = scene.speakers()[self.speaker].delay_ms / 1000.0 * self.format.rate()
            + self.format.flight_frames(aligned_m - ensemble.skipped_flight_m);
    }

    /// The delay of a path of this length.
    pub fn delay_frames(&self, path_m: f64) -> f64 {
        self.offset_frames + self.format.flight_frames(path_m)
    }

    /// A tap at rest on a path of this length.
    pub fn tap(&self, path_m: f64) -> Tap {
        Tap::new(self.delay_frames(path_m), self.format.rate(), self.format.frames)
    }

    /// Takes its block from `inputs`, which has a row for each input, under `envelope`, and adds
    /// any noise.
    pub fn feed(
        &mut self,
        inputs: &[f32],
        envelope: &[f32],
        noise: Option<&[f32]>,
        scratch: &mut [f32],
    ) {
        let input = &inputs[self.input * envelope.len()..];
        for ((out, x), gain) in scratch.iter_mut().zip(input).zip(envelope) {
            *out = x * gain;
        }
        if let Some(noise) = noise {
            kernels::add_scaled(scratch, noise, 1.0);
        }
        self.fader.apply(self.gain, scratch);
        self.line.write(scratch);
    }
}
