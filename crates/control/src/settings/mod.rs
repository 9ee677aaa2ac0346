//! Checked values by key, each with where it came from.

mod given;
mod room_files;
mod snapshot;
mod typed;
mod value;

use earfield_layout::adm::Master;
use earfield_layout::{Layout, Mix};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use crate::error::Origin;
use crate::schema::keys::object::OBJECT_PARAMETERS;
use crate::schema::keys::speaker::SPEAKER_PARAMETERS;
use crate::schema::keys::{
    LAYOUT_FILE, LAYOUT_SOURCES, OUTPUT_HEADPHONE_EQ, OUTPUT_HEADPHONE_RESPONSE, PARAMETERS,
};
use crate::schema::{Key, Parameter};
use crate::{Error, Files};
pub(crate) use given::{Given, POINT};
pub(crate) use room_files::RoomFiles;
pub(crate) use snapshot::{Snapshot, Snapshots};
use typed::FromValue;
pub(crate) use value::{HeadphoneFile, Value};

/// By key and by the default's text, since a speaker and an object share the names of keys. Parsed
/// once, because a tracker's settings are read with every pose.
static DEFAULTS: LazyLock<BTreeMap<(&str, &str), Value>> = LazyLock::new(|| {
    let default = |parameter: &'static Parameter| {
        let value = Value::check(parameter, &Given::parse(parameter.default), &Files::here());
        Some(((parameter.key, parameter.default), value.ok()?))
    };
    [PARAMETERS, SPEAKER_PARAMETERS, OBJECT_PARAMETERS]
        .into_iter()
        .flatten()
        .filter_map(default)
        .collect()
});

/// What the channels of a file were mixed for, so that it can play on any layout.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum FileMix {
    /// The file labels its channels.
    Labelled(Arc<Mix>),
    /// It does not, and was taken for this layout. Any layout with as many inputs plays it in
    /// order.
    Assumed(Arc<Layout>),
}

/// The ways to give a headphone correction. Setting one unsets the other.
pub(crate) const HEADPHONE_SOURCES: [&Parameter; 2] =
    [OUTPUT_HEADPHONE_EQ.row, OUTPUT_HEADPHONE_RESPONSE.row];

/// Whether two keys give the same thing, so that only one of them can be set.
fn are_rivals(one: &Parameter, other: &Parameter) -> bool {
    [&LAYOUT_SOURCES[..], &HEADPHONE_SOURCES]
        .iter()
        .any(|keys| one.is_one_of(keys) && other.is_one_of(keys))
}

#[derive(Clone, Debug)]
struct Entry {
    parameter: &'static Parameter,
    value: Value,
    origin: Origin,
    /// Whether it comes from the listener's profile, and so is not saved in a config.
    is_from_profile: bool,
    /// Whether only the file that is played implies it, so that it goes when that file does.
    is_implied: bool,
}

/// The keys that were set, of the whole scene or of one speaker or object.
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    entries: BTreeMap<&'static str, Entry>,
    /// Stands in for the origin of a key that is not set.
    pub origin: Origin,
    /// The number of channels in the file that is played, if one is.
    pub channels: Option<usize>,
    pub mix: Option<FileMix>,
    /// The ADM metadata of that file.
    pub master: Option<Arc<Master>>,
}

impl PartialEq for Settings {
    fn eq(&self, other: &Self) -> bool {
        self.keys().chain(other.keys()).all(|key| self.get(key) == other.get(key))
    }
}

impl Settings {
    pub fn keys(&self) -> impl Iterator<Item = &'static Parameter> {
        self.entries.values().map(|entry| entry.parameter)
    }

    /// The value in force, in the key's own type. See [`Self::value`].
    pub fn read<T: FromValue>(&self, key: Key<T>) -> T::Output {
        T::from_value(self.value(key)).expect("a key that is not optional has a default")
    }

    /// The value that was set, or else the one from a layout file, or else the default.
    pub fn value(&self, key: impl Into<&'static Parameter>) -> Option<&Value> {
        let parameter = key.into();
        let set = self.entry(parameter).map(|entry| &entry.value);
        set.or_else(|| DEFAULTS.get(&(parameter.key, parameter.default)))
    }

    /// The value, if it was set here and not in a layout file.
    pub fn get(&self, key: impl Into<&'static Parameter>) -> Option<&Value> {
        self.entries.get(key.into().key).map(|entry| &entry.value)
    }

    pub fn is_set(&self, key: impl Into<&'static Parameter>) -> bool {
        self.get(key).is_some()
    }

    /// A key that is set, and that setting this one would unset.
    pub fn rival_of(&self, key: &Parameter) -> Option<&'static Parameter> {
        self.keys().find(|other| other.key != key.key && are_rivals(other, key))
    }

    /// The headphone correction, and its file.
    pub fn headphones(&self) -> Option<(&Path, &HeadphoneFile)> {
        HEADPHONE_SOURCES.into_iter().find_map(|key| match self.get(key)? {
            Value::Headphones(path, file) => Some((&**path, file)),
            _ => None,
        })
    }

    /// Whether any key chooses the layout.
    pub fn has_layout(&self) -> bool {
        LAYOUT_SOURCES.into_iter().any(|key| self.is_set(key))
    }

    pub fn origin_of(&self, key: impl Into<&'static Parameter>) -> &Origin {
        self.entry(key.into()).map_or(&self.origin, |entry| &entry.origin)
    }

    fn entry(&self, parameter: &Parameter) -> Option<&Entry> {
        self.entries.get(parameter.key).or_else(|| match self.get(LAYOUT_FILE)? {
            Value::Layout(_, file) => file.entries.get(parameter.key),
            _ => None,
        })
    }

    pub fn put(&mut self, key: impl Into<&'static Parameter>, value: Value, origin: &Origin) {
        let parameter = key.into();
        self.entries.retain(|_, entry| !are_rivals(entry.parameter, parameter));
        self.entries.insert(
            parameter.key,
            Entry {
                parameter,
                value,
                origin: origin.clone(),
                is_from_profile: false,
                is_implied: false,
            },
        );
    }

    /// Gives a key that is set another value, from the same place.
    pub fn replace(&mut self, key: &Parameter, value: Value) {
        if let Some(entry) = self.entries.get_mut(key.key) {
            entry.value = value;
        }
    }

    /// Checks and sets a value that names no file.
    pub fn set(
        &mut self,
        key: impl Into<&'static Parameter>,
        given: &Given,
        origin: &Origin,
    ) -> Result<(), Error> {
        let parameter = key.into();
        let value = Value::check(parameter, given, &Files::here());
        self.put(parameter, value.map_err(|error| error.at(origin))?, origin);
        Ok(())
    }

    pub fn unset(&mut self, key: impl Into<&'static Parameter>) {
        self.entries.remove(key.into().key);
    }

    /// Makes `key` as it is in `other`, set or not.
    pub fn copy_from(&mut self, other: &Self, key: impl Into<&'static Parameter>) {
        let parameter = key.into();
        match other.entries.get(parameter.key) {
            Some(entry) => {
                self.put(parameter, entry.value.clone(), &entry.origin);
                self.entries.insert(parameter.key, entry.clone());
            }
            None => self.unset(parameter),
        }
    }

    /// Marks all of these as the profile's.
    pub fn into_profile(mut self) -> Self {
        self.entries.values_mut().for_each(|entry| entry.is_from_profile = true);
        self
    }

    pub fn is_from_profile(&self, key: &Parameter) -> bool {
        self.entries.get(key.key).is_some_and(|entry| entry.is_from_profile)
    }

    pub fn without_profile(mut self) -> Self {
        self.entries.retain(|_, entry| !entry.is_from_profile);
        self
    }

    /// Marks all of these as implied by the file that is played.
    pub fn into_implied(mut self) -> Self {
        self.entries.values_mut().for_each(|entry| entry.is_implied = true);
        self
    }

    pub fn is_implied(&self, key: &Parameter) -> bool {
        self.entries.get(key.key).is_some_and(|entry| entry.is_implied)
    }

    /// Takes what `other` knows of the file that is played, but for the keys that it implies.
    pub fn copy_file_from(&mut self, other: &Self) {
        self.channels = other.channels;
        self.mix.clone_from(&other.mix);
        self.master.clone_from(&other.master);
    }

    /// Takes from `other` the keys that are not set here.
    pub fn fill_from(&mut self, other: &Self) {
        for key in other.keys() {
            if !self.is_set(key) && self.rival_of(key).is_none() {
                self.copy_from(other, key);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_default_is_a_value_that_its_key_takes() {
        for row in [PARAMETERS, SPEAKER_PARAMETERS, OBJECT_PARAMETERS].into_iter().flatten() {
            let has_value = Settings::default().value(row).is_some();
            assert_eq!(has_value, !row.default.is_empty(), "{}", row.key);
        }
    }
}
