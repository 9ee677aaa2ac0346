//! What `earfield check` says of the inputs' format: the decoder or panner, and the array.

use earfield_control::Session;
use earfield_layout::WaveField;
use earfield_layout::ambisonics::{NearField, Quality};
use earfield_render::{InputFormat, Panner};
use serde::Serialize;

use crate::commands::table::rounded;

/// Speakers at one height count as an array from this many on, whatever plays on them.
const ARRAY_SPEAKERS: usize = 12;

#[derive(Serialize)]
pub struct FormatReport {
    format: String,
    panner: Option<Method>,
    decoder: Option<Method>,
    array: Option<Array>,
}

/// A panner or a decoder. What does not apply to it is left out.
#[derive(Serialize)]
struct Method {
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    order: Option<usize>,
    #[serde(flatten)]
    filters: Option<Filters>,
    #[serde(flatten)]
    quality: Option<QualityReport>,
}

#[derive(Serialize)]
struct Filters {
    crossover_hz: Option<f64>,
    near_field: bool,
}

/// Gerzon's measures, over the directions that the rig covers.
#[derive(Serialize)]
struct QualityReport {
    energy_spread_db: f64,
    velocity_vector: Vector,
    energy_vector: Vector,
}

#[derive(Serialize)]
struct Vector {
    length: Range,
    error_deg: Range,
}

#[derive(Serialize)]
struct Range {
    least: f64,
    mean: f64,
    most: f64,
}

#[derive(Serialize)]
struct Array {
    speakers: usize,
    spacing: f64,
    aliasing_hz: f64,
}

impl FormatReport {
    pub fn of(session: &Session) -> Self {
        let (scene, input) = (session.scene(), session.scene().input());
        let setting = |address| {
            let answer = session.query(address).and_then(|mut answer| answer.args.pop()?.string());
            answer.unwrap_or_default()
        };
        let decoder = scene.decoder();
        let decoder = input.has_field().then(|| Method {
            name: setting("/ambisonics/decoder"),
            order: Some(decoder.as_ref().map_or(input.signal.order(), |decoder| decoder.order())),
            filters: decoder.as_ref().map(|decoder| Filters {
                crossover_hz: decoder.bass.as_ref().map(|(_, hz)| *hz),
                near_field: decoder.near_field != NearField::Off,
            }),
            quality: decoder.map(|decoder| Quality::of_decoder(scene.layout(), &decoder).into()),
        });
        let panner = (input.format == InputFormat::Objects).then(|| Method {
            name: setting("/objects/panner"),
            order: None,
            filters: None,
            quality: input.pans_by(Panner::Vbap).then(|| Quality::of_vbap(scene.layout()).into()),
        });
        let is_asked_for = input.pans_by(Panner::Wfs) || !setting("/layout/array").is_empty();
        let array = WaveField::new(scene.layout(), input.taper_m)
            .filter(|array| is_asked_for || array.speakers() >= ARRAY_SPEAKERS)
            .map(|array| Array {
                speakers: array.speakers(),
                spacing: rounded(array.spacing_m()),
                aliasing_hz: array.aliasing_hz().round(),
            });
        Self { format: setting("/input/format"), panner, decoder, array }
    }

    pub fn in_words(&self) -> Vec<String> {
        let mut lines = vec![format!("input    {}", self.format)];
        for (kind, method) in [("panner", &self.panner), ("decoder", &self.decoder)] {
            if let Some(method) = method {
                lines.push(format!("{kind:9}{}", method.in_words()));
                lines.extend(method.quality.iter().flat_map(QualityReport::in_words));
            }
        }
        if let Some(Array { speakers, spacing, aliasing_hz }) = &self.array {
            lines.push(format!(
                "array    {speakers} speakers {spacing} m apart, with aliasing above {aliasing_hz} Hz"
            ));
        }
        lines
    }
}

impl Method {
    fn in_words(&self) -> String {
        let mut parts = vec![self.name.clone()];
        parts.extend(self.order.map(|order| format!("order {order}")));
        if let Some(Filters { crossover_hz, near_field }) = self.filters {
            parts.extend(crossover_hz.map(|hz| format!("two bands that part at {hz} Hz")));
            parts.extend(near_field.then(|| "near field compensated".into()));
        }
        parts.join(", ")
    }
}

impl From<Quality> for QualityReport {
    fn from(quality: Quality) -> Self {
        let range = |numbers: [f64; 3]| {
            let [least, mean, most] = numbers.map(rounded);
            Range { least, mean, most }
        };
        let vector = |length, error| Vector { length: range(length), error_deg: range(error) };
        Self {
            energy_spread_db: rounded(quality.energy_spread_db),
            velocity_vector: vector(quality.velocity_length, quality.velocity_error_deg),
            energy_vector: vector(quality.energy_length, quality.energy_error_deg),
        }
    }
}

impl QualityReport {
    fn in_words(&self) -> [String; 3] {
        let line = |name, Vector { length, error_deg }: &Vector| {
            let (Range { least, mean, most }, off, worst) =
                (length, error_deg.mean, error_deg.most);
            format!(
                "         {name} {mean:.2} ({least:.2} to {most:.2}), {off:.1}° off (at worst {worst:.1}°)"
            )
        };
        let spread_db = self.energy_spread_db;
        [
            format!(
                "         energy spread {spread_db:.1} dB over the directions that the rig covers"
            ),
            line("velocity vector rV", &self.velocity_vector),
            line("energy vector rE", &self.energy_vector),
        ]
    }
}
