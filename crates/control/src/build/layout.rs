//! From settings to speakers.

use earfield_layout::{Array, Layout, LayoutError, Speaker, Spherical, Vec3};
use earfield_room::Room;
use std::sync::Arc;

use crate::Error;
use crate::error::Origin;
use crate::import::{FILE_RADIUS, SHARE_OF_RADIUS};
use crate::settings::{LAYOUT_SOURCES, SPEAKERS, Settings};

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
        (Some(_), None) => settings.origin_of(SPEAKERS).clone(),
        (None, _) if is_array(settings) => settings.origin_of("layout.array").clone(),
        (None, _) => settings.origin_of("layout.radius").clone(),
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
    let fitting_m = match &*settings.text("layout.array") {
        "line" => room.reach_m(Vec3::X),
        "rectangle" => f64::INFINITY,
        "ring" if settings.number("layout.spacing").is_some() => f64::INFINITY,
        _ => reaches.fold(f64::INFINITY, f64::min),
    };
    let usual_m = settings.number(FILE_RADIUS).unwrap_or(USUAL_RADIUS_M);
    Ok((settings.number("layout.radius").unwrap_or(usual_m.min(fitting_m)), fitting_m))
}

pub(crate) fn described_speakers(settings: &Settings) -> Option<Arc<[Settings]>> {
    settings.list(SPEAKERS)
}

/// The preset that the layout is, if it is one. Wave field synthesis cannot play on the default.
pub(crate) fn layout_preset(settings: &Settings) -> Option<String> {
    let chosen = LAYOUT_SOURCES.iter().any(|key| settings.get(key).is_some());
    if !chosen
        && settings.text("input.format") == "objects"
        && settings.text("objects.panner") == "wfs"
    {
        return Some("wfs-ring".into());
    }
    let mixed_for = settings.text("input.layout");
    if !chosen && mixed_for != "auto" && settings.text("input.format") == "channels" {
        return Some(mixed_for);
    }
    (described_speakers(settings).is_none() && !is_array(settings))
        .then(|| settings.text("layout.preset"))
}

fn is_array(settings: &Settings) -> bool {
    settings.value("layout.array").is_some()
}

fn has_distance(speaker: &Settings) -> bool {
    speaker.get("distance").or(speaker.get("position")).is_some()
}

fn speakers(settings: &Settings, radius_m: f64) -> Result<Vec<Speaker>, Error> {
    if let Some(all) = described_speakers(settings) {
        return all.iter().enumerate().map(|(i, one)| speaker(one, i, radius_m)).collect();
    }
    let layout = match layout_preset(settings) {
        Some(name) => Layout::preset(&name, radius_m).expect("the name was checked"),
        None => array(settings, radius_m)
            .map_err(|fault| Error::new(fault).at(settings.origin_of("layout.count")))?,
    };
    Ok(layout.speakers().to_vec())
}

fn array(settings: &Settings, radius_m: f64) -> Result<Layout, LayoutError> {
    let number = |key| settings.number(key).expect("it has a default");
    let count = number("layout.count") as usize;
    let (shape, usual_m) = match &*settings.text("layout.array") {
        "line" => (Array::Line { distance_m: radius_m }, USUAL_SPACING_M),
        "ring" => (Array::Ring, Array::ring_spacing_m(count, radius_m)),
        _ => (Array::Rectangle { aspect: number("layout.aspect") }, USUAL_SPACING_M),
    };
    shape.layout(count, settings.number("layout.spacing").unwrap_or(usual_m))
}

/// The place that a speaker's or an object's table gives, if it gives one.
pub(super) fn place(table: &Settings, radius_m: f64, what: &str) -> Result<Option<Vec3>, Error> {
    let has = |key: &&str| table.get(key).is_some();
    let number = |key| table.number(key).unwrap_or(0.0);
    match table.triple("position") {
        Some(_) if ["azimuth", "elevation", "distance"].iter().any(has) => {
            let error = format!("{what} has both a position and an angle or distance: keep one");
            Err(Error::new(error).at(&table.origin))
        }
        Some(position) => Ok(Some(position.into())),
        None => {
            let usual_m = radius_m * table.number(SHARE_OF_RADIUS).unwrap_or(1.0);
            let distance_m = table.number("distance").unwrap_or(usual_m);
            let place = Spherical::point(number("azimuth"), number("elevation"), distance_m);
            Ok((["azimuth", "elevation"].iter().any(has) || table.flag("lfe")).then_some(place))
        }
    }
}

fn speaker(settings: &Settings, index: usize, radius_m: f64) -> Result<Speaker, Error> {
    let name = Some(settings.text("name")).filter(|name| !name.is_empty());
    let name = name.unwrap_or_else(|| (index + 1).to_string());
    let what = format!("speaker {name:?}");
    let position = place(settings, radius_m, &what)?.ok_or_else(|| {
        Error::new(format_args!("{what} needs an azimuth or a position")).at(&settings.origin)
    })?;
    let number = |key| settings.number(key).unwrap_or(0.0);
    let channel = |key| settings.number(key).map(|number| number as usize - 1);
    let mut speaker = Speaker::new(name, position, channel("input").unwrap_or(index));
    speaker.output = channel("output");
    speaker.aligned_at_m = settings.number("aligned_at");
    speaker.decoded_at = settings.triple("decoded_at").map(Vec3::from);
    (speaker.gain_db, speaker.delay_ms) = (number("gain_db"), number("delay_ms"));
    (speaker.invert, speaker.lfe) = (settings.flag("invert"), settings.flag("lfe"));
    Ok(speaker)
}
