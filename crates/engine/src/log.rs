//! What the user must know of a scene and of its sound, told through `tracing`.

use earfield_control::HrtfChoice;
use earfield_hrtf::{Hrtf, Note, StoredRoom, Warning};
use earfield_layout::{ChannelRoute, Layout};
use earfield_render::Scene;
use std::path::Path;
use tracing::{info, warn};

/// The error over third octaves above which an HRTF model gets a warning.
const ROUGH_MODEL_DB: f64 = 2.0;

/// Says what the monitor section had to do, if anything.
pub fn report(report: &earfield_render::Report) {
    if report.limited_db > 0.0 {
        let db = (report.limited_db * 10.0).ceil() / 10.0;
        warn!(
            "the limiter took off up to {db} dB; lower output.gain_db by that much to stay clear of it"
        );
    }
    if report.invalid_samples > 0 {
        let count = report.invalid_samples;
        warn!("{count} input samples were NaN or infinite, and were played as silence");
    }
}

/// Says so if the level would have jumped, and climbs instead.
pub fn rise(report: &earfield_render::Report) {
    if report.rise_db >= 1.0 {
        let db = report.rise_db;
        info!(
            "this change is up to {db:.0} dB louder, so the level climbs there by 10 dB a second"
        );
    }
}

/// What to do about a set that looks mirrored.
pub const SWAP_EARS: &str = "hrtf.swap_ears turns it round";

/// Warns if a set or a measured room would put sounds on the wrong side.
pub(crate) fn hrtf(choice: &HrtfChoice, hrtf: &Hrtf) {
    if hrtf.looks_mirrored() {
        let name = choice.file().map_or("KEMAR".into(), |path| path.display().to_string());
        warn!("{name}: {}; {SWAP_EARS}", Warning::Mirrored);
    }
    if let Some(name) = choice.file().filter(|path| StoredRoom::is_at(path)).map(Path::display) {
        warn!(
            "{name}: seems to be a measured room, not an HRTF set; give it to --room to hear it as it was measured"
        );
    }
    match hrtf.model().map(|(model, _)| model.error_db) {
        Some(db) if db > ROUGH_MODEL_DB => warn!(
            "the HRTF model is {db:.1} dB from the whole set, and may place sounds wrongly; a larger hrtf.direction_taps or hrtf.zeros helps"
        ),
        Some(db) => info!("the HRTF model is {db:.1} dB from the whole set"),
        None => {}
    }
    if choice.preparation().decoder == earfield_hrtf::FieldDecoder::VirtualRing {
        info!("the virtual-ring decoder plays only the horizontal first order of a sound field");
    }
    if let Some((room, name)) = hrtf.room().zip(choice.room_file().map(Path::display)) {
        for note in choice.room_notes().chain(room.note()) {
            match note {
                Note::Taken(text) => info!("{name}: {text}"),
                Note::Doubt(text) => warn!("{name}: {text}"),
            }
        }
        if room.gain() != 1.0 {
            let db = 20.0 * room.gain().log10();
            info!("{name}: played at {db:+.1} dB, to be as loud as a simulated room");
        }
        if room.looks_mirrored() {
            warn!(
                "{name}: a speaker is louder in the ear that is further from it, so the room seems mirrored; room.measured_mirrored turns it round, and room.measured_format chooses another channel order"
            );
        }
    }
}

/// Says where the channels of a mix go, unless each has the speaker of its own name.
pub fn routes(scene: &Scene) {
    if !scene.layout().speakers().iter().any(|speaker| speaker.lfe) {
        let elements = scene.programme().into_iter().flat_map(|programme| &programme.elements);
        let names: Vec<_> = elements.filter(|one| one.has_lfe()).map(|one| &one.name).collect();
        if !names.is_empty() {
            warn!("not rendered: the LFE channel of {names:?}, since the layout has none");
        }
    }
    let (Some(mix), layout) = (&scene.input().mix, scene.layout()) else { return };
    let (mut own, mut shared, mut unplayed) =
        (Vec::new(), Vec::<(String, String)>::new(), Vec::new());
    for ((number, name), route) in (1..).zip(mix.names()).zip(scene.channel_routes()) {
        let name = name.map_or(format!("channel {number}"), Into::into);
        let speakers = speaker_names(layout, route.gains().into_iter().map(|(speaker, _)| speaker));
        match route {
            ChannelRoute::Own(_) if name == speakers => own.push(name),
            ChannelRoute::Own(_) => own.push(format!("{name} on {speakers}")),
            _ if speakers.is_empty() => unplayed.push(name),
            _ => match shared.iter_mut().find(|(_, others)| *others == speakers) {
                Some((names, _)) => *names = format!("{names} {name}"),
                None => shared.push((name, speakers)),
            },
        }
    }
    if !own.is_empty() && mix.one_to_one(layout).is_none() {
        info!(
            "the mix was made for another layout, and these channels have speakers of their own: {}",
            own.join(", ")
        );
    }
    if !shared.is_empty() {
        let shared: Vec<_> = shared.iter().map(|(names, to)| format!("{names} to {to}")).collect();
        info!(
            "channels with no speaker of their own are folded down or panned: {}",
            shared.join(", ")
        );
    }
    if !unplayed.is_empty() {
        warn!(
            "the layout has no speaker for these channels, which are left out: {}",
            unplayed.join(", ")
        );
    }
}

/// The speakers' names, with spaces between them.
pub fn speaker_names(layout: &Layout, speakers: impl IntoIterator<Item = usize>) -> String {
    speakers
        .into_iter()
        .map(|speaker| &*layout.speakers()[speaker].name)
        .collect::<Vec<_>>()
        .join(" ")
}
