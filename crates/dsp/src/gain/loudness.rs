//! Loudness by ITU-R BS.1770: K-weighting, the windows of EBU Tech 3341, and the two gates.

use std::collections::VecDeque;
use std::f64::consts::PI;

use crate::{Cascade, Filters, gain_of_db};

/// Takes out the gain of the K-weighting at 997 Hz.
const OFFSET_DB: f64 = -0.691;

/// The momentary and the short-term window, in steps of 100 ms.
const MOMENTARY_STEPS: usize = 4;
const SHORT_TERM_STEPS: usize = 30;

/// Quieter blocks do not count.
const ABSOLUTE_GATE_LUFS: f64 = -70.0;

/// Nor do those this far below the mean of the others.
const RELATIVE_GATE_LU: f64 = 10.0;

/// Bins this fine take constant memory, and lose nothing that can be printed.
const BINS_PER_LU: f64 = 100.0;
const LOUDEST_LUFS: f64 = 40.0;

/// Turns the loudness of each 400 ms block into integrated loudness.
pub struct LoudnessGate {
    /// For each bin of loudness, how many blocks fell in it and the sum of their powers.
    bins: Vec<(u64, f64)>,
}

impl Default for LoudnessGate {
    fn default() -> Self {
        let bins = ((LOUDEST_LUFS - ABSOLUTE_GATE_LUFS) * BINS_PER_LU) as usize;
        Self { bins: vec![(0, 0.0); bins] }
    }
}

impl LoudnessGate {
    /// Takes the next block.
    pub fn add(&mut self, lufs: f64) {
        if lufs > ABSOLUTE_GATE_LUFS {
            let bin = self.bin_of(lufs);
            self.bins[bin] = (self.bins[bin].0 + 1, self.bins[bin].1 + 10f64.powf(lufs / 10.0));
        }
    }

    fn bin_of(&self, lufs: f64) -> usize {
        (((lufs - ABSOLUTE_GATE_LUFS) * BINS_PER_LU) as usize).min(self.bins.len() - 1)
    }

    /// `None` until a block has passed the absolute gate.
    pub fn integrated_lufs(&self) -> Option<f64> {
        let mean_lufs = |bins: &[(u64, f64)]| {
            let (blocks, power) = bins.iter().fold((0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
            (blocks > 0).then(|| 10.0 * (power / blocks as f64).log10())
        };
        mean_lufs(&self.bins[self.bin_of(mean_lufs(&self.bins)? - RELATIVE_GATE_LU)..])
    }
}

/// The analogue shelf and high-pass whose bilinear transforms at 48 kHz are BS.1770's two filters.
fn k_weighting(rate_hz: f64) -> Cascade {
    let (shelf_hz, shelf_damping, top) = (1681.974451, 1.0 / 0.70717524, gain_of_db(3.99984385));
    let (corner_hz, corner_damping) = (38.135471, 1.0 / 0.50032704);
    // The standard's high-pass has the numerator 1, −2, 1, and so a little gain.
    let warped = (PI * corner_hz / 48_000.0).tan();
    let gain = 1.0 + warped * (corner_damping + warped);
    Cascade::through()
        .then(shelf_hz / rate_hz, shelf_damping, [top, top.powf(0.49966677) * shelf_damping, 1.0])
        .then(corner_hz / rate_hz, corner_damping, [gain, 0.0, 0.0])
}

/// Measures any number of channels, each with its weight. It allocates.
pub struct LoudnessWindows {
    weights: Vec<f64>,
    filters: Filters,
    step_frames: usize,
    /// The frames of the step that is under way, and their weighted energy.
    filled: (usize, f64),
    /// The power of the latest steps, newest first.
    steps: VecDeque<f64>,
    gate: LoudnessGate,
}

impl LoudnessWindows {
    /// BS.1770 weighs a channel's power by 1, by 1.41 at the sides, and by 0 for the LFE.
    pub fn new(rate_hz: u32, weights: Vec<f64>) -> Self {
        let filter = k_weighting(rate_hz.into());
        Self {
            filters: Filters::new(weights.iter().map(|_| &filter)),
            weights,
            step_frames: (rate_hz as usize + 5) / 10,
            filled: (0, 0.0),
            steps: VecDeque::new(),
            gate: LoudnessGate::default(),
        }
    }

    /// Takes a planar block of `frames`, which is a multiple of 8, and overwrites it.
    pub fn add(&mut self, channels: &mut [f32], frames: usize) {
        self.filters.process(channels, frames);
        let mut start = 0;
        while start < frames {
            let count = (frames - start).min(self.step_frames - self.filled.0);
            for (channel, weight) in channels.chunks_exact(frames).zip(&self.weights) {
                let squares = channel[start..start + count].iter().map(|x| x * x);
                self.filled.1 += weight * f64::from(squares.sum::<f32>());
            }
            (start, self.filled.0) = (start + count, self.filled.0 + count);
            if self.filled.0 == self.step_frames {
                self.end_step();
            }
        }
    }

    fn end_step(&mut self) {
        self.steps.truncate(SHORT_TERM_STEPS - 1);
        self.steps.push_front(std::mem::take(&mut self.filled).1 / self.step_frames as f64);
        if self.steps.len() >= MOMENTARY_STEPS {
            self.gate.add(self.momentary_lufs());
        }
    }

    fn lufs_over(&self, steps: usize) -> f64 {
        OFFSET_DB + 10.0 * (self.steps.iter().take(steps).sum::<f64>() / steps as f64).log10()
    }

    /// Of the latest 400 ms, and −∞ for silence.
    pub fn momentary_lufs(&self) -> f64 {
        self.lufs_over(MOMENTARY_STEPS)
    }

    /// Of the latest 3 s, and −∞ for silence.
    pub fn short_term_lufs(&self) -> f64 {
        self.lufs_over(SHORT_TERM_STEPS)
    }

    /// Of all frames so far. `None` for silence, and for less than 400 ms.
    pub fn integrated_lufs(&self) -> Option<f64> {
        self.gate.integrated_lufs()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Complex;

    #[test]
    fn the_k_weighting_is_that_of_the_standards_coefficients() {
        let shelf = [[1.5351249, -2.6916962, 1.1983929], [1.0, -1.6906593, 0.73248076]];
        let high_pass = [[1.0, -2.0, 1.0], [1.0, -1.9900475, 0.99007225]];
        for hz in [100.0, 500.0, 997.0, 2000.0, 10_000.0, 20_000.0] {
            let z = Complex::cis(-std::f32::consts::TAU * hz / 48_000.0);
            let power = |[a, b, c]: [f32; 3]| (a + z * (b + z * c)).norm_sqr();
            let expected = [shelf, high_pass].map(|[over, under]| power(over) / power(under));
            let found = k_weighting(48_000.0).power(f64::from(hz) / 48_000.0) as f32;
            let error_db = 10.0 * (found / expected[0] / expected[1]).log10();
            assert!(error_db.abs() < 0.01, "{hz} Hz: {error_db} dB");
        }
    }

    /// BS.1770 says that a full-scale 997 Hz tone on one front channel reads −3.01.
    #[test]
    fn a_tone_reads_as_the_standard_says_at_any_rate_and_weight() {
        for (rate_hz, weight, expected) in [(48_000, 1.0, -3.01), (44_100, 1.41, -1.52)] {
            let mut meter = LoudnessWindows::new(rate_hz, vec![weight, 0.0]);
            for block in 0..1200 {
                let seconds = |n: usize| (128 * block + n % 128) as f64 / f64::from(rate_hz);
                let tone = |n| (2.0 * PI * 997.0 * seconds(n)).sin() as f32;
                meter.add(&mut (0..256).map(tone).collect::<Vec<_>>(), 128);
            }
            let integrated = meter.integrated_lufs().unwrap();
            for lufs in [meter.momentary_lufs(), meter.short_term_lufs(), integrated] {
                assert!((lufs - expected).abs() < 0.015, "{lufs}");
            }
        }
    }
}
