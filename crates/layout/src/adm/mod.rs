//! The Audio Definition Model (ITU-R BS.2076), and the gains that ITU-R BS.2127 renders it with.
//!
//! Positions here are the ADM's own: X is right, Y front and Z up, and 1 is the speakers' distance
//! or the cube's wall. Azimuth and elevation are as everywhere else.

mod allocentric;
mod cube;
mod direct_speakers;
mod mapping_rules;
mod metadata;
mod panner;
mod point_source;
mod polar_extent;
mod programme;
mod rig;
mod speaker_label;
mod zones;

pub use metadata::{Bounded, Modifiers, ObjectMetadata, SpeakerMetadata, Zone};
pub use panner::Panner;
pub use programme::{BedChannel, Block, Element, FieldChannel, Kind, Mapping, Master, Programme};
pub use speaker_label::SpeakerLabel;

use crate::{Spherical, Vec3};

/// The ADM's coordinates of a polar position.
pub fn polar(azimuth_deg: f64, elevation_deg: f64, distance: f64) -> Vec3 {
    from_earfield(Spherical::point(azimuth_deg, elevation_deg, distance))
}

/// From earfield's axes to the ADM's.
pub fn from_earfield(point: Vec3) -> Vec3 {
    Vec3::new(-point.y, point.x, point.z)
}

/// From the ADM's axes to earfield's.
pub fn to_earfield(point: Vec3) -> Vec3 {
    Vec3::new(point.y, -point.x, point.z)
}

/// The azimuth and the elevation of a position, in degrees.
fn angles(point: Vec3) -> (f64, f64) {
    let level = point.x.hypot(point.y);
    (-point.x.atan2(point.y).to_degrees(), point.z.atan2(level).to_degrees())
}

/// The directions to the right, ahead and up, for someone who looks along these angles.
fn facing(azimuth_deg: f64, elevation_deg: f64) -> [Vec3; 3] {
    let (right, ahead) =
        (polar(azimuth_deg - 90.0, 0.0, 1.0), polar(azimuth_deg, elevation_deg, 1.0));
    [right, ahead, right.cross(ahead)]
}

/// Whether an azimuth is on the arc that runs anticlockwise from one angle to another. The arc from
/// −180° to 180° is the whole circle.
fn is_on_arc(azimuth_deg: f64, [from_deg, to_deg]: [f64; 2], tolerance_deg: f64) -> bool {
    let turn = to_deg - from_deg;
    let length = if turn >= 360.0 { 360.0 } else { turn.rem_euclid(360.0) };
    (azimuth_deg - from_deg + tolerance_deg).rem_euclid(360.0) <= length + 2.0 * tolerance_deg
}

/// The line through some points in rising order, held level past the first and the last.
fn piecewise(x: f64, points: &[(f64, f64)]) -> f64 {
    match points.iter().position(|point| point.0 > x) {
        None => points[points.len() - 1].1,
        Some(0) => points[0].1,
        Some(next) => {
            let ((x0, y0), (x1, y1)) = (points[next - 1], points[next]);
            y0 + (y1 - y0) * (x - x0) / (x1 - x0)
        }
    }
}

/// Scales gains to a total power of 1, unless they are all silent.
fn normalise(gains: &mut [f64]) {
    let norm = gains.iter().map(|gain| gain * gain).sum::<f64>().sqrt();
    let scale = if norm > 1e-16 { norm.recip() } else { 0.0 };
    gains.iter_mut().for_each(|gain| *gain *= scale);
}
