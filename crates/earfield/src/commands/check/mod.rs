//! `earfield check`

mod acoustics;
mod file;
mod format;
mod room;

use earfield_control::Session;
use earfield_layout::{SPEED_OF_SOUND, Spherical};
use earfield_render::{Format, Renderer, Scene, Stage};
use serde::Serialize;

use super::table::{cell, print, print_json, rounded, table};
use crate::cli::Check;
use crate::failure::Result;
use acoustics::AcousticsReport;
use file::FileReport;
use format::FormatReport;
use room::RoomReport;

const KEMAR: &str = "built-in KEMAR, by Bill Gardner and Keith Martin, MIT Media Lab";

/// A period of whole blocks at every rate, so that no buffering is counted.
const PERIOD_FRAMES: usize = 1024;

#[derive(Serialize)]
struct Report {
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<FileReport>,
    layout: String,
    inputs: usize,
    speakers: Vec<SpeakerRow>,
    room: RoomReport,
    acoustics: AcousticsReport,
    hrtf: String,
    rate_hz: u32,
    latency_frames: usize,
    latency_ms: f64,
    #[serde(flatten)]
    format: FormatReport,
}

/// Its gain and delay include the alignment.
#[derive(Serialize)]
struct SpeakerRow {
    number: usize,
    name: String,
    input: Option<usize>,
    output: usize,
    #[serde(flatten)]
    place: Place,
    position: [f64; 3],
    gain_db: f64,
    delay_ms: f64,
    invert: bool,
    lfe: bool,
}

#[derive(Serialize)]
struct Place {
    azimuth: f64,
    elevation: f64,
    distance: f64,
}

impl From<Spherical> for Place {
    fn from(place: Spherical) -> Self {
        Self {
            azimuth: rounded(place.azimuth_deg),
            elevation: rounded(place.elevation_deg),
            distance: rounded(place.distance_m),
        }
    }
}

pub fn check(arguments: &Check) -> Result {
    let (setup, reading) = (arguments.scene.setup(), &arguments.reading);
    let (file, session) = match &arguments.file {
        Some(path) => FileReport::of(path, reading, setup).map(|(file, own)| (Some(file), own))?,
        None => {
            reading.refuse_choices("name one after check")?;
            (None, Session::new(&setup)?)
        }
    };
    let (scene, rate_hz) = (session.scene(), arguments.rate);
    crate::log::scene(&session);
    let hrtf = crate::log::hrtf_cache().load(session.hrtf(), rate_hz)?;
    let latency_frames =
        Renderer::new(Stage::new(scene, &hrtf, Format::new(rate_hz, PERIOD_FRAMES)))
            .latency_frames();
    earfield_engine::log::routes(scene);
    let report = Report {
        file,
        layout: session.layout_preset().unwrap_or("custom".into()),
        inputs: scene.inputs(),
        speakers: speakers(scene),
        room: RoomReport::of(&session, &hrtf),
        acoustics: AcousticsReport::of(scene, &hrtf)?,
        hrtf: session.hrtf().file().map_or(KEMAR.into(), |path| path.display().to_string()),
        rate_hz,
        latency_frames,
        latency_ms: rounded(1000.0 * latency_frames as f64 / f64::from(rate_hz)),
        format: FormatReport::of(&session),
    };
    if arguments.json { print_json(&report) } else { print(report.in_words()) }
}

fn speakers(scene: &Scene) -> Vec<SpeakerRow> {
    let routes = scene.channel_routes();
    let row = |(index, speaker): (usize, &earfield_layout::Speaker)| {
        let (gain, aligned_m) = scene.alignment(index);
        let input = routes.iter().position(|route| route.gains().iter().any(|to| to.0 == index));
        SpeakerRow {
            number: index + 1,
            name: speaker.name.clone(),
            input: input.map(|input| input + 1),
            output: scene.layout().output_of(index) + 1,
            place: Spherical::of(speaker.position).into(),
            position: speaker.position.to_array().map(rounded),
            gain_db: rounded(speaker.gain_db + 20.0 * gain.log10()),
            delay_ms: rounded(speaker.delay_ms + 1000.0 * aligned_m / SPEED_OF_SOUND),
            invert: speaker.invert,
            lfe: speaker.lfe,
        }
    };
    scene.layout().speakers().iter().enumerate().map(row).collect()
}

impl Report {
    fn in_words(&self) -> String {
        let Self { layout, inputs, hrtf, rate_hz, latency_frames, .. } = self;
        let scene = [
            format!(
                "layout   {layout}, with {inputs} inputs; gains and delays include alignment\n"
            ),
            table(&self.speakers, &["position"]) + "\n",
            self.format.in_words().join("\n"),
            [self.room.in_words(), self.acoustics.in_words()].concat().join("\n"),
            format!("hrtf     {hrtf}"),
            format!(
                "latency  {} ms ({latency_frames} frames at {rate_hz} Hz)",
                cell(&self.latency_ms)
            ),
        ];
        let file = self.file.iter().flat_map(FileReport::in_words);
        file.chain(scene).collect::<Vec<_>>().join("\n")
    }
}
