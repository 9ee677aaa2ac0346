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
        let mut settings = Settings::default();
        (settings.origin, settings.channels) = (self.own.origin.clone(), present.channels);
        settings.mix.clone_from(&present.mix);
        let mut take = |from: &Settings, held: bool| {
            let keys = from.keys().filter(|key| Self::holds(key) == held);
            keys.for_each(|key| settings.copy_from(from, key));
        };
        take(present, false);
        if self.inherits {
            take(base, true);
        }
        take(&self.own, true);
        if self.own.is_set(ROOM_PRESET) {
            settings.copy_from(&self.own, ROOM_MEASURED);
        }
        settings
    }
}
