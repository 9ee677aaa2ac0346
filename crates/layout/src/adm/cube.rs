//! Where speakers stand on the cube that Cartesian positions refer to.
//!
//! BS.2127 lists these places for the systems of BS.2051. One rule gives all of them, and carries
//! over to other layouts: each layer is a square, with the front and the rear pair in its corners.

use super::piecewise;
use super::rig::{Layer, Main};
use crate::Vec3;

/// The Y of a wide speaker at 60°, in 22.2.
const WIDE_Y: f64 = 0.414214;

/// A left and a right speaker whose azimuths differ by less than this are one pair.
const PAIR_DEG: f64 = 15.0;

/// The place of each speaker. `None` if they do not make rows that span the room, since panning
/// along such a row would pull a sound to the wrong side.
pub(super) fn places(mains: &[Main]) -> Option<Vec<Vec3>> {
    let places: Vec<_> = mains.iter().map(|main| place(main, mains)).collect();
    let is_sound = |(index, place): (usize, &Vec3)| {
        let is_opposite = |other: &Vec3| *other == place.with_x(-place.x);
        places.iter().any(is_opposite) && !places[..index].contains(place)
    };
    places.iter().enumerate().all(is_sound).then_some(places)
}

fn place(main: &Main, mains: &[Main]) -> Vec3 {
    let (z, usual_front_deg) = match main.layer() {
        _ if main.elevation_deg.abs() >= 75.0 => return Vec3::Z * main.elevation_deg.signum(),
        Layer::Bottom => (-1.0, 45.0),
        Layer::Middle => (0.0, 30.0),
        Layer::Upper | Layer::Top => (1.0, 45.0),
    };
    let layer = || mains.iter().filter(|other| other.layer() == main.layer());
    let paired_deg = |one: &Main| {
        let error = |other: &&Main| (other.azimuth_deg + one.azimuth_deg).abs();
        let twin = layer().min_by(|a, b| error(a).total_cmp(&error(b)));
        match twin.filter(|twin| error(twin) < PAIR_DEG) {
            Some(twin) => (one.azimuth_deg - twin.azimuth_deg).abs() / 2.0,
            None if one.azimuth_deg.abs() > 180.0 - PAIR_DEG / 2.0 => 180.0,
            None => one.azimuth_deg.abs(),
        }
    };
    let corner_deg = |usual_deg: f64, range: std::ops::Range<f64>| {
        let near = layer().map(paired_deg).filter(|deg| range.contains(deg));
        let error = |deg: &f64| (deg - usual_deg).abs();
        near.min_by(|a, b| error(a).total_cmp(&error(b))).unwrap_or(usual_deg)
    };
    let (front, rear) = (corner_deg(usual_front_deg, 10.0..60.0), corner_deg(135.0, 100.0..170.0));
    let deg = paired_deg(main);
    let x = piecewise(deg, &[(0.0, 0.0), (front, 1.0), (rear, 1.0), (180.0, 0.0)]);
    let y = piecewise(deg, &[(front, 1.0), (60.0, WIDE_Y), (90.0, 0.0), (rear, -1.0)]);
    Vec3::new(-x * main.azimuth_deg.signum(), y, z)
}
