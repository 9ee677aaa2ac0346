//! Records the rises in level that no volume command asked for, so that a renderer ramps up to them
//! slowly.

use super::{ObjectState, Scene, SpeakerState};

/// When something other than its own switch lifts a mute, the level ramps up from this far down.
pub(crate) const MUTED_DB: f64 = 40.0;

/// The attenuation that a new renderer starts with if its scene's levels have changed by an unknown
/// amount.
const UNKNOWN_RISE_DB: f64 = 20.0;

/// Running totals, which only grow, so a renderer that skips some scenes still sees all their
/// rises.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rises {
    /// The sum of all rises of the volume that were not asked for.
    pub volume_db: f64,
    /// The number of other unrequested changes that may affect the level. Each gets a new stage,
    /// whose levels are compared with the old one's.
    pub revision: u64,
}

impl Scene {
    /// Makes this scene the successor of `before`. Unless a volume command made the change, a
    /// renderer ramps up to any higher level in it by at most 10 dB a second.
    pub fn succeed(&mut self, before: &Self, is_volume_command: bool) {
        self.rises = before.rises;
        if is_volume_command {
            return;
        }
        let (old, new) = (&before.options, &self.options);
        let rise_db = (new.gain_db + new.dim_db) - (old.gain_db + old.dim_db);
        let unmuted_db = if old.mute && !new.mute { MUTED_DB } else { 0.0 };
        self.rises.volume_db += rise_db.max(0.0) + unmuted_db;
        if !self.shares_stage_with(before) || !self.has_levels_of(before) {
            self.rises.revision += 1;
        }
    }

    /// The attenuation that a renderer which starts with this scene should ramp up from, if `heard`
    /// was the last scene played. See [`crate::Renderer::climb`].
    pub fn rise_db_since(&self, heard: &Self) -> f64 {
        let is_revised = self.rises.revision != heard.rises.revision;
        let others_db = if is_revised { UNKNOWN_RISE_DB } else { 0.0 };
        (self.rises.volume_db - heard.rises.volume_db).max(0.0) + others_db
    }

    fn has_levels_of(&self, other: &Self) -> bool {
        let speaker =
            |state: &SpeakerState| (state.position, state.gain_db, state.mute, state.solo);
        let object = |state: &ObjectState| {
            (state.position_at(self.seconds), state.gain_db, state.is_muted(), state.falloff_m)
        };
        let gains = |scene: &Self| {
            (scene.options.late_db, scene.options.lfe_gain_db, scene.options.match_level)
        };
        let is_aligned_alike =
            |speaker| (self.alignment(speaker).0 - other.alignment(speaker).0).abs() < 1e-6;
        gains(self) == gains(other)
            && self.speakers.iter().map(speaker).eq(other.speakers.iter().map(speaker))
            && (0..self.speakers.len()).all(is_aligned_alike)
            && self.objects.iter().map(object).eq(other.objects.iter().map(object))
    }
}
