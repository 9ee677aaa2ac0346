//! From settings to a scene. This is where settings that are each fine may turn out not to fit.

mod hrtf;
mod input;
mod layout;
mod mix;
mod room;

pub use hrtf::HrtfChoice;
pub(crate) use input::decoder_name;
pub(crate) use layout::{described_speakers, layout_preset, radius_m};
pub use mix::FileMix;
pub(crate) use room::surface_value;

use earfield_hrtf::MeasuredRoom;
use earfield_layout::{Directivity, Fold, Spherical, Vec3};
use earfield_render::{FlightTime, Options, Scene, SceneError};

use crate::Error;
use crate::settings::Settings;
use crate::value::Value;

/// The scene, with the listener still at the sweet spot.
pub(crate) fn scene(settings: &Settings) -> Result<Scene, Error> {
    let room = room::room(settings)?;
    let measured = match settings.get("room.measured") {
        Some(Value::Measured(_, room)) => Some(room),
        _ => None,
    };
    let scene = Scene::new(layout::layout(settings, &room)?, room.clone(), options(settings));
    let scene = scene.and_then(|scene| match measured {
        Some(room) => scene.with_measured(room.clone()),
        None => Ok(scene),
    });
    let scene = scene.map_err(|fault| match (&fault, measured) {
        (&SceneError::SpeakerOutside { speaker, .. }, _) => Error::new(&fault)
            .at(&layout::origin(settings, Some(speaker)))
            .with_help(layout::help_to_fit(settings, &room, speaker)),
        (SceneError::Unmatched { .. }, Some(room)) => {
            Error::new(&fault).at(settings.origin_of("room.measured")).with_help(sources_of(room))
        }
        _ => explain(&fault, settings).at(settings.origin_of("bass.crossover_hz")),
    })?;
    match settings.get("output.headphone_eq") {
        Some(Value::Headphones(_, eq)) => {
            input::add_to(scene.with_headphones(eq.clone()), settings)
        }
        _ => input::add_to(scene, settings),
    }
}

fn explain(fault: &SceneError, settings: &Settings) -> Error {
    let (key, help) = match fault {
        SceneError::NoArray => (
            "objects.panner",
            "use --layout wfs-ring or wfs-line, or describe one with layout.array",
        ),
        SceneError::NoOutput { .. } => {
            ("ambisonics.file", "choose the layout that the decoder was made for")
        }
        SceneError::NotMeasured => ("objects.panner", "choose another objects.panner"),
        SceneError::TooManyPaths { .. } => ("room.plan", "lower room.order, or use fewer walls"),
        _ => return Error::new(fault),
    };
    Error::new(fault).at(settings.origin_of(key)).with_help(help)
}

fn sources_of(room: &MeasuredRoom) -> String {
    const MOST: usize = 32;
    let one = |(name, place): (&str, Vec3)| {
        let Spherical { azimuth_deg, elevation_deg, .. } = Spherical::of(place);
        let [azimuth, elevation] =
            [azimuth_deg, elevation_deg].map(|degrees| degrees.round() + 0.0);
        format!("{name:.24} {azimuth}/{elevation}").trim_start().escape_debug().to_string()
    };
    let listed: Vec<_> = room.sources().take(MOST).map(one).collect();
    let more = if room.sources().len() > MOST { " and more" } else { "" };
    format!(
        "choose a layout from what was measured, by azimuth/elevation: {}{more}",
        listed.join(", ")
    )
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
