//! Layouts and decoders in other programs' formats, as the settings that a layout file would hold.

mod ambdec;
mod iem;

use earfield_layout::ambisonics::Decoder;
use earfield_layout::{LayoutError, MAX_SPEAKERS};
use std::path::Path;
use std::sync::Arc;

use crate::error::Origin;
use crate::schema::Parameter;
use crate::schema::keys::{self, speaker};
use crate::settings::{Given, Settings, Value};
use crate::{Error, Files};

#[derive(Default)]
struct Imported {
    /// Each with its distance in metres, or none of them.
    speakers: Vec<(Settings, Option<f64>)>,
    decoder: Option<Decoder>,
    align: Option<bool>,
}

/// `None` if the text is in neither format. It goes by the content, whatever the file is called.
pub(crate) fn read(path: &Path, text: &str) -> Option<Result<Settings, Error>> {
    let is_ambdec =
        |line: &str| ["/version", "/dec/"].iter().any(|key| line.trim().starts_with(key));
    let imported = if text.trim_start().starts_with('{') {
        iem::read(path, text)
    } else if text.to_ascii_lowercase().lines().any(is_ambdec) {
        ambdec::read(path, text)
    } else {
        return None;
    };
    let origin = Origin::new(path.display());
    Some(
        imported.and_then(|imported| imported.settings(&origin)).map_err(|error| error.at(&origin)),
    )
}

impl Imported {
    fn settings(self, origin: &Origin) -> Result<Settings, Error> {
        if self.speakers.len() > MAX_SPEAKERS {
            return Err(Error::new(LayoutError::Count { found: self.speakers.len() }));
        }
        let furthest_m = self.speakers.iter().filter_map(|(_, m)| *m).reduce(f64::max);
        let table = |(mut table, distance_m): (Settings, Option<f64>)| {
            if let Some((own_m, furthest_m)) = distance_m.zip(furthest_m) {
                table.put(keys::IMPORTED_SHARE, Value::Number(own_m / furthest_m), origin);
            }
            table
        };
        let tables: Arc<[_]> = self.speakers.into_iter().map(table).collect();
        let entries = [
            (keys::LAYOUT_SPEAKERS.row, (!tables.is_empty()).then_some(Value::List(tables))),
            (keys::IMPORTED_RADIUS.row, furthest_m.map(Value::Number)),
            (
                keys::IMPORTED_DECODER.row,
                self.decoder.map(|decoder| Value::Decoder(decoder.into())),
            ),
            (keys::LAYOUT_ALIGN.row, self.align.map(Value::Flag)),
        ];
        let mut settings = Settings::default();
        settings.origin = origin.clone();
        for (key, value) in entries {
            if let Some(value) = value {
                settings.put(key, value, origin);
            }
        }
        Ok(settings)
    }
}

/// A speaker's table, with every value checked as it would be in TOML.
fn speaker(
    name: &str,
    numbers: &[(&'static Parameter, f64)],
    origin: &Origin,
) -> Result<Settings, Error> {
    let mut table = Settings::default();
    table.origin = origin.clone();
    let numbers = numbers.iter().map(|(key, number)| (*key, Given::Numbers(vec![*number])));
    for (key, given) in numbers.chain([(speaker::NAME.row, Given::Text(name.into()))]) {
        table.set(key, &given, origin)?;
    }
    Ok(table)
}

fn distance_m(metres: f64) -> Result<f64, Error> {
    let given = Given::Numbers(vec![metres]);
    Value::check(speaker::DISTANCE.row, &given, &Files::here())?;
    Ok(metres)
}

/// No real decoder comes near this. A lost decimal point does, and would be a blast.
fn gain(gain: f64) -> Result<f64, Error> {
    match gain.abs() <= 16.0 {
        true => Ok(gain),
        false => Err(Error::new(format_args!("a decoder's gains are from -16 to 16, not {gain}"))),
    }
}
