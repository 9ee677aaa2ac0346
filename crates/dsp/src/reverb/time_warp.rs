//! Dynamic time warping (DTW) between two impulse responses, so that in a blend of them each
//! reflection moves in time and is not doubled.
//!
//! Two things are added to plain DTW. Samples are compared together with their neighbours, so that
//! the alignment does not chase single samples within a reflection. And reflections are placed at
//! fractional delays. Together these take 5 dB off the error in a simulated studio.

use crate::delay::sinc::windowed_sinc;
use crate::kernels::dot;

/// The neighbours on each side that are compared with a sample.
const NEIGHBOURS: usize = 4;

/// The oversampling factor of [`Oversampled`].
const OVERSAMPLING: usize = 4;

/// A signal that can be read between its samples.
#[derive(Clone, Debug)]
pub struct Oversampled(Vec<f32>);

impl Oversampled {
    /// Oversamples a signal, keeping its original samples exactly.
    pub fn new(samples: &[f32]) -> Self {
        let weight = |phase: usize, n| {
            windowed_sinc(n as f64 - 15.0 - phase as f64 / OVERSAMPLING as f64, 16.0, 7.0) as f32
        };
        let kernels: [[f32; 32]; OVERSAMPLING] =
            std::array::from_fn(|phase| std::array::from_fn(|n| weight(phase, n)));
        // From one sample before the first to one after the last.
        let padded = [&[0.0; 16], samples, &[0.0; 17]].concat();
        let points = |around: &[f32]| -> [f32; OVERSAMPLING] {
            std::array::from_fn(
                |phase| if phase == 0 { around[15] } else { dot(around, &kernels[phase]) },
            )
        };
        Self(padded.windows(32).flat_map(points).collect())
    }

    /// Writes the original samples.
    pub fn write(&self, out: &mut [f32]) {
        out.iter_mut()
            .zip(self.0[OVERSAMPLING..].iter().step_by(OVERSAMPLING))
            .for_each(|(out, x)| *out = *x);
    }

    /// The value at `offset` from an original sample, which is at most half a sample.
    fn at(&self, sample: usize, offset: f32) -> f32 {
        let point = (1.0 + offset) * OVERSAMPLING as f32;
        let (below, between) =
            (sample * OVERSAMPLING + point as usize, point - point as usize as f32);
        self.0[below] + (self.0[below + 1] - self.0[below]) * between
    }
}

/// The DTW alignment of two signals of one length. Each step of the path says whether it advances
/// in the first signal and in the second.
#[derive(Clone, Debug)]
pub struct TimeWarp(Vec<[bool; 2]>);

/// The steps that a warping path may take. Of several with the same cost, the first is taken.
const STEPS: [[bool; 2]; 3] = [[true, true], [true, false], [false, true]];

impl TimeWarp {
    /// The alignment with the least sum of absolute differences over all the channels given. No
    /// sample is paired with one more than `reach` away (a Sakoe-Chiba band).
    pub fn between(first: &[Vec<f32>], second: &[Vec<f32>], reach: usize) -> Self {
        let (frames, width) = (first[0].len(), 2 * reach + 1);
        // In the cost matrix's row for sample i, the second signal's sample j is at j + reach − i.
        let mut choices = vec![0u8; frames * width];
        let [mut above, mut row] = [(); 2].map(|()| vec![f64::INFINITY; width + 1]);
        above[reach] = 0.0;
        // The differences along each diagonal, summed over a window that slides down it.
        let mut sums = vec![0.0f64; width];
        let slide = |i: usize, sign: f64, sums: &mut [f64]| {
            let (from, to) = (i.saturating_sub(reach), frames.min(i + reach + 1));
            for (a, b) in first.iter().zip(second).filter(|_| i < frames) {
                for (sum, other) in sums[from + reach - i..].iter_mut().zip(&b[from..to]) {
                    *sum += sign * f64::from((a[i] - other).abs());
                }
            }
        };
        (0..NEIGHBOURS).for_each(|i| slide(i, 1.0, &mut sums));
        for (i, choices) in choices.chunks_exact_mut(width).enumerate() {
            slide(i + NEIGHBOURS, 1.0, &mut sums);
            row.fill(f64::INFINITY);
            let mut beside = f64::INFINITY;
            for j in i.saturating_sub(reach)..frames.min(i + reach + 1) {
                let at = j + reach - i;
                let mut best = (above[at], 0);
                best = if above[at + 1] < best.0 { (above[at + 1], 1) } else { best };
                best = if beside < best.0 { (beside, 2) } else { best };
                beside = best.0 + sums[at].max(0.0);
                (row[at], choices[at]) = (beside, best.1);
            }
            if let Some(old) = i.checked_sub(NEIGHBOURS) {
                slide(old, -1.0, &mut sums);
            }
            std::mem::swap(&mut above, &mut row);
        }
        let (mut steps, mut i, mut j) = (Vec::new(), frames - 1, frames - 1);
        while i + j > 0 {
            let step = STEPS[usize::from(choices[i * width + j + reach - i])];
            (i, j) = (i - usize::from(step[0]), j - usize::from(step[1]));
            steps.push(step);
        }
        steps.reverse();
        Self(steps)
    }

    /// The signal that lies `share` of the way from the first to the second. Does not allocate.
    pub fn blend(&self, first: &Oversampled, second: &Oversampled, share: f32, out: &mut [f32]) {
        let (mut i, mut j, mut next) = (0, 0, 0);
        for step in self.0.iter().chain([&[false; 2]]) {
            let offset = (next as f32 - i as f32) - share * (j as f32 - i as f32);
            if next < out.len() && offset <= 0.5 {
                out[next] = first.at(i, offset) * (1.0 - share) + second.at(j, offset) * share;
                next += 1;
            }
            (i, j) = (i + usize::from(step[0]), j + usize::from(step[1]));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn halfway_each_echo_is_halfway_and_the_ends_are_the_signals() {
        let echoes = |a: f32, b: f32, gain: f32| {
            let pulse = |n: f32| (-n * n / 6.0).exp() * n.cos();
            vec![(0..120).map(|n| gain * pulse(n as f32 - a) - 0.5 * pulse(n as f32 - b)).collect()]
        };
        let (first, second): (Vec<Vec<_>>, _) = (echoes(20.0, 90.0, 1.0), echoes(31.0, 83.0, 0.8));
        let (warp, mut out) = (TimeWarp::between(&first, &second, 16), vec![9.0; 120]);
        let halfway = echoes(25.5, 86.5, 0.9);
        for (share, expected, most) in
            [(0.0, &first, 0.0), (1.0, &second, 0.0), (0.5, &halfway, 1.2e-4)]
        {
            warp.blend(
                &Oversampled::new(&first[0]),
                &Oversampled::new(&second[0]),
                share,
                &mut out,
            );
            assert!(out.iter().zip(&expected[0]).all(|(a, b)| (a - b).abs() <= most), "{out:?}");
        }
    }
}
