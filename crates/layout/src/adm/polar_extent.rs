//! The extent of a polar object: virtual sources all over the sphere, weighted by a stadium shape.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use super::point_source::PointSource;
use super::{angles, facing, normalise, piecewise, polar};
use crate::Vec3;

/// The virtual sources are about this far apart.
const GRID_DEG: i32 = 5;

/// Their weight fades to nothing over this angle outside the shape. A smaller shape is crossfaded
/// with a point source.
const FADE_DEG: f64 = 10.0;

pub(super) struct PolarExtent {
    pub point_source: PointSource,
    /// Each virtual source, with the speakers that play it and their gains.
    grid: Vec<(Vec3, Vec<(usize, f64)>)>,
    gains: Vec<f64>,
}

impl PolarExtent {
    pub fn new(point_source: PointSource, mains: usize) -> Self {
        let (mut grid, mut gains) = (Vec::new(), vec![0.0; mains]);
        for elevation_deg in (-90..=90).step_by(GRID_DEG as usize).map(f64::from) {
            let count = (f64::from(360 / GRID_DEG) * elevation_deg.to_radians().cos()).round();
            for step in 0..count.max(1.0) as u32 {
                let direction = polar(360.0 * f64::from(step) / count.max(1.0), elevation_deg, 1.0);
                point_source.pan(direction, &mut gains);
                let sounding = gains.iter().copied().enumerate().filter(|(_, gain)| *gain != 0.0);
                grid.push((direction, sounding.collect()));
            }
        }
        Self { point_source, grid, gains }
    }

    /// Adds `share` of an object's power to that of each main speaker. Does not allocate.
    pub fn add_power(&mut self, position: Vec3, extent: [f64; 3], share: f64, power: &mut [f64]) {
        let ([width_deg, height_deg, depth], distance) = (extent, position.length());
        let both_ends = [distance + depth / 2.0, (distance - depth / 2.0).max(0.0)];
        let ends = &both_ends[..if depth == 0.0 { 1 } else { 2 }];
        for &distance in ends {
            let size_deg = [width_deg, height_deg].map(|deg| seen_from(distance, deg));
            let spread = (size_deg[0].max(size_deg[1]) / FADE_DEG).min(1.0);
            let mut add = |gains: &[f64], part: f64| {
                let part = part * share / ends.len() as f64;
                power.iter_mut().zip(gains).for_each(|(sum, gain)| *sum += part * gain * gain);
            };
            if spread < 1.0 - 1e-10 {
                self.point_source.pan(position, &mut self.gains);
                add(&self.gains, 1.0 - spread);
            }
            if spread > 1e-10 {
                self.spread(&Stadium::new(position, size_deg.map(|deg| deg.max(FADE_DEG / 2.0))));
                add(&self.gains, spread);
            }
        }
    }

    fn spread(&mut self, shape: &Stadium) {
        self.gains.fill(0.0);
        for (direction, feeds) in &self.grid {
            let weight = shape.weight(*direction);
            if weight > 0.0 {
                feeds.iter().for_each(|&(main, gain)| self.gains[main] += weight * gain);
            }
        }
        normalise(&mut self.gains);
    }
}

/// An extent looks larger from nearer than the speakers, and fills the sphere at the centre.
fn seen_from(distance: f64, extent_deg: f64) -> f64 {
    let size = piecewise(extent_deg, &[(0.0, 0.2), (360.0, 1.0)]);
    let subtended_deg = |distance: f64| 4.0 * size.atan2(distance).to_degrees();
    piecewise(
        subtended_deg(distance),
        &[(0.0, 0.0), (subtended_deg(1.0), extent_deg), (360.0, 360.0)],
    )
}

/// All directions within some angle of an arc of a great circle.
struct Stadium {
    centre: Vec3,
    /// The direction in which the arc leaves the centre.
    along: Vec3,
    /// The sine and cosine of half the arc's length.
    half_arc: (f64, f64),
    radius: f64,
    /// The cosines of the radius, and of the end of the fade.
    edges: [f64; 2],
}

impl Stadium {
    fn new(position: Vec3, size_deg: [f64; 2]) -> Self {
        let (azimuth_deg, elevation_deg) =
            angles(if position.length() < 1e-10 { Vec3::Y } else { position });
        let is_pole = elevation_deg.abs() > 90.0 - 1e-5;
        let [right, centre, up] = facing(if is_pole { 0.0 } else { azimuth_deg }, elevation_deg);
        let [width, height] = size_deg.map(|deg| deg.to_radians() / 2.0);
        let (along, long, radius) =
            if height > width { (up, height, width) } else { (right, width, height) };
        // A thin shape is stretched, so that at 360° its round ends overlap wholly at the back.
        let stretched = piecewise(long, &[(0.0, 0.0), (FRAC_PI_2, FRAC_PI_2), (PI, PI + radius)]);
        let long = piecewise(radius, &[(FRAC_PI_4, stretched), (FRAC_PI_2, long)]);
        let cos = |angle: f64| if angle < PI { angle.cos() } else { -2.0 };
        Self {
            centre,
            along,
            half_arc: (long - radius).sin_cos(),
            radius,
            edges: [cos(radius), cos(radius + FADE_DEG.to_radians())],
        }
    }

    fn weight(&self, direction: Vec3) -> f64 {
        let (aside, ahead) = (direction.dot(self.along).abs(), direction.dot(self.centre));
        let ((sin, cos), in_plane) = (self.half_arc, (aside * aside + ahead * ahead).sqrt());
        // The cosine of the angle to the arc's nearest point, which is abreast or else its end.
        let nearness = if ahead >= cos * in_plane { in_plane } else { aside * sin + ahead * cos };
        if nearness <= self.edges[1] {
            0.0
        } else if nearness >= self.edges[0] {
            1.0
        } else {
            1.0 - (nearness.max(-1.0).acos() - self.radius) / FADE_DEG.to_radians()
        }
    }
}
