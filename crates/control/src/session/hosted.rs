//! A session in a plug-in, whose host changes the bus, places the listener and automates the scene.

use earfield_layout::{Layout, Spherical};
use earfield_render::{Command, InputFormat};
use etcetera::BaseStrategy;
use std::path::PathBuf;

use super::{Event, Session, Setup};
use crate::formats::options::FROM_ROOM_PRESET;
use crate::formats::profile::Profile;
use crate::schema::{Kind, Parameter, Section, keys};
use crate::settings::{HEADPHONE_SOURCES, Settings, Snapshot};
use crate::tracker::{Tracker, Tracking};
use crate::{Error, FileMix};

/// What a host's bus implies, as a file that is played would. None of it is saved, so a scene
/// follows the bus wherever no setting says otherwise.
#[derive(Clone, Debug)]
pub struct Bus {
    /// See [`Setup::channels`].
    pub channels: usize,
    /// See [`Session::set_file_mix`].
    pub mix: Option<FileMix>,
    /// See [`Setup::fallbacks`].
    pub fallbacks: Vec<String>,
}

/// What a snapshot would hold of a session, without a name.
#[derive(Clone, Debug, PartialEq)]
pub struct KeptScene {
    settings: Settings,
}

impl KeptScene {
    /// Whether the two are alike in all that loading a room would replace.
    pub fn has_room_of(&self, other: &Self) -> bool {
        room_keys().all(|key| self.settings.get(key) == other.settings.get(key))
    }
}

fn room_keys() -> impl Iterator<Item = &'static Parameter> {
    FROM_ROOM_PRESET.into_iter().chain([keys::ROOM_PRESET.row])
}

#[doc(hidden)]
impl Parameter {
    /// Whether its value is the name of a file or a folder.
    pub fn names_file(&self) -> bool {
        matches!(self.kind, Kind::File)
    }

    /// This key, and those that would unset it if they were set.
    pub fn with_rivals(&'static self) -> Vec<&'static Self> {
        let mut groups = [&keys::LAYOUT_SOURCES[..], &HEADPHONE_SOURCES].into_iter();
        groups.find(|group| self.is_one_of(group)).map_or(vec![self], <[_]>::to_vec)
    }
}

impl Setup {
    /// Where the listener's profile is kept. On Linux and macOS that is as XDG says.
    pub fn usual_profile() -> Option<PathBuf> {
        let folder = etcetera::choose_base_strategy().ok()?.config_dir();
        Some(folder.join("earfield").join("profile.toml"))
    }

    /// The `KEY=VALUE` that gives a layout's speakers, by their names and directions.
    #[doc(hidden)]
    pub fn assignment_of(layout: &Layout) -> String {
        let tables = layout.speakers().iter().map(|speaker| {
            let Spherical { azimuth_deg, elevation_deg, .. } = Spherical::of(speaker.position);
            let place = format!("azimuth={azimuth_deg:.1},elevation={elevation_deg:.1}");
            format!("{{name={:?},{place},lfe={}}}", speaker.name, speaker.lfe)
        });
        format!("layout.speakers=[{}]", tables.collect::<Vec<_>>().join(","))
    }

    fn set_bus(&mut self, bus: &Bus) {
        (self.channels, self.mix) = (Some(bus.channels), bus.mix.clone());
        (self.fallbacks, self.is_for_bus) = (bus.fallbacks.clone(), true);
    }
}

#[doc(hidden)]
impl Session {
    /// A session whose scene is all its own, to be saved whole. With no config's text it starts as
    /// the profile says. With one, it takes only the tracker's calibration from the profile.
    pub fn on_bus(setup: &Setup, bus: &Bus) -> Result<Self, Error> {
        let mut setup = setup.clone();
        let profile = match setup.toml {
            None => setup.clone().with_profile()?.beneath,
            Some(_) => setup.clone().with_profile().ok().and_then(|setup| setup.beneath),
        };
        let is_new = setup.toml.is_none();
        setup.ignores_profile = true;
        setup.set_bus(bus);
        let mut session = Self::new(&setup)?;
        let Some(profile) = profile else { return Ok(session) };
        session.tracker = Tracker::new(profile.calibration);
        session.tracker.set_ypr(session.settings.read(keys::LISTENER_YPR));
        let (mut own, mut hrtf) = (Settings::default(), Profile::default());
        for key in profile.settings.keys() {
            let Some(value) = profile.settings.get(key) else { continue };
            own.put(key, value.clone(), profile.settings.origin_of(key));
            if key.is_in(Section::Hrtf) {
                hrtf.settings.copy_from(&own, key);
            }
        }
        if is_new {
            session.base.fill_from(&own);
            session.adopt(session.base.clone(), true)?;
        }
        // A config that is loaded later and names no HRTF set still gets the listener's.
        session.setup.beneath = Some(hrtf);
        session.note_saved();
        session.note_profile_saved();
        Ok(session)
    }

    /// Moves the session to another bus. `choice_is_new` also unsets the settings that would
    /// overrule what the bus carries.
    pub fn set_bus(&mut self, bus: &Bus, choice_is_new: bool) -> Result<(), Error> {
        let mut implied = Setup::default();
        implied.set_bus(bus);
        let refit = |settings: &Settings| {
            let mut settings = settings.clone().without_profile();
            if choice_is_new {
                settings.unset(keys::INPUT_FORMAT);
                settings.unset(keys::INPUT_LAYOUT);
            }
            implied.apply_flags(&mut settings).map(|()| settings)
        };
        let base = refit(&self.base)?;
        self.adopt(refit(&self.settings)?, false)?;
        self.base = base;
        self.setup.set_bus(bus);
        self.forget_undo();
        for snapshot in self.snapshots.values_mut() {
            snapshot.own = std::mem::take(&mut snapshot.own).without_profile();
            snapshot.takes_profile = true;
        }
        Ok(())
    }

    /// The format of the inputs, if a setting chose it and not the bus.
    pub fn chosen_format(&self) -> Option<InputFormat> {
        let is_chosen = |key| self.settings.is_set(key) && !self.settings.is_from_profile(key);
        (is_chosen(keys::INPUT_FORMAT.row) || is_chosen(keys::INPUT_GROUPS.row))
            .then(|| self.scene.input().format)
    }

    /// Places the listener, whatever a tracker's zero and calibration are, in a pose that is saved.
    pub fn place_listener(&mut self, position: Option<[f64; 3]>, ypr: Option<[f64; 3]>) {
        self.tracking = Tracking::default();
        if let Some(position) = position {
            let _ = self.scene.apply(Command::Walk(position.into()));
        }
        if let Some(ypr) = ypr {
            self.tracker.set_ypr(ypr);
            self.turn_head();
        }
    }

    /// The position, and then yaw, pitch and roll. With each, how many messages have set it, and
    /// whether the latest came in a head tracker's dialect.
    pub fn pose_as_sent(&self) -> [([f64; 3], u64, bool); 2] {
        let Tracking { position, orientation, .. } = self.tracking;
        [(self.scene.position().into(), position), (self.tracker.ypr(), orientation)]
            .map(|(value, updates)| (value, updates.count, updates.in_trackers_dialect))
    }

    /// The scene as it is, to come back to after a snapshot or another room has been heard.
    pub fn keep_scene(&self) -> KeptScene {
        let (all, mut settings) = (self.as_settings().without_profile(), Settings::default());
        for key in all.keys().filter(|key| Snapshot::holds(key)) {
            settings.copy_from(&all, key);
        }
        KeptScene { settings }
    }

    /// Recalls a kept scene, on the bus that the session has now.
    pub fn return_to_scene(&mut self, kept: &KeptScene) -> Result<(), Error> {
        // No message can store a snapshot under a control character.
        const NAME: &str = "\0";
        let own = kept.settings.clone();
        self.snapshots.insert(NAME.into(), Snapshot { own, inherits: false, takes_profile: true });
        let recalled = self.recall(NAME);
        self.snapshots.remove(NAME);
        self.recalled.clear();
        recalled
    }

    /// Goes back to the room of a kept scene, and leaves the rest as it is.
    pub fn return_to_room(&mut self, kept: &KeptScene) -> Result<(), Error> {
        let mut settings = self.settings.clone();
        room_keys().for_each(|key| settings.copy_from(&kept.settings, key));
        self.adopt(settings, false)
    }

    /// Makes this the successor of another session, so that any higher level in it is climbed to.
    /// Returns what differs.
    pub fn succeed(&mut self, before: &Self) -> Vec<Event> {
        self.scene.succeed(&before.scene, false);
        self.input_switches.clone_from(&before.input_switches);
        self.input_switches.follow(&before.scene, &self.scene);
        self.changes_since(before)
    }
}
