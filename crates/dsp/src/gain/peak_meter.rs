//! A true-peak meter, as in ITU-R BS.1770.

use crate::{DelayLine, Grade, Tap, kernels};

const FRAMES: usize = 256;

/// Finds the largest value of one channel, oversampled four times by a 16-point sinc.
pub struct TruePeakMeter {
    line: DelayLine,
    /// One for each of the three points between two samples.
    taps: [Tap; 3],
    waiting: Vec<f32>,
    peak: f32,
}

impl Default for TruePeakMeter {
    fn default() -> Self {
        Self {
            line: DelayLine::new(FRAMES, 1),
            taps: [0.25, 0.5, 0.75].map(|delay| Tap::new(delay, 1.0, FRAMES).of_grade(Grade::Fine)),
            waiting: Vec::with_capacity(FRAMES),
            peak: 0.0,
        }
    }
}

impl TruePeakMeter {
    /// Takes the next samples.
    pub fn add(&mut self, mut samples: impl ExactSizeIterator<Item = f32>) {
        while samples.len() > 0 {
            self.waiting.extend(samples.by_ref().take(FRAMES - self.waiting.len()));
            if self.waiting.len() == FRAMES {
                self.measure_block();
            }
        }
    }

    /// The same as [`Self::add`], for a slice.
    pub fn add_block(&mut self, samples: &[f32]) {
        self.add(samples.iter().copied());
    }

    /// The true peak of a signal that goes on, without its latest few milliseconds. Cutting it off
    /// there, as [`Self::peak`] does, would add an overshoot that it does not have.
    pub fn peak_so_far(&self) -> f32 {
        self.peak
    }

    fn measure_block(&mut self) {
        self.line.write(&self.waiting);
        self.peak = self.peak.max(kernels::peak(&self.waiting));
        for tap in &mut self.taps {
            tap.read(&self.line, &mut self.waiting, &mut []);
            self.peak = self.peak.max(kernels::peak(&self.waiting));
        }
        self.waiting.clear();
    }

    /// The true peak of all samples so far, as if silence followed them.
    pub fn peak(&self) -> f32 {
        let mut ended = Self { line: self.line.clone(), waiting: self.waiting.clone(), ..*self };
        ended.add(std::iter::repeat_n(0.0, 2 * FRAMES));
        ended.peak
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_crests_that_a_tones_samples_miss_up_to_the_very_end() {
        // A quarter of the rate, sampled 45° from each crest, where it is 3 dB down.
        let level = |n: usize| {
            crate::raised_cosine((n as f32 - 900.0) / 50.0)
                * crate::raised_cosine((1020.0 - n as f32) / 50.0)
        };
        let mut meter = TruePeakMeter::default();
        meter.add((0..1020).map(|n| level(n) * [0.5, 0.5, -0.5, -0.5][n % 4]));
        assert!((meter.peak() / 0.5f32.sqrt() - 1.0).abs() < 2e-3);
    }
}
