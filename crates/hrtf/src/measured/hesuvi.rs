//! HeSuVi's WAV format: the BRIRs of the seven main speakers of 7.1, in fourteen channels.

use earfield_layout::{Layout, Orientation, Spherical, Vec3};

use super::matching::{NamedPosition, best};
use super::{Recording, Take};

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

pub(super) const CHANNELS: usize = 14;

fn place(azimuth_deg: f64) -> Vec3 {
    Spherical::point(azimuth_deg, 0.0, 2.0)
}

/// Each speaker's recording, and all its names.
pub(super) fn read(
    mut channels: Vec<Vec<f32>>,
) -> impl Iterator<Item = (Recording, &'static [&'static str])> {
    SPEAKERS.into_iter().map(move |(names, azimuth_deg, ears)| {
        let (source, head) = (place(azimuth_deg), Orientation::default());
        let take = Take { name: names[0].into(), source, listener: Vec3::ZERO, head };
        (
            Recording {
                take,
                responses: ears.map(|ear| std::mem::take(&mut channels[ear])).into(),
            },
            names,
        )
    })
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
        let speaker = mains[best(&wanted, spots.iter()).ok_or(names[0])?];
        (channels[ears[0]], channels[ears[1]]) = ((speaker, 0), (speaker, 1));
    }
    Ok(channels)
}
