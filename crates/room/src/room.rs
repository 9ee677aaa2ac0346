//! The room's shape and surfaces.

use earfield_layout::Vec3;
use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::routes::Mirrors;
use crate::{Air, CORNERS, Material, Plan};

/// How long a side of a room may be.
pub const SIDE_M: RangeInclusive<f64> = 2.0..=200.0;

/// How far speakers and the listener stay from every surface.
pub(crate) const CLEARANCE_M: f64 = 0.1;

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
    /// Like `Outside`, for a wall of a floor plan.
    #[error("{} wall {} of the plan", how_far("beyond", *beyond_m), wall + 1)]
    OutsidePlan { wall: usize, beyond_m: f64 },
    #[error("a plan has {} to {} corners, not {found}", CORNERS.start(), CORNERS.end())]
    Corners { found: usize },
    #[error("wall {} has no length: two corners in a row are the same", wall + 1)]
    ShortWall { wall: usize },
    #[error("walls {} and {} cross or touch", walls[0] + 1, walls[1] + 1)]
    Crossing { walls: [usize; 2] },
}

fn outside(surface: Surface, beyond_m: f64) -> String {
    let (side, kind) = match surface {
        Surface::Floor => ("below", ""),
        Surface::Ceiling => ("above", ""),
        _ => ("beyond", " wall"),
    };
    format!("{} the {}{kind}", how_far(side, beyond_m), surface.name())
}

fn how_far(side: &str, beyond_m: f64) -> String {
    if beyond_m >= 0.005 {
        format!("is {beyond_m:.2} m {side}")
    } else {
        format!("is within {CLEARANCE_M} m of")
    }
}

/// A floor plan and its cached mirror images.
#[derive(Debug)]
pub(crate) struct Shape {
    pub plan: Plan,
    pub mirrors: Mirrors,
}

impl PartialEq for Shape {
    fn eq(&self, other: &Self) -> bool {
        self.plan == other.plan
    }
}

/// A shoebox room, or a room with a floor plan. Positions in it are measured from the sweet spot.
#[derive(Clone, Debug, PartialEq)]
pub struct Room {
    size: Vec3,
    origin: Vec3,
    /// The materials of the six surfaces, and then those of a plan's walls.
    materials: Vec<Material>,
    air: Option<Air>,
    pub(crate) shape: Option<Arc<Shape>>,
}

impl Room {
    /// A shoebox of one material, with the default air. `origin` is the sweet spot, measured from
    /// the floor's back right corner.
    pub fn new(size: Vec3, origin: Vec3, material: Material) -> Result<Self, RoomError> {
        if let Some(found_m) = size.to_array().into_iter().find(|m| !SIDE_M.contains(m)) {
            return Err(RoomError::Side { found_m });
        }
        let (materials, air) = (vec![material; Surface::ALL.len()], Some(Air::default()));
        let room = Self { size, origin, materials, air, shape: None };
        room.admit(Vec3::ZERO)?;
        Ok(room)
    }

    /// A room with vertical walls on a floor plan. The plan's corners and `origin` are in the same
    /// coordinates.
    pub fn of_plan(
        plan: Plan,
        height_m: f64,
        origin: Vec3,
        material: Material,
    ) -> Result<Self, RoomError> {
        let size = glam::DVec2::from(plan.extent()).extend(height_m);
        let mut room = Self { origin, ..Self::new(size, size / 2.0, material)? };
        room.materials.extend(plan.corners().map(|_| material));
        room.shape = Some(Arc::new(Shape { plan, mirrors: Mirrors::default() }));
        room.admit(Vec3::ZERO)?;
        Ok(room)
    }

    /// Changes one surface, and each wall of a plan that is on that side.
    pub fn set_material(&mut self, surface: Surface, material: Material) {
        self.materials[surface as usize] = material;
        let Some(shape) = &self.shape else { return };
        for (wall, own) in self.materials[Surface::ALL.len()..].iter_mut().enumerate() {
            *own = if shape.plan.side_of(wall) == surface { material } else { *own };
        }
    }

    /// Changes one wall of a plan, counted from 0, if there is such a wall.
    pub fn set_wall(&mut self, wall: usize, material: Material) {
        if let Some(own) = self.materials[Surface::ALL.len()..].get_mut(wall) {
            *own = material;
        }
    }

    /// Sets the atmosphere. `None` turns air absorption off.
    pub fn set_air(&mut self, air: Option<Air>) {
        self.air = air;
    }

    /// The floor plan, unless the room is a shoebox.
    pub fn plan(&self) -> Option<&Plan> {
        self.shape.as_ref().map(|shape| &shape.plan)
    }

    /// For each upright wall, the x and y where it starts and its material. It ends where the next
    /// one starts.
    pub fn walls(&self) -> Vec<([f64; 2], Material)> {
        let [x, y, _] = self.size.to_array();
        let sides = [Surface::Right, Surface::Front, Surface::Left, Surface::Back];
        match self.plan() {
            Some(plan) => {
                plan.corners().zip(self.materials[Surface::ALL.len()..].to_vec()).collect()
            }
            None => [[0.0, 0.0], [x, 0.0], [x, y], [0.0, y]]
                .into_iter()
                .zip(sides.map(|side| self.material(side)))
                .collect(),
        }
    }

    /// Surfaces are counted in the order of [`Surface::ALL`], and then a plan's walls.
    pub(crate) fn material_at(&self, surface: usize) -> Material {
        self.materials[surface]
    }

    /// The lengths along x, y and z. For a floor plan, x and y are its largest coordinates.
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

    /// The air absorption at a frequency, with that of any fog and vegetation.
    pub fn air_loss_db_per_m(&self, frequency_hz: f64) -> f64 {
        self.air.map_or(0.0, |air| air.loss_db_per_m(frequency_hz))
    }

    /// Checks that a speaker or a listener can be at `point`.
    pub fn admit(&self, point: Vec3) -> Result<(), RoomError> {
        let nearest = self.plan().map(|plan| plan.clearance((point + self.origin).truncate()));
        if let Some((wall, clear_m)) = nearest.filter(|(_, m)| *m < CLEARANCE_M - 1e-6) {
            return Err(RoomError::OutsidePlan { wall, beyond_m: -clear_m });
        }
        let (low, high) = (-self.origin - point, point + self.origin - self.size);
        let beyond = [low.x, high.x, low.y, high.y, low.z, high.z];
        let mut surfaces = Surface::ALL.into_iter().zip(beyond);
        match surfaces.find(|(_, m)| m.is_nan() || *m > 1e-6 - CLEARANCE_M) {
            Some((surface, beyond_m)) => Err(RoomError::Outside { surface, beyond_m }),
            None => Ok(()),
        }
    }

    /// The nearest point at which a speaker or a listener can be.
    pub fn confine(&self, point: Vec3) -> Vec3 {
        let boxed = self.within_box(point);
        let Some(plan) = self.plan().filter(|_| self.admit(boxed).is_err()) else { return boxed };
        let origin = self.origin.truncate();
        (plan.confine(boxed.truncate() + origin).unwrap_or(origin) - origin).extend(boxed.z)
    }

    fn within_box(&self, point: Vec3) -> Vec3 {
        point.clamp(CLEARANCE_M - self.origin, self.size - self.origin - CLEARANCE_M)
    }

    /// Moves a point that is outside the room towards the sweet spot until it is inside, which
    /// keeps its direction.
    pub fn stop_short(&self, point: Vec3) -> Vec3 {
        match self.admit(point) {
            Ok(()) => point,
            Err(_) => point.clamp_length_max(self.reach_m(point.normalize_or(Vec3::X))),
        }
    }

    /// How far one can go from the sweet spot along a unit vector.
    pub fn reach_m(&self, direction: Vec3) -> f64 {
        let corner = self.within_box(direction.signum() * *SIDE_M.end());
        let moving = (0..3).filter(|&axis| direction[axis].abs() > 1e-9);
        let walls =
            self.plan().map(|plan| plan.reach(self.origin.truncate(), direction.truncate()));
        moving.map(|axis| corner[axis] / direction[axis]).chain(walls).fold(f64::INFINITY, f64::min)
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
