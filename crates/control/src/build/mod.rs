//! From settings to a scene. This is where settings that are each fine may turn out not to fit.

mod hrtf;
mod input;
mod layout;
mod measured;
mod mix;
mod programme;
mod room;

pub use hrtf::HrtfChoice;
pub(crate) use input::{decoder_kind, input_format};
pub(crate) use layout::{SPHERICAL, described_speakers, layout_preset, radius_m};
pub(crate) use room::surface_value;

use earfield_render::{Options, Scene, SceneError};

use crate::Error;
use crate::schema::keys;
use crate::settings::Settings;

/// The scene, with the listener still at the sweet spot.
pub(crate) fn scene(settings: &Settings) -> Result<Scene, Error> {
    hrtf::check(settings)?;
    let room = room::room(settings)?;
    let layout = layout::layout(settings, &room)?;
    let measured =
        measured::room(settings, (!measured::gives_layout(settings)).then_some(&layout))?;
    let measured = measured.as_ref();
    let scene = Scene::new(layout, room.clone(), options(settings));
    let scene = scene.and_then(|scene| match measured {
        Some(room) => scene.with_measured(room.clone()),
        None => Ok(scene),
    });
    let scene = scene.map_err(|fault| match (&fault, measured) {
        (&SceneError::SpeakerOutside { speaker, .. }, _) => Error::new(&fault)
            .at(&layout::origin(settings, Some(speaker)))
            .with_help(layout::help_to_fit(settings, &room, speaker)),
        (SceneError::Unmatched { .. }, Some(room)) => Error::new(&fault)
            .at(settings.origin_of(keys::ROOM_MEASURED))
            .with_help(measured::help_to_match(room)),
        _ => explain(&fault, settings).at(&settings.origin),
    })?;
    match settings.headphones() {
        Some((_, file)) => input::add_to(scene.with_headphones(file.eq.clone()), settings),
        _ => input::add_to(scene, settings),
    }
}

fn explain(fault: &SceneError, settings: &Settings) -> Error {
    let (key, help) = match fault {
        SceneError::NoArray => (
            keys::OBJECTS_PANNER.row,
            "use --layout wfs-ring or wfs-line, or describe one with layout.array",
        ),
        SceneError::NoOutput { .. } => {
            (keys::AMBISONICS_FILE.row, "choose the layout that the decoder was made for")
        }
        SceneError::NotMeasured => (keys::OBJECTS_PANNER.row, "choose another objects.panner"),
        SceneError::TooManyPaths { .. } => {
            (keys::ROOM_PLAN.row, "lower room.order, or use fewer walls")
        }
        _ => return Error::new(fault),
    };
    Error::new(fault).at(settings.origin_of(key)).with_help(help)
}

fn options(settings: &Settings) -> Options {
    let mut options = Options::default();
    options.order = settings.read(keys::ROOM_ORDER) as u32;
    options.hrtf_order = settings.read(keys::ROOM_HRTF_ORDER) as u32;
    options.directivity = settings.read(keys::LAYOUT_DIRECTIVITY);
    options.match_level = settings.read(keys::ROOM_MATCH_LEVEL);
    options.interpolate_poses = settings.read(keys::TRACKER_INTERPOLATE);
    options.bypass = settings.read(keys::OUTPUT_BYPASS);
    let network = settings.read(keys::ROOM_LATE).0;
    (options.late, options.reverb) = (network.is_some(), network.unwrap_or_default());
    options.late_db = settings.read(keys::ROOM_LATE_DB);
    (options.bass, options.scattering) = (room::bass(settings), room::scattering(settings));
    options.near_field = settings.read(keys::HRTF_NEAR_FIELD);
    options.align = settings.read(keys::LAYOUT_ALIGN);
    options.lfe_gain_db = settings.read(keys::BASS_LFE_GAIN_DB);
    options.crossover_hz = settings.read(keys::BASS_CROSSOVER_HZ).filter(|hz| *hz > 0.0);
    options.fold = settings.read(keys::OUTPUT_FOLD_DOWN).0;
    options.flight_time = settings.read(keys::LISTENER_FLIGHT_TIME);
    options.gain_db = settings.read(keys::OUTPUT_GAIN_DB);
    options.dim_db =
        if settings.read(keys::OUTPUT_DIM) { settings.read(keys::OUTPUT_DIM_DB) } else { 0.0 };
    options.mute = settings.read(keys::OUTPUT_MUTE);
    options.noise = settings.read(keys::OUTPUT_NOISE);
    options.limiter = settings.read(keys::OUTPUT_LIMITER);
    options
}
