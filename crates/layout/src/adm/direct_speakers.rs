//! Finding the speaker that a channel of a bed is meant for.

use super::SpeakerLabel::{Lfe1, Lfe2};
use super::rig::Rig;
use super::{SpeakerMetadata, is_on_arc, polar};
use crate::Vec3;

const TOLERANCE: f64 = 1e-5;

/// The speaker with one of the channel's labels, or else the one that is nearest within its bounds.
/// `places` are those of the main speakers on the cube, if they have any.
pub(super) fn own_speaker(rig: &Rig, places: &[Vec3], channel: &SpeakerMetadata) -> Option<usize> {
    let labels = channel.labels.iter().filter(|label| label.is_lfe() == channel.is_lfe);
    labels.filter_map(|label| rig.find(*label)).next().or_else(|| match channel.is_lfe {
        true => {
            let lfes = rig.lfes.iter().zip([(Lfe1, -1.0), (Lfe2, 1.0)]);
            let lfes = lfes.map(|(&speaker, (label, x))| Candidate {
                speaker,
                angles_deg: label.angles_deg(),
                place: Some(Vec3::new(x, 1.0, -1.0)),
            });
            nearest_within_bounds(lfes, channel).or(rig.find(Lfe1))
        }
        false => {
            let mains = rig.mains.iter().enumerate().map(|(index, main)| Candidate {
                speaker: main.speaker,
                angles_deg: (main.azimuth_deg, main.elevation_deg),
                place: places.get(index).copied(),
            });
            nearest_within_bounds(mains, channel)
        }
    })
}

struct Candidate {
    speaker: usize,
    angles_deg: (f64, f64),
    place: Option<Vec3>,
}

/// `None` also if two are equally near.
fn nearest_within_bounds(
    candidates: impl Iterator<Item = Candidate> + Clone,
    channel: &SpeakerMetadata,
) -> Option<usize> {
    let ranges = channel.coordinates.map(|coordinate| coordinate.range);
    let within = |at: f64, axis: usize| {
        (ranges[axis][0] - TOLERANCE..=ranges[axis][1] + TOLERANCE).contains(&at)
    };
    let distances = candidates.filter_map(|Candidate { speaker, angles_deg, place }| {
        let (azimuth_deg, elevation_deg) = angles_deg;
        let position = if channel.is_cartesian {
            place.filter(|place| (0..3).all(|axis| within(place[axis], axis)))?
        } else {
            let is_pole = elevation_deg.abs() >= 90.0 - TOLERANCE;
            let is_around = is_pole || is_on_arc(azimuth_deg, ranges[0], TOLERANCE);
            (is_around && within(elevation_deg, 1) && within(1.0, 2))
                .then(|| polar(azimuth_deg, elevation_deg, 1.0))?
        };
        Some((speaker, position.distance(channel.position())))
    });
    let (speaker, least) = distances.clone().min_by(|a, b| a.1.total_cmp(&b.1))?;
    (distances.filter(|(_, distance)| distance - least < TOLERANCE).count() == 1).then_some(speaker)
}
