//! What a file is taken for when neither its labels nor the user say.

use earfield_layout::ambisonics::{Convention, Signal};
use earfield_layout::presets_of;

/// Two presets have each of these counts, and neither is the usual one.
const NEVER_GUESSED: [usize; 2] = [7, 14];

/// These counts are nearly always what they are taken for.
const PLAIN: [usize; 5] = [1, 2, 5, 6, 24];

pub fn preset_for(channels: usize) -> Option<&'static str> {
    presets_of(channels).first().copied().filter(|_| !NEVER_GUESSED.contains(&channels))
}

/// The ambisonics that has so many channels, in words, if any has.
pub fn ambisonics_of(channels: usize) -> Option<String> {
    let order = |count| Signal::of_count(Convention::Ambix, count).map(|signal| signal.order());
    let with_stereo = || order(channels.checked_sub(2)?);
    let flat = || Signal::of_count(Convention::Fuma, channels).filter(|_| channels == 3);
    (order(channels).map(|order| format!("ambisonics of order {order}")))
        .or_else(|| Some(format!("ambisonics of order {} with head-locked stereo", with_stereo()?)))
        .or_else(|| flat().map(|_| "horizontal ambisonics in FuMa".into()))
}

/// What else so many channels might be, each with the option that says so. `option` names a layout.
pub fn doubts(channels: usize, option: &str) -> Option<String> {
    if PLAIN.contains(&channels) {
        return None;
    }
    let others = presets_of(channels).split_off(1);
    let doubts = [
        (!others.is_empty()).then(|| format!("{} ({option})", others.join(" or "))),
        ambisonics_of(channels).map(|field| format!("{field} (--set input.format=ambisonics)")),
        (channels > 6)
            .then(|| "in the order of Pro Tools or of WAV (--set input.order=film or wave)".into()),
        (channels > 8).then(|| "objects (--set input.format=objects)".into()),
    ];
    Some(doubts.into_iter().flatten().collect::<Vec<_>>().join(", or "))
}
