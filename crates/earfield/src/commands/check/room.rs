//! What `earfield check` says of the room.

use earfield_control::Session;
use earfield_hrtf::{Hrtf, MeasuredRoom};
use earfield_layout::Spherical;
use earfield_render::{RoomBass, Scene};
use earfield_room::{BANDS_HZ, MAX_DECAY_SECONDS};
use serde::Serialize;

use super::Place;
use crate::commands::table::{cell, rounded, table};

#[derive(Serialize)]
pub struct RoomReport {
    preset: String,
    size: [f64; 3],
    plan: Option<Vec<[f64; 2]>>,
    origin: [f64; 3],
    order: u32,
    paths_per_speaker: usize,
    heard_paths: Vec<usize>,
    hrtf_order: u32,
    late: bool,
    bass: &'static str,
    scattering: f64,
    bands_hz: [f64; BANDS_HZ.len()],
    decay_seconds: [f64; BANDS_HZ.len()],
    measured: Option<Measured>,
}

#[derive(Serialize)]
struct Measured {
    file: Option<String>,
    seconds: f64,
    ambisonic_order: Option<usize>,
    positions: Vec<[f64; 3]>,
    orientations: usize,
    gain_db: Option<f64>,
    speakers: Vec<Match>,
}

/// A speaker, and the measured source that plays it.
#[derive(Serialize)]
struct Match {
    speaker: String,
    measured_as: Option<String>,
    #[serde(flatten)]
    place: Place,
    /// The angle between the speaker and that source.
    off_deg: Option<f64>,
}

impl RoomReport {
    pub fn of(session: &Session, hrtf: &Hrtf) -> Self {
        let (scene, room) = (session.scene(), session.scene().room());
        let decay_seconds = BANDS_HZ.map(|hz| rounded(room.decay_seconds(hz)));
        if decay_seconds.contains(&MAX_DECAY_SECONDS) {
            tracing::warn!(
                "the room absorbs so little that its decay is held to {MAX_DECAY_SECONDS} s"
            );
        }
        Self {
            preset: session.room_preset(),
            size: room.size().to_array().map(rounded),
            plan: room.plan().map(|plan| plan.corners().collect()),
            origin: room.origin().to_array().map(rounded),
            order: scene.options().order,
            paths_per_speaker: room.images(scene.options().order).len(),
            heard_paths: heard_paths(scene),
            hrtf_order: scene.options().hrtf_order,
            late: scene.options().late,
            bass: if scene.options().bass == RoomBass::Even { "even" } else { "physical" },
            scattering: scene.options().scattering,
            bands_hz: BANDS_HZ,
            decay_seconds,
            measured: scene.measured().map(|room| Measured::of(scene, room, hrtf)),
        }
    }

    pub fn in_words(&self) -> Vec<String> {
        if let Some(measured) = &self.measured {
            return measured.in_words(self.bass);
        }
        let rings = self.late && self.decay_seconds[2] != 0.0;
        let late = if rings { "and a late field" } else { "and no late field" };
        let decays = BANDS_HZ.iter().zip(self.decay_seconds);
        let decays: Vec<_> = decays.map(|(hz, seconds)| format!("{hz} Hz {seconds} s")).collect();
        let (walls, paths) = match &self.plan {
            Some(plan) => (
                format!("a plan of {} walls in ", plan.len()),
                format!("{} reach the listener", cell(&self.heard_paths)),
            ),
            None => (String::new(), format!("{} for each speaker", self.paths_per_speaker)),
        };
        let [x, y, z] = self.size;
        vec![
            format!("room     {}, {walls}{x} × {y} × {z} m", self.preset),
            format!("paths    {paths} (order {}), {late}", self.order),
            format!("bass     {}", self.bass),
            format!("diffuse  {} of each reflection", self.scattering),
            format!("decay    {}", decays.join(", ")),
        ]
    }
}

/// For each speaker, how many paths reach the listener.
fn heard_paths(scene: &Scene) -> Vec<usize> {
    let (room, images) = (scene.room(), scene.room().images(scene.options().order));
    let heard =
        |place| images.iter().filter(|image| room.is_heard(image, place, scene.position())).count();
    scene.layout().speakers().iter().map(|s| if s.lfe { 0 } else { heard(s.position) }).collect()
}

impl Measured {
    fn of(scene: &Scene, room: &MeasuredRoom, hrtf: &Hrtf) -> Self {
        let matched = |(speaker, _)| {
            let (name, place) = room.sources().nth(scene.measured_source(speaker)?)?;
            Some(Match {
                speaker: scene.layout().speakers()[speaker].name.clone(),
                measured_as: (!name.is_empty()).then(|| name.into()),
                place: Spherical::of(place).into(),
                off_deg: scene.measured_offset_deg(speaker).map(rounded),
            })
        };
        Self {
            file: room.path().map(|path| path.display().to_string()),
            seconds: rounded(room.seconds()),
            ambisonic_order: room.ambisonic_order(),
            positions: room.positions().iter().map(|place| place.to_array().map(rounded)).collect(),
            orientations: room.orientations(),
            gain_db: hrtf.room().map(|room| rounded(20.0 * room.gain().log10())),
            speakers: scene.layout().mains().filter_map(matched).collect(),
        }
    }

    fn in_words(&self, bass: &str) -> Vec<String> {
        let kind = match self.ambisonic_order {
            None => "binaural".into(),
            Some(order) => format!("ambisonic of order {order}"),
        };
        let (file, seconds, gain_db) = (cell(&self.file), self.seconds, cell(&self.gain_db));
        let (positions, orientations) = (self.positions.len(), self.orientations);
        vec![
            format!("room     {file}: {kind}, {seconds} s long, played at {gain_db} dB"),
            format!("bass     {bass}"),
            format!("poses    positions {positions}, orientations {orientations}\n"),
            table(&self.speakers, &[]) + "\n",
        ]
    }
}
