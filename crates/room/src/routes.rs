//! Image sources of a polygonal floor plan, after Borish: the sequences of walls that a path can
//! take, and the visibility test.
//!
//! Walls are upright, so a path seen from above does not depend on how often it meets the floor and
//! the ceiling. All of this is therefore in two dimensions.

use glam::{DAffine2, DMat2, DVec2};
use std::collections::HashMap;
use std::sync::OnceLock;

use crate::MAX_ORDER;
use crate::plan::{Plan, TINY_M, Wall};

const MAX_WALLS: usize = MAX_ORDER as usize;

/// One mirror image of the plan.
#[derive(Debug)]
pub(crate) struct Mirror {
    pub transform: DAffine2,
    /// The sequences in which a path may meet its walls, from the source on. In a right angle
    /// either wall can come first.
    pub routes: Vec<Vec<u8>>,
}

/// A plan's mirror images for each reflection order, computed when they are first needed.
#[derive(Debug, Default)]
pub(crate) struct Mirrors([OnceLock<Vec<Mirror>>; MAX_WALLS + 1]);

impl Mirrors {
    pub fn of(&self, plan: &Plan, order: usize) -> &[Mirror] {
        self.0[order].get_or_init(|| match order.checked_sub(1) {
            None => vec![Mirror { transform: DAffine2::IDENTITY, routes: vec![Vec::new()] }],
            Some(lower) => plan.mirrored(self.of(plan, lower)),
        })
    }
}

fn reflection(wall: &Wall) -> DAffine2 {
    let mirrored = |axis: DVec2| axis - wall.inward * (2.0 * wall.inward.dot(axis));
    let matrix = DMat2::from_cols(mirrored(DVec2::X), mirrored(DVec2::Y));
    DAffine2::from_mat2_translation(matrix, wall.mirror(DVec2::ZERO))
}

impl Plan {
    fn mirrored(&self, lower: &[Mirror]) -> Vec<Mirror> {
        let (mut mirrors, mut by_walls) = (Vec::<Mirror>::new(), HashMap::<_, Vec<usize>>::new());
        for (before, route) in lower.iter().flat_map(|m| m.routes.iter().map(move |r| (m, r))) {
            for (index, wall) in (0..).zip(&self.walls) {
                let route = [route, &[index][..]].concat();
                if !self.is_feasible(&route) {
                    continue;
                }
                let (transform, mut walls) = (reflection(wall) * before.transform, route.clone());
                walls.sort_unstable();
                let alike = by_walls.entry(walls).or_default();
                match alike.iter().find(|&&m| mirrors[m].transform.abs_diff_eq(transform, 1e-6)) {
                    Some(&known) => mirrors[known].routes.push(route),
                    None => {
                        alike.push(mirrors.len());
                        mirrors.push(Mirror { transform, routes: vec![route] });
                    }
                }
            }
        }
        mirrors
    }

    /// Whether any source and listener could have a path that reflects from these walls in turn.
    /// Unfolded, each wall is a gate between two posts, and one straight line must pass through all
    /// the gates.
    fn is_feasible(&self, route: &[u8]) -> bool {
        let wall = |index: &u8| &self.walls[usize::from(*index)];
        // A little short of the corners, so that a line along a wall or through a corner fails.
        let ends = |wall: &Wall| [1e-4, wall.length_m - 1e-4].map(|m| wall.at(m));
        let faces =
            |a: &Wall, b: &Wall| ends(b).iter().any(|end| a.signed_distance_m(*end) > TINY_M);
        let turns = route.iter().map(wall).zip(route.iter().skip(1).map(wall));
        if !turns.into_iter().all(|(a, b)| faces(a, b) && faces(b, a)) {
            return false;
        }
        let (mut unfold, mut gates) = (DAffine2::IDENTITY, [[DVec2::ZERO; 2]; MAX_WALLS]);
        for (gate, wall) in gates.iter_mut().zip(route.iter().map(wall)) {
            *gate = ends(wall).map(|end| unfold.transform_point2(end));
            if unfold.transform_vector2(wall.inward).perp_dot(gate[0] - gate[1]) > 0.0 {
                gate.reverse();
            }
            unfold *= reflection(wall);
        }
        // If any line has every first post on its left and every second on its right, then one
        // that touches two posts does.
        let gates = &gates[..route.len()];
        let passes = |a: DVec2, b: DVec2| {
            let left_m = |post: DVec2| (b - a).perp_dot(post - a) / a.distance(b);
            gates.iter().all(|gate| left_m(gate[0]) > -TINY_M && left_m(gate[1]) < TINY_M)
        };
        let posts = gates.as_flattened();
        posts.iter().any(|&a| posts.iter().any(|&b| a != b && passes(a, b)))
    }

    /// The visibility test: whether the path by a route meets each of its walls, and no other. Does
    /// not allocate.
    pub(crate) fn is_visible(&self, route: &[u8], source: DVec2, listener: DVec2) -> bool {
        let mut points = [source; MAX_WALLS + 2];
        for (step, &wall) in route.iter().enumerate() {
            points[step + 1] = self.walls[usize::from(wall)].mirror(points[step]);
        }
        // Tracing back from the listener, each image is replaced by its reflection point on the
        // wall.
        points[route.len() + 1] = listener;
        for (step, &index) in route.iter().enumerate().rev() {
            let (wall, image, next) =
                (&self.walls[usize::from(index)], points[step + 1], points[step + 2]);
            let intersection_m = wall.intersection_m(next, image);
            // Where two walls are collinear, their joint belongs to only one of them.
            let goes_on = self.walls[(usize::from(index) + 1) % self.walls.len()].along;
            let slack_m = if goes_on.abs_diff_eq(wall.along, 1e-9) { -TINY_M } else { TINY_M };
            if wall.signed_distance_m(next) < -TINY_M
                || wall.signed_distance_m(image) > 0.0
                || !(-TINY_M..wall.length_m + slack_m).contains(&intersection_m)
            {
                return false;
            }
            points[step + 1] = wall.at(intersection_m);
        }
        let mut legs = points[..route.len() + 2].windows(2);
        !legs.any(|leg| self.walls.iter().any(|wall| wall.blocks(leg[0], leg[1])))
    }
}
