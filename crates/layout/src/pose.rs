//! Angles and rotations, in the one place that knows their signs.

use glam::{DQuat, EulerRot};

use crate::Vec3;

/// A point given by two angles and a distance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spherical {
    /// From the front, positive to the left.
    pub azimuth_deg: f64,
    /// From the horizon, positive upwards.
    pub elevation_deg: f64,
    /// From the origin.
    pub distance_m: f64,
}

impl Spherical {
    /// The point at these angles and this distance.
    pub fn point(azimuth_deg: f64, elevation_deg: f64, distance_m: f64) -> Vec3 {
        let (left, front) = azimuth_deg.to_radians().sin_cos();
        let (up, level) = elevation_deg.to_radians().sin_cos();
        Vec3::new(front * level, left * level, up) * distance_m
    }

    /// The angles and distance of a point. Azimuth is within ±180°.
    pub fn of(point: Vec3) -> Self {
        Self {
            azimuth_deg: point.y.atan2(point.x).to_degrees(),
            elevation_deg: point.z.atan2(point.x.hypot(point.y)).to_degrees(),
            distance_m: point.length(),
        }
    }
}

/// Which way a head faces. The default faces front, upright.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Orientation(DQuat);

impl Orientation {
    /// Turns by yaw (positive left), then pitch (positive up), then roll (positive right ear
    /// down), in degrees. `None` unless all are finite.
    pub fn from_ypr(ypr: [f64; 3]) -> Option<Self> {
        let [yaw, pitch, roll] = ypr.map(|degrees| (degrees % 360.0).to_radians());
        // A positive turn about y, which points left, lowers the nose.
        let turn = DQuat::from_euler(EulerRot::ZYX, yaw, -pitch, roll);
        turn.is_finite().then_some(Self(turn))
    }

    /// From `w x y z` of any length. `None` if it is zero or not finite.
    pub fn from_quaternion([w, x, y, z]: [f64; 4]) -> Option<Self> {
        let turn = DQuat::from_xyzw(x, y, z, w);
        let length = turn.length();
        (length.is_finite() && length > 1e-6).then(|| Self(turn / length))
    }

    /// Yaw, pitch and roll in degrees.
    pub fn ypr(self) -> [f64; 3] {
        let (yaw, pitch, roll) = self.0.to_euler(EulerRot::ZYX);
        [yaw, -pitch, roll].map(f64::to_degrees)
    }

    /// The unit quaternion `w x y z`.
    pub fn quaternion(self) -> [f64; 4] {
        [self.0.w, self.0.x, self.0.y, self.0.z]
    }

    /// Rotates a direction from the room's frame into this head's frame.
    pub fn to_head(self, direction: Vec3) -> Vec3 {
        self.0.conjugate() * direction
    }

    /// The head that faces `view`, with its top as near to `up` as that allows. `None` unless both
    /// are finite.
    pub fn looking(view: Vec3, up: Vec3) -> Option<Self> {
        let Spherical { azimuth_deg, elevation_deg, .. } = Spherical::of(view);
        let up = Self::from_ypr([azimuth_deg, elevation_deg, 0.0])?.to_head(up);
        let roll = if up.y.hypot(up.z) > 1e-3 { (-up.y).atan2(up.z).to_degrees() } else { 0.0 };
        Self::from_ypr([azimuth_deg, elevation_deg, roll])
    }

    /// The inverse rotation.
    pub fn inverse(self) -> Self {
        Self(self.0.conjugate())
    }

    /// This orientation relative to another.
    pub fn seen_by(self, other: Self) -> Self {
        Self(other.0.conjugate() * self.0)
    }

    /// The angle of the rotation from this orientation to another.
    pub fn degrees_to(self, other: Self) -> f64 {
        self.0.angle_between(other.0).to_degrees()
    }

    /// Interpolates by `fraction` along the shorter arc to `target` (slerp), and snaps to it once
    /// it is very close.
    pub fn towards(self, target: Self, fraction: f64) -> Self {
        let near = self.0 * self.0.dot(target.0).signum();
        if near.abs_diff_eq(target.0, 1e-7) {
            return target;
        }
        Self(near.slerp(target.0, fraction).normalize())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seen(ypr: [f64; 3], direction: Vec3) -> Vec3 {
        Orientation::from_ypr(ypr).unwrap().to_head(direction)
    }

    #[test]
    fn each_angle_turns_the_head_its_documented_way() {
        assert!(seen([90.0, 0.0, 0.0], Vec3::Y).abs_diff_eq(Vec3::X, 1e-12));
        assert!(seen([0.0, 90.0, 0.0], Vec3::Z).abs_diff_eq(Vec3::X, 1e-12));
        // With the right ear down, the ceiling is at the left ear.
        assert!(seen([0.0, 0.0, 90.0], Vec3::Z).abs_diff_eq(Vec3::Y, 1e-12));
    }

    #[test]
    fn the_nose_points_at_yaw_and_pitch_whatever_the_roll() {
        let target = Spherical::point(130.0, 40.0, 1.0);
        assert!(seen([130.0, 40.0, 77.0], target).abs_diff_eq(Vec3::X, 1e-12));
    }

    #[test]
    fn a_quaternion_about_z_is_a_yaw_at_any_length_and_sign() {
        for scale in [1.0, -3.0] {
            let head = Orientation::from_quaternion([scale, 0.0, 0.0, scale]).unwrap();
            assert!(Vec3::from(head.ypr()).abs_diff_eq(Vec3::new(90.0, 0.0, 0.0), 1e-9));
        }
        assert_eq!(Orientation::from_quaternion([0.0; 4]), None);
        assert_eq!(Orientation::from_ypr([f64::INFINITY, 0.0, 0.0]), None);
    }

    #[test]
    fn turning_through_the_back_takes_the_short_way() {
        let [from, to] = [170.0, -170.0].map(|yaw| Orientation::from_ypr([yaw, 0., 0.]).unwrap());
        assert!((from.towards(to, 0.25).ypr()[0] - 175.0).abs() < 1e-6);
    }
}
