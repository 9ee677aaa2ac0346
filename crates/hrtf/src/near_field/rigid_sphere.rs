//! The sound pressure on a rigid sphere from a point source, by Rabinowitz's series as Duda and
//! Martens (1998) evaluate it. It is tabled by distance, angle and frequency.

use earfield_layout::SPEED_OF_SOUND;
use nalgebra::Complex;
use std::f64::consts::{PI, TAU};

/// The frequencies of the table. The level follows the series closely up to 2.2 kHz.
pub(super) const KNOTS_HZ: [f64; 17] = [
    20.0, 200.0, 400.0, 600.0, 800.0, 1000.0, 1200.0, 1400.0, 1600.0, 1800.0, 2000.0, 2200.0,
    2800.0, 4000.0, 6000.0, 9000.0, 14_000.0,
];

/// Above this a sphere's shadow has narrow ripples that a head does not share, so the table is
/// averaged over this many angles on either side.
const RIPPLES_HZ: f64 = 2500.0;
const SMOOTHED_ANGLES: usize = 4;

/// Closeness is the sphere's radius over the source's distance from its centre. This is the most in
/// the table: a source about 4 cm from the ear.
pub(super) const CLOSEST: f64 = 0.7;

const CLOSENESS_STEPS: usize = 14;
const ANGLE_STEPS: usize = 36;

/// The terms of the series beyond ka. They fall as the powers of the closeness do.
const FURTHER_TERMS: usize = 36;

/// The natural logarithm of a gain, at each of [`KNOTS_HZ`].
pub(super) type Levels = [f32; KNOTS_HZ.len()];

#[derive(Debug)]
pub(crate) struct RigidSphere {
    /// For each closeness and angle, the level over that of the free field at the sphere's centre.
    levels: Vec<[Levels; ANGLE_STEPS + 1]>,
}

impl RigidSphere {
    pub fn new(radius_m: f64) -> Self {
        let ka = |hz: f64| TAU * hz * radius_m / SPEED_OF_SOUND;
        let terms = |hz: f64| ka(hz) as usize + FURTHER_TERMS;
        let polynomials: [Vec<f64>; ANGLE_STEPS + 1] = std::array::from_fn(|angle| {
            legendre(
                (PI * angle as f64 / ANGLE_STEPS as f64).cos(),
                terms(KNOTS_HZ[KNOTS_HZ.len() - 1]),
            )
        });
        let of_closeness = |step: usize| {
            let closeness = (CLOSEST * step as f64 / CLOSENESS_STEPS as f64).max(1e-4);
            let powers = KNOTS_HZ.map(|hz| {
                let weights = series_weights(ka(hz), closeness, terms(hz));
                polynomials.each_ref().map(|own| {
                    weights.iter().zip(own).map(|(w, p)| w * p).sum::<Complex<f64>>().norm_sqr()
                })
            });
            std::array::from_fn(|angle| {
                std::array::from_fn(|knot| {
                    let reach = if KNOTS_HZ[knot] > RIPPLES_HZ { SMOOTHED_ANGLES } else { 0 };
                    let around =
                        &powers[knot][angle.saturating_sub(reach)..=ANGLE_STEPS.min(angle + reach)];
                    0.5 * ((around.iter().sum::<f64>() / around.len() as f64) as f32).ln()
                })
            })
        };
        Self { levels: (0..=CLOSENESS_STEPS).map(of_closeness).collect() }
    }

    /// The levels at a point that is `radians` round the sphere from the source.
    pub(super) fn levels(&self, closeness: f64, radians: f64) -> Levels {
        let split = |share: f64, steps: usize| {
            let place = share.clamp(0.0, 1.0) * steps as f64;
            let below = (place as usize).min(steps - 1);
            (below, (place - below as f64) as f32)
        };
        let (row, closer) = split(closeness / CLOSEST, CLOSENESS_STEPS);
        let (angle, further) = split(radians / PI, ANGLE_STEPS);
        let blend = |a: &Levels, b: &Levels, share: f32| -> Levels {
            std::array::from_fn(|knot| a[knot] + (b[knot] - a[knot]) * share)
        };
        let [far, near] = [row, row + 1]
            .map(|row| blend(&self.levels[row][angle], &self.levels[row][angle + 1], further));
        blend(&far, &near, closer)
    }
}

/// How much longer the shortest way to a point on the sphere is than the way to its centre, in
/// radii. Out of the source's sight, the way goes along a tangent and then round the surface.
pub(super) fn detour(closeness: f64, radians: f64) -> f64 {
    let (distance, horizon) = (closeness.recip(), closeness.acos());
    let straight = (distance * distance + 1.0 - 2.0 * distance * radians.min(horizon).cos()).sqrt();
    straight + (radians - horizon).max(0.0) - distance
}

fn legendre(x: f64, count: usize) -> Vec<f64> {
    let mut values = vec![1.0, x];
    for m in 2..count {
        let n = m as f64;
        values.push(((2.0 * n - 1.0) * x * values[m - 1] - (n - 1.0) * values[m - 2]) / n);
    }
    values
}

/// The weight of each Legendre polynomial, (2m + 1)·hₘ(kr)/h′ₘ(ka) times r/(ka·a), up to a common
/// phase.
fn series_weights(ka: f64, closeness: f64, count: usize) -> Vec<Complex<f64>> {
    // Spherical Hankel functions without their factor exp(iz), as the pair of orders m − 1 and m.
    let hankels = |z: f64| {
        let first = (Complex::new(1.0 / z, 0.0), Complex::new(0.0, -1.0 / z));
        (0..count).scan(first, move |pair, m| {
            let next = (pair.1, pair.1 * ((2 * m + 1) as f64 / z) - pair.0);
            Some(std::mem::replace(pair, next))
        })
    };
    let pairs = hankels(ka / closeness).zip(hankels(ka)).enumerate();
    let weights = pairs.map(|(m, ((_, at_source), (lower, at_sphere)))| {
        let slope = lower - at_sphere * ((m + 1) as f64 / ka);
        at_source / slope * ((2 * m + 1) as f64 / (ka * closeness))
    });
    weights.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// At 0 Hz the series has a closed form on the axis: 2/(1 ∓ x) ± ln(1 ∓ x)/x.
    #[test]
    fn the_bass_on_the_axis_is_the_static_solution() {
        let sphere = RigidSphere::new(0.088);
        for closeness in [0.05, 0.22, 0.5, 0.7] {
            for (radians, x) in [(0.0, closeness), (PI, -closeness)] {
                let exact = 2.0 / (1.0 - x) + f64::ln(1.0 - x) / x;
                let found = f64::from(sphere.levels(closeness, radians)[0]);
                assert!((found - exact.ln()).abs() < 0.012, "{x}: {found}");
            }
        }
    }

    #[test]
    fn a_plane_waves_detour_is_woodworths() {
        assert!((detour(1e-6, 0.0) + 1.0).abs() < 1e-5);
        assert!((detour(1e-6, PI) - PI / 2.0).abs() < 1e-5);
    }
}
