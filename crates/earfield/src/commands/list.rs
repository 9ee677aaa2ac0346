//! `earfield list`

use earfield_control::{OBJECT_PARAMETERS, PARAMETERS, Parameter, SPEAKER_PARAMETERS};
use earfield_layout::Layout;
use earfield_room::{BANDS_HZ, Material, Room};
use serde::Serialize;

use super::table::{print, print_json, rounded, table};
use crate::cli::{List, Topic};
use crate::failure::Result;

pub fn list(arguments: &List) -> Result {
    match arguments.topic {
        Topic::Layouts => {
            let layout = |name| layout(name, !arguments.json);
            show(arguments, earfield_layout::preset_names().filter_map(layout))
        }
        Topic::Rooms => show(arguments, Room::preset_names().filter_map(room)),
        Topic::Materials => show(arguments, Material::names().filter_map(material)),
        Topic::Devices => show(arguments, crate::backend::devices()),
        Topic::Parameters => {
            let of_scene = PARAMETERS.iter().map(|p| parameter(p, "", Some(p.address())));
            let of_speakers =
                SPEAKER_PARAMETERS.iter().map(|p| parameter(p, "layout.speakers.", None));
            let of_objects =
                OBJECT_PARAMETERS.iter().map(|p| parameter(p, "objects.sources.", None));
            show(arguments, of_scene.chain(of_speakers).chain(of_objects))
        }
    }
}

fn show(arguments: &List, rows: impl IntoIterator<Item = impl Serialize>) -> Result {
    let rows: Vec<_> = rows.into_iter().collect();
    match arguments.json {
        true => print_json(&rows),
        false if rows.is_empty() => print("none found"),
        false => print(table(&rows, &["address", "unit", "bands_hz"])),
    }
}

#[derive(Serialize)]
struct LayoutRow {
    name: &'static str,
    alias: Option<&'static str>,
    channels: usize,
    speakers: Vec<String>,
}

/// An array's speakers are its numbers, and would fill the screen unless `is_brief`.
fn layout(name: &'static str, is_brief: bool) -> Option<LayoutRow> {
    let layout = Layout::preset(name, 1.0)?;
    let alias = earfield_layout::preset_aliases().iter().find(|(_, preset)| *preset == name);
    let speakers = match layout.inputs() {
        channels @ 25.. if is_brief => vec![format!("1 to {channels}")],
        _ => layout.speakers().iter().map(|speaker| speaker.name.clone()).collect(),
    };
    Some(LayoutRow { name, alias: alias.map(|alias| alias.0), channels: layout.inputs(), speakers })
}

#[derive(Serialize)]
struct RoomRow {
    name: &'static str,
    size: [f64; 3],
    origin: [f64; 3],
    decay_seconds: f64,
}

fn room(name: &'static str) -> Option<RoomRow> {
    let room = Room::preset(name)?;
    let decay_seconds = rounded((room.decay_seconds(500.0) + room.decay_seconds(1000.0)) / 2.0);
    Some(RoomRow { name, size: room.size().into(), origin: room.origin().into(), decay_seconds })
}

#[derive(Serialize)]
struct MaterialRow {
    name: &'static str,
    absorption: [f64; BANDS_HZ.len()],
    bands_hz: [f64; BANDS_HZ.len()],
}

fn material(name: &'static str) -> Option<MaterialRow> {
    Some(MaterialRow { name, absorption: Material::named(name)?.absorption(), bands_hz: BANDS_HZ })
}

#[derive(Serialize)]
struct ParameterRow {
    key: String,
    address: Option<String>,
    default: Option<&'static str>,
    unit: &'static str,
    help: &'static str,
    takes: String,
}

fn parameter(parameter: &Parameter, prefix: &str, address: Option<String>) -> ParameterRow {
    ParameterRow {
        key: format!("{prefix}{}", parameter.key),
        address,
        default: Some(parameter.default).filter(|text| !text.is_empty()),
        unit: parameter.unit,
        help: parameter.help,
        takes: parameter.takes(),
    }
}
