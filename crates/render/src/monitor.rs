//! The monitor section: what guards the inputs, and what comes between the scene and the ears.

use earfield_dsp::{Fader, Limiter, flush, gain_of_db, kernels};
use earfield_layout::MAX_SPEAKERS;

use crate::{Format, Options};

/// Inputs are clipped 30 dB over full scale, so that one wild sample cannot fill the room.
const INPUT_CEILING: f32 = 32.0;

/// What happened since the last report.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The most that the limiter took off. 0 if it did nothing.
    pub limited_db: f32,
    /// How many input samples were not finite numbers, and were played as silence.
    pub invalid_samples: u64,
    /// The largest sample in each ear.
    pub output_peaks: [f32; 2],
    /// The largest sample of each input.
    pub input_peaks: [f32; MAX_SPEAKERS],
    /// The largest sample of each speaker's feed, before its trims and its mute.
    pub speaker_peaks: [f32; MAX_SPEAKERS],
}

impl Default for Report {
    fn default() -> Self {
        Self {
            limited_db: 0.0,
            invalid_samples: 0,
            output_peaks: [0.0; 2],
            input_peaks: [0.0; MAX_SPEAKERS],
            speaker_peaks: [0.0; MAX_SPEAKERS],
        }
    }
}

impl Report {
    /// Makes a block of inputs safe to play, and notes what was in it.
    pub(crate) fn guard(&mut self, inputs: &mut [f32], frames: usize) {
        if !(0.0..=INPUT_CEILING).contains(&kernels::peak(inputs)) {
            self.invalid_samples += inputs.iter().filter(|x| !x.is_finite()).count() as u64;
            for x in &mut *inputs {
                *x = if x.is_finite() { x.clamp(-INPUT_CEILING, INPUT_CEILING) } else { 0.0 };
            }
        }
        inputs.iter_mut().for_each(|x| *x = flush(*x));
        raise_peaks(&mut self.input_peaks, inputs.chunks_exact(frames));
    }

    /// Makes this the report of both times together.
    pub fn merge(&mut self, other: &Self) {
        self.limited_db = self.limited_db.max(other.limited_db);
        self.invalid_samples += other.invalid_samples;
        let ours = self
            .output_peaks
            .iter_mut()
            .chain(&mut self.input_peaks)
            .chain(&mut self.speaker_peaks);
        let theirs =
            other.output_peaks.iter().chain(&other.input_peaks).chain(&other.speaker_peaks);
        ours.zip(theirs).for_each(|(ours, theirs)| *ours = ours.max(*theirs));
    }
}

pub(crate) struct Monitor {
    faders: [Fader; 2],
    limiter: Limiter,
    pub report: Report,
}

impl Monitor {
    pub fn new(options: &Options, format: Format) -> Self {
        Self {
            faders: [format.fader(gain(options)); 2],
            limiter: Limiter::new(format.rate()),
            report: Report::default(),
        }
    }

    pub fn latency_frames(&self) -> usize {
        self.limiter.latency_frames()
    }

    pub fn process(&mut self, options: &Options, ears: &mut [Vec<f32>; 2]) {
        let gain = gain(options);
        for (fader, ear) in self.faders.iter_mut().zip(&mut *ears) {
            fader.apply(gain, ear);
        }
        let lowest = self.limiter.process(ears.each_mut().map(|ear| &mut ear[..]), options.limiter);
        raise_peaks(&mut self.report.output_peaks, ears.iter().map(|ear| &ear[..]));
        if lowest < 1.0 {
            self.report.limited_db = self.report.limited_db.max(-20.0 * lowest.log10());
        }
    }
}

fn gain(options: &Options) -> f64 {
    if options.mute { 0.0 } else { gain_of_db(options.gain_db + options.dim_db) }
}

fn raise_peaks<'a>(peaks: &mut [f32], rows: impl Iterator<Item = &'a [f32]>) {
    for (peak, row) in peaks.iter_mut().zip(rows) {
        *peak = peak.max(kernels::peak(row));
    }
}
