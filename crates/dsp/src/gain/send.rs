//! One signal sent to many rows, with gains that change without a click.

use crate::{Smoother, kernels};

/// A column of a mixing matrix. Its gains go through two poles, as a [`Smoother`]'s value does.
#[derive(Clone)]
pub struct Sends {
    /// For each row: where its gain is, where its first pole is, and where it is going.
    gains: Vec<[f32; 3]>,
    fraction: f32,
}

impl Sends {
    /// Silent sends to so many rows. The time constant is counted in blocks.
    pub fn new(rows: usize, time_constant_blocks: f64) -> Self {
        let fraction = Smoother::fraction(time_constant_blocks) as f32;
        Self { gains: vec![[0.0; 3]; rows], fraction }
    }

    /// Sends that stay at these gains.
    pub fn fixed(gains: impl IntoIterator<Item = f64>) -> Self {
        Self { gains: gains.into_iter().map(|gain| [gain as f32; 3]).collect(), fraction: 1.0 }
    }

    /// Heads for these gains, or takes them at once.
    pub fn set_gains(&mut self, gains: impl IntoIterator<Item = f64>, at_once: bool) {
        for (state, gain) in self.gains.iter_mut().zip(gains) {
            state[if at_once { 0 } else { 2 }..].fill(crate::flush(gain as f32));
        }
    }

    /// Whether a row gets nothing, now or soon.
    pub fn is_silent(&self, row: usize) -> bool {
        self.gains[row] == [0.0; 3]
    }

    /// Adds a block to every row of `rows`.
    pub fn mix(&mut self, block: &[f32], rows: &mut [f32]) {
        for (index, row) in rows.chunks_exact_mut(block.len()).take(self.gains.len()).enumerate() {
            self.mix_one(index, block, row);
        }
    }

    /// Adds a block to one row. Each row's gain takes a step when it is mixed.
    pub fn mix_one(&mut self, index: usize, block: &[f32], row: &mut [f32]) {
        let [from, halfway, target] = self.gains[index];
        if [from, halfway] == [target; 2] {
            if target != 0.0 {
                kernels::add_scaled(row, block, target);
            }
            return;
        }
        let halfway = halfway + (target - halfway) * self.fraction;
        let to = from + (halfway - from) * self.fraction;
        let left = (target - halfway).abs() + (target - to).abs();
        let arrived = left < 1e-6 + 1e-5 * target.abs();
        self.gains[index] = if arrived { [target; 3] } else { [to, halfway, target] };
        kernels::add_ramped(row, block, from, self.gains[index][0]);
    }
}
