//! Poses arrive in steps. What is rendered follows them smoothly.

use earfield_dsp::Smoother;
use earfield_layout::{Orientation, Vec3};

use crate::{Format, Pose};

/// Of each of the two poles that motion goes through, so a jump is 90% done in 15 ms.
const TIME_CONSTANT_SECONDS: f64 = 0.0038;

pub(crate) struct SmoothedPoint([Smoother; 3]);

impl SmoothedPoint {
    pub fn new(position: Vec3, format: Format) -> Self {
        Self(position.to_array().map(|m| Smoother::new(m, format.blocks_in(TIME_CONSTANT_SECONDS))))
    }

    pub fn position(&self) -> Vec3 {
        self.0.map(|axis| axis.value()).into()
    }

    /// Takes one block's step, and says whether it moved.
    pub fn advance(&mut self, target: Vec3) -> bool {
        let before = self.position();
        before != Vec3::from_array(std::array::from_fn(|axis| self.0[axis].advance(target[axis])))
    }
}

pub(crate) struct Head {
    centre: SmoothedPoint,
    halfway: Orientation,
    orientation: Orientation,
    fraction: f64,
}

impl Head {
    pub fn new(Pose { position, orientation }: Pose, format: Format) -> Self {
        let fraction = Smoother::fraction(format.blocks_in(TIME_CONSTANT_SECONDS));
        Self {
            centre: SmoothedPoint::new(position, format),
            halfway: orientation,
            orientation,
            fraction,
        }
    }

    /// Takes one block's step, and says whether it walked and whether it turned.
    pub fn advance(&mut self, Pose { position, orientation }: Pose) -> (bool, bool) {
        let before = self.orientation;
        self.halfway = self.halfway.towards(orientation, self.fraction);
        self.orientation = before.towards(self.halfway, self.fraction);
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
    /// What is `slow` to take on a new direction smooths it by that, and is spared the second pole.
    pub fn sees(&self, point: Vec3, slow: bool) -> (Vec3, f64) {
        const RADIUS_M: f64 = 0.1;
        let orientation = if slow { self.halfway } else { self.orientation };
        let offset = orientation.to_head(point - self.centre.position());
        let distance_m = offset.length();
        let lifted = offset + Vec3::Z * (RADIUS_M - distance_m).max(0.0);
        (lifted.normalize_or(Vec3::X), distance_m)
    }
}
