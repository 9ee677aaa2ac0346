//! A moving source is heard where it was when the sound left it. That makes its Doppler ratio
//! c/(c + v), where a moving listener's is (c − v)/c.

use earfield_layout::{SPEED_OF_SOUND, Vec3};
use std::collections::VecDeque;

use crate::Format;

/// A step longer than this in one block is a jump, and has no places in between.
const JUMP_M: f64 = 0.3;

pub(crate) struct RetardedPosition {
    /// One for each block, the newest first.
    places: VecDeque<Vec3>,
    blocks: usize,
    /// How far sound goes in a block.
    block_m: f64,
}

impl RetardedPosition {
    pub fn new(longest_m: f64, format: Format) -> Self {
        let block_m = SPEED_OF_SOUND / format.blocks_in(1.0);
        let blocks = (longest_m / block_m) as usize + 2;
        Self { places: VecDeque::with_capacity(blocks), blocks, block_m }
    }

    pub fn reset(&mut self) {
        self.places.clear();
    }

    /// Takes the source's place in this block, and gives the one that is heard.
    pub fn heard(&mut self, place: Vec3, listener: Vec3) -> Vec3 {
        self.places.truncate(self.blocks - 1);
        self.places.push_front(place);
        let (mut later, mut later_short_m) = (place, place.distance(listener));
        for (age, &earlier) in self.places.iter().enumerate().skip(1) {
            // How much further the sound from there has yet to go.
            let short_m = earlier.distance(listener) - age as f64 * self.block_m;
            if short_m <= 0.0 {
                let step = later - earlier;
                let share = short_m / (short_m - later_short_m).min(-1e-9);
                return if step.length() > JUMP_M { earlier } else { earlier + step * share };
            }
            (later, later_short_m) = (earlier, short_m);
        }
        later
    }
}
