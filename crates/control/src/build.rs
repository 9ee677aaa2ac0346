//! From settings to a scene. This is where settings that are each fine may turn out not to fit.

use earfield_hrtf::{Equalisation, Hrtf, HrtfSet};
use earfield_layout::{Layout, Speaker, Spherical, Vec3};
use earfield_render::{FlightTime, Options, Scene, SceneError};
use earfield_room::{Room, RoomError, Surface};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::Error;
use crate::error::Origin;
use crate::settings::{SPEAKERS, Settings};
use crate::value::Value;

const USUAL_RADIUS_M: f64 = 2.0;

/// The HRTF set that the settings ask for. Two choices are equal if they would load the same.
#[derive(Clone, Debug)]
pub struct HrtfChoice {
    file: Option<PathBuf>,
    modified: Option<SystemTime>,
    eq: Equalisation,
    origin: Origin,
}

impl PartialEq for HrtfChoice {
    fn eq(&self, other: &Self) -> bool {
        (&self.file, self.modified, self.eq) == (&other.file, other.modified, other.eq)
    }
}

impl HrtfChoice {
    pub(crate) fn of(settings: &Settings) -> Self {
        let file = match settings.get("hrtf.file") {
            Some(Value::File(path)) => Some(path.clone()),
            _ => None,
        };
        Self {
            modified: file.as_ref().and_then(|path| path.metadata().ok()?.modified().ok()),
            file,
            eq: if settings.text("hrtf.eq") == "none" {
                Equalisation::None
            } else {
                Equalisation::Diffuse
            },
            origin: settings.origin_of("hrtf.file").clone(),
        }
    }

    /// The SOFA file, or `None` for the built-in set.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// Reads and prepares the set, which takes a few tenths of a second.
    pub fn load(&self, rate_hz: u32) -> Result<Hrtf, Error> {
        let Some(path) = &self.file else {
            return Hrtf::new(&HrtfSet::kemar(), rate_hz, self.eq).map_err(Error::new);
        };
        let hrtf = HrtfSet::open(path).and_then(|set| Hrtf::new(&set, rate_hz, self.eq));
        hrtf.map_err(|cause| Error::in_file(path, cause).within(&self.origin))
    }
}

/// The scene, with the listener still at the sweet spot.
pub(crate) fn scene(settings: &Settings) -> Result<Scene, Error> {
    let room = room(settings)?;
    let described = described_speakers(settings);
    let origin = |speaker: Option<usize>| match (&described, speaker) {
        (Some(described), Some(speaker)) => &described[speaker].origin,
        (Some(_), None) => settings.origin_of(SPEAKERS),
        (None, _) => settings.origin_of("layout.radius"),
    };
    let (radius_m, fitting_m) = radius_m(settings, &room)?;
    let layout = Layout::new(speakers(settings, radius_m)?);
    let layout = layout.map_err(|fault| Error::new(&fault).at(origin(fault.speaker())))?;
    Scene::new(layout, room, options(settings)).map_err(|fault| match fault {
        SceneError::SpeakerOutside { speaker, .. } => {
            let help = if described.as_ref().is_some_and(|all| has_distance(&all[speaker])) {
                "move the speaker closer, or raise room.size".into()
            } else {
                let most_m = (fitting_m * 100.0 + 1e-6).floor() / 100.0;
                format!("lower layout.radius to {most_m} or less, or raise room.size")
            };
            Error::new(&fault).at(origin(Some(speaker))).with_help(help)
        }
        _ => Error::new(fault),
    })
}

/// The radius in use, and the largest that fits.
pub(crate) fn radius_m(settings: &Settings, room: &Room) -> Result<(f64, f64), Error> {
    let described = described_speakers(settings);
    let on_radius = |index: usize| described.as_ref().is_none_or(|all| !has_distance(&all[index]));
    let unit = speakers(settings, 1.0)?.into_iter().enumerate();
    let reaches =
        unit.filter(|(i, s)| !s.lfe && on_radius(*i)).map(|(_, s)| room.reach_m(s.position));
    let fitting_m = reaches.fold(f64::INFINITY, f64::min);
    Ok((settings.number("layout.radius").unwrap_or(USUAL_RADIUS_M.min(fitting_m)), fitting_m))
}

pub(crate) fn described_speakers(settings: &Settings) -> Option<std::sync::Arc<[Settings]>> {
    if let Value::Speakers(speakers) = settings.value(SPEAKERS)? { Some(speakers) } else { None }
}

fn has_distance(speaker: &Settings) -> bool {
    speaker.get("distance").or(speaker.get("position")).is_some()
}

fn speakers(settings: &Settings, radius_m: f64) -> Result<Vec<Speaker>, Error> {
    match described_speakers(settings) {
        Some(all) => all.iter().enumerate().map(|(i, one)| speaker(one, i, radius_m)).collect(),
        None => {
            let layout = Layout::preset(&settings.text("layout.preset"), radius_m);
            Ok(layout.expect("the name was checked").speakers().to_vec())
        }
    }
}

fn speaker(settings: &Settings, index: usize, radius_m: f64) -> Result<Speaker, Error> {
    let name = Some(settings.text("name")).filter(|name| !name.is_empty());
    let name = name.unwrap_or_else(|| (index + 1).to_string());
    let fault = |what| Error::new(format_args!("speaker {name:?} {what}")).at(&settings.origin);
    let has = |key: &&str| settings.get(key).is_some();
    let number = |key| settings.number(key).unwrap_or(0.0);
    let position = match settings.triple("position") {
        Some(_) if ["azimuth", "elevation", "distance"].iter().any(has) => {
            return Err(fault("has both a position and an angle or distance: keep one"));
        }
        Some(position) => position.into(),
        None if ["azimuth", "elevation"].iter().any(has) || settings.flag("lfe") => {
            let distance_m = settings.number("distance").unwrap_or(radius_m);
            Spherical::point(number("azimuth"), number("elevation"), distance_m)
        }
        None => return Err(fault("needs an azimuth or a position")),
    };
    let input = settings.number("input").map_or(index, |number| number as usize - 1);
    let mut speaker = Speaker::new(name, position, input);
    speaker.aligned_at_m = settings.number("aligned_at");
    (speaker.gain_db, speaker.delay_ms) = (number("gain_db"), number("delay_ms"));
    (speaker.invert, speaker.lfe) = (settings.flag("invert"), settings.flag("lfe"));
    Ok(speaker)
}

fn room(settings: &Settings) -> Result<Room, Error> {
    let preset = Room::preset(&settings.text("room.preset")).expect("the name was checked");
    let size = settings.triple("room.size").map_or(preset.size(), Vec3::from);
    // In a resized room the sweet spot keeps its share of the floor, and its height if it can.
    let scaled =
        (preset.origin() * (size / preset.size())).with_z(preset.origin().z.min(size.z / 2.0));
    let origin = settings.triple("room.origin").map_or(scaled, Vec3::from);
    let mut room =
        Room::new(size, origin, preset.material(Surface::Floor)).map_err(|fault| match fault {
            RoomError::Outside { .. } => Error::new(format_args!("room.origin {fault}"))
                .at(settings.origin_of("room.origin"))
                .with_help(
                    "it is measured from the floor's back right corner, and lies within room.size",
                ),
            _ => Error::new(fault).at(settings.origin_of("room.size")),
        })?;
    for surface in Surface::ALL {
        let material = match surface_value(settings, surface) {
            Some(Value::Material(material, _)) => *material,
            _ => preset.material(surface),
        };
        room.set_material(surface, material);
    }
    room.set_air(settings.flag("room.air"));
    Ok(room)
}

pub(crate) fn surface_value(settings: &Settings, surface: Surface) -> Option<&Value> {
    let upright = !matches!(surface, Surface::Floor | Surface::Ceiling);
    settings
        .get(&format!("room.{}", surface.name()))
        .or(settings.get("room.walls").filter(|_| upright))
}

fn options(settings: &Settings) -> Options {
    let number = |key| settings.number(key).expect("it has a default");
    let mut options = Options::default();
    options.order = number("room.order") as u32;
    options.late = settings.text("room.late") != "off";
    options.late_db = number("room.late_db");
    options.align = settings.flag("layout.align");
    options.lfe_gain_db = number("bass.lfe_gain_db");
    if settings.text("listener.flight_time") == "physical" {
        options.flight_time = FlightTime::Physical;
    }
    options.gain_db = number("output.gain_db");
    options.dim_db = if settings.flag("output.dim") { number("output.dim_db") } else { 0.0 };
    options.mute = settings.flag("output.mute");
    options.noise = settings.flag("output.noise");
    options.limiter = settings.flag("output.limiter");
    options
}
