//! Evenly spaced speakers at ear height, for wave field synthesis.

use std::f64::consts::PI;

use crate::{Layout, LayoutError, MAX_SPEAKERS, Speaker, Spherical, Vec3};

/// The shape of an array.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Array {
    /// Across the front, from right to left.
    Line { distance_m: f64 },
    /// Around the sweet spot, leftwards from the front.
    Ring,
    /// Around the sweet spot, leftwards from the front right corner. `aspect` is its width over
    /// its depth. It has an even number of speakers, and none in a corner.
    Rectangle { aspect: f64 },
}

impl Array {
    /// The spacing of `count` speakers on a ring of this radius.
    pub fn ring_spacing_m(count: usize, radius_m: f64) -> f64 {
        2.0 * radius_m * (PI / count.max(2) as f64).sin()
    }

    /// An array of `count` speakers that are `spacing_m` apart, each named by its number.
    pub fn layout(self, count: usize, spacing_m: f64) -> Result<Layout, LayoutError> {
        if count > MAX_SPEAKERS {
            return Err(LayoutError::Count { found: count });
        }
        let row = |count: usize, away_m: f64, facing: Vec3| {
            let offset_m = move |index| (index as f64 - (count as f64 - 1.0) / 2.0) * spacing_m;
            (0..count).map(move |index| facing * away_m + Vec3::Z.cross(facing) * offset_m(index))
        };
        let places: Vec<_> = match self {
            Self::Line { distance_m } => row(count, distance_m, Vec3::X).collect(),
            Self::Ring => {
                let radius_m = spacing_m / Self::ring_spacing_m(count, 1.0);
                let azimuth = |index| 360.0 * index as f64 / count as f64;
                (0..count).map(|index| Spherical::point(azimuth(index), 0.0, radius_m)).collect()
            }
            Self::Rectangle { .. } if count < 4 || count % 2 == 1 => {
                return Err(LayoutError::Rectangle { found: count });
            }
            Self::Rectangle { aspect } => {
                let half = count / 2;
                let wide = (half as f64 * aspect / (1.0 + aspect)).round() as usize;
                let wide = wide.clamp(1, half - 1);
                let [front, side] = [wide, half - wide];
                let wall = |own, other: usize, to| row(own, other as f64 * spacing_m / 2.0, to);
                let walls = [1.0, -1.0].map(|sign| {
                    wall(front, side, Vec3::X * sign).chain(wall(side, front, Vec3::Y * sign))
                });
                walls.into_iter().flatten().collect()
            }
        };
        let speaker = |(index, place)| Speaker::new(format!("{}", index + 1), place, index);
        Layout::new(places.into_iter().enumerate().map(speaker).collect())
    }
}
