//! Zone exclusion: which speakers an object may not use, and where their sound goes.

use std::cmp::Ordering;

use super::rig::{Layer, Main};
use super::{Zone, is_on_arc};
use crate::Vec3;

const TOLERANCE: f64 = 1e-6;

/// From each layer, bottom to top, the rank of each layer as a refuge. Up comes before down.
const LAYER_RANKS: [[f64; 4]; 4] =
    [[0., 1., 2., 3.], [3., 0., 1., 2.], [3., 2., 0., 1.], [3., 2., 1., 0.]];

impl Zone {
    /// Both kinds of zone go by a speaker's nominal direction.
    pub(super) fn holds(&self, main: &Main) -> bool {
        let within =
            |at: f64, [least, most]: [f64; 2]| at + TOLERANCE > least && at - TOLERANCE < most;
        match *self {
            Self::Cartesian(ranges) => (0..3).all(|axis| within(main.nominal[axis], ranges[axis])),
            Self::Polar { azimuth_deg, elevation_deg } => {
                let is_pole = main.elevation_deg.abs() > 90.0 - TOLERANCE;
                within(main.elevation_deg, elevation_deg)
                    && (is_pole || is_on_arc(main.azimuth_deg, azimuth_deg, TOLERANCE))
            }
        }
    }
}

/// For the allocentric panner, a row that has lost its speaker on a side wall goes as a whole.
pub(super) fn exclude_broken_rows(places: &[Vec3], excluded: &mut [bool]) {
    for (speaker, place) in places.iter().enumerate() {
        if excluded[speaker] && place.x.abs() == 1.0 && place.y.abs() != 1.0 {
            for (other, is_excluded) in places.iter().zip(&mut *excluded) {
                *is_excluded |= (other.y, other.z) == (place.y, place.z);
            }
        }
    }
}

/// Moves the power of each excluded speaker to the best of the others, of which there is one or
/// more.
pub(super) fn move_power(mains: &[Main], excluded: &[bool], power: &mut [f64]) {
    for from in (0..mains.len()).filter(|&main| excluded[main]) {
        let moved = std::mem::take(&mut power[from]);
        if moved == 0.0 {
            continue;
        }
        let others = (0..mains.len()).filter(|&main| !excluded[main]);
        let costs = others.map(|to| (to, cost(&mains[from], &mains[to])));
        let Some(least) = costs.clone().map(|(_, cost)| cost).min_by(compare) else { return };
        let best = costs.filter(|(_, cost)| compare(cost, &least).is_eq());
        let share = moved / best.clone().count() as f64;
        best.for_each(|(to, _)| power[to] += share);
    }
}

/// In order of weight: a change of layer, a change between front and back, the distance, and the
/// distance along Y.
fn cost(from: &Main, to: &Main) -> [f64; 4] {
    let half = |main: &Main| match main.nominal.y {
        y if y.abs() > TOLERANCE => y.signum(),
        _ => 0.0,
    };
    // From overhead, the middle speakers are all equally far. The reference renderer takes those
    // straight ahead and behind before the others.
    let is_in_line =
        from.elevation_deg == 90.0 && to.layer() == Layer::Middle && to.nominal.x.abs() < TOLERANCE;
    [
        LAYER_RANKS[from.layer() as usize][to.layer() as usize],
        (half(from) - half(to)).abs(),
        from.nominal.distance(to.nominal),
        if is_in_line { 0.0 } else { (from.nominal.y - to.nominal.y).abs() },
    ]
}

fn compare(a: &[f64; 4], b: &[f64; 4]) -> Ordering {
    let differing = a.iter().zip(b).find(|(a, b)| (*a - *b).abs() >= TOLERANCE);
    differing.map_or(Ordering::Equal, |(a, b)| a.total_cmp(b))
}
