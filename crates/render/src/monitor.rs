//! The monitor section: what guards the inputs, and what comes between the scene and the ears.

use earfield_dsp::{Fader, Limiter, flush, gain_of_db};

use crate::{Format, Options};

/// Inputs are clipped 30 dB over full scale, so that one wild sample cannot fill the room.
const INPUT_CEILING: f32 = 32.0;

/// What happened since the last report.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The most that the limiter took off. 0 if it did nothing.
    pub limited_db: f32,
    /// How many input samples were not finite numbers, and were played as silence.
    pub invalid_samples: u64,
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

    pub fn guard(&mut self, inputs: &mut [f32]) {
        self.report.invalid_samples += inputs.iter().filter(|x| !x.is_finite()).count() as u64;
        for x in inputs {
            *x = if x.is_finite() { flush(x.clamp(-INPUT_CEILING, INPUT_CEILING)) } else { 0.0 };
        }
    }

    pub fn process(&mut self, options: &Options, ears: &mut [Vec<f32>; 2]) {
        for (fader, ear) in self.faders.iter_mut().zip(&mut *ears) {
            fader.apply(gain(options), ear);
        }
        let lowest = self.limiter.process(ears.each_mut().map(|ear| &mut ear[..]), options.limiter);
        if lowest < 1.0 {
            self.report.limited_db = self.report.limited_db.max(-20.0 * lowest.log10());
        }
    }
}

fn gain(options: &Options) -> f64 {
    gain_of_db(options.gain_db)
}
