//! The settings of a scene that are single values.

use earfield_layout::{Directivity, Fold};

/// How much of the propagation delay from the speakers is kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FlightTime {
    /// The nearest speaker has no delay, and every other path is relative to it.
    #[default]
    Relative,
    /// The whole physical delay.
    Physical,
}

/// The network that makes the late reverb. Each gets the room's decay, level and interaural
/// coherence.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReverbNetwork {
    /// A feedback delay network of 32 lines.
    #[default]
    Fdn,
    /// Schroeder's four parallel combs and two series all-passes.
    Schroeder,
    /// A feedback delay network of four lines.
    FourLines,
}

/// What a room does to the bass, below about 200 Hz.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RoomBass {
    /// Reflections add to some notes and cancel others, as in a real room.
    #[default]
    Physical,
    /// Every note has the level that the bass has on average in that room.
    Even,
}

/// A scene's settings apart from its layout, room and listener. Only `order`, `hrtf_order`, `late`,
/// `reverb`, `bass`, `scattering`, `near_field`, `directivity`, `fold` and `crossover_hz` need a
/// new stage, and `noise` if the inputs are rendered directly.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The highest order of image-source reflections.
    pub order: u32,
    /// Reflections up to this order get their own HRTF, and the rest share an ambisonic bus.
    pub hrtf_order: u32,
    /// The directivity of the speakers, and of objects in the room.
    pub directivity: Directivity,
    /// Makes every room as loud at the sweet spot as a speaker 2 m away in the free field.
    pub match_level: bool,
    /// Interpolates between the poses of a slow head tracker.
    pub interpolate_poses: bool,
    /// Plays the inputs' stereo downmix in place of the binaural output, at the same loudness.
    pub bypass: bool,
    /// Whether there is late reverb.
    pub late: bool,
    /// See [`ReverbNetwork`].
    pub reverb: ReverbNetwork,
    /// The late reverb's level, relative to the one that the room's physics gives.
    pub late_db: f64,
    /// See [`RoomBass`].
    pub bass: RoomBass,
    /// The share of its energy that a reflection loses to diffuse sound at each surface, from 0 to
    /// 1.
    pub scattering: f64,
    /// Gives each ear its own distance and direction to a source that is close to the head.
    pub near_field: bool,
    /// Delays and attenuates the nearer speakers to match the furthest at the sweet spot. This uses
    /// the layout's positions, as a rig's calibration would, so a speaker that is moved later is
    /// misaligned.
    pub align: bool,
    /// The gain of LFE channels, relative to the direct sound of the furthest speaker.
    pub lfe_gain_db: f64,
    /// Turns bass management on, with this crossover from the main speakers to the subwoofers.
    pub crossover_hz: Option<f64>,
    /// Downmixes the feeds to fewer speakers.
    pub fold: Option<Fold>,
    /// See [`FlightTime`].
    pub flight_time: FlightTime,
    /// The output's gain, before the limiter.
    pub gain_db: f64,
    /// A second gain on the output, for dimming.
    pub dim_db: f64,
    /// Silences the output.
    pub mute: bool,
    /// Replaces the inputs by pink noise on each speaker in turn, as a speaker check.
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
            reverb: ReverbNetwork::Fdn,
            late_db: 0.0,
            bass: RoomBass::Physical,
            scattering: 0.0,
            near_field: true,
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
    /// These options, with `other`'s values for those that set a level inside a stage.
    pub(super) fn with_levels_of(self, other: &Self) -> Self {
        let Self { match_level, late_db, align, lfe_gain_db, .. } = *other;
        Self { match_level, late_db, align, lfe_gain_db, ..self }
    }

    /// These options, with `built`'s values for those that need a new stage.
    pub(super) fn within_stage_of(self, built: &Self) -> Self {
        let Self { order, hrtf_order, directivity, late, reverb, crossover_hz, fold, .. } = *built;
        let Self { bass, scattering, near_field, .. } = *built;
        let with_room = Self { order, hrtf_order, late, reverb, bass, scattering, ..self };
        Self { directivity, near_field, crossover_hz, fold, ..with_room }
    }
}
