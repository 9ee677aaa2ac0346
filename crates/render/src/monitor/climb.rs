//! Holding back a rise in level, and letting it through slowly.

use earfield_dsp::gain_of_db;

use crate::Format;

/// The fastest that the level rises when no volume command asked for it.
const DB_PER_SECOND: f64 = 10.0;

/// How far the level may climb in one block.
pub(crate) fn step_db(format: Format) -> f64 {
    DB_PER_SECOND / format.blocks_in(1.0)
}

/// The attenuation of one signal, on its way to none.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hold {
    /// At the start of the present block, and at its end.
    from_db: f64,
    pub db: f64,
}

impl Hold {
    /// Starts at once, so it is for a signal that is not yet sounding.
    pub fn of(db: f64) -> Self {
        Self { from_db: db.max(0.0), db: db.max(0.0) }
    }

    /// Goes on to the next block.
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
