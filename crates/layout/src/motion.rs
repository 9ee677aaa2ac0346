//! Trajectories for moving sources: lines, circles and spirals.

use glam::DQuat;
use std::f64::consts::TAU;

use crate::{Spherical, Vec3};

/// A trajectory from a source's starting position. Turns are positive to the left.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Motion {
    /// A straight line at constant speed, which stops at `to`.
    Line { to: Vec3, seconds: f64 },
    /// An endless circle around a vertical axis, with a period of `seconds`. A negative period
    /// turns to the right.
    Circle { centre: Vec3, seconds: f64 },
    /// `turns` around the sweet spot while elevation and distance change evenly, and then a stop.
    Spiral { turns: f64, elevation_deg: f64, distance_m: f64, seconds: f64 },
}

impl Motion {
    /// The position of a source `after_seconds` from when it left `start`.
    pub fn position(&self, start: Vec3, after_seconds: f64) -> Vec3 {
        let after_seconds = after_seconds.max(0.0);
        let share =
            |seconds: f64| if after_seconds < seconds { after_seconds / seconds } else { 1.0 };
        match *self {
            Self::Line { to, seconds } => start.lerp(to, share(seconds)),
            Self::Circle { centre, seconds } => {
                let turn = DQuat::from_rotation_z(TAU * (after_seconds / seconds).fract());
                centre + turn * (start - centre)
            }
            Self::Spiral { turns, elevation_deg, distance_m, seconds } => {
                let from = Spherical::of(start);
                let between = |from: f64, to: f64| from + (to - from) * share(seconds);
                Spherical::point(
                    from.azimuth_deg + 360.0 * turns * share(seconds),
                    between(from.elevation_deg, elevation_deg),
                    between(from.distance_m, distance_m),
                )
            }
        }
    }
}
