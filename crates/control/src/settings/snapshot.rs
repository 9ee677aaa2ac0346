//! A scene's settings under a name.

use std::collections::BTreeMap;

use super::Settings;
use crate::schema::keys::{LISTENER_FLIGHT_TIME, ROOM_MEASURED, ROOM_PRESET};
use crate::schema::{Parameter, Section};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Snapshot {
    pub own: Settings,
    /// Whether what it does not set is as in the config, and not the default.
    pub inherits: bool,
    /// Whether the profile lies beneath it, as it does beneath all that is read from a config.
    pub takes_profile: bool,
}

pub(crate) type Snapshots = BTreeMap<String, Snapshot>;

impl Snapshot {
    /// A snapshot has the scene, and leaves alone where the listener is and how they listen.
    pub fn holds(key: &Parameter) -> bool {
        let personal = [Section::Output, Section::Listener, Section::Tracker];
        !personal.into_iter().any(|section| key.is_in(section)) || key.is(LISTENER_FLIGHT_TIME)
    }

    /// The settings that it stands for, with all that it does not hold as in `present`.
    pub fn settings(&self, base: &Settings, present: &Settings) -> Settings {
        let mut settings = Settings { origin: self.own.origin.clone(), ..Settings::default() };
        settings.copy_file_from(present);
        for key in present.keys().filter(|key| !Self::holds(key)) {
            settings.copy_from(present, key);
        }
        for key in base.keys().filter(|key| Self::holds(key)) {
            if self.inherits || (self.takes_profile && base.is_from_profile(key)) {
                settings.copy_from(base, key);
            }
        }
        for key in self.own.keys().filter(|key| Self::holds(key)) {
            settings.copy_from(&self.own, key);
        }
        if self.own.is_set(ROOM_PRESET) {
            settings.copy_from(&self.own, ROOM_MEASURED);
        }
        settings
    }
}
