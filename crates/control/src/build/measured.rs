//! From settings to a measured room, and to the layout of its own speakers.

use earfield_hrtf::{MeasuredRoom, Note, RoomReading};
use earfield_layout::{Layout, MAX_SPEAKERS, Speaker, Spherical, Vec3, preset_names};
use earfield_render::Scene;
use std::collections::BTreeSet;
use std::sync::Arc;

use crate::Error;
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
    reading.format = settings.read(keys::ROOM_MEASURED_FORMAT).0;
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

/// The room's speakers and an LFE channel. They have the order and the names of a preset if they
/// are one, since a file's own order says nothing about the channels of a mix.
pub(super) fn speakers(settings: &Settings) -> Result<Vec<Speaker>, Error> {
    let Some(room) = room(settings, None)? else { return Ok(Vec::new()) };
    let places: Vec<_> = room.sources().map(|(_, place)| place).collect();
    let presets = preset_names().filter_map(|name| as_preset(&room, &places, name));
    let has_lfe = |speakers: &[Speaker]| speakers.iter().any(|speaker| speaker.lfe);
    let best = presets.min_by_key(|(off_deg, speakers)| (*off_deg, !has_lfe(speakers)));
    let mut speakers = best.map_or_else(|| in_file_order(&room), |(_, speakers)| speakers);
    let is_name_free = !speakers.iter().any(|speaker| Speaker::is_same_name(&speaker.name, "LFE"));
    if !has_lfe(&speakers) && is_name_free && speakers.len() < MAX_SPEAKERS {
        let mut lfe =
            Speaker::new("LFE", places.first().copied().unwrap_or(Vec3::X), speakers.len());
        lfe.lfe = true;
        speakers.push(lfe);
    }
    Ok(speakers)
}

/// A preset's speakers at the measured places, if each has a source of its own and none is left
/// over, and the sum of the angles by which they moved.
fn as_preset(room: &MeasuredRoom, places: &[Vec3], name: &str) -> Option<(u32, Vec<Speaker>)> {
    let layout = Layout::preset(name, places.first()?.length());
    let mut speakers = layout.filter(|it| it.mains().count() == places.len())?.speakers().to_vec();
    let (mut used, mut off_deg) = (BTreeSet::new(), 0.0);
    for speaker in speakers.iter_mut().filter(|speaker| !speaker.lfe) {
        let source = room.source_for(speaker).filter(|source| used.insert(*source))?;
        off_deg += speaker.position.angle_between(places[source]).to_degrees();
        speaker.position = places[source];
    }
    Some((off_deg.round() as u32, speakers))
}

/// They are numbered unless their names tell them apart.
fn in_file_order(room: &MeasuredRoom) -> Vec<Speaker> {
    let all = |are_named: bool| {
        let speaker = |(index, (name, place)): (usize, (&str, Vec3))| match name {
            name if are_named && !name.is_empty() => Speaker::new(name, place, index),
            _ => Speaker::new((index + 1).to_string(), place, index),
        };
        room.sources().enumerate().map(speaker).collect::<Vec<_>>()
    };
    all(Layout::new(all(true)).is_ok())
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

/// Which speakers are played from another direction than their own, or share a measurement, and
/// the order of a room's own speakers.
pub(super) fn substitutions(settings: &Settings, scene: &Scene) -> Vec<Note> {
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
    if gives_layout(settings) {
        let names: Vec<_> = scene.layout().speakers().iter().map(|one| &*one.name).collect();
        let (count, names) = (names.len(), names.join(" "));
        notes.push(Note::Taken(format!(
            "its own speakers are the layout, and {count} channels with no labels play in this order: {names}"
        )));
    }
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
