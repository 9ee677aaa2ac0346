//! The volume, dim and mute, and the slow ramp up to a volume that no command asked for.

use earfield_dsp::{Fader, gain_of_db};

use super::{Control, climb};
use crate::{Format, Scene, Switches};

pub(crate) struct Volume {
    gain_db: Control<f64>,
    dim_db: f64,
    pub is_muted: Control<bool>,
    /// See [`Switches`].
    trim_db: f64,
    is_in_gap: bool,
    /// How far the volume is under its setting, while it ramps up.
    held_db: f64,
    /// The scene's running sum of unrequested rises, as of the previous block.
    rises_db: f64,
    faders: [Fader; 2],
    format: Format,
}

impl Volume {
    pub fn new(scene: &Scene, format: Format) -> Self {
        let mut volume = Self {
            gain_db: Control::new(scene.options().gain_db),
            dim_db: scene.options().dim_db,
            is_muted: Control::new(scene.options().mute),
            trim_db: 0.0,
            is_in_gap: false,
            held_db: 0.0,
            rises_db: scene.rises.volume_db,
            faders: [format.fader(0.0); 2],
            format,
        };
        volume.settle();
        volume
    }

    pub fn held_db(&self) -> f64 {
        self.held_db
    }

    /// A volume command. Turning the volume down during a ramp only shortens the ramp.
    pub fn set_gain_db(&mut self, db: f64) {
        self.held_db = (self.held_db - (self.gain_db.value - db).max(0.0)).max(0.0);
        self.gain_db.value = db;
    }

    /// Takes what has changed in the scene, and returns how much of a rise it holds back.
    pub fn follow(&mut self, scene: &Scene) -> f64 {
        let mut gain_db = self.gain_db;
        gain_db.follow(scene.options().gain_db);
        let before = std::mem::replace(&mut self.rises_db, scene.rises.volume_db);
        let mut rise_db = (self.rises_db - before).max(0.0);
        // The scene counts its rise from its own volume, but the audio thread may have set a lower
        // one.
        if gain_db.value != self.gain_db.value && self.rises_db != before {
            rise_db += (self.gain_db.in_scene - self.gain_db.value).max(0.0);
        }
        self.held_db += rise_db;
        self.set_gain_db(gain_db.value);
        (self.gain_db, self.dim_db) = (gain_db, scene.options().dim_db);
        self.is_muted.follow(scene.options().mute);
        rise_db
    }

    pub fn follow_switches(&mut self, switches: &Switches) {
        if !(self.is_in_gap && switches.is_in_gap) {
            self.held_db += (switches.trim_db - self.trim_db).max(0.0);
        }
        (self.trim_db, self.is_in_gap) = (switches.trim_db, switches.is_in_gap);
    }

    /// Attenuates the output at once, to ramp back up from there.
    pub fn hold(&mut self, db: f64) {
        self.held_db += db;
        self.settle();
    }

    /// Takes the present gain with no fade.
    pub fn settle(&mut self) {
        self.faders = [self.format.fader(self.gain()); 2];
    }

    /// How far a held level may rise in this block. Nothing rises while the output is muted, since
    /// that rise would be heard all at once on unmuting.
    pub fn climb_db(&self) -> f64 {
        if self.is_silent() { 0.0 } else { climb::step_db(self.format) }
    }

    /// The volume ramps up only after the stage's ramp has ended, so that the two rates do not add.
    pub fn process(&mut self, stage_is_climbing: bool, ears: &mut [Vec<f32>; 2]) {
        if !stage_is_climbing {
            self.held_db = (self.held_db - self.climb_db()).max(0.0);
        }
        let gain = self.gain();
        for (fader, ear) in self.faders.iter_mut().zip(ears) {
            fader.apply(gain, ear);
        }
    }

    fn is_silent(&self) -> bool {
        self.is_muted.value || self.is_in_gap
    }

    fn gain(&self) -> f64 {
        if self.is_silent() {
            0.0
        } else {
            gain_of_db(self.gain_db.value + self.dim_db + self.trim_db - self.held_db)
        }
    }
}
