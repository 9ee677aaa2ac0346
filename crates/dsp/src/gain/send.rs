//! Sends from one signal to many channels, with smoothed gains.

use crate::{Smoother, kernels};

/// One column of a mixing matrix. Its gains are smoothed by two one-pole filters, as in a
/// [`Smoother`].
#[derive(Clone)]
pub struct Sends {
    /// For each channel: the current gain, the output of the first one-pole filter, and the target.
    gains: Vec<[f32; 3]>,
    coefficient: f32,
}

impl Sends {
    /// Silent sends to a number of channels. The time constant is counted in blocks.
    pub fn new(channels: usize, time_constant_blocks: f64) -> Self {
        let coefficient = Smoother::fraction(time_constant_blocks) as f32;
        Self { gains: vec![[0.0; 3]; channels], coefficient }
    }

    /// Sends that stay at these gains.
    pub fn fixed(gains: impl IntoIterator<Item = f64>) -> Self {
        Self { gains: gains.into_iter().map(|gain| [gain as f32; 3]).collect(), coefficient: 1.0 }
    }

    /// Sets the target gains. With `at_once` they are taken with no smoothing.
    pub fn set_gains(&mut self, gains: impl IntoIterator<Item = f64>, at_once: bool) {
        for (state, gain) in self.gains.iter_mut().zip(gains) {
            state[if at_once { 0 } else { 2 }..].fill(crate::flush(gain as f32));
        }
    }

    /// Whether a channel's gain is zero and will stay so.
    pub fn is_silent(&self, channel: usize) -> bool {
        self.gains[channel] == [0.0; 3]
    }

    /// Adds a block to every channel of a planar block.
    pub fn mix(&mut self, block: &[f32], channels: &mut [f32]) {
        for (index, channel) in
            channels.chunks_exact_mut(block.len()).take(self.gains.len()).enumerate()
        {
            self.mix_one(index, block, channel);
        }
    }

    /// Adds a block to one channel, and advances that channel's gain smoothing.
    pub fn mix_one(&mut self, index: usize, block: &[f32], channel: &mut [f32]) {
        let [from, first_pole, target] = self.gains[index];
        if [from, first_pole] == [target; 2] {
            if target != 0.0 {
                kernels::add_scaled(channel, block, target);
            }
            return;
        }
        let first_pole = first_pole + (target - first_pole) * self.coefficient;
        let to = from + (first_pole - from) * self.coefficient;
        let remaining = (target - first_pole).abs() + (target - to).abs();
        let arrived = remaining < 1e-6 + 1e-5 * target.abs();
        self.gains[index] = if arrived { [target; 3] } else { [to, first_pole, target] };
        kernels::add_ramped(channel, block, from, self.gains[index][0]);
    }
}
