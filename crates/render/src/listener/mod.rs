//! Head tracking: interpolation and smoothing of the listener's pose.

pub(crate) mod interpolator;
pub(crate) mod rest;
pub(crate) mod smoothing;

use earfield_layout::{Orientation, Vec3};

/// Where the listener's head is, and which way it faces.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    /// In metres from the sweet spot: x is front, y left and z up.
    pub position: Vec3,
    /// The default faces front.
    pub orientation: Orientation,
}
