//! The listener's profile: the settings that belong to a person, and their tracker's calibration.
//!
//! It has a config's syntax and `version`, with only those keys and a table `[calibration]`.

use std::path::Path;
use toml_edit::{Array, Item, Table, value};

use super::{config, save};
use crate::Error;
use crate::schema::{Parameter, Section, keys};
use crate::session::is_free_address;
use crate::settings::{Given, Settings};
use crate::tracker::Calibration;

const CALIBRATION: &str = "calibration";

#[derive(Clone, Debug, Default)]
pub(crate) struct Profile {
    pub settings: Settings,
    pub calibration: Option<Calibration>,
}

impl Profile {
    pub fn holds(key: &Parameter) -> bool {
        key.is_in(Section::Hrtf)
            || key.is_in(Section::Tracker)
            || key.is_one_of(&crate::settings::HEADPHONE_SOURCES)
            || key.is(keys::OUTPUT_GAIN_DB)
    }

    pub fn read(path: &Path) -> Result<Self, Error> {
        let (settings, table) = config::read_with_table(path, CALIBRATION)?;
        if let Some(key) = settings.keys().find(|key| !Self::holds(key)) {
            let error = Error::new(format_args!("{} is not part of a profile", key.key));
            return Err(error.at(settings.origin_of(key)).with_help("it belongs in a config"));
        }
        let damaged = || {
            Error::in_file(path, "its [calibration] is damaged")
                .with_help("delete that table, and calibrate the tracker again")
        };
        let calibration = table.map(|table| read_calibration(&table).ok_or_else(damaged));
        Ok(Self { calibration: calibration.transpose()?, settings: settings.into_profile() })
    }

    pub fn write(&self, path: &Path) -> Result<(), Error> {
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder).map_err(|cause| Error::in_file(folder, cause))?;
        }
        save::rewrite(path, None, &|old| Self::read(old).map(drop), |editor, root| {
            editor.update(root, &self.settings);
            let name = save::spelling(root, CALIBRATION);
            editor.remove(root, &name);
            if let Some(calibration) = &self.calibration {
                let (sender, steps) = calibration.to_numbers();
                let mut table = Table::new();
                table["sender"] = value(sender);
                table["steps"] = value(
                    steps
                        .iter()
                        .map(|step| step.iter().copied().collect::<Array>())
                        .collect::<Array>(),
                );
                root.insert(CALIBRATION, Item::Table(table));
            }
        })
    }
}

fn read_calibration(table: &Item) -> Option<Calibration> {
    let table = table.as_table_like().filter(|table| table.len() == 2)?;
    let get = |name| table.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|one| one.1);
    let numbers = |step| match Given::from_toml(step) {
        Given::Numbers(numbers) => Some(numbers),
        _ => None,
    };
    let steps: Option<Vec<_>> = get("steps")?.as_array()?.iter().map(numbers).collect();
    Calibration::from_numbers(get("sender")?.as_str()?, &steps?)
        .filter(|calibration| calibration.address.as_deref().is_none_or(is_free_address))
}
