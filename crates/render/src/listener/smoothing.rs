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

/// How much of the pose smoother a path's filter needs, on top of its own way of changing.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Smoothing {
    Whole,
    /// For a filter that crossfades over several blocks, which does the work of the second pole on
    /// the orientation.
    Half,
    /// For a filter that glides.
    None,
}

/// The listener's smoothed pose.
pub(crate) struct Head {
    target: Pose,
    centre: SmoothedPoint,
    first_pole: Orientation,
    orientation: Orientation,
    coefficient: f64,
}

impl Head {
    pub fn new(target @ Pose { position, orientation }: Pose, format: Format) -> Self {
        let coefficient = Smoother::fraction(format.blocks_in(TIME_CONSTANT_SECONDS));
        Self {
            target,
            centre: SmoothedPoint::new(position, format),
            first_pole: orientation,
            orientation,
            coefficient,
        }
    }

    /// Advances by one block, and returns whether the head moved and whether it rotated.
    pub fn advance(&mut self, target @ Pose { position, orientation }: Pose) -> (bool, bool) {
        self.target = target;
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

    pub fn pose(&self, smoothing: Smoothing) -> Pose {
        match smoothing {
            Smoothing::Whole => Pose { position: self.position(), orientation: self.orientation },
            Smoothing::Half => Pose { position: self.position(), orientation: self.first_pole },
            Smoothing::None => self.target,
        }
    }
}
