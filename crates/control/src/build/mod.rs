//! From settings to a scene. This is where settings that are each fine may turn out not to fit.

mod input;
mod layout;

pub(crate) use input::decoder_name;
pub(crate) use layout::{described_speakers, layout_preset, radius_m};

use earfield_hrtf::{Equalisation, Hrtf, HrtfSet, Interpolation, Preparation};
use earfield_layout::{Directivity, Fold, Vec3};
use earfield_render::{FlightTime, Options, Scene, SceneError};
use earfield_room::{Room, RoomError, Surface};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::Error;
use crate::error::Origin;
use crate::settings::Settings;
use crate::value::Value;

/// The HRTF set that the settings ask for. Two choices are equal if they would load the same.
#[derive(Clone, Debug)]
pub struct HrtfChoice {
    file: Option<PathBuf>,
    modified: Option<SystemTime>,
    how: Preparation,
    origin: Origin,
}

impl PartialEq for HrtfChoice {
    fn eq(&self, other: &Self) -> bool {
        (&self.file, self.modified, self.how) == (&other.file, other.modified, other.how)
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
            how: preparation(settings),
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
            return Hrtf::new(&HrtfSet::kemar(), rate_hz, self.how).map_err(Error::new);
        };
        let hrtf = HrtfSet::open(path).and_then(|set| Hrtf::new(&set, rate_hz, self.how));
        hrtf.map_err(|cause| Error::in_file(path, cause).within(&self.origin))
    }
}

fn preparation(settings: &Settings) -> Preparation {
    let number = |key| settings.number(key).expect("it has a default");
    let mut how = Preparation::default();
    if settings.text("hrtf.eq") == "none" {
        how.eq = Equalisation::None;
    }
    how.interpolation = match &*settings.text("hrtf.interpolation") {
        "phase-truncation" => Interpolation::PhaseTruncation(number("hrtf.crossfade") as usize),
        "functional" => Interpolation::Functional,
        "minimum-phase" => Interpolation::MinimumPhase,
        "nearest" => Interpolation::Nearest,
        _ => Interpolation::Aligned,
    };
    (how.head_m, how.swap_ears) = (number("hrtf.head_radius"), settings.flag("hrtf.swap_ears"));
    how
}

/// The scene, with the listener still at the sweet spot.
pub(crate) fn scene(settings: &Settings) -> Result<Scene, Error> {
    let room = room(settings)?;
    let scene = Scene::new(layout::layout(settings, &room)?, room.clone(), options(settings));
    let scene = scene.map_err(|fault| match fault {
        SceneError::SpeakerOutside { speaker, .. } => Error::new(&fault)
            .at(&layout::origin(settings, Some(speaker)))
            .with_help(layout::help_to_fit(settings, &room, speaker)),
        _ => Error::new(fault).at(settings.origin_of("bass.crossover_hz")),
    })?;
    match settings.get("output.headphone_eq") {
        Some(Value::Headphones(_, eq)) => {
            input::add_to(scene.with_headphones(eq.clone()), settings)
        }
        _ => input::add_to(scene, settings),
    }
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
    options.hrtf_order = number("room.hrtf_order") as u32;
    if settings.text("layout.directivity") == "omni" {
        options.directivity = Directivity::Omni;
    }
    options.match_level = settings.flag("room.match_level");
    options.interpolate_poses = settings.flag("tracker.interpolate");
    options.bypass = settings.flag("output.bypass");
    options.late = settings.text("room.late") != "off";
    options.late_db = number("room.late_db");
    options.align = settings.flag("layout.align");
    options.lfe_gain_db = number("bass.lfe_gain_db");
    options.crossover_hz = settings.number("bass.crossover_hz").filter(|hz| *hz > 0.0);
    options.fold = match &*settings.text("output.fold_down") {
        "5.1" => Some(Fold::Surround),
        "stereo" => Some(Fold::Stereo),
        "mono" => Some(Fold::Mono),
        _ => None,
    };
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
