//! `earfield check`

use earfield_control::Session;
use earfield_layout::{ChannelRoute, SPEED_OF_SOUND, Speaker, Spherical};
use earfield_render::{Format, Renderer, Scene, Stage};
use serde_json::{Value, json};

use super::table::{cell, print, rounded, table};
use super::{check_format, check_room};
use crate::cli::Check;
use crate::failure::Result;

const KEMAR: &str = "built-in KEMAR, by Bill Gardner and Keith Martin, MIT Media Lab";

/// A period of whole blocks at every rate, so that no buffering is counted.
const PERIOD_FRAMES: usize = 1024;

pub fn check(arguments: &Check) -> Result {
    let session = Session::new(&arguments.scene.setup())?;
    let (scene, rate_hz) = (session.scene(), arguments.rate);
    crate::log::scene(&session);
    let hrtf = crate::log::load_hrtf(session.hrtf(), rate_hz)?;
    let latency_frames =
        Renderer::new(Stage::new(scene, &hrtf, Format::new(rate_hz, PERIOD_FRAMES)))
            .latency_frames();
    crate::audio::log_routes(scene);
    let routes = scene.channel_routes();
    let feeds =
        |route: &ChannelRoute, speaker| route.gains().iter().any(|(own, _)| *own == speaker);
    let input_of = |speaker| routes.iter().position(|route| feeds(route, speaker));
    let speakers = scene.layout().speakers().iter().enumerate();
    let mut report = json!({
        "layout": session.layout_preset().unwrap_or("custom".into()),
        "inputs": scene.inputs(),
        "speakers": speakers.map(|(index, one)| speaker(scene, index, one, input_of(index))).collect::<Value>(),
        "room": check_room::report(&session, &hrtf),
        "hrtf": session.hrtf().file().map_or(KEMAR.into(), |path| path.display().to_string()),
        "rate_hz": rate_hz,
        "latency_frames": latency_frames,
        "latency_ms": rounded(1000.0 * latency_frames as f64 / f64::from(rate_hz)),
    });
    check_format::entries(&session).into_iter().for_each(|(key, entry)| report[key] = entry);
    if arguments.json { print(format_args!("{report:#}")) } else { print(in_words(&report)) }
}

fn speaker(scene: &Scene, index: usize, speaker: &Speaker, input: Option<usize>) -> Value {
    let place = Spherical::of(speaker.position);
    let (gain, aligned_m) = scene.alignment(index);
    json!({
        "number": index + 1,
        "name": speaker.name,
        "input": input.map(|input| input + 1),
        "output": scene.layout().output_of(index) + 1,
        "azimuth": rounded(place.azimuth_deg),
        "elevation": rounded(place.elevation_deg),
        "distance": rounded(place.distance_m),
        "position": speaker.position.to_array().map(rounded),
        "gain_db": rounded(speaker.gain_db + 20.0 * gain.log10()),
        "delay_ms": rounded(speaker.delay_ms + 1000.0 * aligned_m / SPEED_OF_SOUND),
        "invert": speaker.invert,
        "lfe": speaker.lfe,
    })
}

fn in_words(report: &Value) -> String {
    let at = |pointer: &str| cell(report.pointer(pointer).unwrap_or(&Value::Null));
    [
        format!(
            "layout   {}, with {} inputs; gains and delays include alignment\n",
            at("/layout"),
            at("/inputs")
        ),
        table(&report["speakers"], &["position"]) + "\n",
        check_format::in_words(report).join("\n"),
        check_room::in_words(&report["room"]).join("\n"),
        format!("hrtf     {}", at("/hrtf")),
        format!(
            "latency  {} ms ({} frames at {} Hz)",
            at("/latency_ms"),
            at("/latency_frames"),
            at("/rate_hz")
        ),
    ]
    .join("\n")
}
