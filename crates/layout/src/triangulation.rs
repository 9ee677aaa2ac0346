//! Delaunay triangulation of the sphere, and the barycentric weights of a direction.

use glam::DMat3;
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation as _};
use std::collections::HashMap;

use crate::Vec3;

/// The three vertices around a direction, each as its index and its weight. The weights are not
/// negative and sum to one.
pub type Corners = [(usize, f64); 3];

/// The spherical Delaunay triangulation of some directions, which is their convex hull.
#[derive(Debug)]
pub struct Triangulation {
    triangles: Vec<Triangle>,
    shares: Vec<f64>,
}

#[derive(Debug)]
struct Triangle {
    vertices: [usize; 3],
    /// Across the edge opposite each vertex.
    neighbours: [usize; 3],
    /// The matrix from a direction to its barycentric weights, up to a positive factor.
    to_weights: DMat3,
}

struct Projected(Point2<f64>, usize);

impl HasPosition for Projected {
    type Scalar = f64;
    fn position(&self) -> Point2<f64> {
        self.0
    }
}

impl Triangulation {
    /// Joins distinct unit vectors. `None` if they all lie in one half of the sphere.
    pub fn new(directions: &[Vec3]) -> Option<Self> {
        let faces = hull(directions)?;
        let mut face_of_edge = HashMap::new();
        for (face, &[a, b, c]) in faces.iter().enumerate() {
            face_of_edge.extend([((a, b), face), ((b, c), face), ((c, a), face)]);
        }
        let mut shares = vec![0.0; directions.len()];
        let mut triangles = Vec::with_capacity(faces.len());
        for vertices @ [a, b, c] in faces {
            let [p, q, r] = vertices.map(|vertex| directions[vertex]);
            let volume = p.dot(q.cross(r));
            if volume <= 1e-14 {
                return None;
            }
            // Van Oosterom and Strackee's solid angle.
            let solid_angle = 2.0 * volume.atan2(1.0 + p.dot(q) + q.dot(r) + r.dot(p));
            for vertex in vertices {
                shares[vertex] += solid_angle / (12.0 * std::f64::consts::PI);
            }
            let across = |from, to| face_of_edge.get(&(to, from)).copied();
            triangles.push(Triangle {
                vertices,
                neighbours: [across(b, c)?, across(c, a)?, across(a, b)?],
                to_weights: DMat3::from_cols(p, q, r).inverse(),
            });
        }
        Some(Self { triangles, shares })
    }

    /// Each direction's quadrature weight, which is the share of the sphere that it stands for.
    /// They sum to one.
    pub fn shares(&self) -> &[f64] {
        &self.shares
    }

    /// The edges around each flat face, anticlockwise. Triangles are one face if the cosine between
    /// their normals is over `coplanar_cos`.
    pub(crate) fn faces(&self, directions: &[Vec3], coplanar_cos: f64) -> Vec<Vec<[usize; 2]>> {
        let normal = |triangle: usize| {
            let [a, b, c] = self.triangles[triangle].vertices.map(|vertex| directions[vertex]);
            (b - a).cross(c - a).normalize()
        };
        let (mut faces, mut taken) = (Vec::new(), vec![false; self.triangles.len()]);
        while let Some(first) = taken.iter().position(|taken| !taken) {
            let (mut members, mut edges, mut done) = (vec![first], Vec::new(), 0);
            taken[first] = true;
            while let Some(&member) = members.get(done) {
                let Triangle { vertices, neighbours, .. } = self.triangles[member];
                for (side, other) in neighbours.into_iter().enumerate() {
                    if !taken[other] && normal(other).dot(normal(first)) > coplanar_cos {
                        taken[other] = true;
                        members.push(other);
                    } else if !members.contains(&other) {
                        edges.push([vertices[(side + 1) % 3], vertices[(side + 2) % 3]]);
                    }
                }
                done += 1;
            }
            faces.push(edges);
        }
        faces
    }

    /// Finds the triangle around a unit vector. The search starts at triangle `hint` and leaves
    /// its result there, so following a moving source takes a step or two. Does not allocate.
    pub fn locate(&self, direction: Vec3, hint: &mut usize) -> Corners {
        let mut at = *hint % self.triangles.len();
        // On a Delaunay triangulation this walk cannot circle; the bound is for rounding.
        for _ in 0..self.triangles.len() {
            let weights = self.triangles[at].to_weights * direction;
            if weights.min_element() >= -1e-9 {
                break;
            }
            at = self.triangles[at].neighbours[weights.min_position()];
        }
        *hint = at;
        let triangle = &self.triangles[at];
        let weights = (triangle.to_weights * direction).max(Vec3::splat(1e-30));
        std::array::from_fn(|i| (triangle.vertices[i], weights[i] / weights.element_sum()))
    }
}

/// The hull's faces, anticlockwise from outside. Stereographic projection from the first direction
/// keeps circles, so the plane's Delaunay triangles are the sphere's; the projection's outline
/// joins that first direction.
fn hull(directions: &[Vec3]) -> Option<Vec<[usize; 3]>> {
    let pole = *directions.first()?;
    let u = pole.any_orthonormal_vector();
    let v = u.cross(pole);
    let points = directions.iter().enumerate().skip(1).map(|(index, p)| {
        let scale = 2.0 / p.distance_squared(pole);
        let point = Point2::new(p.dot(u) * scale, p.dot(v) * scale);
        Projected(spade::mitigate_underflow(point), index)
    });
    let plane = DelaunayTriangulation::<Projected>::bulk_load(points.collect()).ok()?;
    let inner = plane.inner_faces().map(|f| f.vertices().map(|v| v.data().1));
    let outer = plane.convex_hull().map(|e| [e.from().data().1, e.to().data().1, 0]);
    Some(inner.chain(outer).collect()).filter(|faces: &Vec<_>| faces.len() >= 4)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Spherical;

    /// Rings of latitude: the hard case, with many points on one circle.
    fn rings() -> Vec<Vec3> {
        let ring = |el| (0..36).map(move |az| Spherical::point(f64::from(az) * 10.0, el, 1.0));
        let rings = (-8..=8).flat_map(|el| ring(f64::from(el) * 10.0));
        rings.chain([Vec3::Z, -Vec3::Z]).collect()
    }

    #[test]
    fn the_weighted_corners_point_at_the_direction() {
        let grid = rings();
        let triangulation = Triangulation::new(&grid).unwrap();
        let mut hint = 0;
        for step in 0..5000 {
            let step = f64::from(step);
            let direction = Spherical::point(step * 137.5, step * 0.036 - 90.0, 1.0);
            let corners = triangulation.locate(direction, &mut hint);
            let sum: Vec3 = corners.iter().map(|&(at, weight)| grid[at] * weight).sum();
            assert!(sum.normalize().abs_diff_eq(direction, 1e-8));
            assert!(sum.length() > 0.99, "the corners are close by");
        }
    }

    #[test]
    fn shares_integrate_over_the_sphere() {
        let grid = rings();
        let triangulation = Triangulation::new(&grid).unwrap();
        let shares = grid.iter().zip(triangulation.shares());
        let mean_z_squared: f64 = shares.map(|(p, share)| p.z * p.z * share).sum();
        assert!((mean_z_squared - 1.0 / 3.0).abs() < 0.005);
    }

    #[test]
    fn a_dome_does_not_surround_the_listener() {
        let dome = [Vec3::X, Vec3::Y, -Vec3::X, -Vec3::Y, Vec3::Z];
        assert!(Triangulation::new(&dome).is_none());
    }
}
