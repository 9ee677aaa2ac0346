//! What `earfield check` says of the inputs' format: the decoder or panner, and the array.

use earfield_control::Session;
use earfield_layout::WaveField;
use earfield_layout::ambisonics::{NearField, Quality};
use earfield_render::Panner;
use serde_json::{Value, json};

use super::table::{cell, rounded};

/// Speakers at one height count as an array from this many on, whatever plays on them.
const ARRAY_SPEAKERS: usize = 12;

/// The entries for the report. Those that do not apply are null.
pub fn entries(session: &Session) -> [(&'static str, Value); 4] {
    let (scene, input) = (session.scene(), session.scene().input());
    let setting = |address| session.query(address)?.args.pop()?.string();
    let decoder = match scene.decoder() {
        Some(decoder) => {
            let mut entry = quality(Quality::of_decoder(scene.layout(), &decoder));
            entry["order"] = decoder.order().into();
            entry["crossover_hz"] = decoder.bass.map(|(_, hz)| hz).into();
            entry["near_field"] = (decoder.near_field != NearField::Off).into();
            entry["name"] = setting("/ambisonics/decoder").into();
            entry
        }
        None if input.has_field() => json!({ "name": "direct", "order": input.signal.order() }),
        None => Value::Null,
    };
    let mut panner = Value::Null;
    if input.pans_by(Panner::Vbap) {
        panner = quality(Quality::of_vbap(scene.layout()));
    }
    if !scene.objects().is_empty() {
        panner["name"] = setting("/objects/panner").into();
    }
    let asked =
        input.pans_by(Panner::Wfs) || setting("/layout/array").is_some_and(|a| !a.is_empty());
    let array = WaveField::new(scene.layout(), input.taper_m);
    let array = array.filter(|array| asked || array.speakers() >= ARRAY_SPEAKERS).map(|array| {
        json!({
            "speakers": array.speakers(),
            "spacing": rounded(array.spacing_m()),
            "aliasing_hz": array.aliasing_hz().round(),
        })
    });
    let format = setting("/input/format").into();
    [("format", format), ("panner", panner), ("decoder", decoder), ("array", array.into())]
}

fn quality(quality: Quality) -> Value {
    let range = |[least, mean, most]: [f64; 3]| json!({ "least": rounded(least), "mean": rounded(mean), "most": rounded(most) });
    let vector = |length, error| json!({ "length": range(length), "error_deg": range(error) });
    json!({
        "energy_spread_db": rounded(quality.energy_spread_db),
        "velocity_vector": vector(quality.velocity_length, quality.velocity_error_deg),
        "energy_vector": vector(quality.energy_length, quality.energy_error_deg),
    })
}

pub fn in_words(report: &Value) -> Vec<String> {
    let mut lines = vec![format!("input    {}", cell(&report["format"]))];
    for key in ["panner", "decoder"].into_iter().filter(|key| report[key].is_object()) {
        let entry = &report[key];
        let parts = [
            Some(cell(&entry["name"])),
            entry["order"].as_u64().map(|order| format!("order {order}")),
            entry["crossover_hz"].as_f64().map(|hz| format!("two bands that part at {hz} Hz")),
            (entry["near_field"] == true).then(|| "near field compensated".into()),
        ];
        lines
            .push(format!("{key:9}{}", parts.into_iter().flatten().collect::<Vec<_>>().join(", ")));
        let Some(spread_db) = entry["energy_spread_db"].as_f64() else { continue };
        lines.push(format!(
            "         energy spread {spread_db:.1} dB over the directions that the rig covers"
        ));
        for (name, vector) in
            [("velocity vector rV", "velocity_vector"), ("energy vector rE", "energy_vector")]
        {
            let at = |of: &str, which: &str| entry[vector][of][which].as_f64().unwrap_or_default();
            let [least, mean, most] = ["least", "mean", "most"].map(|which| at("length", which));
            let [off, worst] = ["mean", "most"].map(|which| at("error_deg", which));
            lines.push(format!(
                "         {name} {mean:.2} ({least:.2} to {most:.2}), {off:.1}° off (at worst {worst:.1}°)"
            ));
        }
    }
    if report["array"].is_object() {
        let [count, spacing, hz] =
            ["speakers", "spacing", "aliasing_hz"].map(|k| cell(&report["array"][k]));
        lines.push(format!(
            "array    {count} speakers {spacing} m apart, with aliasing above {hz} Hz"
        ));
    }
    lines
}
