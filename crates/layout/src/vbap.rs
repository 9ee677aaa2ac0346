//! Pulkki's vector base amplitude panning (VBAP), on any layout.
//!
//! Imaginary speakers close the gaps in a layout, and their signals are downmixed to the nearest
//! real ones. That makes rings, domes and stereo all cases of a sphere.

use glam::DMat3;
use std::f64::consts::PI;

use crate::{Layout, Triangulation, Vec3, sphere_points};

/// The cosine of half a degree. Speakers closer than that share a vertex, and triangles that are
/// tilted less against each other are one face.
const COS_HALF_DEGREE: f64 = 0.999_962;

/// An imaginary speaker feeds the real ones that are up to this much further from it than the
/// nearest.
const NEIGHBOURS_DEG: f64 = 20.0;

/// The edge of a spread source fades out over twice this angle.
const EDGE_DEG: f64 = 8.0;

/// Speakers, each with a gain.
type SpeakerGains = Vec<(usize, f64)>;

struct Vertex {
    direction: Vec3,
    feeds: SpeakerGains,
    imaginary: bool,
}

/// The VBAP panner for one layout.
pub struct Vbap {
    vertices: Vec<Vertex>,
    /// Each speaker triplet, with its inverse base, which takes a direction to the three gains.
    triangles: Vec<([usize; 3], DMat3)>,
    /// The grid for spread sources: directions all around, each with the power that it gives to
    /// speakers, weighted by its share of the sphere.
    spread_grid: Vec<(Vec3, SpeakerGains)>,
}

impl Vbap {
    /// LFE channels take no part.
    pub fn new(layout: &Layout) -> Self {
        let ring = layout.is_ring();
        let direction = |place: Vec3| if ring { place.with_z(0.0) } else { place };
        let speakers: Vec<_> =
            layout.mains().map(|(s, place)| (s, direction(place).normalize_or(Vec3::X))).collect();
        let axes = Vec3::AXES.into_iter().flat_map(|axis| [axis, -axis]);
        let imaginary = |axis| Vertex::imaginary(axis, &speakers);
        let mut vertices = Vertex::real(&speakers);
        vertices.extend(axes.clone().filter(|&axis| is_in_a_gap(axis, &speakers)).map(imaginary));
        let mut vbap = Self::triangulate(vertices)
            .or_else(|| Self::triangulate(axes.map(imaginary).collect()))
            .expect("six axes surround the centre");

        let mut gains = vec![0.0; layout.speakers().len()];
        let spread_grid = sphere_points(24).into_iter().map(|(direction, share)| {
            vbap.pan_point(direction, &mut gains);
            let sounding = gains.iter().enumerate().filter(|(_, gain)| **gain != 0.0);
            (direction, sounding.map(|(speaker, gain)| (speaker, gain * gain * share)).collect())
        });
        vbap.spread_grid = spread_grid.collect();
        vbap
    }

    /// Four or more coplanar speakers can be cut into triangles in several ways, none of them
    /// symmetric. So such a face gets a virtual speaker in its middle, which they all play equally.
    fn triangulate(mut vertices: Vec<Vertex>) -> Option<Self> {
        let directions: Vec<_> = vertices.iter().map(|vertex| vertex.direction).collect();
        let mut triangles = Vec::new();
        for edges in Triangulation::new(&directions)?.faces(&directions, COS_HALF_DEGREE) {
            if let [[a, _], [b, _], [c, _]] = edges[..] {
                triangles.push([a, b, c]);
                continue;
            }
            triangles.extend(edges.iter().map(|&[from, to]| [from, to, vertices.len()]));
            let around = || edges.iter().map(|&[from, _]| &vertices[from]);
            let sum: Vec3 = around().map(|vertex| vertex.direction).sum();
            let feeds = around().flat_map(|vertex| &vertex.feeds);
            vertices.push(Vertex {
                direction: sum.normalize(),
                feeds: feeds.map(|&(speaker, gain)| (speaker, gain / sum.length())).collect(),
                imaginary: around().any(|vertex| vertex.imaginary),
            });
        }
        let base = |triangle: [usize; 3]| {
            let [a, b, c] = triangle.map(|vertex| vertices[vertex].direction);
            (triangle, DMat3::from_cols(a, b, c).inverse())
        };
        let triangles = triangles.into_iter().map(base).collect();
        Some(Self { vertices, triangles, spread_grid: Vec::new() })
    }

    /// Writes a gain for each of the layout's speakers, normalised to a total power of 1.
    /// `spread_deg` is the source's width, up to 360. Does not allocate.
    pub fn pan(&self, direction: Vec3, spread_deg: f64, gains: &mut [f64]) {
        let direction = direction.normalize_or(Vec3::X);
        self.pan_point(direction, gains);
        if spread_deg <= 0.0 {
            return;
        }
        // A spread source is a spherical cap. One too small for the grid is blended with the point
        // source.
        let half = spread_deg.min(360.0) / 360.0 * (180.0 + EDGE_DEG);
        let edge = |deg: f64| (half.max(EDGE_DEG) + deg).min(180.0).to_radians().cos();
        let (inner, outer) = (edge(-EDGE_DEG), edge(EDGE_DEG));
        let area = (2.0 - inner - outer) / 4.0;
        let blend = (half / EDGE_DEG).min(1.0).powi(2);
        gains.iter_mut().for_each(|gain| *gain = gain.powi(2) * (1.0 - blend));
        for (other, powers) in &self.spread_grid {
            let above = direction.dot(*other) - outer;
            if above > 0.0 {
                let weight = (above / (inner - outer).max(1e-9)).min(1.0) * blend / area;
                powers.iter().for_each(|&(speaker, power)| gains[speaker] += weight * power);
            }
        }
        gains.iter_mut().for_each(|power| *power = power.sqrt());
        normalise(gains);
    }

    fn pan_point(&self, direction: Vec3, gains: &mut [f64]) {
        gains.fill(0.0);
        for (vertex, weight) in self.locate(direction).filter(|(_, weight)| *weight > 1e-9) {
            vertex.feeds.iter().for_each(|&(speaker, gain)| gains[speaker] += weight * gain);
        }
        normalise(gains);
    }

    fn locate(&self, direction: Vec3) -> impl Iterator<Item = (&Vertex, f64)> {
        let weighed = self.triangles.iter().map(|(vertices, base)| (vertices, *base * direction));
        let best = weighed.max_by(|a, b| a.1.min_element().total_cmp(&b.1.min_element()));
        let pairs = best.into_iter().flat_map(|(at, weights)| at.iter().zip(weights.to_array()));
        pairs.map(|(&vertex, weight)| (&self.vertices[vertex], weight))
    }

    /// Keeps the directions that lie between real speakers, or all of them if none does.
    pub(crate) fn covered(&self, points: Vec<(Vec3, f64)>) -> Vec<(Vec3, f64)> {
        let is_covered = |(direction, _): &(Vec3, f64)| {
            self.locate(*direction).all(|(vertex, weight)| !vertex.imaginary || weight < 0.02)
        };
        let covered: Vec<_> = points.iter().copied().filter(is_covered).collect();
        if covered.is_empty() { points } else { covered }
    }
}

impl Vertex {
    fn real(speakers: &[(usize, Vec3)]) -> Vec<Self> {
        let mut vertices: Vec<Self> = Vec::new();
        // From the middle outwards, so that both sides of a dense array are grouped alike.
        let mut speakers = speakers.to_vec();
        speakers.sort_by(|a, b| a.1.y.abs().total_cmp(&b.1.y.abs()));
        for (speaker, direction) in speakers {
            match vertices
                .iter_mut()
                .find(|vertex| vertex.direction.dot(direction) > COS_HALF_DEGREE)
            {
                Some(vertex) => vertex.feeds.push((speaker, 1.0)),
                None => vertices.push(Self::new(direction, vec![(speaker, 1.0)], false)),
            }
        }
        vertices
            .into_iter()
            .map(|vertex| Self::new(vertex.direction, vertex.feeds, false))
            .collect()
    }

    fn imaginary(direction: Vec3, speakers: &[(usize, Vec3)]) -> Self {
        let angle = |other: &Vec3| direction.angle_between(*other);
        let nearest = speakers.iter().map(|(_, other)| angle(other)).fold(PI, f64::min);
        let gain = |other| 1.0 - (angle(other) - nearest) / NEIGHBOURS_DEG.to_radians();
        let feeds = speakers.iter().map(|(speaker, other)| (*speaker, gain(other)));
        Self::new(direction, feeds.filter(|(_, gain)| *gain > 0.0).collect(), true)
    }

    fn new(direction: Vec3, mut feeds: SpeakerGains, imaginary: bool) -> Self {
        let length = feeds.iter().map(|(_, gain)| gain * gain).sum::<f64>().sqrt();
        feeds.iter_mut().for_each(|(_, gain)| *gain /= length);
        Self { direction, feeds, imaginary }
    }
}

/// Whether an axis is over 11° outside the speakers, or between ones that are over 170° apart.
///
/// The axis is fitted with the speakers' directions by non-negative least squares, with a small
/// cost on the gains. The residual is the sine of its angle to them, or the cost over the distance
/// from the centre to the face that it goes through.
fn is_in_a_gap(axis: Vec3, speakers: &[(usize, Vec3)]) -> bool {
    const COST: f64 = 0.017;
    let (mut residual, mut gains) = (axis, vec![0.0; speakers.len()]);
    for _ in 0..400 {
        for ((_, direction), gain) in speakers.iter().zip(&mut gains) {
            let step = (residual.dot(*direction) - COST).max(-*gain);
            *gain += step;
            residual -= *direction * step;
        }
    }
    residual.length() > 0.2
}

fn normalise(gains: &mut [f64]) {
    let length = gains.iter().map(|gain| gain * gain).sum::<f64>().sqrt().max(1e-30);
    gains.iter_mut().for_each(|gain| *gain /= length);
}
