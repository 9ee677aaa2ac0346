//! HeSuVi's WAV format: the BRIRs of the seven main speakers of 7.1, in fourteen channels or
//! in seven.

use earfield_layout::{Layout, Spherical, Vec3};

use super::Note;
use super::assignment::{Assignment, USUAL_DISTANCE_M, pair};
use super::matching::{NamedPosition, SAME_DEG, best};

/// Each speaker's names, azimuth, and the channels of its left and right ear. 5.1's surrounds are
/// the sides, and stand in for the rears when a file is written.
const SPEAKERS: [(&[&str], f64, [usize; 2]); 7] = [
    (&["L", "FL"], 30.0, [0, 1]),
    (&["R", "FR"], -30.0, [8, 7]),
    (&["C", "FC"], 0.0, [6, 13]),
    (&["Lss", "SL", "SiL", "Ls"], 90.0, [2, 3]),
    (&["Rss", "SR", "SiR", "Rs"], -90.0, [10, 9]),
    (&["Lrs", "BL", "RL", "Ls"], 135.0, [4, 5]),
    (&["Rrs", "BR", "RR", "Rs"], -135.0, [12, 11]),
];

const CHANNELS: usize = 14;

fn place(azimuth_deg: f64) -> Vec3 {
    Spherical::point(azimuth_deg, 0.0, USUAL_DISTANCE_M)
}

/// Each speaker's name, position and channels in a file of 7 or 14. The second seven mirror the
/// first, which stand in for them if they are missing.
pub(super) fn speakers(channels: usize) -> impl Iterator<Item = (&'static str, Vec3, [usize; 2])> {
    SPEAKERS.into_iter().map(move |(names, azimuth_deg, ears)| {
        (names[0], place(azimuth_deg), ears.map(|ear| ear % channels))
    })
}

pub(super) fn assign(channels: usize) -> Assignment {
    let takes = speakers(channels).map(|(name, place, ears)| pair(name, place, ears)).collect();
    let mirrored = if channels == CHANNELS { "" } else { ", with the left side mirrored" };
    let taken = Note::Taken(format!("{channels} channels, taken in HeSuVi's order{mirrored}"));
    Assignment { is_hesuvi: true, ..Assignment::of_ears(takes, taken) }
}

/// The other names of the speaker with this first name.
pub(super) fn other_names(name: &str) -> &'static [&'static str] {
    SPEAKERS.iter().find(|(names, ..)| names[0] == name).map_or(&[], |(names, ..)| &names[1..])
}

/// For each channel of a HeSuVi file, its speaker in a layout and its ear, 0 being the left. Fails
/// with the name of a HeSuVi speaker that the layout lacks.
pub fn hesuvi_channels(layout: &Layout) -> Result<[(usize, usize); CHANNELS], &'static str> {
    let mains: Vec<_> = layout.mains().map(|(speaker, _)| speaker).collect();
    let spot = |&index: &usize| {
        let speaker = &layout.speakers()[index];
        NamedPosition { names: vec![speaker.name.clone()], position: speaker.position }
    };
    let (spots, mut channels) = (mains.iter().map(spot).collect::<Vec<_>>(), [(0, 0); CHANNELS]);
    for (names, azimuth_deg, ears) in SPEAKERS {
        let wanted = NamedPosition {
            names: names.iter().map(|name| name.to_string()).collect(),
            position: place(azimuth_deg),
        };
        let speaker = mains[best(&wanted, spots.iter(), SAME_DEG).ok_or(names[0])?];
        (channels[ears[0]], channels[ears[1]]) = ((speaker, 0), (speaker, 1));
    }
    Ok(channels)
}
