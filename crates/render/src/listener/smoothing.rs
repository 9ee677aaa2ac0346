//! Smoothing of the head's pose and of source positions, which arrive in steps.

use earfield_dsp::Smoother;
use earfield_layout::{Orientation, Vec3};

use crate::{Format, Pose};

/// The time constant of each of the pose smoother's two one-pole filters. A step is 90% done in
/// 15 ms.
const TIME_CONSTANT_SECONDS: f64 = 0.0038;

pub(crate) struct SmoothedPoint([Smoother; 3]);

impl SmoothedPoint {
    pub fn new(position: Vec3, format: Format) -> Self {
        Self(position.to_array().map(|m| Smoother::new(m, format.blocks_in(TIME_CONSTANT_SECONDS))))
    }

    pub fn position(&self) -> Vec3 {
        self.0.map(|axis| axis.value()).into()
    }

    /// Advances by one block, and returns whether the point moved.
    pub fn advance(&mut self, target: Vec3) -> bool {
        let before = self.position();
        before != Vec3::from_array(std::array::from_fn(|axis| self.0[axis].advance(target[axis])))
    }
}

/// The listener's smoothed pose.
pub(crate) struct Head {
    centre: SmoothedPoint,
    first_pole: Orientation,
    orientation: Orientation,
    coefficient: f64,
}

impl Head {
    pub fn new(Pose { position, orientation }: Pose, format: Format) -> Self {
        let coefficient = Smoother::fraction(format.blocks_in(TIME_CONSTANT_SECONDS));
        Self {
            centre: SmoothedPoint::new(position, format),
            first_pole: orientation,
            orientation,
            coefficient,
        }
    }

    /// Advances by one block, and returns whether the head moved and whether it rotated.
    pub fn advance(&mut self, Pose { position, orientation }: Pose) -> (bool, bool) {
        let before = self.orientation;
        self.first_pole = self.first_pole.towards(orientation, self.coefficient);
        self.orientation = before.towards(self.first_pole, self.coefficient);
        (self.centre.advance(position), before != self.orientation)
    }

    pub fn position(&self) -> Vec3 {
        self.centre.position()
    }

    pub fn orientation(&self) -> Orientation {
        self.orientation
    }

    /// The direction of a point in the head's frame, and its distance. A point that would pass
    /// through the head passes over it, so that its direction does not flip.
    ///
    /// `slow` is for a path whose filter crossfades over several blocks. That fade does the
    /// smoothing of the second pole, so the path gets the orientation after the first.
    pub fn direction_to(&self, point: Vec3, slow: bool) -> (Vec3, f64) {
        const RADIUS_M: f64 = 0.1;
        let orientation = if slow { self.first_pole } else { self.orientation };
        let offset = orientation.to_head(point - self.centre.position());
        let distance_m = offset.length();
        let lifted = offset + Vec3::Z * (RADIUS_M - distance_m).max(0.0);
        (lifted.normalize_or(Vec3::X), distance_m)
    }
}
