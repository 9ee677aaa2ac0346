//! Checked values by key, each with where it came from.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use crate::error::Origin;
use crate::table::{OBJECT_PARAMETERS, PARAMETERS, Parameter, SPEAKER_PARAMETERS};
use crate::value::{Given, Value};
use crate::{Error, FileMix, Files, config};

pub(crate) const SPEAKERS: &str = "layout.speakers";
pub(crate) const OBJECTS: &str = "objects.sources";

/// The keys that take a list of tables, and the keys of those tables.
pub(crate) static LISTS: [(&str, &[Parameter]); 2] =
    [(SPEAKERS, SPEAKER_PARAMETERS), (OBJECTS, OBJECT_PARAMETERS)];

/// Every key that a config may have.
pub(crate) fn all_keys() -> impl Iterator<Item = &'static str> {
    PARAMETERS.iter().map(|parameter| parameter.key).chain(LISTS.map(|(key, _)| key))
}

/// Parsed once, since trackers' settings are read with every pose.
static DEFAULTS: LazyLock<BTreeMap<&str, Value>> = LazyLock::new(|| {
    let default = |parameter: &'static Parameter| {
        let value = Value::check(parameter, &Given::parse(parameter.default), &Files::here());
        Some((parameter.key, value.ok()?))
    };
    PARAMETERS.iter().chain(SPEAKER_PARAMETERS).filter_map(default).collect()
});

/// The ways to give a layout. Setting one unsets the others.
pub(crate) const LAYOUT_SOURCES: [&str; 4] =
    ["layout.preset", "layout.file", "layout.array", SPEAKERS];

/// The keys whose files are read when they are set.
pub(crate) const FILE_KEYS: [&str; 4] =
    ["layout.file", "ambisonics.file", "room.measured", "output.headphone_eq"];

/// What a room's preset gives, or takes the place of.
const FROM_ROOM_PRESET: [&str; 17] = [
    "room.measured",
    "room.size",
    "room.plan",
    "room.plan_walls",
    "room.height",
    "room.origin",
    "room.walls",
    "room.floor",
    "room.ceiling",
    "room.front",
    "room.back",
    "room.left",
    "room.right",
    "room.temperature",
    "room.humidity",
    "room.fog",
    "room.cover",
];

/// The keys that were set, of the whole scene or of one speaker or object.
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    entries: BTreeMap<&'static str, (Value, Origin)>,
    /// Stands in for the origin of a key that is not set.
    pub origin: Origin,
    /// Of the file that is played, if one is.
    pub channels: Option<usize>,
    pub mix: Option<FileMix>,
}

/// A scene under a name.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Snapshot {
    pub own: Settings,
    /// Whether what it does not set is as in the config, and not the default.
    pub inherits: bool,
}

pub(crate) type Snapshots = BTreeMap<String, Snapshot>;

impl PartialEq for Settings {
    fn eq(&self, other: &Self) -> bool {
        self.keys().chain(other.keys()).all(|key| self.get(key) == other.get(key))
    }
}

impl Settings {
    pub fn keys(&self) -> impl Iterator<Item = &'static str> {
        self.entries.keys().copied()
    }

    /// The value, if it was set.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.entries.get(key).map(|(value, _)| value)
    }

    /// The value that was set, or else the one from a layout file, or else the default.
    pub fn value(&self, key: &str) -> Option<Value> {
        self.entry(key).map(|(value, _)| value).or_else(|| DEFAULTS.get(key)).cloned()
    }

    pub fn origin_of(&self, key: &str) -> &Origin {
        self.entry(key).map_or(&self.origin, |(_, origin)| origin)
    }

    fn entry(&self, key: &str) -> Option<&(Value, Origin)> {
        self.entries.get(key).or_else(|| match self.get("layout.file")? {
            Value::Layout(_, file) => file.entries.get(key),
            _ => None,
        })
    }

    pub fn flag(&self, key: &str) -> bool {
        self.value(key) == Some(Value::Flag(true))
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        if let Value::Number(number) = self.value(key)? { Some(number) } else { None }
    }

    pub fn triple(&self, key: &str) -> Option<[f64; 3]> {
        if let Value::Triple(triple) = self.value(key)? { Some(triple) } else { None }
    }

    pub fn list(&self, key: &str) -> Option<Arc<[Settings]>> {
        if let Value::List(tables) = self.value(key)? { Some(tables) } else { None }
    }

    /// The path that a key names.
    pub fn file(&self, key: &str) -> Option<&std::path::PathBuf> {
        self.get(key)?.path()
    }

    /// The text, or nothing.
    pub fn text(&self, key: &str) -> String {
        if let Some(Value::Text(text)) = self.value(key) { text } else { String::new() }
    }

    pub fn put(&mut self, key: &'static str, value: Value, origin: &Origin) {
        if LAYOUT_SOURCES.contains(&key) {
            self.entries.retain(|key, _| !LAYOUT_SOURCES.contains(key));
        }
        self.entries.insert(key, (value, origin.clone()));
    }

    pub fn unset(&mut self, key: &str) {
        self.entries.remove(key);
    }

    /// Makes `key` as it is in `other`, set or not.
    pub fn copy_from(&mut self, other: &Self, key: &'static str) {
        match other.entries.get(key) {
            Some((value, origin)) => self.put(key, value.clone(), origin),
            None => self.unset(key),
        }
    }

    /// Checks and sets a value. A file of [`FILE_KEYS`] is read now, so that the scene outlives it.
    pub fn set(
        &mut self,
        parameter: &'static Parameter,
        given: &Given,
        files: &Files,
        origin: &Origin,
    ) -> Result<(), Error> {
        let value = match Value::check(parameter, given, files).map_err(|error| error.at(origin))? {
            Value::File(path) if FILE_KEYS.contains(&parameter.key) => {
                config::read_for(parameter.key, &path).map_err(|error| error.within(origin))?
            }
            value => value,
        };
        self.put(parameter.key, value, origin);
        Ok(())
    }

    /// What `--layout`, `--room`, `--hrtf` and the `load` addresses do. `section` is `layout`,
    /// `room` or `hrtf`.
    pub fn load(
        &mut self,
        section: &str,
        name: &str,
        files: &Files,
        origin: &Origin,
    ) -> Result<(), Error> {
        let named_like_a_file = name.contains('/')
            || name.rsplit_once('.').is_some_and(|(_, end)| end.starts_with(char::is_alphabetic));
        let key = match section {
            "layout" if named_like_a_file => "layout.file",
            "layout" => "layout.preset",
            "room" if named_like_a_file => "room.measured",
            "room" => {
                FROM_ROOM_PRESET.iter().for_each(|key| self.unset(key));
                "room.preset"
            }
            _ if name.eq_ignore_ascii_case("kemar") => {
                self.unset("hrtf.file");
                return Ok(());
            }
            _ => "hrtf.file",
        };
        self.set(Parameter::find(PARAMETERS, key)?, &Given::Text(name.into()), files, origin)
    }
}
