//! Retarded time: a moving source is heard where it was when the sound left it. That makes its
//! Doppler ratio c/(c + v), where a moving listener's is (c − v)/c.

use earfield_layout::{SPEED_OF_SOUND, Vec3};
use std::collections::VecDeque;

use crate::Format;

/// A step longer than this in one block is a jump, and is not interpolated.
const JUMP_M: f64 = 0.3;

pub(crate) struct RetardedPosition {
    /// The source's position in each recent block, the newest first.
    positions: VecDeque<Vec3>,
    blocks: usize,
    /// How far sound goes in a block.
    block_m: f64,
}

impl RetardedPosition {
    pub fn new(longest_m: f64, format: Format) -> Self {
        let block_m = SPEED_OF_SOUND / format.blocks_in(1.0);
        let blocks = (longest_m / block_m) as usize + 2;
        Self { positions: VecDeque::with_capacity(blocks), blocks, block_m }
    }

    pub fn reset(&mut self) {
        self.positions.clear();
    }

    /// Records the source's position in this block, and returns its position when the sound that
    /// arrives now was emitted.
    pub fn update(&mut self, position: Vec3, listener: Vec3) -> Vec3 {
        self.positions.truncate(self.blocks - 1);
        self.positions.push_front(position);
        let (mut later, mut later_remaining_m) = (position, position.distance(listener));
        for (age, &earlier) in self.positions.iter().enumerate().skip(1) {
            // How far the sound emitted there still is from the listener.
            let remaining_m = earlier.distance(listener) - age as f64 * self.block_m;
            if remaining_m <= 0.0 {
                let step = later - earlier;
                let share = remaining_m / (remaining_m - later_remaining_m).min(-1e-9);
                return if step.length() > JUMP_M { earlier } else { earlier + step * share };
            }
            (later, later_remaining_m) = (earlier, remaining_m);
        }
        later
    }
}
