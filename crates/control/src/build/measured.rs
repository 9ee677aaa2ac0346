//! From settings to a measured room, and to the layout of its own speakers.

use earfield_hrtf::{MeasuredRoom, Note, RoomFormat, RoomReading};
use earfield_layout::{Layout, Speaker, Spherical, Vec3};
use earfield_render::Scene;
use std::sync::Arc;

use crate::Error;
use crate::schema::choices::MeasuredFormat;
use crate::schema::keys;
use crate::settings::{Settings, Value};

/// A speaker that is played from further than this off its direction is reported.
const WORTH_SAYING_DEG: f64 = 2.0;

/// The measured room, if there is one. Ear pairs may be in the order of `layout`.
pub(super) fn room(
    settings: &Settings,
    layout: Option<&Layout>,
) -> Result<Option<Arc<MeasuredRoom>>, Error> {
    let Some(Value::Measured(_, files)) = settings.get(keys::ROOM_MEASURED) else {
        return Ok(None);
    };
    let mut reading = RoomReading::default();
    reading.format = match settings.read(keys::ROOM_MEASURED_FORMAT) {
        MeasuredFormat::Auto => None,
        MeasuredFormat::Hesuvi => Some(RoomFormat::Hesuvi),
        MeasuredFormat::Impulcifer => Some(RoomFormat::Impulcifer),
        MeasuredFormat::TrueStereo => Some(RoomFormat::TrueStereo),
        MeasuredFormat::EarPairs => Some(RoomFormat::EarPairs),
        MeasuredFormat::Ssr => Some(RoomFormat::Ssr),
        MeasuredFormat::Ambisonics => Some(RoomFormat::Ambisonics),
    };
    reading.mirrored = settings.read(keys::ROOM_MEASURED_MIRRORED);
    reading.layout = layout.cloned();
    reading.expects_ambisonics = settings.is_set(keys::ROOM_MEASURED_CONVENTION);
    let room = files.room(reading);
    room.map(Some).map_err(|error| error.within(settings.origin_of(keys::ROOM_MEASURED)))
}

/// Whether the room's own speakers are the layout.
pub(super) fn gives_layout(settings: &Settings) -> bool {
    settings.read(keys::LAYOUT_MEASURED) && settings.is_set(keys::ROOM_MEASURED)
}

/// The room's speakers. They are numbered unless their names tell them apart.
pub(super) fn speakers(settings: &Settings) -> Result<Vec<Speaker>, Error> {
    let room = room(settings, None)?;
    let all = |are_named: bool| {
        let sources = room.iter().flat_map(|room| room.sources()).enumerate();
        let speaker = |(index, (name, place)): (usize, (&str, Vec3))| match name {
            name if are_named && !name.is_empty() => Speaker::new(name, place, index),
            _ => Speaker::new((index + 1).to_string(), place, index),
        };
        sources.map(speaker).collect::<Vec<_>>()
    };
    Ok(all(Layout::new(all(true)).is_ok()))
}

/// What to do about a speaker that the room has no measurement for.
pub(super) fn help_to_match(room: &MeasuredRoom) -> String {
    const MOST: usize = 32;
    let one = |(name, place): (&str, Vec3)| {
        let Spherical { azimuth_deg, elevation_deg, .. } = Spherical::of(place);
        let [azimuth, elevation] =
            [azimuth_deg, elevation_deg].map(|degrees| degrees.round() + 0.0);
        format!("{name:.24} {azimuth}/{elevation}").trim_start().escape_debug().to_string()
    };
    let listed: Vec<_> = room.sources().take(MOST).map(one).collect();
    let more = if room.sources().len() > MOST { " and more" } else { "" };
    let notes = room.notes().iter().map(|(Note::Taken(text) | Note::Doubt(text))| text);
    let read_as: String = notes.map(|text| format!(" ({text})")).collect();
    format!(
        "--set layout.measured=true plays the mix on the room's own speakers, or choose a layout from what was measured, by azimuth/elevation: {}{more}{read_as}",
        listed.join(", ")
    )
}

/// Which speakers are played from another direction than their own, or share a measurement.
pub(super) fn substitutions(scene: &Scene) -> Vec<Note> {
    let (mut moved, mut shared, mut users) = (Vec::new(), Vec::new(), Vec::new());
    for (index, speaker) in scene.layout().speakers().iter().enumerate() {
        let Some((source, degrees)) =
            scene.measured_source(index).zip(scene.measured_offset_deg(index))
        else {
            continue;
        };
        if degrees > WORTH_SAYING_DEG {
            moved.push(format!("{} {degrees:.0}°", speaker.name));
        }
        match users.iter().find(|(used, _)| *used == source) {
            Some((_, other)) => shared.push(format!("{other} and {}", speaker.name)),
            None => users.push((source, &speaker.name)),
        }
    }
    let mut notes = Vec::new();
    if !moved.is_empty() {
        let moved = moved.join(", ");
        notes.push(Note::Taken(format!("the measured speakers are off the layout's by: {moved}")));
    }
    if !shared.is_empty() {
        let shared = shared.join(", ");
        notes.push(Note::Doubt(format!("these speakers play from one measurement: {shared}")));
    }
    notes
}
