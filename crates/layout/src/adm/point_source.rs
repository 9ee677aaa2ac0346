//! The point source panner of BS.2127, for polar positions.
//!
//! The convex hull of the nominal positions cuts the sphere into regions: triangles, which pan by
//! VBAP, and quadrilaterals, which pan bilinearly. Virtual speakers fill the layers above and below
//! the middle one, and the poles.

use glam::DMat3;

use super::rig::{Main, Rig};
use super::{SpeakerLabel, angles, normalise, polar, to_earfield};
use crate::{Layout, Speaker, Triangulation, Vbap, Vec3};

/// How far outside a region a direction may be, for rounding.
const EDGE: f64 = 1e-10;

/// A middle speaker is copied to another layer if it is this far behind all of that layer's own.
const GAP_DEG: f64 = 40.0;

pub(super) enum PointSource {
    Regions(Regions, Vbap),
    /// Panned on 5.0 and downmixed. The index of the left speaker comes with it.
    Stereo(Box<PointSource>, usize),
    /// For a layout that does not surround the listener, which the recommendation has no rule for.
    Open(Vbap),
}

impl PointSource {
    pub fn new(rig: &Rig) -> Self {
        if rig.is_stereo() {
            let five = Layout::preset("5.0", 1.0).expect("it is a preset");
            let left = usize::from(rig.mains[1].azimuth_deg > 0.0);
            return Self::Stereo(Self::new(&Rig::new(&five)).into(), left);
        }
        let speaker = |(index, main): (usize, &Main)| {
            Speaker::new(format!("main {index}"), to_earfield(main.real), 0)
        };
        let mains = Layout::new(rig.mains.iter().enumerate().map(speaker).collect());
        let vbap = Vbap::new(&mains.expect("there is a main speaker"));
        match Regions::new(&rig.mains) {
            Some(regions) => Self::Regions(regions, vbap),
            None => Self::Open(vbap),
        }
    }

    /// Writes a gain for each main speaker. Does not allocate.
    pub fn pan(&self, position: Vec3, gains: &mut [f64]) {
        let direction = position.normalize_or(Vec3::Y);
        match self {
            Self::Regions(regions, _) if regions.pan(direction, gains) => {}
            // Speakers that are far from their nominal positions can leave a hole between regions.
            Self::Regions(_, vbap) | Self::Open(vbap) => {
                vbap.pan(to_earfield(direction), 0.0, gains)
            }
            Self::Stereo(five, left_speaker) => {
                let mut surround = [0.0; 5];
                five.pan(direction, &mut surround);
                let [left, right, centre, left_rear, right_rear] = surround;
                let side =
                    |front: f64, rear: f64| front + centre / 3f64.sqrt() + rear / 2f64.sqrt();
                gains[*left_speaker] = side(left, left_rear);
                gains[1 - left_speaker] = side(right, right_rear);
                normalise(gains);
                // The level falls by 3 dB from the front to the back.
                let (front, rear) = (left.max(right).max(centre), left_rear.max(right_rear));
                let level = (-0.5 * rear / (front + rear)).exp2();
                gains.iter_mut().for_each(|gain| *gain *= level);
            }
        }
    }
}

struct Vertex {
    real: Vec3,
    nominal: Vec3,
    /// The main speakers that play it, each with its gain.
    feeds: Vec<(usize, f64)>,
}

pub(super) struct Regions {
    vertices: Vec<Vertex>,
    /// Each with the matrix from a direction to its three gains.
    triangles: Vec<([usize; 3], DMat3)>,
    /// Their vertices are in order around them.
    quadrilaterals: Vec<[usize; 4]>,
}

impl Regions {
    fn new(mains: &[Main]) -> Option<Self> {
        let own = |(index, main): (usize, &Main)| Vertex {
            real: main.real,
            nominal: main.nominal,
            feeds: vec![(index, 1.0)],
        };
        let mut vertices: Vec<_> = mains.iter().enumerate().map(own).collect();
        vertices.extend([-1.0, 1.0].into_iter().flat_map(|side| layer_copies(mains, side)));
        let first_pole = vertices.len();
        for pole in [Vec3::NEG_Z, Vec3::Z] {
            let is_there = |main: &Main| {
                main.elevation_deg * pole.z > 75.0
                    || (pole.z > 0.0 && main.label == Some(SpeakerLabel::UpperHigh))
            };
            if !mains.iter().any(is_there) {
                vertices.push(Vertex { real: pole, nominal: pole, feeds: Vec::new() });
            }
        }
        let nominal: Vec<_> = vertices.iter().map(|vertex| vertex.nominal).collect();
        let is_repeated = |at: usize| nominal[..at].iter().any(|v| v.distance(nominal[at]) < 1e-3);
        if (0..nominal.len()).any(is_repeated) {
            return None;
        }
        let faces = Triangulation::new(&nominal)?.faces(&nominal, 1.0 - 5e-11);
        let mut regions = Self { vertices, triangles: Vec::new(), quadrilaterals: Vec::new() };
        for pole in first_pole..nominal.len() {
            let around = faces.iter().filter(|edges| edges.iter().any(|edge| edge[0] == pole));
            let rim: Vec<_> = around.flatten().filter(|e| !e.contains(&pole)).copied().collect();
            if rim.as_flattened().iter().any(|&vertex| vertex >= first_pole) {
                return None;
            }
            regions.add_fan(pole, &rim);
        }
        for edges in faces.iter().filter(|edges| edges.iter().all(|edge| edge[0] < first_pole)) {
            regions.add_face(edges)?;
        }
        regions.triangles.iter().all(|(_, inverse)| inverse.is_finite()).then_some(regions)
    }

    fn add_face(&mut self, edges: &[[usize; 2]]) -> Option<()> {
        let next = |vertex: usize| Some(edges.iter().find(|edge| edge[0] == vertex)?[1]);
        let [a, b] = edges[0];
        match edges.len() {
            3 => self.add_triangle([a, b, next(b)?]),
            4 => self.quadrilaterals.push([a, b, next(b)?, next(next(b)?)?]),
            // No system of BS.2051 has such a face. It is treated as a pole is.
            _ => {
                let sum: Vec3 = edges.iter().map(|edge| self.vertices[edge[0]].real).sum();
                let centre = sum.try_normalize()?;
                self.vertices.push(Vertex { real: centre, nominal: centre, feeds: Vec::new() });
                self.add_fan(self.vertices.len() - 1, edges);
            }
        }
        Some(())
    }

    /// Joins a virtual speaker to the edges around it, whose speakers play it with equal power.
    fn add_fan(&mut self, centre: usize, rim: &[[usize; 2]]) {
        let share = (rim.len() as f64).sqrt().recip();
        for &[from, to] in rim {
            let feeds = self.vertices[from].feeds.clone();
            let shared = feeds.into_iter().map(|(main, gain)| (main, gain * share));
            self.vertices[centre].feeds.extend(shared);
            self.add_triangle([from, to, centre]);
        }
    }

    fn add_triangle(&mut self, corners: [usize; 3]) {
        let [a, b, c] = corners.map(|corner| self.vertices[corner].real);
        self.triangles.push((corners, DMat3::from_cols(a, b, c).inverse()));
    }

    /// Returns whether any region holds the direction.
    fn pan(&self, direction: Vec3, gains: &mut [f64]) -> bool {
        let in_triangle = |&([a, b, c], inverse): &([usize; 3], DMat3)| {
            let weights = inverse * direction;
            (weights.min_element() >= -EDGE)
                .then_some(([a, b, c, c], weights.extend(0.0).to_array()))
        };
        let in_quadrilateral = |corners: &[usize; 4]| {
            let places = corners.map(|corner| self.vertices[corner].real);
            Some((*corners, bilinear_weights(places, direction)?))
        };
        let found = (self.triangles.iter().find_map(in_triangle))
            .or_else(|| self.quadrilaterals.iter().find_map(in_quadrilateral));
        let Some((corners, weights)) = found else { return false };
        gains.fill(0.0);
        for (corner, weight) in corners.into_iter().zip(weights).filter(|pair| pair.1 > EDGE) {
            for &(main, gain) in &self.vertices[corner].feeds {
                gains[main] += weight * gain;
            }
        }
        normalise(gains);
        true
    }
}

/// Virtual speakers below (`side` is −1) or above (1) the middle ones, where that layer has none.
fn layer_copies(mains: &[Main], side: f64) -> Vec<Vertex> {
    let is_middle = |main: &Main| main.elevation_deg.abs() <= 10.0;
    let is_in_layer =
        |main: &&Main| !is_middle(main) && (0.0..=70.0).contains(&(main.elevation_deg * side));
    let layer: Vec<_> = mains.iter().filter(is_in_layer).collect();
    let reach_deg = layer.iter().map(|main| main.azimuth_deg.abs() + GAP_DEG).fold(0.0, f64::max);
    let real_deg = match layer.len() {
        0 => 30.0 * side,
        count => layer.iter().map(|main| angles(main.real).1).sum::<f64>() / count as f64,
    };
    let is_copied = |main: &Main| is_middle(main) && main.azimuth_deg.abs() >= reach_deg - 1e-5;
    let copy = |(index, main): (usize, &Main)| Vertex {
        real: polar(angles(main.real).0, real_deg, 1.0),
        nominal: polar(main.azimuth_deg, 30.0 * side, 1.0),
        feeds: vec![(index, 1.0)],
    };
    mains.iter().enumerate().filter(|(_, main)| is_copied(main)).map(copy).collect()
}

/// The bilinear weights of four corners whose weighted sum points in a direction, if it is between
/// them.
fn bilinear_weights([a, b, c, d]: [Vec3; 4], direction: Vec3) -> Option<[f64; 4]> {
    // At some x the direction is in one plane with a + x·(b − a) and d + x·(c − d).
    let triple = |u: Vec3, v: Vec3| u.cross(v).dot(direction);
    let (square, constant) = (triple(b - a, c - d), triple(a, d));
    let linear = triple(a, c - d) + triple(b - a, d);
    // This form of the roots stays exact as the square term vanishes, which it does in a trapezium.
    let q = -0.5 * (linear + (linear * linear - 4.0 * square * constant).sqrt().copysign(linear));
    let is_inside = |t: &f64| (-EDGE..=1.0 + EDGE).contains(t);
    [constant / q, q / square].into_iter().filter(is_inside).find_map(|x| {
        let (near, far) = (a.lerp(b, x), d.lerp(c, x));
        let normal = near.cross(far);
        let (of_near, of_far) =
            (direction.cross(far).dot(normal), near.cross(direction).dot(normal));
        let y =
            Some(of_far / (of_near + of_far)).filter(|y| is_inside(y) && of_near + of_far > 0.)?;
        Some([(1.0 - x) * (1.0 - y), x * (1.0 - y), x * y, (1.0 - x) * y])
    })
}
