//! The JSON of the IEM Plug-in Suite: a `LoudspeakerLayout`, a `Decoder`, or both.

use earfield_layout::MAX_SPEAKERS;
use earfield_layout::ambisonics::{
    Convention, Decoder, MAX_COMPONENTS, MAX_ORDER, Weights, components,
};
use earfield_render::GAIN_DB;
use serde_json::Value as Json;
use std::path::Path;

use super::Imported;
use crate::Error;
use crate::error::Origin;
use crate::schema::keys::speaker as column;
use crate::settings::Given;
use crate::settings::Settings;

/// A value, with the way to it for errors.
#[derive(Clone)]
struct Node<'a>(&'a Json, String);

impl<'a> Node<'a> {
    fn optional(&self, key: &str) -> Option<Self> {
        let (_, value) =
            self.0.as_object()?.iter().find(|(own, _)| own.eq_ignore_ascii_case(key))?;
        Some(Self(value, format!("{}.{key}", self.1).trim_start_matches('.').into()))
    }

    fn get(&self, key: &str) -> Result<Self, Error> {
        self.optional(key).ok_or_else(|| Error::new(format_args!("{} has no {key}", self.1)))
    }

    fn refuse(&self, expected: &str) -> Error {
        let text = self.0.as_str().map(|text| Given::Text(text.into()));
        text.unwrap_or_else(|| Given::Other(self.0.to_string())).refuse(&self.1, expected)
    }

    fn items(&self) -> Result<Vec<Self>, Error> {
        let items = self.0.as_array().ok_or_else(|| self.refuse("a list"))?.iter().zip(1..);
        Ok(items.map(|(item, number)| Self(item, format!("{} {number}", self.1))).collect())
    }

    fn number(&self) -> Result<f64, Error> {
        self.0.as_f64().ok_or_else(|| self.refuse("a number"))
    }

    fn number_or(&self, key: &str, default: f64) -> Result<f64, Error> {
        self.optional(key).map_or(Ok(default), |node| node.number())
    }

    fn flag(&self, key: &str) -> Result<bool, Error> {
        let flag = |node: Self| node.0.as_bool().ok_or_else(|| node.refuse("true or false"));
        self.optional(key).map_or(Ok(false), flag)
    }

    /// Counted from 0.
    fn channel(&self) -> Result<usize, Error> {
        let fits = |n: &f64| n.fract() == 0.0 && (1.0..=MAX_SPEAKERS as f64).contains(n);
        let channel = self.0.as_f64().filter(fits).map(|number| number as usize - 1);
        channel.ok_or_else(|| self.refuse(&format!("a channel from 1 to {MAX_SPEAKERS}")))
    }

    fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, Error> {
        let named = |name: &str| self.0.as_str().is_some_and(|own| own.eq_ignore_ascii_case(name));
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        let found = choices.iter().find(|(name, _)| named(name));
        found.map(|(_, value)| *value).ok_or_else(|| self.refuse(&names.join(", ")))
    }
}

struct Speaker {
    channel: usize,
    table: Settings,
    radius_m: f64,
    /// As its trims apply it.
    gain: f64,
}

pub(super) fn read(path: &Path, text: &str) -> Result<Imported, Error> {
    let json: Json = serde_json::from_str(text).map_err(|fault| {
        let cause = fault.to_string();
        Error::new(format_args!("is not JSON: {}", cause.split(" at line ").next().unwrap_or("")))
            .at(&Origin::line(path, fault.line()))
    })?;
    let (root, origin) = (Node(&json, String::new()), Origin::new(path.display()));
    let list = match (root.optional("LoudspeakerLayout"), root.optional("GenericLayout")) {
        (Some(layout), _) => layout.get("Loudspeakers")?.items()?,
        (_, Some(layout)) => layout.get("Elements")?.items()?,
        _ => Vec::new(),
    };
    let mut speakers = Vec::new();
    for node in list {
        // Gaps are closed by earfield's own imaginary speakers.
        if !node.flag("IsImaginary")? {
            speakers.push(speaker(&node, &origin)?);
        }
    }
    let mut imported = Imported::default();
    if let Some(node) = root.optional("Decoder") {
        imported.decoder = Some(decoder(&node, &speakers)?);
        let sub = node.optional("SubwooferChannel").map(|node| node.channel()).transpose()?;
        let free = |sub: &usize| speakers.iter().all(|speaker| speaker.channel != *sub);
        if let Some((channel, first)) = sub.filter(free).zip(speakers.first()) {
            let table = on_channel("LFE", channel, vec![(column::LFE.row, 1.0)], &origin)?;
            speakers.push(Speaker { channel, table, radius_m: first.radius_m, gain: 1.0 });
        }
    } else if speakers.is_empty() {
        return Err(Error::new("has no LoudspeakerLayout with a real speaker, and no Decoder"));
    }
    speakers.sort_by_key(|speaker| speaker.channel);
    if let Some([twice, _]) = speakers.windows(2).find(|pair| pair[0].channel == pair[1].channel) {
        return Err(Error::new(format_args!("has two speakers on channel {}", twice.channel + 1)));
    }
    // The plug-ins write a radius of 1 for a direction with no distance.
    let has_distances = speakers.iter().any(|speaker| speaker.radius_m != 1.0);
    let listed = |speaker: Speaker| (speaker.table, has_distances.then_some(speaker.radius_m));
    imported.speakers = speakers.into_iter().map(listed).collect();
    Ok(imported)
}

fn speaker(node: &Node, origin: &Origin) -> Result<Speaker, Error> {
    let (channel, gain) = (node.get("Channel")?.channel()?, node.number_or("Gain", 1.0)?);
    let gain_db = (20.0 * gain.abs().log10()).max(*GAIN_DB.start());
    let numbers = vec![
        (column::AZIMUTH.row, node.get("Azimuth")?.number()?),
        (column::ELEVATION.row, node.number_or("Elevation", 0.0)?),
        (column::GAIN_DB.row, gain_db),
        (column::INVERT.row, f64::from(gain < 0.0)),
    ];
    let origin = Origin::new(format_args!("{origin}: {}", node.1));
    Ok(Speaker {
        channel,
        table: on_channel(&format!("ch{}", channel + 1), channel, numbers, &origin)?,
        radius_m: super::distance_m(node.number_or("Radius", 1.0)?).map_err(|e| e.at(&origin))?,
        gain: 10f64.powf(gain_db / 20.0) * if gain < 0.0 { -1.0 } else { 1.0 },
    })
}

fn on_channel(
    name: &str,
    channel: usize,
    mut numbers: Vec<(&'static crate::Parameter, f64)>,
    origin: &Origin,
) -> Result<Settings, Error> {
    numbers.extend([column::INPUT.row, column::OUTPUT.row].map(|key| (key, channel as f64 + 1.0)));
    super::speaker(name, &numbers, origin)
}

fn decoder(node: &Node, speakers: &[Speaker]) -> Result<Decoder, Error> {
    let scales = [("n3d", Convention::N3d), ("sn3d", Convention::Ambix)];
    let scale = node.get("ExpectedInputNormalization")?.choice(&scales)?;
    let rows = node.get("Matrix")?.items()?;
    let mut decoder = Decoder::default();
    decoder.outputs = match node.optional("Routing") {
        Some(routing) => routing.items()?.iter().map(Node::channel).collect::<Result<_, _>>()?,
        None => (0..rows.len()).collect(),
    };
    if decoder.outputs.len() != rows.len() || !(1..=MAX_SPEAKERS).contains(&rows.len()) {
        return Err(Error::new(format_args!(
            "Decoder has {} rows and routes {}: it needs the same number, from 1 to {MAX_SPEAKERS}",
            rows.len(),
            decoder.outputs.len()
        )));
    }
    let width = rows[0].items()?.len();
    for (row, output) in rows.iter().zip(&decoder.outputs) {
        let items = row.items()?;
        if items.len() != width || !(0..=MAX_ORDER).any(|order| components(order) == width) {
            return Err(Error::new(format_args!(
                "{} has {} numbers: every row needs the same square, up to {MAX_COMPONENTS}",
                row.1,
                items.len()
            )));
        }
        // The matrix is the whole decoder, so the speaker's own gain must not count twice.
        let trim = speakers.iter().find(|s| s.channel == *output).map_or(1.0, |s| s.gain);
        let mut gains = [0.0; MAX_COMPONENTS];
        for (component, item) in items.iter().enumerate() {
            let to_sn3d = scale.to_sn3d(component).expect("both scales have seventh order");
            gains[component] = super::gain(item.number()? / trim)? / to_sn3d;
        }
        decoder.gains.push(gains);
    }
    let kinds =
        [("none", Weights::Basic), ("maxrE", Weights::MaxRe), ("inPhase", Weights::InPhase)];
    let weights = node.optional("Weights").map(|node| node.choice(&kinds)).transpose()?;
    decoder.weights = if node.flag("WeightsAlreadyApplied")? { None } else { weights };
    Ok(decoder)
}
