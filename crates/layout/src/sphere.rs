//! Quadrature grids, for integrating over all directions.

use std::f64::consts::{PI, TAU};

use crate::Vec3;

/// A Gauss-Legendre grid on the sphere: unit vectors, each with its quadrature weight. It is exact
/// for polynomials of a degree under `2·rings`, and is symmetric from left to right.
pub fn sphere_points(rings: usize) -> Vec<(Vec3, f64)> {
    let ring = |index: usize| {
        // Newton's method for a root of the Legendre polynomial, which gives Gauss's rule.
        let n = rings as f64;
        let slope = |z: f64| n * (z * legendre(rings, z) - legendre(rings - 1, z)) / (z * z - 1.0);
        let guess = (PI * (index as f64 + 0.75) / (n + 0.5)).cos();
        let z = (0..6).fold(guess, |z, _| z - legendre(rings, z) / slope(z));
        let share = 1.0 / ((1.0 - z * z) * slope(z).powi(2));
        let level = (1.0 - z * z).sqrt();
        circle_points(2 * rings).into_iter().map(move |(p, w)| ((p * level).with_z(z), w * share))
    };
    (0..rings).flat_map(ring).collect()
}

/// Evenly spaced unit vectors on the horizon, each with its quadrature weight.
pub(crate) fn circle_points(count: usize) -> Vec<(Vec3, f64)> {
    let point = |index: usize| {
        let (left, front) = (TAU * (index as f64 + 0.5) / count as f64).sin_cos();
        (Vec3::new(front, left, 0.0), 1.0 / count as f64)
    };
    (0..count).map(point).collect()
}

pub(crate) fn legendre(degree: usize, x: f64) -> f64 {
    let next = |(before, last): (f64, f64), n: f64| {
        (last, ((2.0 * n + 1.0) * x * last - n * before) / (n + 1.0))
    };
    (0..degree).map(|n| n as f64).fold((0.0, 1.0), next).1
}
