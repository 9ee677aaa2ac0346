//! The listener's profile in a session: beneath the config, and written only when that is asked
//! for.

use std::path::{Path, PathBuf};

use super::{Session, Setup};
use crate::Error;
use crate::formats::profile::Profile;
use crate::settings::Settings;

impl Setup {
    /// Reads the profile, if there is one to read.
    pub(super) fn with_profile(mut self) -> Result<Self, Error> {
        if let Some(path) =
            self.profile.as_deref().filter(|path| !self.ignores_profile && path.exists())
        {
            let help = |error: Error| {
                let own = error.help().map(|help| format!("{help}; ")).unwrap_or_default();
                error.with_help(format_args!("{own}--no-profile starts without the profile"))
            };
            self.beneath = Some(Profile::read(path).map_err(help)?);
        }
        Ok(self)
    }

    /// Gives `settings` the profile's value for each key that they do not set.
    pub(super) fn fill_from_profile(&self, settings: &mut Settings) {
        if let Some(profile) = &self.beneath {
            settings.fill_from(&profile.settings);
        }
    }
}

impl Session {
    /// Writes the HRTF and tracker settings, the tracker's calibration, the headphone EQ and the
    /// volume to [`Setup::profile`], and returns its path.
    pub fn save_profile(&mut self) -> Result<PathBuf, Error> {
        let path = self.setup.profile.clone();
        let path = path.ok_or_else(|| Error::new("there is no folder to keep a profile in"))?;
        let calibration = self.tracker.calibration.clone().filter(|steps| steps.is_complete());
        let mut settings = Settings::default();
        for key in self.settings.keys().filter(|key| Profile::holds(key)) {
            settings.copy_from(&self.settings, key);
        }
        let profile = Profile { settings: settings.into_profile(), calibration };
        profile.write(&path)?;
        self.note_profile_saved();
        if !self.setup.ignores_profile {
            // What the config does not set is the profile's from now on, and is not saved there
            // too.
            let config = self.config.as_ref().map(|file| &file.settings);
            for key in profile.settings.keys().filter(|key| !config.is_some_and(|c| c.is_set(*key)))
            {
                self.settings.copy_from(&profile.settings, key);
            }
            self.setup.beneath = Some(profile);
        }
        Ok(path)
    }

    /// The profile that was read: its path, what of it is in force, and the keys that are
    /// overridden.
    #[doc(hidden)]
    pub fn profile_in_use(&self) -> Option<(&Path, Vec<&'static str>, Vec<&'static str>)> {
        let profile = self.setup.beneath.as_ref()?;
        let (mut used, mut overridden) = (Vec::new(), Vec::new());
        for key in profile.settings.keys() {
            let is_used = self.settings.get(key) == profile.settings.get(key);
            if is_used { &mut used } else { &mut overridden }.push(key.key);
        }
        used.extend(profile.calibration.as_ref().map(|_| "the tracker's calibration"));
        Some((self.setup.profile.as_deref()?, used, overridden))
    }
}
