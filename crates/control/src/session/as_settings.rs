//! The present state, with its live changes, as the settings that would start a session in it.

use earfield_layout::Spherical;

use super::Session;
use crate::build::{self, SPHERICAL};
use crate::error::Origin;
use crate::schema::Parameter;
use crate::schema::choices::DecoderKind;
use crate::schema::keys::{self, object, speaker};
use crate::settings::{Settings, Value};

/// Monitor controls of the moment, which nobody wants back at the next start.
const NOT_SAVED: [&Parameter; 5] = [
    keys::OUTPUT_MUTE.row,
    keys::OUTPUT_DIM.row,
    keys::OUTPUT_NOISE.row,
    keys::OUTPUT_FOLD_DOWN.row,
    keys::OUTPUT_BYPASS.row,
];

impl Session {
    /// Settings that would start a session in the present state.
    pub(super) fn as_settings(&self) -> Settings {
        let (mut settings, origin) = (self.settings.clone(), Origin::default());
        NOT_SAVED.into_iter().for_each(|key| settings.unset(key));
        let ypr = self.scene.orientation().ypr();
        for (key, now, updates) in [
            (keys::LISTENER_POSITION, self.scene.position().into(), self.tracking.position),
            (keys::LISTENER_YPR, ypr, self.tracking.orientation),
        ] {
            if !updates.is_tracked(self.scene.seconds()) && settings.read(key) != now.map(tidy) {
                settings.put(key, Value::Triple(now.map(tidy)), &origin);
            }
        }
        if self.has_edited_speakers() {
            let speakers = self.list_speakers(&mut settings).into();
            settings.put(keys::LAYOUT_SPEAKERS, Value::List(speakers), &origin);
        }
        // What is done to a bed, or to a file's objects, is for the moment, as a solo is.
        let mut changed = self.objects.range(..self.scene.objects().len());
        if let Some(last) = changed.rfind(|(object, _)| self.scene.is_movable(**object)) {
            let listed = self.settings.read(keys::OBJECTS_SOURCES).unwrap_or_default();
            let table = |object| self.describe_object(object, listed.get(object).cloned());
            // A longer list must not change how many objects there are.
            if settings.channels.is_none()
                && listed.is_empty()
                && !settings.is_set(keys::INPUT_GROUPS)
            {
                settings.put(
                    keys::OBJECTS_COUNT,
                    Value::Number(self.scene.input().objects as f64),
                    &origin,
                );
            }
            let tables = (0..listed.len().max(last.0 + 1)).map(table).collect();
            settings.put(keys::OBJECTS_SOURCES, Value::List(tables), &origin);
        }
        settings
    }

    /// Whether any speaker has been moved or trimmed since the layout was loaded.
    #[doc(hidden)]
    pub fn has_edited_speakers(&self) -> bool {
        let mut pairs = self.scene.layout().speakers().iter().zip(self.scene.speakers());
        pairs.any(|(was, is)| {
            (was.position, was.gain_db, was.delay_ms) != (is.position, is.gain_db, is.delay_ms)
        })
    }

    /// Every speaker's table as it stands. `settings` get what they need to take that list.
    pub(super) fn list_speakers(&self, settings: &mut Settings) -> Vec<Settings> {
        // What a layout file gave would be lost, and a radius that shrank to fit might grow.
        if self.settings.read(keys::LAYOUT_FILE).is_some() || self.layout_preset().is_none() {
            let origin = Origin::default();
            if let Ok((radius_m, _)) = build::radius_m(&self.settings, self.scene.room()) {
                settings.put(keys::LAYOUT_RADIUS, Value::Number(tidy(radius_m)), &origin);
            }
            let align = self.settings.read(keys::LAYOUT_ALIGN);
            settings.put(keys::LAYOUT_ALIGN, Value::Flag(align), &origin);
        }
        settings.unset(keys::LAYOUT_MEASURED);
        if self.scene.input().has_field()
            && !settings.is_set(keys::AMBISONICS_FILE)
            && settings.read(keys::AMBISONICS_DECODER) == DecoderKind::File
            && let (Some(file), Some(_)) =
                (settings.get(keys::LAYOUT_FILE), settings.value(keys::IMPORTED_DECODER))
        {
            settings.put(keys::AMBISONICS_FILE, file.clone(), &Origin::default());
        }
        (0..self.scene.speakers().len()).map(|speaker| self.describe_speaker(speaker)).collect()
    }

    /// An object's table. One that is moving is saved at rest where it is.
    fn describe_object(&self, object: usize, written: Option<Settings>) -> Settings {
        let Some(state) = self.objects.get(&object) else { return written.unwrap_or_default() };
        let (mut table, origin) = (Settings::default(), Origin::default());
        let position = self.object_position(object);
        let Spherical { azimuth_deg, elevation_deg, distance_m } = Spherical::of(position);
        if written.is_some_and(|written| written.is_set(object::POSITION)) {
            table.put(object::POSITION, Value::Triple(position.to_array().map(tidy)), &origin);
        } else {
            for (key, number) in SPHERICAL.into_iter().zip([azimuth_deg, elevation_deg, distance_m])
            {
                table.put(key, Value::Number(tidy(number)), &origin);
            }
        }
        let numbers = [
            (object::GAIN_DB, state.gain_db),
            (object::SPREAD, state.spread_deg),
            (object::FALLOFF, state.falloff_m.map_or(0.0, |m| m.max(1e-6))),
            (object::CUBE, state.cube_m.unwrap_or(0.0)),
        ];
        for (key, number) in numbers.into_iter().filter(|(_, number)| *number != 0.0) {
            table.put(key, Value::Number(tidy(number)), &origin);
        }
        if state.plane {
            table.put(object::PLANE, Value::Flag(true), &origin);
        }
        table
    }

    /// A speaker's table as the user wrote it, or as a preset implies it, with its live changes.
    fn describe_speaker(&self, speaker: usize) -> Settings {
        let (was, is) = (&self.scene.layout().speakers()[speaker], &self.scene.speakers()[speaker]);
        let written = build::described_speakers(&self.settings).map(|all| all[speaker].clone());
        let mut table = written.clone().unwrap_or_default();
        let by_coordinates = table.is_set(speaker::POSITION);
        let unplaced = written.is_none() || table.is_set(keys::IMPORTED_SHARE);
        let mut put = |key, value| table.put(key, value, &Origin::default());
        let number = |number| Value::Number(tidy(number));
        let moved = was.position != is.position;
        let place = Spherical::of(is.position);
        if written.is_none() {
            put(speaker::NAME.row, Value::Text(was.name.clone()));
            if was.lfe {
                put(speaker::LFE.row, Value::Flag(true));
            }
        }
        if (moved && by_coordinates) || ((moved || unplaced) && place.distance_m < 0.1) {
            put(speaker::POSITION.row, Value::Triple(is.position.to_array().map(tidy)));
        } else if moved || unplaced {
            put(speaker::AZIMUTH.row, number(place.azimuth_deg));
            put(speaker::ELEVATION.row, number(place.elevation_deg));
            put(speaker::DISTANCE.row, number(place.distance_m));
        }
        if tidy(was.aligned_distance_m()) != tidy(place.distance_m) {
            put(speaker::ALIGNED_AT.row, number(was.aligned_distance_m()));
        }
        if moved && !was.lfe {
            put(speaker::DECODED_AT.row, Value::Triple(was.nominal().to_array().map(tidy)));
        }
        if was.gain_db != is.gain_db {
            put(speaker::GAIN_DB.row, number(is.gain_db));
        }
        if was.delay_ms != is.delay_ms {
            put(speaker::DELAY_MS.row, number(is.delay_ms));
        }
        if table.is_set(speaker::POSITION) {
            SPHERICAL.into_iter().for_each(|key| table.unset(key));
        }
        table
    }
}

/// Rounds away what trigonometry leaves in the last digits.
fn tidy(number: f64) -> f64 {
    (number * 1e6).round() / 1e6 + 0.0
}
