//! From settings to speakers.

use earfield_layout::{Array, Layout, LayoutError, Speaker, Spherical, Vec3};
use earfield_render::{InputFormat, Panner};
use earfield_room::Room;
use std::sync::Arc;

use super::measured;
use crate::Error;
use crate::error::Origin;
use crate::schema::Parameter;
use crate::schema::choices::ArrayShape;
use crate::schema::keys::{self, speaker as column};
use crate::settings::Settings;

const USUAL_RADIUS_M: f64 = 2.0;
const USUAL_SPACING_M: f64 = 0.15;

pub(super) fn layout(settings: &Settings, room: &Room) -> Result<Layout, Error> {
    let speakers = speakers(settings, radius_m(settings, room)?.0)?;
    Layout::new(speakers).map_err(|fault| Error::new(&fault).at(&origin(settings, fault.speaker())))
}

/// Where a speaker was given, or all of them.
pub(super) fn origin(settings: &Settings, speaker: Option<usize>) -> Origin {
    match (described_speakers(settings), speaker) {
        (Some(described), Some(speaker)) => described[speaker].origin.clone(),
        (Some(_), None) => settings.origin_of(keys::LAYOUT_SPEAKERS).clone(),
        _ if measured::gives_layout(settings) => settings.origin_of(keys::LAYOUT_MEASURED).clone(),
        (None, _) if is_array(settings) => settings.origin_of(keys::LAYOUT_ARRAY).clone(),
        (None, _) => settings.origin_of(keys::LAYOUT_RADIUS).clone(),
    }
}

/// What to do about a speaker that is outside the room.
pub(super) fn help_to_fit(settings: &Settings, room: &Room, speaker: usize) -> String {
    let larger = if room.plan().is_some() { "move room.origin" } else { "raise room.size" };
    if described_speakers(settings).is_some_and(|all| has_distance(&all[speaker])) {
        return format!("move the speaker closer, or {larger}");
    }
    match radius_m(settings, room) {
        Ok((radius_m, fitting_m)) if radius_m > fitting_m => {
            let most_m = (fitting_m * 100.0 + 1e-6).floor() / 100.0;
            format!("lower layout.radius to {most_m} or less, or {larger}")
        }
        _ => format!("lower layout.count or layout.spacing, or {larger}"),
    }
}

/// The radius in use, and the largest that fits.
pub(crate) fn radius_m(settings: &Settings, room: &Room) -> Result<(f64, f64), Error> {
    let described = described_speakers(settings);
    let on_radius = |index: usize| described.as_ref().is_none_or(|all| !has_distance(&all[index]));
    let unit = speakers(settings, 1.0)?.into_iter().enumerate();
    let reaches =
        unit.filter(|(i, s)| !s.lfe && on_radius(*i)).map(|(_, s)| room.reach_m(s.position));
    let fitting_m = match settings.read(keys::LAYOUT_ARRAY) {
        Some(ArrayShape::Line) => room.reach_m(Vec3::X),
        Some(ArrayShape::Rectangle) => f64::INFINITY,
        Some(ArrayShape::Ring) if settings.read(keys::LAYOUT_SPACING).is_some() => f64::INFINITY,
        Some(ArrayShape::Ring) | None => reaches.fold(f64::INFINITY, f64::min),
    };
    let usual_m = settings.read(keys::IMPORTED_RADIUS).unwrap_or(USUAL_RADIUS_M);
    Ok((settings.read(keys::LAYOUT_RADIUS).unwrap_or(usual_m.min(fitting_m)), fitting_m))
}

pub(crate) fn described_speakers(settings: &Settings) -> Option<Arc<[Settings]>> {
    settings.read(keys::LAYOUT_SPEAKERS).filter(|_| !measured::gives_layout(settings))
}

/// The preset that the layout is, if it is one. Wave field synthesis cannot play on the default.
pub(crate) fn layout_preset(settings: &Settings) -> Option<String> {
    if measured::gives_layout(settings) {
        return None;
    }
    let chosen = settings.has_layout();
    if !chosen
        && settings.read(keys::INPUT_FORMAT) == InputFormat::Objects
        && settings.read(keys::OBJECTS_PANNER) == Panner::Wfs
    {
        return Some("wfs-ring".into());
    }
    let format = super::input_format(settings);
    if !chosen && format == InputFormat::Adm {
        return Some("7.1.4".into());
    }
    let mixed_for = settings.read(keys::INPUT_LAYOUT);
    if !chosen && mixed_for != "auto" && format == InputFormat::Channels {
        return Some(mixed_for);
    }
    (described_speakers(settings).is_none() && !is_array(settings))
        .then(|| settings.read(keys::LAYOUT_PRESET))
}

fn is_array(settings: &Settings) -> bool {
    settings.value(keys::LAYOUT_ARRAY).is_some()
}

fn has_distance(speaker: &Settings) -> bool {
    speaker.is_set(column::DISTANCE) || speaker.is_set(column::POSITION)
}

fn speakers(settings: &Settings, radius_m: f64) -> Result<Vec<Speaker>, Error> {
    if measured::gives_layout(settings) {
        return measured::speakers(settings);
    }
    if let Some(all) = described_speakers(settings) {
        return all.iter().enumerate().map(|(i, one)| speaker(one, i, radius_m)).collect();
    }
    let layout = match layout_preset(settings) {
        Some(name) => Layout::preset(&name, radius_m).expect("the name was checked"),
        None => array(settings, radius_m)
            .map_err(|fault| Error::new(fault).at(settings.origin_of(keys::LAYOUT_COUNT)))?,
    };
    Ok(layout.speakers().to_vec())
}

fn array(settings: &Settings, radius_m: f64) -> Result<Layout, LayoutError> {
    let count = settings.read(keys::LAYOUT_COUNT);
    let (shape, usual_m) = match settings.read(keys::LAYOUT_ARRAY) {
        Some(ArrayShape::Line) => (Array::Line { distance_m: radius_m }, USUAL_SPACING_M),
        Some(ArrayShape::Ring) | None => (Array::Ring, Array::ring_spacing_m(count, radius_m)),
        Some(ArrayShape::Rectangle) => {
            (Array::Rectangle { aspect: settings.read(keys::LAYOUT_ASPECT) }, USUAL_SPACING_M)
        }
    };
    shape.layout(count, settings.read(keys::LAYOUT_SPACING).unwrap_or(usual_m))
}

/// The keys of a place by angles, which a speaker's table and an object's both have.
pub(crate) const SPHERICAL: [&Parameter; 3] =
    [column::AZIMUTH.row, column::ELEVATION.row, column::DISTANCE.row];

/// The place that a speaker's or an object's table gives, if it gives one.
pub(super) fn place(table: &Settings, radius_m: f64, what: &str) -> Result<Option<Vec3>, Error> {
    match table.read(column::POSITION) {
        Some(_) if SPHERICAL.into_iter().any(|key| table.is_set(key)) => {
            let error = format!("{what} has both a position and an angle or distance: keep one");
            Err(Error::new(error).at(&table.origin))
        }
        Some(position) => Ok(Some(position.into())),
        None => {
            let usual_m = radius_m * table.read(keys::IMPORTED_SHARE).unwrap_or(1.0);
            let distance_m = table.read(column::DISTANCE).unwrap_or(usual_m);
            let azimuth = table.read(column::AZIMUTH);
            let is_placed =
                azimuth.is_some() || table.is_set(column::ELEVATION) || table.read(column::LFE);
            let elevation = table.read(column::ELEVATION);
            Ok(is_placed.then(|| Spherical::point(azimuth.unwrap_or(0.0), elevation, distance_m)))
        }
    }
}

fn speaker(settings: &Settings, index: usize, radius_m: f64) -> Result<Speaker, Error> {
    let name = settings.read(column::NAME).unwrap_or_else(|| (index + 1).to_string());
    let what = format!("speaker {name:?}");
    let position = place(settings, radius_m, &what)?.ok_or_else(|| {
        Error::new(format_args!("{what} needs an azimuth or a position")).at(&settings.origin)
    })?;
    let channel = |key| settings.read::<Option<usize>>(key).map(|number| number - 1);
    let mut speaker = Speaker::new(name, position, channel(column::INPUT).unwrap_or(index));
    speaker.output = channel(column::OUTPUT);
    speaker.aligned_at_m = settings.read(column::ALIGNED_AT);
    speaker.decoded_at = settings.read(column::DECODED_AT).map(Vec3::from);
    speaker.gain_db = settings.read(column::GAIN_DB);
    speaker.delay_ms = settings.read(column::DELAY_MS);
    (speaker.invert, speaker.lfe) = (settings.read(column::INVERT), settings.read(column::LFE));
    Ok(speaker)
}
