//! Choosing the directions to interpolate between, from whatever grid was measured.

use earfield_layout::Vec3;
use std::collections::HashMap;

use crate::{HrtfError, Measurement};

/// Directions closer than this count as duplicates.
const REPEAT_DEG: f64 = 0.1;

/// A set with more directions than this is thinned to a spacing of `THINNED_DEG`. Interpolation
/// over that spacing cannot be told from a measurement, and the set loads in a fraction of the time
/// and memory.
const MAX_DIRECTIONS: usize = 8000;
const THINNED_DEG: f64 = 2.1;

/// The distance that speakers usually have.
const USUAL_M: f64 = 2.0;

/// Picks one measurement for each direction. Of duplicates, it keeps the one whose distance is
/// nearest to `USUAL_M`.
pub(crate) fn distinct(measurements: &[Measurement]) -> Result<Vec<&Measurement>, HrtfError> {
    let mut chosen = one_distance(measurements);
    chosen.sort_by_key(|m| ((m.position.length() - USUAL_M).abs() * 100.0).round() as u64);
    keep_apart(&mut chosen, REPEAT_DEG);
    if chosen.len() > MAX_DIRECTIONS {
        keep_apart(&mut chosen, THINNED_DEG);
    }
    if chosen.len() < 2 {
        return Err(HrtfError::Unsupported { expected: "several", found: "one direction".into() });
    }
    Ok(chosen)
}

/// Measurements from different distances differ in level and delay, and must not be interpolated
/// together. So this keeps one distance: the nearest to `USUAL_M` that covers the same directions
/// as the others.
fn one_distance(measurements: &[Measurement]) -> Vec<&Measurement> {
    let mut sorted: Vec<_> = measurements.iter().collect();
    sorted.sort_by(|a, b| a.position.length().total_cmp(&b.position.length()));
    let shells = || sorted.chunk_by(|a, b| b.position.length() < 1.04 * a.position.length());
    let largest = shells().map(<[_]>::len).max().unwrap_or(0);
    let covers = |shell: &&[&Measurement]| {
        let probes = measurements.iter().step_by(measurements.len().div_ceil(500));
        let near = |a: &Measurement, b: &Measurement| a.position.angle_between(b.position) < 0.35;
        4 * shell.len() >= largest
            && probes.into_iter().all(|m| shell.iter().any(|own| near(own, m)))
    };
    let mut by_distance: Vec<_> = shells().collect();
    let off = |shell: &[&Measurement]| (shell[0].position.length() - USUAL_M).abs();
    by_distance.sort_by(|a, b| off(a).total_cmp(&off(b)));
    let several = by_distance.len() > 1;
    let best = by_distance.into_iter().take(if several { 16 } else { 0 }).find(covers);
    let [least, most] = best.map_or([0.0, f64::INFINITY], |shell| {
        [shell[0], shell[shell.len() - 1]].map(|m| m.position.length())
    });
    measurements.iter().filter(|m| (least..=most).contains(&m.position.length())).collect()
}

/// Drops each measurement that is within an angle of an earlier one.
fn keep_apart(chosen: &mut Vec<&Measurement>, degrees: f64) {
    let radians = degrees.to_radians();
    let mut cells: HashMap<[i32; 3], Vec<Vec3>> = HashMap::new();
    chosen.retain(|measurement| {
        let direction = measurement.position.normalize();
        // With cells twice as wide as the angle, only the eight around a point can hold a
        // duplicate.
        let cell = |point: Vec3| (point / (2.0 * radians)).floor().as_ivec3().to_array();
        let [x, y, z] = cell(direction - radians);
        let around = (0..8).filter_map(|n| cells.get(&[x + n % 2, y + n / 2 % 2, z + n / 4]));
        let is_new = around.flatten().all(|other| other.distance(direction) >= radians);
        is_new.then(|| cells.entry(cell(direction)).or_default().push(direction)).is_some()
    });
}

/// The ends of the axes that have no measurement within 30°. With these added, the directions
/// surround the head: no direction is more than 55° from an axis.
pub(crate) fn gaps(directions: &[Vec3]) -> Vec<Vec3> {
    let covered = |axis: &Vec3| directions.iter().any(|d| d.angle_between(*axis) < 0.5237);
    Vec3::AXES.into_iter().flat_map(|axis| [axis, -axis]).filter(|axis| !covered(axis)).collect()
}

/// The weight of each measured direction in the HRTF that fills a gap. The weights favour the gap's
/// rim, and sum to one.
pub(crate) fn gap_weights(directions: &[Vec3], gap: Vec3) -> Vec<f64> {
    let weights: Vec<_> = directions.iter().map(|d| d.angle_between(gap).powi(-8)).collect();
    let sum: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / sum).collect()
}
