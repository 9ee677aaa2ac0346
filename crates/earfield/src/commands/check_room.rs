//! What `earfield check` says of the room.

use earfield_control::Session;
use earfield_hrtf::{Hrtf, MeasuredRoom};
use earfield_layout::Spherical;
use earfield_render::Scene;
use earfield_room::{BANDS_HZ, MAX_DECAY_SECONDS};
use serde_json::{Value, json};

use super::table::{cell, rounded, table};

pub fn report(session: &Session, hrtf: &Hrtf) -> Value {
    let (scene, room) = (session.scene(), session.scene().room());
    let decay_seconds = BANDS_HZ.map(|hz| rounded(room.decay_seconds(hz)));
    if decay_seconds.contains(&MAX_DECAY_SECONDS) {
        tracing::warn!(
            "the room absorbs so little that its decay is held to {MAX_DECAY_SECONDS} s"
        );
    }
    json!({
        "preset": session.room_preset(),
        "size": room.size().to_array().map(rounded),
        "plan": room.plan().map(|plan| plan.corners().collect::<Vec<_>>()),
        "origin": room.origin().to_array().map(rounded),
        "order": scene.options().order,
        "paths_per_speaker": room.images(scene.options().order).len(),
        "heard_paths": heard_paths(scene),
        "hrtf_order": scene.options().hrtf_order,
        "late": scene.options().late,
        "bands_hz": BANDS_HZ,
        "decay_seconds": decay_seconds,
        "measured": scene.measured().map(|room| measured(scene, room, hrtf)),
    })
}

/// For each speaker, how many paths reach the listener.
fn heard_paths(scene: &Scene) -> Vec<usize> {
    let (room, images) = (scene.room(), scene.room().images(scene.options().order));
    let heard =
        |place| images.iter().filter(|image| room.is_heard(image, place, scene.position())).count();
    scene.layout().speakers().iter().map(|s| if s.lfe { 0 } else { heard(s.position) }).collect()
}

fn measured(scene: &Scene, room: &MeasuredRoom, hrtf: &Hrtf) -> Value {
    let matched = |(speaker, _)| {
        let (name, place) = room.sources().nth(scene.measured_source(speaker)?)?;
        let place = Spherical::of(place);
        Some(json!({
            "speaker": scene.layout().speakers()[speaker].name,
            "measured_as": Some(name).filter(|name| !name.is_empty()),
            "azimuth": rounded(place.azimuth_deg),
            "elevation": rounded(place.elevation_deg),
            "distance": rounded(place.distance_m),
        }))
    };
    json!({
        "file": room.path().map(|path| path.display().to_string()),
        "seconds": rounded(room.seconds()),
        "ambisonic_order": room.ambisonic_order(),
        "positions": room.positions().iter().map(|place| place.to_array().map(rounded)).collect::<Vec<_>>(),
        "orientations": room.orientations(),
        "gain_db": hrtf.room().map(|room| rounded(20.0 * room.gain().log10())),
        "speakers": scene.layout().mains().filter_map(matched).collect::<Value>(),
    })
}

pub fn in_words(room: &Value) -> Vec<String> {
    if let Some(own) = Some(&room["measured"]).filter(|own| own.is_object()) {
        let at = |key| cell(&own[key]);
        let kind = match &own["ambisonic_order"] {
            Value::Null => "binaural".into(),
            order => format!("ambisonic of order {order}"),
        };
        let positions = own["positions"].as_array().map_or(0, Vec::len);
        return vec![
            format!(
                "room     {}: {kind}, {} s long, played at {} dB",
                at("file"),
                at("seconds"),
                at("gain_db")
            ),
            format!("poses    positions {positions}, orientations {}\n", at("orientations")),
            table(&own["speakers"], &[]) + "\n",
        ];
    }
    let at = |key| cell(&room[key]);
    let rings = room["late"] == true && room["decay_seconds"][2] != 0.0;
    let late = if rings { "and a late field" } else { "and no late field" };
    let decays = BANDS_HZ
        .iter()
        .enumerate()
        .map(|(band, hz)| format!("{hz} Hz {} s", cell(&room["decay_seconds"][band])));
    let (walls, paths) = match room["plan"].as_array() {
        Some(plan) => (
            format!("a plan of {} walls in ", plan.len()),
            format!("{} reach the listener", at("heard_paths")),
        ),
        None => (String::new(), format!("{} for each speaker", at("paths_per_speaker"))),
    };
    vec![
        format!("room     {}, {walls}{} m", at("preset"), at("size").replace(' ', " × ")),
        format!("paths    {paths} (order {}), {late}", at("order")),
        format!("decay    {}", decays.collect::<Vec<_>>().join(", ")),
    ]
}
