//! How a scene's inputs appear to the desktop.

use earfield_control::Session;
use earfield_layout::Mix;
use earfield_render::InputFormat;

use super::audio::MOST_CHANNELS;

/// PipeWire's positions, `spa_audio_channel`.
const MONO: u32 = 2;
pub const FRONT_LEFT_AND_RIGHT: [u32; 2] = [3, 4];
const FIRST_AUX: u32 = 0x1000;

#[rustfmt::skip]
const POSITIONS: [(&str, u32); 26] = [
    ("L", 3), ("R", 4), ("C", 5), ("LFE", 6), ("Lss", 7), ("Rss", 8), ("FLc", 9), ("FRc", 10),
    ("BC", 11), ("Lrs", 12), ("Rrs", 13), ("TpC", 14), ("Ltf", 15), ("TpFC", 16), ("Rtf", 17),
    ("Ltb", 18), ("TpBC", 19), ("Rtb", 20), ("Lw", 23), ("Rw", 24), ("LFE2", 25), ("Ltm", 31),
    ("Rtm", 32), ("BtFC", 35), ("BtFL", 36), ("BtFR", 37),
];

/// What a sink is made from.
#[derive(Clone, Debug, PartialEq)]
pub struct Channels {
    /// Such as `7.1.4`.
    pub description: String,
    pub positions: Vec<u32>,
}

impl Channels {
    pub fn of(session: &Session) -> Self {
        let (scene, input) = (session.scene(), session.scene().input());
        let count = scene.inputs();
        let of_layout = Mix::for_layout(scene.layout(), input.order);
        let mix = input.mix.as_deref().unwrap_or(&of_layout);
        let (description, labels) = match input.format {
            InputFormat::Ambisonics => {
                (format!("ambisonics, order {}", input.signal.order()), vec![])
            }
            InputFormat::Adm => {
                let labels = scene.programme().into_iter().flat_map(|one| one.track_labels());
                let labels = labels.map(|label| label.map_or("", |label| label.name()));
                (format!("{count} channels of beds and objects"), labels.collect())
            }
            InputFormat::Objects if count == 1 => ("1 object".into(), vec![]),
            InputFormat::Objects => (format!("{count} objects"), vec![]),
            _ => {
                let preset = match input.mix {
                    Some(_) => mix.preset().map(String::from),
                    None => session.layout_preset(),
                };
                let labels = mix.labels().map(|label| label.map_or("", |label| label.name()));
                (preset.unwrap_or(format!("{count} channels")), labels.collect())
            }
        };
        let mut positions = Vec::new();
        for index in 0..count.clamp(1, MOST_CHANNELS) {
            let own = position(&labels, index).filter(|own| !positions.contains(own));
            positions.push(own.unwrap_or(FIRST_AUX + index as u32));
        }
        Self { description, positions }
    }
}

/// The surrounds of quad and 5.1 are the rear pair to the desktop, and those of 6.1 the side pair.
fn position(labels: &[&str], index: usize) -> Option<u32> {
    let label = match (*labels.get(index)?, labels.contains(&"BC")) {
        ("C", _) if labels.len() == 1 => return Some(MONO),
        ("Ls", false) => "Lrs",
        ("Rs", false) => "Rrs",
        ("Ls", true) => "Lss",
        ("Rs", true) => "Rss",
        (label, _) => label,
    };
    POSITIONS.iter().find(|(name, _)| *name == label).map(|(_, position)| *position)
}
