//! The predicted quality of a panner or decoder, by Gerzon's velocity (rV) and energy (rE) vectors.

use super::{Decoder, harmonics};
use crate::sphere::circle_points;
use crate::{Layout, Vbap, Vec3, sphere_points};

/// Figures at the sweet spot, over the directions that a layout covers: the horizon for a ring, and
/// otherwise the sphere without its gaps.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quality {
    /// The difference in level between the softest direction and the loudest.
    pub energy_spread_db: f64,
    /// The length of rV, which predicts localisation in the bass: minimum, mean and maximum.
    pub velocity_length: [f64; 3],
    /// The angle between rV and the source: minimum, mean and maximum.
    pub velocity_error_deg: [f64; 3],
    /// The length of rE, which predicts localisation in the treble: minimum, mean and maximum.
    pub energy_length: [f64; 3],
    /// The angle between rE and the source: minimum, mean and maximum.
    pub energy_error_deg: [f64; 3],
}

impl Quality {
    /// The quality of a decoder whose matrix has a row for each speaker. rV is the low band's.
    pub fn of_decoder(layout: &Layout, decoder: &Decoder) -> Self {
        let (order, bass) = (decoder.order(), decoder.bands().next().unwrap_or_default());
        Self::of(layout, |direction| {
            let field = harmonics(direction, order);
            let gain = |row: &[f64; _]| row.iter().zip(&field).map(|(a, b)| a * b).sum();
            [bass, &decoder.gains].map(|band| band.iter().map(gain).collect())
        })
    }

    /// The quality of VBAP with no spread.
    pub fn of_vbap(layout: &Layout) -> Self {
        let vbap = Vbap::new(layout);
        Self::of(layout, |direction| {
            let mut gains = vec![0.0; layout.speakers().len()];
            vbap.pan(direction, 0.0, &mut gains);
            [gains.clone(), gains]
        })
    }

    fn of(layout: &Layout, gains: impl Fn(Vec3) -> [Vec<f64>; 2]) -> Self {
        let points = if layout.is_ring() { circle_points(360) } else { sphere_points(30) };
        let points = Vbap::new(layout).covered(points);
        let figures = |&(direction, _): &(Vec3, f64)| {
            let [low, high] = gains(direction);
            let vector = |weight: &dyn Fn(usize) -> f64| {
                let pull = layout.mains().map(|(s, place)| place.normalize_or_zero() * weight(s));
                let total: f64 = layout.mains().map(|(speaker, _)| weight(speaker)).sum();
                (pull.sum::<Vec3>() / total.abs().max(1e-12).copysign(total), total)
            };
            let ((velocity, _), (energy, total)) =
                (vector(&|s| low[s]), vector(&|s| high[s] * high[s]));
            let error = |v: Vec3| v.normalize_or(-direction).angle_between(direction).to_degrees();
            let level_db = 10.0 * total.max(1e-12).log10();
            [level_db, velocity.length(), error(velocity), energy.length(), error(energy)]
        };
        let all: Vec<_> = points.iter().map(figures).collect();
        let whole: f64 = points.iter().map(|(_, share)| share).sum();
        let range = |figure: usize| {
            let values = || all.iter().map(|figures| figures[figure]);
            let mean = values().zip(&points).map(|(value, (_, share))| value * share / whole).sum();
            [values().fold(f64::MAX, f64::min), mean, values().fold(f64::MIN, f64::max)]
        };
        Self {
            energy_spread_db: range(0)[2] - range(0)[0],
            velocity_length: range(1),
            velocity_error_deg: range(2),
            energy_length: range(3),
            energy_error_deg: range(4),
        }
    }
}
