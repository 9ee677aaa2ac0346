//! The room's shape and surfaces.

use earfield_layout::Vec3;
use std::ops::RangeInclusive;

use crate::{Material, air};

/// How long a side of a room may be.
pub const SIDE_M: RangeInclusive<f64> = 2.0..=200.0;

/// How far speakers and the listener stay from every surface.
const CLEARANCE_M: f64 = 0.1;

/// One of the six surfaces, named as a listener who faces front would.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Surface {
    Back,
    Front,
    Right,
    Left,
    Floor,
    Ceiling,
}

impl Surface {
    /// The low and the high end of x, then of y, then of z.
    pub const ALL: [Self; 6] =
        [Self::Back, Self::Front, Self::Right, Self::Left, Self::Floor, Self::Ceiling];

    /// Its name in settings.
    pub fn name(self) -> &'static str {
        ["back", "front", "right", "left", "floor", "ceiling"][self as usize]
    }
}

/// Why a room cannot be built, or a point cannot be in it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum RoomError {
    #[error("a room's sides are {} to {} m long, not {found_m} m", SIDE_M.start(), SIDE_M.end())]
    Side { found_m: f64 },
    #[error("an absorption is from 0 to 1, not {found}")]
    Absorption { found: f64 },
    /// Reads as the end of a sentence about the point. `beyond_m` is negative where the point is
    /// inside, but too close.
    #[error("{}", outside(*surface, *beyond_m))]
    Outside { surface: Surface, beyond_m: f64 },
}

fn outside(surface: Surface, beyond_m: f64) -> String {
    let (side, kind) = match surface {
        Surface::Floor => ("below", ""),
        Surface::Ceiling => ("above", ""),
        _ => ("beyond", " wall"),
    };
    if beyond_m >= 0.005 {
        format!("is {beyond_m:.2} m {side} the {}{kind}", surface.name())
    } else {
        format!("is within {CLEARANCE_M} m of the {}{kind}", surface.name())
    }
}

/// A rectangular room around the sweet spot. Points in it are measured from the sweet spot.
#[derive(Clone, Debug, PartialEq)]
pub struct Room {
    size: Vec3,
    origin: Vec3,
    materials: [Material; 6],
    air: bool,
}

impl Room {
    /// A room of one material, with air in it. `origin` is the sweet spot, measured from the
    /// floor's back right corner.
    pub fn new(size: Vec3, origin: Vec3, material: Material) -> Result<Self, RoomError> {
        if let Some(found_m) = size.to_array().into_iter().find(|m| !SIDE_M.contains(m)) {
            return Err(RoomError::Side { found_m });
        }
        let room = Self { size, origin, materials: [material; 6], air: true };
        room.admit(Vec3::ZERO)?;
        Ok(room)
    }

    /// Changes one surface.
    pub fn set_material(&mut self, surface: Surface, material: Material) {
        self.materials[surface as usize] = material;
    }

    /// Turns absorption by the air on or off.
    pub fn set_air(&mut self, absorbs: bool) {
        self.air = absorbs;
    }

    /// The lengths along x, y and z.
    pub fn size(&self) -> Vec3 {
        self.size
    }

    /// The sweet spot, from the floor's back right corner.
    pub fn origin(&self) -> Vec3 {
        self.origin
    }

    /// What a surface is made of.
    pub fn material(&self, surface: Surface) -> Material {
        self.materials[surface as usize]
    }

    /// What the air takes from a tone on its way.
    pub fn air_loss_db_per_m(&self, frequency_hz: f64) -> f64 {
        if self.air { air::indoor_loss_db_per_m(frequency_hz) } else { 0.0 }
    }

    /// Checks that a speaker or a listener can be at `point`.
    pub fn admit(&self, point: Vec3) -> Result<(), RoomError> {
        let (low, high) = (-self.origin - point, point + self.origin - self.size);
        let beyond = [low.x, high.x, low.y, high.y, low.z, high.z];
        let mut surfaces = Surface::ALL.into_iter().zip(beyond);
        match surfaces.find(|(_, m)| m.is_nan() || *m > 1e-6 - CLEARANCE_M) {
            Some((surface, beyond_m)) => Err(RoomError::Outside { surface, beyond_m }),
            None => Ok(()),
        }
    }

    /// The nearest point that the room admits.
    pub fn confine(&self, point: Vec3) -> Vec3 {
        point.clamp(CLEARANCE_M - self.origin, self.size - self.origin - CLEARANCE_M)
    }

    /// How far one can go from the sweet spot along a unit vector.
    pub fn reach_m(&self, direction: Vec3) -> f64 {
        let corner = self.confine(direction.signum() * *SIDE_M.end());
        let moving = (0..3).filter(|&axis| direction[axis].abs() > 1e-9);
        moving.map(|axis| corner[axis] / direction[axis]).fold(f64::INFINITY, f64::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_outside_is_told_its_surface_and_distance() {
        let room = Room::preset("studio").unwrap();
        let said = |x, y, z| room.admit(Vec3::new(x, y, z)).unwrap_err().to_string();
        assert_eq!(said(0.0, 0.0, 2.2), "is 0.40 m above the ceiling");
        assert_eq!(said(0.0, -3.0, 0.0), "is 0.25 m beyond the right wall");
        assert_eq!(said(3.75, 0.0, 0.0), "is within 0.1 m of the front wall");
        assert!((room.reach_m(Vec3::Z) - 1.7).abs() < 1e-12);
        assert_eq!(room.admit(room.confine(Vec3::splat(-99.0))), Ok(()));
    }
}
