//! A true-peak limiter, for inter-sample peaks as ITU-R BS.1770 measures them.

use crate::kernels::dot;
use crate::{Limiter, delay::sinc::windowed_sinc};

/// BS.1770 asks for four times oversampling, which can miss 0.7 dB of a peak at the top of the
/// band. Eight times misses 0.17 dB.
const OVERSAMPLING: usize = 8;
const TAPS: usize = 48;

/// Latency does not matter in a file, so the attack is slow enough not to distort the bass.
const LOOK_AHEAD_SECONDS: f64 = 0.005;
const RELEASE_DB_PER_SECOND: f64 = 200.0;

/// Keeps the true peak of two channels under a ceiling. What stays below it is only delayed.
pub struct TruePeakLimiter {
    limiter: Limiter,
    ceiling: f32,
    /// The polyphase oversampling filter, with a phase for each point between its two middle
    /// samples.
    phases: Vec<[f32; TAPS]>,
    /// No phase's output can exceed its largest input sample by more than this factor.
    max_overshoot: f32,
    /// For each channel, the past samples that the next block's oversampling needs.
    history: [Vec<f32>; 2],
    earlier_peak: f32,
}

impl TruePeakLimiter {
    /// A limiter at rest. `ceiling` is a linear amplitude, not decibels.
    pub fn new(rate_hz: f64, ceiling: f32) -> Self {
        let half = (TAPS / 2) as f64;
        let phase = |step: usize| {
            let point = half - 1.0 + step as f64 / OVERSAMPLING as f64;
            std::array::from_fn(|tap| windowed_sinc(tap as f64 - point, half, 6.0) as f32)
        };
        let phases: Vec<[f32; TAPS]> = (1..OVERSAMPLING).map(phase).collect();
        let sums = phases.iter().map(|taps| taps.iter().map(|tap| tap.abs()).sum());
        Self {
            limiter: Limiter::with_times(rate_hz, LOOK_AHEAD_SECONDS, RELEASE_DB_PER_SECOND),
            ceiling,
            max_overshoot: sums.fold(1.0, f32::max),
            phases,
            history: [(); 2].map(|()| vec![0.0; TAPS - 1]),
            earlier_peak: 0.0,
        }
    }

    /// The delay from input to output.
    pub fn latency_frames(&self) -> usize {
        self.limiter.latency_frames() + TAPS / 2
    }

    /// Limits frames in place, and returns the lowest gain that it used. It may allocate.
    pub fn process(&mut self, frames: &mut [[f32; 2]]) -> f32 {
        for (side, history) in self.history.iter_mut().enumerate() {
            history.extend(frames.iter().map(|frame| frame[side]));
        }
        let mut lowest = 1f32;
        for (at, frame) in frames.iter_mut().enumerate() {
            let windows = self.history.each_ref().map(|history| &history[at..at + TAPS]);
            let peak = self.peak_of(windows[0]).max(self.peak_of(windows[1]));
            // A sample borders two inter-sample intervals, and its gain must suit both.
            let around = peak.max(std::mem::replace(&mut self.earlier_peak, peak));
            let middle = windows.map(|window| window[TAPS / 2 - 1]);
            let (late, gain) = self.limiter.step(middle, f64::from(self.ceiling / around), true);
            *frame = late.map(|sample| sample * gain);
            lowest = lowest.min(gain);
        }
        for history in &mut self.history {
            history.drain(..frames.len());
        }
        lowest
    }

    /// The true peak between a window's two middle samples, or 0 if it cannot reach the ceiling.
    fn peak_of(&self, window: &[f32]) -> f32 {
        if crate::kernels::peak(window) * self.max_overshoot < self.ceiling {
            return 0.0;
        }
        let between = self.phases.iter().map(|taps| dot(taps, window).abs());
        between.fold(window[TAPS / 2 - 1].abs(), f32::max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_whose_samples_miss_its_crests_is_held_at_the_ceiling() {
        // A quarter of the rate, sampled 45° from each crest, where it is 3 dB down.
        let tone =
            |n: usize| [0.7 * (n as f32 / 1000.0).min(1.0) * [1.0, 1.0, -1.0, -1.0][n % 4], 0.1];
        let mut frames: Vec<_> = (0..48_000).map(tone).collect();
        let mut limiter = TruePeakLimiter::new(48_000.0, 0.8);
        frames.chunks_mut(1000).for_each(|block| _ = limiter.process(block));
        assert!((frames[40_000][0].abs() * 2f32.sqrt() - 0.8).abs() < 1e-3);
    }

    #[test]
    fn quiet_sound_is_only_delayed() {
        let input: Vec<_> = (0..1000).map(|n| [0.3 * (n as f32).sin(), 0.1]).collect();
        let (mut frames, mut limiter) = (input.clone(), TruePeakLimiter::new(48_000.0, 0.8));
        assert_eq!(limiter.process(&mut frames), 1.0);
        let late = limiter.latency_frames();
        assert_eq!(frames[late..], input[..1000 - late]);
    }
}
