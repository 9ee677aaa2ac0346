//! The session's config file: loading another, following edits to it, and saving into it.

use earfield_layout::Spherical;
use std::path::{Path, PathBuf};

use super::{Event, Session, Setup};
use crate::error::Origin;
use crate::import::{DECODER, SHARE_OF_RADIUS};
use crate::settings::{FILE_KEYS, OBJECTS, SPEAKERS, Settings, Snapshots, all_keys};
use crate::value::Value;
use crate::{Error, build, config, save};

/// Monitor controls of the moment, which nobody wants back at the next start.
const NOT_SAVED: [&str; 5] =
    ["output.mute", "output.dim", "output.noise", "output.fold_down", "output.bypass"];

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
        let named = FILE_KEYS.iter().filter_map(|key| self.settings.file(key));
        self.config.iter().map(|file| &file.path).chain(named).cloned().collect()
    }

    /// The file that the headphone equaliser was read from.
    pub fn headphone_file(&self) -> Option<&Path> {
        self.settings.file("output.headphone_eq").map(|path| &**path)
    }

    /// Reads [`Self::files_in_use`] again, and takes on what was edited in them. What was not
    /// edited stays as it is, so saving a file never undoes a volume that was turned down live.
    pub fn follow_files(&mut self) -> Result<Vec<Event>, Error> {
        self.noting_changes(|session| {
            let mut settings = session.settings.clone();
            for key in FILE_KEYS {
                let Some(path) = session.settings.file(key) else { continue };
                // If it has gone, the config may be about to name another.
                match config::read_for(key, path) {
                    Ok(file) => settings.put(key, file, session.settings.origin_of(key)),
                    Err(error) if path.exists() => return Err(error),
                    Err(_) => {}
                }
            }
            let Some(old) = &session.config else { return session.adopt(settings, false) };
            let new = ConfigFile::read(&old.path)?;
            for key in all_keys() {
                // An equal value is copied too, for the line that it is on now.
                if new.settings.get(key) != old.settings.get(key)
                    || new.settings.get(key) == settings.get(key)
                {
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
            if (key.starts_with("output.") || key.starts_with("tracker."))
                && settings.get(key).is_none()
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
        save::write((&self.as_settings(), &self.snapshots_to_save()), &path, own.as_deref())?;
        // What was just written is no edit to follow, and the flags are part of it now.
        if let Some(own) = own.filter(|own| own.canonicalize().ok() == path.canonicalize().ok()) {
            let file = ConfigFile::read(&own)?;
            (self.base, self.snapshots) = (file.settings.clone(), file.snapshots.clone());
            self.config = Some(file);
            self.setup = self.setup.of_config(own);
        }
        Ok(path)
    }

    /// The present state as a config that names files by their whole paths.
    pub fn to_toml(&self) -> String {
        save::to_text((&self.as_settings(), &self.snapshots_to_save()))
    }

    /// Whether [`Self::save`] needs no name.
    pub fn has_config(&self) -> bool {
        self.config.is_some()
    }

    /// The names of the layout, room and HRTF files that a message may load.
    pub fn files_to_load(&self) -> Vec<String> {
        self.files.list(&["ambdec", "json", "sofa", "wav"])
    }

    /// Settings that would start a session in the present state.
    pub(super) fn as_settings(&self) -> Settings {
        let (mut settings, origin) = (self.settings.clone(), Origin::default());
        NOT_SAVED.iter().for_each(|key| settings.unset(key));
        let ypr = self.scene.orientation().ypr();
        for (key, now, updates) in [
            ("listener.position", self.scene.position().into(), self.tracking.position),
            ("listener.ypr", ypr, self.tracking.orientation),
        ] {
            if !updates.is_tracked(self.scene.seconds())
                && settings.triple(key) != Some(now.map(tidy))
            {
                settings.put(key, Value::Triple(now.map(tidy)), &origin);
            }
        }
        let mut pairs = self.scene.layout().speakers().iter().zip(self.scene.speakers());
        let edited = pairs.any(|(was, is)| {
            (was.position, was.gain_db, was.delay_ms) != (is.position, is.gain_db, is.delay_ms)
        });
        if edited {
            let speakers = self.list_speakers(&mut settings).into();
            settings.put(SPEAKERS, Value::List(speakers), &origin);
        }
        if let Some(last) = self.objects.range(..self.scene.objects().len()).next_back() {
            let listed = self.settings.list(OBJECTS).unwrap_or_default();
            let table = |object| self.describe_object(object, listed.get(object).cloned());
            // A longer list must not change how many objects there are.
            if settings.channels.is_none() && listed.is_empty() {
                settings.put("objects.count", Value::Number(self.scene.inputs() as f64), &origin);
            }
            let tables = (0..listed.len().max(last.0 + 1)).map(table).collect();
            settings.put(OBJECTS, Value::List(tables), &origin);
        }
        settings
    }

    /// Every speaker's table as it stands. `settings` get what they need to take that list.
    pub(super) fn list_speakers(&self, settings: &mut Settings) -> Vec<Settings> {
        // What a layout file gave would be lost, and a radius that shrank to fit might grow.
        if self.settings.file("layout.file").is_some() || self.layout_preset().is_none() {
            let radius = build::radius_m(&self.settings, self.scene.room());
            let radius = radius.ok().map(|(m, _)| Value::Number(tidy(m)));
            let align = self.settings.value("layout.align");
            for (key, value) in [("layout.radius", radius), ("layout.align", align)] {
                value.into_iter().for_each(|value| settings.put(key, value, &Origin::default()));
            }
        }
        if self.scene.input().has_field()
            && settings.get("ambisonics.file").is_none()
            && settings.text("ambisonics.decoder") == "file"
            && let (Some(file), Some(_)) = (settings.get("layout.file"), settings.value(DECODER))
        {
            settings.put("ambisonics.file", file.clone(), &Origin::default());
        }
        (0..self.scene.speakers().len()).map(|speaker| self.describe_speaker(speaker)).collect()
    }

    /// An object's table. One that is moving is saved at rest where it is.
    fn describe_object(&self, object: usize, written: Option<Settings>) -> Settings {
        let Some(state) = self.objects.get(&object) else { return written.unwrap_or_default() };
        let (mut table, origin) = (Settings::default(), Origin::default());
        let position = self.object_position(object);
        let Spherical { azimuth_deg, elevation_deg, distance_m } = Spherical::of(position);
        if written.is_some_and(|written| written.get("position").is_some()) {
            table.put("position", Value::Triple(position.to_array().map(tidy)), &origin);
        } else {
            let place =
                [("azimuth", azimuth_deg), ("elevation", elevation_deg), ("distance", distance_m)];
            place.iter().for_each(|(key, n)| table.put(key, Value::Number(tidy(*n)), &origin));
        }
        let falloff_m = state.falloff_m.map_or(0.0, |m| m.max(1e-6));
        for (key, n) in
            [("gain_db", state.gain_db), ("spread", state.spread_deg), ("falloff", falloff_m)]
        {
            (n != 0.0).then(|| table.put(key, Value::Number(tidy(n)), &origin));
        }
        state.plane.then(|| table.put("plane", Value::Flag(true), &origin));
        table
    }

    /// A speaker's table as the user wrote it, or as a preset implies it, with its live changes.
    fn describe_speaker(&self, speaker: usize) -> Settings {
        let (was, is) = (&self.scene.layout().speakers()[speaker], &self.scene.speakers()[speaker]);
        let written = build::described_speakers(&self.settings).map(|all| all[speaker].clone());
        let mut table = written.clone().unwrap_or_default();
        let by_coordinates = table.get("position").is_some();
        let unplaced = written.is_none() || table.get(SHARE_OF_RADIUS).is_some();
        let mut put = |key, value| table.put(key, value, &Origin::default());
        let number = |number| Value::Number(tidy(number));
        let moved = was.position != is.position;
        let place = Spherical::of(is.position);
        if written.is_none() {
            put("name", Value::Text(was.name.clone()));
            was.lfe.then(|| put("lfe", Value::Flag(true)));
        }
        if (moved && by_coordinates) || ((moved || unplaced) && place.distance_m < 0.1) {
            put("position", Value::Triple(is.position.to_array().map(tidy)));
        } else if moved || unplaced {
            put("azimuth", number(place.azimuth_deg));
            put("elevation", number(place.elevation_deg));
            put("distance", number(place.distance_m));
        }
        if tidy(was.aligned_distance_m()) != tidy(place.distance_m) {
            put("aligned_at", number(was.aligned_distance_m()));
        }
        if moved && !was.lfe {
            put("decoded_at", Value::Triple(was.nominal().to_array().map(tidy)));
        }
        (was.gain_db != is.gain_db).then(|| put("gain_db", number(is.gain_db)));
        (was.delay_ms != is.delay_ms).then(|| put("delay_ms", number(is.delay_ms)));
        if table.get("position").is_some() {
            ["azimuth", "elevation", "distance"].iter().for_each(|key| table.unset(key));
        }
        table
    }
}

fn no_config() -> Error {
    Error::new("there is no config file")
        .with_help("start earfield with --config FILE, or name a file")
}

/// Rounds away what trigonometry leaves in the last digits.
fn tidy(number: f64) -> f64 {
    (number * 1e6).round() / 1e6 + 0.0
}
