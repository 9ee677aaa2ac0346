//! The settings of a scene that are single values.

use earfield_layout::{Directivity, Fold};

/// How much of the sound's time in the air is kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FlightTime {
    /// The nearest speaker is heard at once, and all else in relation to it.
    #[default]
    Relative,
    /// All of it.
    Physical,
}

/// What a scene has beside its layout, room and listener. Only the two orders, `late`,
/// `directivity`, `fold` and `crossover_hz` need a new stage.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The most reflections on a path.
    pub order: u32,
    /// Paths with up to so many reflections have an HRTF of their own, and the rest share a bus.
    pub hrtf_order: u32,
    /// Of the speakers, and of objects in the room.
    pub directivity: Directivity,
    /// Makes every room as loud at the sweet spot as a speaker 2 m away in none.
    pub match_level: bool,
    /// Fills in the poses between those of a slow tracker.
    pub interpolate_poses: bool,
    /// Plays the inputs' plain stereo fold-down, at the same loudness.
    pub bypass: bool,
    /// Whether there is a late field.
    pub late: bool,
    /// The late field, against the level that the room's physics gives.
    pub late_db: f64,
    /// Delays and turns down the nearer speakers to match the furthest at the sweet spot. This goes
    /// by the layout's positions, as a rig's calibration would: a speaker moved later is misplaced.
    pub align: bool,
    /// LFE channels, against the direct sound of the furthest speaker.
    pub lfe_gain_db: f64,
    /// Turns bass management on: what is under this goes from the main speakers to the subwoofers.
    pub crossover_hz: Option<f64>,
    /// Plays the feeds on fewer speakers.
    pub fold: Option<Fold>,
    /// See [`FlightTime`].
    pub flight_time: FlightTime,
    /// The output's gain, before the limiter.
    pub gain_db: f64,
    /// A second gain on the output, for dimming.
    pub dim_db: f64,
    /// Silences the output.
    pub mute: bool,
    /// Replaces the inputs by pink noise that walks the speakers.
    pub noise: bool,
    /// Whether the limiter is on.
    pub limiter: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            order: 2,
            hrtf_order: 1,
            directivity: Directivity::Monitor,
            match_level: false,
            interpolate_poses: true,
            bypass: false,
            late: true,
            late_db: 0.0,
            align: true,
            lfe_gain_db: 10.0,
            crossover_hz: None,
            fold: None,
            flight_time: FlightTime::Relative,
            gain_db: 0.0,
            dim_db: 0.0,
            mute: false,
            noise: false,
            limiter: true,
        }
    }
}

impl Options {
    /// These options, but for those that set a level inside a stage.
    pub(super) fn with_levels_of(self, other: &Self) -> Self {
        let Self { match_level, late_db, align, lfe_gain_db, .. } = *other;
        Self { match_level, late_db, align, lfe_gain_db, ..self }
    }

    /// These options, but for those that a stage was built with.
    pub(super) fn within_stage_of(self, built: &Self) -> Self {
        let Self { order, hrtf_order, directivity, late, crossover_hz, fold, .. } = *built;
        Self { order, hrtf_order, directivity, late, crossover_hz, fold, ..self }
    }
}
