//! `earfield list`

use earfield_control::{OBJECT_PARAMETERS, PARAMETERS, Parameter, SPEAKER_PARAMETERS};
use earfield_layout::Layout;
use earfield_room::{BANDS_HZ, Material, Room};
use serde_json::{Value, json};

use super::table::{print, rounded, table};
use crate::cli::{List, Topic};
use crate::failure::Result;

pub fn list(arguments: &List) -> Result {
    let rows: Value = match arguments.topic {
        Topic::Layouts => earfield_layout::preset_names().filter_map(layout).collect(),
        Topic::Rooms => Room::preset_names().filter_map(room).collect(),
        Topic::Materials => Material::names().filter_map(material).collect(),
        Topic::Devices => crate::backend::devices().into_iter().collect(),
        Topic::Parameters => {
            let of_speakers =
                SPEAKER_PARAMETERS.iter().map(|p| parameter(p, "layout.speakers.", None));
            PARAMETERS
                .iter()
                .map(|p| parameter(p, "", Some(p.address())))
                .chain(of_speakers)
                .chain(OBJECT_PARAMETERS.iter().map(|p| parameter(p, "objects.sources.", None)))
                .collect()
        }
    };
    match arguments.json {
        true => print(format_args!("{rows:#}")),
        false if rows[0].is_null() => print("none found"),
        false if matches!(arguments.topic, Topic::Layouts) => print(table(&shortened(rows), &[])),
        false => print(table(&rows, &["address", "unit", "bands_hz"])),
    }
}

fn layout(name: &str) -> Option<Value> {
    let layout = Layout::preset(name, 1.0)?;
    let speakers: Vec<_> = layout.speakers().iter().map(|speaker| &speaker.name).collect();
    let alias = earfield_layout::preset_aliases().iter().find(|(_, preset)| *preset == name);
    let alias = alias.map(|(alias, _)| alias);
    Some(json!({ "name": name, "alias": alias, "channels": layout.inputs(), "speakers": speakers }))
}

/// An array's speakers are its numbers, and would fill the screen.
fn shortened(mut layouts: Value) -> Value {
    for layout in layouts.as_array_mut().into_iter().flatten() {
        if layout["channels"].as_u64() > Some(24) {
            layout["speakers"] = format!("1 to {}", layout["channels"]).into();
        }
    }
    layouts
}

fn room(name: &str) -> Option<Value> {
    let room = Room::preset(name)?;
    let decay = rounded((room.decay_seconds(500.0) + room.decay_seconds(1000.0)) / 2.0);
    Some(
        json!({ "name": name, "size": room.size().to_array(), "origin": room.origin().to_array(), "decay_seconds": decay }),
    )
}

fn material(name: &str) -> Option<Value> {
    Some(
        json!({ "name": name, "absorption": Material::named(name)?.absorption(), "bands_hz": BANDS_HZ }),
    )
}

fn parameter(parameter: &Parameter, prefix: &str, address: Option<String>) -> Value {
    json!({
        "key": format!("{prefix}{}", parameter.key),
        "address": address,
        "default": Some(parameter.default).filter(|text| !text.is_empty()),
        "unit": parameter.unit,
        "help": parameter.help,
        "takes": parameter.takes(),
    })
}
