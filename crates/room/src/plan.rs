//! A floor plan: vertical walls that form one closed polygon.

use glam::DVec2;
use std::ops::RangeInclusive;

use crate::room::CLEARANCE_M;
use crate::{RoomError, SIDE_M, Surface};

/// How many corners a plan may have.
pub const CORNERS: RangeInclusive<usize> = 3..=24;

/// Lengths that differ by less than this are the same.
pub(crate) const TINY_M: f64 = 1e-7;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Wall {
    pub from: DVec2,
    /// A unit vector towards the next corner.
    pub along: DVec2,
    pub length_m: f64,
    /// A unit vector into the room.
    pub inward: DVec2,
}

impl Wall {
    pub fn at(&self, along_m: f64) -> DVec2 {
        self.from + self.along * along_m
    }

    /// The signed distance of a point from the wall's plane, positive on the room's side.
    pub fn signed_distance_m(&self, point: DVec2) -> f64 {
        self.inward.dot(point - self.from)
    }

    pub fn mirror(&self, point: DVec2) -> DVec2 {
        point - self.inward * (2.0 * self.signed_distance_m(point))
    }

    /// How far along the wall the line through two points crosses its plane.
    pub fn intersection_m(&self, a: DVec2, b: DVec2) -> f64 {
        let (here, there) = (self.signed_distance_m(a), self.signed_distance_m(b));
        self.along.dot(a.lerp(b, here / (here - there)) - self.from)
    }

    /// Whether the wall blocks the line between two points. A point on the wall is not blocked.
    pub fn blocks(&self, a: DVec2, b: DVec2) -> bool {
        let (here, there) = (self.signed_distance_m(a), self.signed_distance_m(b));
        here.min(there) < -TINY_M
            && here.max(there) > TINY_M
            && (0.0..=self.length_m).contains(&self.intersection_m(a, b))
    }

    fn nearest(&self, point: DVec2) -> DVec2 {
        self.at(self.along.dot(point - self.from).clamp(0.0, self.length_m))
    }
}

/// The outline of a room's floor. Wall n runs from corner n to the next.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub(crate) walls: Vec<Wall>,
}

impl Plan {
    /// Takes the x and y of each corner, in order either way round. The first may be repeated at
    /// the end.
    pub fn new(corners: &[[f64; 2]]) -> Result<Self, RoomError> {
        let closed = corners.len() > 1 && corners.first() == corners.last();
        let corners = &corners[..corners.len() - usize::from(closed)];
        if !CORNERS.contains(&corners.len()) {
            return Err(RoomError::Corners { found: corners.len() });
        }
        let ends = |n: usize| [n, (n + 1) % corners.len()].map(|n| DVec2::from(corners[n]));
        let winding: f64 = (0..corners.len()).map(ends).map(|[a, b]| a.perp_dot(b)).sum();
        let wall = |wall: usize| {
            let [from, to] = ends(wall);
            let (along, length_m) = (to - from).normalize_and_length();
            let made = Wall { from, along, length_m, inward: along.perp() * winding.signum() };
            (length_m >= 0.01).then_some(made).ok_or(RoomError::ShortWall { wall })
        };
        let plan = Self { walls: (0..corners.len()).map(wall).collect::<Result<_, _>>()? };
        if let Some(walls) = plan.crossing() {
            return Err(RoomError::Crossing { walls });
        }
        let [least, most] = plan.bounds();
        match (most - least).to_array().into_iter().find(|m| !SIDE_M.contains(m)) {
            Some(found_m) => Err(RoomError::Side { found_m }),
            None => Ok(plan),
        }
    }

    /// Two walls that cross or touch, other than at the corner that they share.
    fn crossing(&self) -> Option<[usize; 2]> {
        let count = self.walls.len();
        let mut pairs = (0..count).flat_map(|a| (0..count).map(move |b| [a, b]));
        let found = pairs.find(|&[a, b]| {
            let (own, other) = (&self.walls[a], &self.walls[b]);
            let touches = own.nearest(other.from).distance(other.from) < 1e-3;
            a != b
                && (own.blocks(other.from, other.at(other.length_m))
                    || (touches && b != (a + 1) % count))
        });
        found.map(|[a, b]| [a.min(b), a.max(b)])
    }

    /// The x and y of each corner.
    pub fn corners(&self) -> impl ExactSizeIterator<Item = [f64; 2]> {
        self.walls.iter().map(|wall| wall.from.to_array())
    }

    /// The shoebox surface that faces most nearly the same way as this wall.
    pub(crate) fn side_of(&self, wall: usize) -> Surface {
        let inward = self.walls[wall].inward;
        let axis = usize::from(inward.y.abs() > inward.x.abs());
        Surface::ALL[2 * axis + usize::from(inward[axis] < 0.0)]
    }

    /// The largest x and y of any corner.
    pub fn extent(&self) -> [f64; 2] {
        self.bounds()[1].to_array()
    }

    /// A position for the sweet spot: `wished` if it is well clear of the walls, and else the
    /// position furthest from them.
    #[doc(hidden)]
    pub fn roomy_place(&self, wished: [f64; 2]) -> [f64; 2] {
        let [least, most] = self.bounds();
        let grid = (0..41 * 41).map(|n| DVec2::new(f64::from(n % 41), f64::from(n / 41)) / 40.0);
        let places = grid.map(|share| least + (most - least) * share);
        let rated = places.map(|place| (self.clearance(place).1, place));
        let (best_m, best) = rated.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        if self.clearance(wished.into()).1 >= 0.7 * best_m { wished } else { best.to_array() }
    }

    fn bounds(&self) -> [DVec2; 2] {
        let corners = || self.walls.iter().map(|wall| wall.from);
        [corners().fold(DVec2::MAX, DVec2::min), corners().fold(DVec2::MIN, DVec2::max)]
    }

    pub(crate) fn area(&self) -> f64 {
        self.walls
            .iter()
            .map(|wall| 0.5 * wall.length_m * wall.signed_distance_m(DVec2::ZERO))
            .sum()
    }

    /// The nearest wall and the distance to it, which is negative from outside the room.
    pub(crate) fn clearance(&self, point: DVec2) -> (usize, f64) {
        let (mut nearest, mut inside) = ((0, f64::INFINITY), false);
        for (index, (wall, next)) in self.with_next().enumerate() {
            let distance_m = wall.nearest(point).distance(point);
            nearest = if distance_m < nearest.1 { (index, distance_m) } else { nearest };
            // From inside, a ray to the front crosses an odd number of walls.
            inside ^= (wall.from.y > point.y) != (next.from.y > point.y)
                && wall.signed_distance_m(point) * wall.inward.x < 0.0;
        }
        (nearest.0, if inside { nearest.1 } else { -nearest.1 })
    }

    /// The nearest point that is clear of the walls, if there is one. Does not allocate.
    pub(crate) fn confine(&self, point: DVec2) -> Option<DVec2> {
        let is_clear = |place: &DVec2| self.clearance(*place).1 >= CLEARANCE_M - TINY_M;
        if is_clear(&point) {
            return Some(point);
        }
        // The nearest clear point is beside a wall, around a corner that juts into the room, or in
        // a corner that does not.
        let places = self.with_next().flat_map(|(wall, next)| {
            let mitre = (wall.inward + next.inward) / (1.0 + wall.inward.dot(next.inward));
            [
                wall.nearest(point) + wall.inward * CLEARANCE_M,
                wall.from + (point - wall.from).normalize_or(wall.inward) * CLEARANCE_M,
                next.from + mitre * CLEARANCE_M,
            ]
        });
        places.filter(is_clear).min_by(|a, b| a.distance(point).total_cmp(&b.distance(point)))
    }

    /// Casts a ray from `start`, and returns how many times `step` fits before it comes within the
    /// clearance of a wall.
    pub(crate) fn reach(&self, start: DVec2, step: DVec2) -> f64 {
        let stops = self.walls.iter().flat_map(|wall| {
            let flat = (CLEARANCE_M - wall.signed_distance_m(start)) / wall.inward.dot(step);
            let along_m = wall.along.dot(start + step * flat - wall.from);
            let is_met = wall.inward.dot(step) < 0.0 && (0.0..=wall.length_m).contains(&along_m);
            let (corner, square) = (wall.from - start, step.length_squared());
            let spare = CLEARANCE_M.powi(2) * square - corner.perp_dot(step).powi(2);
            let round = (corner.dot(step) - spare.sqrt()) / square;
            [is_met.then_some(flat), Some(round)]
        });
        stops.flatten().filter(|steps| *steps > -TINY_M).fold(f64::INFINITY, f64::min).max(0.0)
    }

    fn with_next(&self) -> impl Iterator<Item = (&Wall, &Wall)> {
        self.walls.iter().zip(self.walls.iter().cycle().skip(1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const L: [[f64; 2]; 6] = [[0., 0.], [8., 0.], [8., 3.], [4., 3.], [4., 6.], [0., 6.]];

    #[test]
    fn an_l_has_its_area_and_its_inside_either_way_round() {
        let mut reversed = L;
        reversed.reverse();
        for plan in [L, reversed].map(|corners| Plan::new(&corners).unwrap()) {
            assert!((plan.area() - 36.0).abs() < 1e-9);
            let clear = |x, y| plan.clearance(DVec2::new(x, y)).1;
            assert_eq!([clear(1.0, 3.0), clear(6.0, 4.0), clear(-1.0, 3.0)], [1.0, -1.0, -1.0]);
            assert!((plan.reach(DVec2::new(2.0, 4.0), DVec2::X) - 1.9).abs() < 1e-9);
            assert!((plan.reach(DVec2::new(2.0, 2.0), DVec2::X) - 5.9).abs() < 1e-9);
        }
    }

    #[test]
    fn a_point_outside_goes_to_the_nearest_that_is_clear() {
        let plan = Plan::new(&L).unwrap();
        let corner = 0.1 / 2f64.sqrt();
        for (from, to) in [
            ([6.0, 4.0], [6.0, 2.9]),
            ([9.0, -1.0], [7.9, 0.1]),
            ([3.99, 2.99], [4.0 - corner, 3.0 - corner]),
        ] {
            assert!(plan.confine(from.into()).unwrap().abs_diff_eq(to.into(), 1e-9), "{from:?}");
        }
    }

    #[test]
    fn an_outline_that_is_no_room_is_told_why() {
        let said = |corners: &[[f64; 2]]| Plan::new(corners).unwrap_err().to_string();
        assert!(said(&[[0., 0.], [4., 4.], [4., 0.], [0., 4.]]).contains("walls 1 and 3 cross"));
        assert!(said(&[[0., 0.], [4., 4.], [2., 2.]]).contains("cross or touch"));
        assert!(said(&[[0., 0.], [4., 0.], [4., 0.], [0., 4.]]).contains("wall 2 has no length"));
        assert!(said(&[[0., 0.], [4., 0.], [0., 1.]]).contains("not 1 m"));
        assert!(said(&[[0., 0.], [4., 0.], [0., 0.]]).contains("not 2"));
    }
}
