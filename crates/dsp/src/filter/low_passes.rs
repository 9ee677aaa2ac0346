//! First-order low-pass filters for planar audio, vectorised over eight frames at a time.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use crate::kernels::{Lanes, each, fma};

/// The gain and the pole of `y[n] = gain·(x[n] + x[n−1]) + pole·y[n−1]`, for a corner in cycles a
/// sample.
pub(crate) fn design(cycles: f64) -> [f64; 2] {
    let warped = (std::f64::consts::PI * cycles.min(0.49)).tan();
    [warped / (1.0 + warped), (1.0 - warped) / (1.0 + warped)]
}

/// The same first-order low-pass on several channels.
pub struct LowPasses {
    /// The contribution of each of eight input samples, and then of the state, to eight output
    /// samples.
    weights: [Lanes; 9],
    /// The coefficients of the last input and the last output in the next state.
    next: [f32; 2],
    states: Vec<f32>,
}

impl LowPasses {
    /// `cycles` is the corner frequency over the sample rate.
    pub fn new(channels: usize, cycles: f64) -> Self {
        let [gain, pole] = design(cycles);
        let weight = |from: usize, to: usize| match to as i32 - from as i32 {
            _ if from == 8 => pole.powi(to as i32),
            ..0 => 0.0,
            0 => gain,
            lag => gain * (1.0 + pole) * pole.powi(lag - 1),
        };
        let weights = each!(from => each!(to => weight(from, to) as f32));
        Self { weights, next: [gain as f32, pole as f32], states: vec![0.0; channels] }
    }

    /// Forgets the input so far.
    pub fn reset(&mut self) {
        self.states.fill(0.0);
    }

    /// Filters each channel of a planar block, and adds it to the same channel of `sums`. The block
    /// length is a multiple of 8.
    pub fn add(&mut self, channels: &[f32], sums: &mut [f32]) {
        run(self, channels.as_chunks().0, sums.as_chunks_mut().0);
    }
}

#[multiversion(targets("x86_64+avx+avx2+fma"))]
fn run(filter: &mut LowPasses, channels: &[Lanes], sums: &mut [Lanes]) {
    let fused = target_cfg_f!(target_feature = "fma");
    let (weights, [gain, pole], length) =
        (filter.weights, filter.next, channels.len() / filter.states.len());
    // The inner loop is over channels and the state is added last, so that little waits for it.
    for at in 0..length {
        for (channel, state) in filter.states.iter_mut().enumerate() {
            let (x, sum) = (&channels[channel * length + at], &mut sums[channel * length + at]);
            let mut y = Lanes::default();
            for (weights, x) in weights.iter().zip(x) {
                y = each!(i => fma(fused, weights[i], *x, y[i]));
            }
            y = each!(i => fma(fused, weights[8][i], *state, y[i]));
            *state = crate::flush(gain * x[7] + pole * y[7]);
            *sum = each!(i => sum[i] + y[i]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_3_db_down_at_its_corner_and_45_degrees_late() {
        let (mut filter, mut sums) = (LowPasses::new(2, 1.0 / 64.0), vec![0.0; 2048]);
        let mut channels = sums.clone();
        channels[1024 + 3] = 1.0;
        filter.add(&channels, &mut sums);
        let bin = crate::Fft::new(1024).spectrum(&sums[1024 + 3..])[16];
        assert!(
            (bin - crate::Complex::new(0.5, -0.5)).norm() < 5e-7 && sums[..1027] == [0.0; 1027]
        );
    }
}
