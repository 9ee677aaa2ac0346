//! The session's config file: loading another, following edits to it, and saving into it.

use std::path::{Path, PathBuf};

use super::{Event, Session, Setup};
use crate::Error;
use crate::formats::config::{self, FILE_KEYS};
use crate::formats::save;
use crate::schema::Section;
use crate::schema::keys::all_keys;
use crate::settings::{Settings, Snapshots, Value};

#[derive(Clone, Debug)]
pub(super) struct ConfigFile {
    path: PathBuf,
    /// What it held when it was last read or written.
    pub settings: Settings,
    pub snapshots: Snapshots,
}

impl ConfigFile {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let (settings, snapshots) = config::read(path)?;
        Ok(Self { path: path.into(), settings, snapshots })
    }
}

impl Session {
    /// The config, and the layout, decoder, room and headphone files, where there are any.
    pub fn files_in_use(&self) -> Vec<PathBuf> {
        let named =
            FILE_KEYS.into_iter().filter_map(|key| self.settings.get(key)).flat_map(Value::paths);
        self.config.iter().map(|file| &file.path).chain(named).cloned().collect()
    }

    /// The file that the headphone equaliser was read from.
    pub fn headphone_file(&self) -> Option<&Path> {
        self.settings.headphones().map(|(path, _)| path)
    }

    /// Reads [`Self::files_in_use`] again, and takes on what was edited in them. What was not
    /// edited stays as it is, so saving a file never undoes a volume that was turned down live.
    pub fn follow_files(&mut self) -> Result<Vec<Event>, Error> {
        self.keeping_saved(|session| {
            let mut settings = session.settings.clone();
            for key in FILE_KEYS {
                let Some(old) = session.settings.get(key) else { continue };
                let Some(path) = old.path() else { continue };
                // If it has gone, the config may be about to name another.
                match config::read_again(key, path, old) {
                    Ok(file) => settings.replace(key, file),
                    Err(error) if path.exists() => return Err(error),
                    Err(_) => {}
                }
            }
            let Some(old) = &session.config else { return session.adopt(settings, false) };
            let new = ConfigFile::read(&old.path)?;
            let mut over_profile = new.settings.clone();
            session.setup.fill_from_profile(&mut over_profile);
            for key in all_keys() {
                // An equal value is copied too, for the line that it is on now.
                if new.settings.get(key) != old.settings.get(key) {
                    settings.copy_from(&over_profile, key);
                } else if new.settings.get(key) == settings.get(key) {
                    settings.copy_from(&new.settings, key);
                }
            }
            let (mut base, mut snapshots) = (new.settings.clone(), session.snapshots.clone());
            session.setup.apply_flags(&mut base)?;
            snapshots.retain(|name, _| new.snapshots.get(name) == old.snapshots.get(name));
            let edited =
                new.snapshots.iter().filter(|(name, one)| old.snapshots.get(*name) != Some(one));
            snapshots.extend(edited.map(|(name, one)| (name.clone(), one.clone())));
            super::snapshots::check(&snapshots, &base)?;
            session.adopt(settings, false)?;
            (session.config, session.base, session.snapshots) = (Some(new), base, snapshots);
            Ok(())
        })
    }

    pub(super) fn load_config(&mut self, name: &str) -> Result<(), Error> {
        self.start_over(self.setup.of_config(self.files.resolve(name)?))
    }

    pub(super) fn reload(&mut self) -> Result<(), Error> {
        self.start_over(self.setup.clone())
    }

    /// The monitor controls and the tracker's settings stay unless the new setup names them.
    fn start_over(&mut self, setup: Setup) -> Result<(), Error> {
        let file = ConfigFile::read(setup.config.as_deref().ok_or_else(no_config)?)?;
        let mut settings = file.settings.clone();
        setup.apply_flags(&mut settings)?;
        for key in self.settings.keys() {
            if (key.is_in(Section::Output) || key.is_in(Section::Tracker))
                && (!settings.is_set(key) || settings.is_from_profile(key))
                && settings.rival_of(key).is_none_or(|rival| settings.is_from_profile(rival))
            {
                settings.copy_from(&self.settings, key);
            }
        }
        super::snapshots::check(&file.snapshots, &settings)?;
        self.adopt(settings.clone(), true)?;
        // Those that were stored and not yet saved are the user's work, and stay.
        let old = self.config.as_ref().map(|old| &old.snapshots);
        self.snapshots.retain(|name, one| old.and_then(|old| old.get(name)) != Some(one));
        self.snapshots =
            file.snapshots.clone().into_iter().chain(std::mem::take(&mut self.snapshots)).collect();
        self.base = settings;
        (self.setup, self.config) = (setup, Some(file));
        self.note_saved();
        Ok(())
    }

    /// Writes the present state to the config file or to another, and returns its path.
    pub fn save(&mut self, name: Option<&str>) -> Result<PathBuf, Error> {
        let own = self.config.as_ref().map(|file| file.path.clone());
        let path = match name {
            Some(name) if name.to_ascii_lowercase().ends_with(".toml") => {
                self.files.resolve(name)?
            }
            Some(name) => {
                return Err(Error::new(format_args!(
                    "a config's name ends in .toml, unlike {name:?}"
                )));
            }
            None => own.clone().ok_or_else(no_config)?,
        };
        save::write(
            (&self.as_settings().without_profile(), &self.snapshots_to_save()),
            &path,
            own.as_deref(),
        )?;
        // What was just written is no edit to follow, and the flags are part of it now.
        if let Some(own) = own.filter(|own| own.canonicalize().ok() == path.canonicalize().ok()) {
            let file = ConfigFile::read(&own)?;
            (self.base, self.snapshots) = (file.settings.clone(), file.snapshots.clone());
            self.setup.fill_from_profile(&mut self.base);
            self.config = Some(file);
            self.setup = self.setup.of_config(own);
            if self.setup.is_for_bus {
                self.setup.apply_flags(&mut self.base)?;
            }
        }
        self.note_saved();
        Ok(path)
    }

    /// The present state as a config that names files by their whole paths.
    pub fn to_toml(&self) -> String {
        if let Some(before) = self.without_abx() {
            return before.to_toml();
        }
        save::to_text((&self.as_settings().without_profile(), &self.snapshots_to_save()))
    }

    /// Whether [`Self::save`] needs no name.
    pub fn has_config(&self) -> bool {
        self.config.is_some()
    }

    /// The names of the layout, room and HRTF files that a message may load.
    pub fn files_to_load(&self) -> Vec<String> {
        self.files.list(&["amb", "ambdec", "json", "sofa", "wav"])
    }
}

fn no_config() -> Error {
    Error::new("there is no config file")
        .with_help("start earfield with --config FILE, or name a file")
}
