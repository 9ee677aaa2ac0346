//! Choosing the directions to interpolate between, from whatever grid was measured.

use earfield_layout::Vec3;
use std::collections::HashSet;

use crate::Measurement;

/// One measurement for each direction: of repeats, the one whose distance is nearest 2 m.
pub(crate) fn distinct(measurements: &[Measurement]) -> Vec<&Measurement> {
    let mut chosen: Vec<_> = measurements.iter().collect();
    let off_cm = |m: &&Measurement| ((m.position.length() - 2.0).abs() * 100.0).round() as u64;
    chosen.sort_by_key(off_cm);
    // Cells of 0.06°. Claiming the neighbours too catches repeats that straddle a border.
    let mut taken = HashSet::new();
    chosen.retain(|measurement| {
        let [x, y, z] = (measurement.position.normalize() * 1000.0).to_array().map(|c| c as i32);
        let mut around = (0..27).map(|n| [x + n % 3 - 1, y + n / 3 % 3 - 1, z + n / 9 - 1]);
        !around.any(|cell| taken.contains(&cell)) && taken.insert([x, y, z])
    });
    chosen
}

/// The ends of the axes that have no measurement within 30°. With these added, the directions
/// surround the head: no direction is more than 55° from an axis.
pub(crate) fn gaps(directions: &[Vec3]) -> Vec<Vec3> {
    let covered = |axis: &Vec3| directions.iter().any(|d| d.angle_between(*axis) < 0.5237);
    Vec3::AXES.into_iter().flat_map(|axis| [axis, -axis]).filter(|axis| !covered(axis)).collect()
}

/// How much each direction lends to a gap. The weights favour its rim, and sum to one.
pub(crate) fn lenders(directions: &[Vec3], gap: Vec3) -> Vec<f64> {
    let weights: Vec<_> = directions.iter().map(|d| d.angle_between(gap).powi(-8)).collect();
    let sum: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / sum).collect()
}
