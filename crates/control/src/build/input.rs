//! From settings to the inputs' format, and to where objects start.

use earfield_layout::ambisonics::{Convention, Design, Signal, Weights};
use earfield_layout::{ChannelOrder, Vec3};
use earfield_render::{Command, Decoding, Input, InputFormat, ObjectState, Panner, Scene};

use crate::Error;
use crate::import::DECODER;
use crate::settings::{OBJECTS, Settings};
use crate::value::Value;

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
    let tables = settings.list(OBJECTS).unwrap_or_default();
    for (index, table) in tables.iter().enumerate() {
        let what = format!("object {}", index + 1);
        let in_front = Vec3::X * table.number("distance").unwrap_or(scene.furthest_m());
        let place = super::layout::place(table, scene.furthest_m(), &what)?;
        let mut state = ObjectState::at(place.unwrap_or(in_front));
        let number = |key| table.number(key).unwrap_or(0.0);
        (state.gain_db, state.spread_deg) = (number("gain_db"), number("spread"));
        state.falloff_m = table.number("falloff").filter(|m| *m > 0.0);
        state.plane = table.flag("plane");
        if index < scene.objects().len() {
            scene.apply(Command::Object(index, state)).map_err(Error::new)?;
        }
    }
    Ok(scene)
}

fn input(settings: &Settings) -> Result<Input, Error> {
    let mut input = Input::default();
    input.format = match &*settings.text("input.format") {
        "ambisonics" => InputFormat::Ambisonics,
        "objects" => InputFormat::Objects,
        _ => InputFormat::Channels,
    };
    input.order = match &*settings.text("input.order") {
        "wave" => ChannelOrder::Wave,
        "film" => ChannelOrder::Film,
        _ => ChannelOrder::Itu,
    };
    input.panner = match &*settings.text("objects.panner") {
        "ambisonics" => Panner::Ambisonics,
        "wfs" => Panner::Wfs,
        "direct" => Panner::Direct,
        _ => Panner::Vbap,
    };
    input.objects = object_count(settings)?;
    input.taper_m = settings.number("objects.taper").expect("it has a default");
    // What is not in use may be half set, as it is between two messages.
    if input.has_field() {
        input.signal = signal(settings, input.format)?;
        if input.format == InputFormat::Ambisonics && is_head_locked(settings) {
            let after_field = input.signal.channels().count();
            let last_two = settings.channels.map_or(0, |channels| channels.saturating_sub(2));
            input.head_locked = Some(after_field.max(last_two));
        }
        input.decoding = decoding(settings)?;
        input.near_field =
            settings.value("ambisonics.near_field").map(|on| on == Value::Flag(true));
        input.crossover_hz = settings.number("ambisonics.crossover_hz");
    }
    Ok(input)
}

fn object_count(settings: &Settings) -> Result<usize, Error> {
    let listed = settings.list(OBJECTS).map(|tables| tables.len()).filter(|count| *count > 0);
    match settings.number("objects.count").map(|count| count as usize) {
        Some(count) if Some(count) < listed => {
            let error = format!("objects.count is {count}, and {OBJECTS} lists more than that");
            Err(Error::new(error).at(settings.origin_of("objects.count")))
        }
        count => Ok(count.or(settings.channels.max(listed)).unwrap_or(USUAL_OBJECTS)),
    }
}

pub(super) fn convention(settings: &Settings, key: &str) -> Convention {
    match &*settings.text(key) {
        "n3d" => Convention::N3d,
        "fuma" => Convention::Fuma,
        _ => Convention::Ambix,
    }
}

/// Unless it is set: whether a file has two channels more than a whole order of ambisonics.
fn is_head_locked(settings: &Settings) -> bool {
    let convention = convention(settings, "ambisonics.convention");
    let is_field = |count| Signal::of_count(convention, count).is_some();
    match (settings.value("ambisonics.head_locked"), settings.channels) {
        (Some(set), _) => set == Value::Flag(true),
        (None, Some(count)) => {
            convention != Convention::Fuma && count > 2 && !is_field(count) && is_field(count - 2)
        }
        (None, None) => false,
    }
}

fn signal(settings: &Settings, format: InputFormat) -> Result<Signal, Error> {
    let convention = match format {
        InputFormat::Objects => Convention::Ambix,
        _ => convention(settings, "ambisonics.convention"),
    };
    let whole = |key| settings.number(key).map(|number| number as usize);
    let of_file = settings.channels.filter(|_| format == InputFormat::Ambisonics).map(|count| {
        let stereo = if is_head_locked(settings) { 2 } else { 0 };
        Signal::of_count(convention, count.saturating_sub(stereo)).ok_or_else(|| {
            let counts = match convention {
                Convention::Fuma => "FuMa has 3 to 9, 11 or 16",
                _ => "orders 1 to 7 have 4, 9, 16, 25, 36, 49 or 64, and head-locked stereo 2 more",
            };
            Error::new(format_args!("the file's {count} channels are no set of ambisonics"))
                .at(settings.origin_of("input.format"))
                .with_help(format_args!("{counts}; ambisonics.order takes the first ones"))
        })
    });
    let signal = match (whole("ambisonics.order"), of_file) {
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
                    .at(settings.origin_of("ambisonics.order"))
            })?
        }
    };
    match whole("ambisonics.height_order") {
        Some(order) if convention == Convention::Fuma => Ok(signal.with_height_order(order)),
        _ => Ok(signal),
    }
}

/// The decoder's name. To name a file of one is to choose it.
pub(crate) fn decoder_name(settings: &Settings) -> String {
    match (settings.get("ambisonics.decoder"), settings.get("ambisonics.file")) {
        (None, Some(_)) => "file".into(),
        _ => settings.text("ambisonics.decoder"),
    }
}

fn decoding(settings: &Settings) -> Result<Decoding, Error> {
    let weights = match &*settings.text("ambisonics.weights") {
        "basic" => Weights::Basic,
        "max-re" => Weights::MaxRe,
        "in-phase" => Weights::InPhase,
        _ => Weights::DualBand,
    };
    let in_file = || match settings.get("ambisonics.file") {
        Some(Value::Layout(_, file)) => file.value(DECODER),
        _ => settings.value(DECODER),
    };
    Ok(match &*decoder_name(settings) {
        "direct" => Decoding::Direct,
        "mode-matching" => Decoding::Designed(Design::ModeMatching, weights),
        "sampling" => Decoding::Designed(Design::Sampling, weights),
        "file" => {
            match in_file() {
                Some(Value::Decoder(decoder)) => Decoding::File(decoder),
                _ => {
                    return Err(Error::new("the decoder is \"file\", and no file has given one")
                    .at(settings.origin_of("ambisonics.decoder"))
                    .with_help("name an AmbDec or IEM file with a matrix in --layout or ambisonics.file"));
                }
            }
        }
        _ => Decoding::Designed(Design::AllRad, weights),
    })
}
