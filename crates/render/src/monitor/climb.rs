//! Protection against jumps in level: an unrequested rise is held back, and released as a slow
//! ramp.

use earfield_dsp::gain_of_db;

use crate::Format;

/// The fastest that the level rises when no volume command asked for it.
const DB_PER_SECOND: f64 = 10.0;

/// How far the level may climb in one block.
pub(crate) fn step_db(format: Format) -> f64 {
    DB_PER_SECOND / format.blocks_in(1.0)
}

/// A temporary attenuation of one signal, which ramps back to 0 dB.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hold {
    /// The attenuation at the start of the current block, and at its end.
    from_db: f64,
    pub db: f64,
}

impl Hold {
    /// An attenuation that applies at once, so it is for a signal that is not yet playing.
    pub fn of(db: f64) -> Self {
        Self { from_db: db.max(0.0), db: db.max(0.0) }
    }

    /// Advances to the next block, with `step_db` less attenuation.
    pub fn release(&mut self, step_db: f64) {
        (self.from_db, self.db) = (self.db, (self.db - step_db).max(0.0));
    }

    pub fn is_active(self) -> bool {
        self.from_db > 0.0
    }

    pub fn apply(self, block: &mut [f32]) {
        if self.is_active() {
            let [from, to] = [self.from_db, self.db].map(|db| gain_of_db(-db) as f32);
            let step = (to - from) / block.len() as f32;
            (1..).zip(block).for_each(|(done, sample)| *sample *= from + step * done as f32);
        }
    }
}
