//! Audio objects: sounds with their own position.

use earfield_dsp::gain_of_db;
use earfield_layout::{Motion, Vec3};
use std::ops::RangeInclusive;

use super::error::within;
use super::{GAIN_DB, SceneError};

/// How far from the sweet spot an object can go.
pub const OBJECT_REACH_M: f64 = 200.0;

/// The range of an object's spread.
pub const SPREAD_DEG: RangeInclusive<f64> = 0.0..=360.0;

/// Within this distance of the sweet spot an object's spread grows, to 360° at the centre. So one
/// that flies through does not flip from side to side.
pub(crate) const CENTRE_M: f64 = 0.25;

/// The position and the other metadata of an audio object.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ObjectState {
    /// Where it is, or where its motion starts.
    pub position: Vec3,
    /// Its trajectory, and the start time on the clock of [`crate::Scene::seconds`].
    pub motion: Option<(Motion, f64)>,
    /// Its gain. At the bottom of [`GAIN_DB`] the object is silent.
    pub gain_db: f64,
    /// Its width under VBAP and ambisonics.
    pub spread_deg: f64,
    /// Under VBAP and ambisonics, the distance beyond which its level falls as 1/r. With `None` the
    /// level does not depend on distance.
    pub falloff_m: Option<f64>,
    /// Under wave field synthesis it is a plane wave from its direction.
    pub plane: bool,
    /// Silences it.
    pub mute: bool,
    /// Silences all objects that do not have this.
    pub solo: bool,
    /// In an ADM programme: it is panned as a Cartesian object, in a cube whose walls are this far
    /// from the sweet spot. With `None` it is a polar object.
    pub cube_m: Option<f64>,
    /// Whether the solo of others silences it. The scene keeps this up to date.
    pub(super) is_outside_solo: bool,
}

impl ObjectState {
    /// A point at rest.
    pub fn at(position: Vec3) -> Self {
        Self {
            position,
            motion: None,
            gain_db: 0.0,
            spread_deg: 0.0,
            falloff_m: None,
            plane: false,
            mute: false,
            solo: false,
            cube_m: None,
            is_outside_solo: false,
        }
    }

    /// Where it is at a time.
    pub fn position_at(&self, seconds: f64) -> Vec3 {
        let moved = self.motion.map(|(path, since)| path.position(self.position, seconds - since));
        let moved = moved.filter(|position| position.length().is_finite());
        moved.unwrap_or(self.position).clamp_length_max(OBJECT_REACH_M)
    }

    /// The gain that [`Self::falloff_m`] gives at a distance.
    pub(crate) fn falloff_at(&self, distance_m: f64) -> f64 {
        self.falloff_m.map_or(1.0, |m| m.max(CENTRE_M) / distance_m).min(1.0)
    }

    /// Whether its mute or the solo of others silences it.
    pub(crate) fn is_muted(&self) -> bool {
        self.mute || self.is_outside_solo
    }

    pub(crate) fn gain(&self) -> f64 {
        if self.is_muted() || self.gain_db <= *GAIN_DB.start() {
            0.0
        } else {
            gain_of_db(self.gain_db)
        }
    }

    pub(super) fn checked(self) -> Result<Self, SceneError> {
        within("a gain in dB", GAIN_DB, self.gain_db)?;
        within("a spread in degrees", SPREAD_DEG, self.spread_deg)?;
        within("a falloff in m", 0.0..=OBJECT_REACH_M, self.falloff_m.unwrap_or(0.0))?;
        within("a cube in m", 1e-3..=OBJECT_REACH_M, self.cube_m.unwrap_or(1.0))?;
        self.position.length().is_finite().then_some(self).ok_or(SceneError::NotFinite)
    }
}
