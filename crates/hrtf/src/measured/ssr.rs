//! The BRIR files of the SoundScape Renderer (SSR): one speaker, with a pair of ears for each step
//! of a full turn of the head to the left.

use earfield_layout::{Orientation, Spherical, Vec3};
use std::ops::Range;

use super::assignment::{Assigned, Channels, USUAL_DISTANCE_M, pair};

/// The usual file has a pair for each degree.
pub(super) const CHANNELS: usize = 720;

/// The first channel and the yaw in degrees of each pair.
fn steps(own: Range<usize>) -> impl Iterator<Item = (usize, f64)> {
    let (first, count) = (own.start, own.len() as f64);
    own.step_by(2).map(move |left| (left, 360.0 * (left - first) as f64 / count))
}

/// Where the speaker stood, which the file does not say. The ITD follows sin(azimuth − yaw), so
/// the azimuth is the phase of its first harmonic over the turn.
pub(super) fn locate(channels: Channels, own: Range<usize>, mirrored: bool) -> Vec3 {
    let (mut sine, mut cosine) = (0.0, 0.0);
    for (left, yaw_deg) in steps(own) {
        let itd_ms = channels.cues([left, left + 1]).itd_ms.clamp(-1.0, 1.0);
        sine += itd_ms * yaw_deg.to_radians().cos();
        cosine -= itd_ms * yaw_deg.to_radians().sin();
    }
    // A turn to the right gives the same ITDs as a turn to the left with the speaker opposite.
    let opposite_deg = if mirrored { 180.0 } else { 0.0 };
    let azimuth_deg = f64::atan2(sine, cosine).to_degrees().round() + opposite_deg;
    Spherical::point(azimuth_deg, 0.0, USUAL_DISTANCE_M)
}

pub(super) fn takes(name: &str, source: Vec3, own: Range<usize>) -> Vec<Assigned> {
    let turned = |(left, yaw_deg)| {
        let (mut take, ears) = pair(name, source, [left, left + 1]);
        take.head = Orientation::from_ypr([yaw_deg, 0.0, 0.0]).unwrap_or_default();
        (take, ears)
    };
    steps(own).map(turned).collect()
}
