//! From settings to the inputs' format, and to where objects start.

use earfield_layout::Vec3;
use earfield_layout::ambisonics::{Convention, Signal};
use earfield_render::{Command, Decoding, Input, InputFormat, ObjectState, Scene};

use crate::Error;
use crate::schema::choices::DecoderKind;
use crate::schema::keys::{self, object};
use crate::settings::Settings;
use crate::settings::Value;

const USUAL_OBJECTS: usize = 8;

/// Objects have no channels to tell an order by. Third is what most rigs can play.
const OBJECTS_ORDER: usize = 3;

/// Gives a scene its inputs.
pub(super) fn add_to(scene: Scene, settings: &Settings) -> Result<Scene, Error> {
    let mut input = input(settings)?;
    if input.format == InputFormat::Channels {
        input.mix = super::mix::mix(settings, scene.layout(), input.order);
    }
    let mut scene = scene.with_input(input).map_err(|fault| super::explain(&fault, settings))?;
    let tables = settings.read(keys::OBJECTS_SOURCES).unwrap_or_default();
    for (index, table) in tables.iter().enumerate() {
        let what = format!("object {}", index + 1);
        let in_front = Vec3::X * table.read(object::DISTANCE).unwrap_or(scene.furthest_m());
        let place = super::layout::place(table, scene.furthest_m(), &what)?;
        let mut state = ObjectState::at(place.unwrap_or(in_front));
        state.gain_db = table.read(object::GAIN_DB);
        state.spread_deg = table.read(object::SPREAD);
        state.falloff_m = Some(table.read(object::FALLOFF)).filter(|m| *m > 0.0);
        state.plane = table.read(object::PLANE);
        state.cube_m = Some(table.read(object::CUBE)).filter(|m| *m > 0.0);
        if index < scene.objects().len() && scene.is_movable(index) {
            scene.apply(Command::Object(index, state)).map_err(Error::new)?;
        }
    }
    Ok(scene)
}

fn input(settings: &Settings) -> Result<Input, Error> {
    let mut input = Input::default();
    input.format = input_format(settings);
    input.order = settings.read(keys::INPUT_ORDER);
    input.panner = settings.read(keys::OBJECTS_PANNER);
    input.objects = object_count(settings)?;
    input.taper_m = settings.read(keys::OBJECTS_TAPER);
    if input.format == InputFormat::Adm {
        input.programme = Some(super::programme::programme(settings, input.objects)?);
    }
    // What is not in use may be half set, as it is between two messages.
    if input.has_field() {
        input.signal = signal(settings, input.format)?;
        if input.format == InputFormat::Ambisonics && is_head_locked(settings) {
            let after_field = input.signal.channels().count();
            let last_two = settings.channels.map_or(0, |channels| channels.saturating_sub(2));
            input.head_locked = Some(after_field.max(last_two));
        }
        input.decoding = decoding(settings)?;
        input.near_field = settings.read(keys::AMBISONICS_NEAR_FIELD);
        input.crossover_hz = settings.read(keys::AMBISONICS_CROSSOVER_HZ);
    }
    Ok(input)
}

/// ADM metadata, or groups of inputs, choose their format unless another is chosen.
pub(crate) fn input_format(settings: &Settings) -> InputFormat {
    let is_described = settings.master.is_some() || settings.is_set(keys::INPUT_GROUPS);
    match is_described && !settings.is_set(keys::INPUT_FORMAT) {
        true => InputFormat::Adm,
        false => settings.read(keys::INPUT_FORMAT),
    }
}

fn object_count(settings: &Settings) -> Result<usize, Error> {
    let listed =
        settings.read(keys::OBJECTS_SOURCES).map(|tables| tables.len()).filter(|count| *count > 0);
    match settings.read(keys::OBJECTS_COUNT) {
        Some(count) if Some(count) < listed => {
            let error =
                format!("objects.count is {count}, and objects.sources lists more than that");
            Err(Error::new(error).at(settings.origin_of(keys::OBJECTS_COUNT)))
        }
        count => Ok(count.or(settings.channels.max(listed)).unwrap_or(USUAL_OBJECTS)),
    }
}

/// Unless it is set: whether a file has two channels more than a whole order of ambisonics.
fn is_head_locked(settings: &Settings) -> bool {
    let convention = settings.read(keys::AMBISONICS_CONVENTION);
    let is_field = |count| Signal::of_count(convention, count).is_some();
    match (settings.read(keys::AMBISONICS_HEAD_LOCKED), settings.channels) {
        (Some(set), _) => set,
        (None, Some(count)) => {
            convention != Convention::Fuma && count > 2 && !is_field(count) && is_field(count - 2)
        }
        (None, None) => false,
    }
}

fn signal(settings: &Settings, format: InputFormat) -> Result<Signal, Error> {
    let convention = match format {
        InputFormat::Objects => Convention::Ambix,
        _ => settings.read(keys::AMBISONICS_CONVENTION),
    };
    let of_file = settings.channels.filter(|_| format == InputFormat::Ambisonics).map(|count| {
        let stereo = if is_head_locked(settings) { 2 } else { 0 };
        Signal::of_count(convention, count.saturating_sub(stereo)).ok_or_else(|| {
            let counts = match convention {
                Convention::Fuma => "FuMa has 3 to 9, 11 or 16",
                _ => "orders 1 to 7 have 4, 9, 16, 25, 36, 49 or 64, and head-locked stereo 2 more",
            };
            Error::new(format_args!("the file's {count} channels are no set of ambisonics"))
                .at(settings.origin_of(keys::INPUT_FORMAT))
                .with_help(format_args!("{counts}; ambisonics.order takes the first ones"))
        })
    });
    let signal = match (settings.read(keys::AMBISONICS_ORDER), of_file) {
        (None, Some(of_file)) => of_file?,
        // The lower orders of a file are its first channels.
        (Some(order), Some(Ok(of_file))) if order <= of_file.order() => {
            Signal::new(convention, order)
                .unwrap_or(of_file)
                .with_height_order(of_file.height_order())
        }
        (order, _) => {
            let usual = if format == InputFormat::Objects { OBJECTS_ORDER } else { 1 };
            Signal::new(convention, order.unwrap_or(usual)).ok_or_else(|| {
                Error::new("FuMa is defined up to order 3")
                    .at(settings.origin_of(keys::AMBISONICS_ORDER))
            })?
        }
    };
    match settings.read(keys::AMBISONICS_HEIGHT_ORDER) {
        Some(order) if convention == Convention::Fuma => Ok(signal.with_height_order(order)),
        _ => Ok(signal),
    }
}

/// To name a decoder file is to choose its decoder, unless another is chosen.
pub(crate) fn decoder_kind(settings: &Settings) -> DecoderKind {
    match settings.is_set(keys::AMBISONICS_FILE) && !settings.is_set(keys::AMBISONICS_DECODER) {
        true => DecoderKind::File,
        false => settings.read(keys::AMBISONICS_DECODER),
    }
}

fn decoding(settings: &Settings) -> Result<Decoding, Error> {
    match decoder_kind(settings) {
        DecoderKind::Direct | DecoderKind::VirtualRing => Ok(Decoding::Direct),
        DecoderKind::Designed(design) => {
            Ok(Decoding::Designed(design, settings.read(keys::AMBISONICS_WEIGHTS)))
        }
        DecoderKind::File => {
            let decoder = match settings.get(keys::AMBISONICS_FILE) {
                Some(Value::Layout(_, file)) => file.read(keys::IMPORTED_DECODER),
                _ => settings.read(keys::IMPORTED_DECODER),
            };
            let help = "name an AmbDec or IEM file with a matrix in --layout or ambisonics.file";
            decoder.map(Decoding::File).ok_or_else(|| {
                Error::new("the decoder is \"file\", and no file has given one")
                    .at(settings.origin_of(keys::AMBISONICS_DECODER))
                    .with_help(help)
            })
        }
    }
}
