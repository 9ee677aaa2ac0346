//! Driving functions for 2.5D wave field synthesis (WFS), with the sweet spot as the reference
//! point for the level.
//!
//! A speaker at r from the sweet spot and s from a source plays that source's signal through
//! √(jk/2π), delayed by s/c and scaled by √(r·s/(r + s))·cos φ/s times the length of array that it
//! stands for. φ is the angle between the wave and the array's normal.

use std::f64::consts::{PI, TAU};

use crate::{Layout, SPEED_OF_SOUND, Vbap, Vec3};

/// The fewest speakers that make an array.
pub const LEAST_ARRAY: usize = 4;

/// A source beyond this distance gets softer, but is not delayed further.
const FURTHEST_M: f64 = 50.0;

/// A focused source keeps this far from the sweet spot, where all its energy would meet in the
/// head.
const NEAREST_M: f64 = 0.5;

/// Over this angle before the end of an open array, a source is handed to the nearest speakers.
const HANDOVER_DEG: f64 = 12.0;

/// One speaker of the array: a secondary source.
struct Element {
    speaker: usize,
    position: Vec3,
    /// The unit normal, into the listening area.
    normal: Vec3,
    length_m: f64,
    /// Whether the array goes on to the next element.
    joined: bool,
}

/// A WFS array, made of the speakers of a layout that are nearest to ear height.
pub struct WaveField {
    /// Sorted by azimuth.
    elements: Vec<Element>,
    distances_m: Vec<f64>,
    spacing_m: f64,
    radius_m: f64,
    taper: usize,
    vbap: Vbap,
}

/// The WFS driving gains and delays for one source. Delays are in metres of sound travel.
pub struct Drive {
    /// For each speaker, the gain of the signal after the pre-filter.
    pub gains: Vec<f64>,
    /// For each speaker, its delay.
    pub delays_m: Vec<f64>,
    /// For each speaker, the gain of the signal without the pre-filter. WFS fails for a source on
    /// the array or outside its ends, and the nearest speakers then play it by VBAP.
    pub plain_gains: Vec<f64>,
    /// The delay of the signal without the pre-filter.
    pub plain_delay_m: f64,
    /// The secondary source selection: for each element, how much it takes part before tapering.
    active: Vec<f64>,
}

impl WaveField {
    /// `taper_m` is the length over which each end of the active part fades. `None` if there are
    /// fewer than [`LEAST_ARRAY`] speakers at one height.
    pub fn new(layout: &Layout, taper_m: f64) -> Option<Self> {
        let positions = Self::members(layout)?;
        let count = positions.len();
        let next = |index: usize| positions[(index + 1) % count].1;
        let links: Vec<_> = (0..count).map(|index| next(index) - positions[index].1).collect();
        let mut lengths_m: Vec<_> = links.iter().map(|link| link.length()).collect();
        lengths_m.sort_by(f64::total_cmp);
        let spacing_m = lengths_m[(count - 1) / 2].max(0.01);
        let joined = |index: usize| {
            links[index].length() < 3.5 * spacing_m && positions[index].1.cross(next(index)).z > 0.0
        };
        let element = |(index, &(speaker, position)): (usize, &(usize, Vec3))| {
            let sides = [(index + count - 1) % count, index];
            let [back, on] = sides.map(|side| if joined(side) { links[side] } else { Vec3::ZERO });
            let ends = sides.iter().filter(|&&side| joined(side)).count();
            let along = (back + on) / ends.max(1) as f64;
            let normal = Vec3::Z.cross(along).normalize_or(-position.normalize());
            let length_m = if ends == 0 { spacing_m } else { along.length() };
            Element { speaker, position, normal, length_m, joined: joined(index) }
        };
        let heard = layout.with_mains(positions.iter().map(|(speaker, _)| *speaker));
        Some(Self {
            elements: positions.iter().enumerate().map(element).collect(),
            distances_m: layout.speakers().iter().map(|s| s.nominal().length()).collect(),
            spacing_m,
            radius_m: positions.iter().map(|(_, position)| position.length()).fold(0.0, f64::max),
            taper: ((taper_m / spacing_m).round() as usize).min(count / 4),
            vbap: Vbap::new(&heard),
        })
    }

    /// Whether a layout has enough speakers at one height.
    pub fn suits(layout: &Layout) -> bool {
        Self::members(layout).is_some()
    }

    fn members(layout: &Layout) -> Option<Vec<(usize, Vec3)>> {
        let mains = || layout.mains().filter(|(_, position)| position.with_z(0.0).length() > 0.05);
        let lowest =
            mains().map(|(_, position)| position.z).min_by(|a, b| a.abs().total_cmp(&b.abs()))?;
        let level = mains().filter(|(_, position)| (position.z - lowest).abs() < 0.3);
        let mut positions: Vec<_> = level.map(|(s, position)| (s, position.with_z(0.0))).collect();
        positions.sort_by(|a, b| a.1.y.atan2(a.1.x).total_cmp(&b.1.y.atan2(b.1.x)));
        (positions.len() >= LEAST_ARRAY).then_some(positions)
    }

    /// How many speakers the array has.
    pub fn speakers(&self) -> usize {
        self.elements.len()
    }

    /// The median distance between neighbours.
    pub fn spacing_m(&self) -> f64 {
        self.spacing_m
    }

    /// The spatial aliasing frequency, below which the field is correct for any source and
    /// listener.
    pub fn aliasing_hz(&self) -> f64 {
        SPEED_OF_SOUND / (2.0 * self.spacing_m)
    }

    /// The band in which the pre-filter rises as √(f/c). Below it the array is too short to make a
    /// wave front, and above it the speakers add in power, so the filter is flat there.
    pub fn prefilter_hz(&self) -> [f64; 2] {
        let top_hz = 1.6 * self.aliasing_hz();
        [(0.2 * SPEED_OF_SOUND / self.radius_m).min(top_hz), top_hz]
    }

    /// The longest delay of any speaker.
    pub fn longest_m(&self) -> f64 {
        FURTHEST_M + 2.0 * self.radius_m
    }

    /// The pre-delay, in metres of sound travel, which a focused source needs in order to be
    /// causal.
    pub fn lead_m(&self) -> f64 {
        self.radius_m
    }

    /// A silent [`Drive`], to be filled by [`Self::drive`].
    pub fn silence(&self) -> Drive {
        let zeros = || vec![0.0; self.distances_m.len()];
        Drive {
            gains: zeros(),
            delays_m: zeros(),
            plain_gains: zeros(),
            plain_delay_m: 0.0,
            active: vec![0.0; self.elements.len()],
        }
    }

    /// Computes the driving function of a point source, as loud as a speaker in its place, or of a
    /// plane wave from its direction, as loud as the furthest speaker. A source keeps its distance
    /// and loses its height. Does not allocate.
    pub fn drive(&self, source: Vec3, plane: bool, drive: &mut Drive) {
        let direction = source.with_z(0.0).normalize_or(Vec3::X);
        let distance_m = if plane { self.radius_m } else { source.length().max(NEAREST_M) };
        let source = direction * distance_m;
        let behind = self.elements.iter().map(|e| (e.position - source).dot(e.normal));
        let depth_m = if plane { f64::MAX } else { behind.fold(f64::MIN, f64::max) };
        let zone_m = (2.0 * self.spacing_m).clamp(0.3, 0.3f64.max(0.4 * self.radius_m));
        let wfs_share = raised_cosine(depth_m.abs() / zone_m)
            * raised_cosine(-self.degrees_outside(direction) / HANDOVER_DEG);
        let lead_m = self.radius_m - (distance_m - FURTHEST_M).max(0.0);

        for (element, active) in self.elements.iter().zip(&mut drive.active) {
            let (r, ray) = (element.position.length(), element.position - source);
            let s = ray.length().max(1e-3);
            let (cos, gain, delay_m) = if plane {
                let delay_m = self.radius_m - element.position.dot(direction);
                (-direction.dot(element.normal), r.sqrt() / distance_m, delay_m)
            } else if depth_m > 0.0 {
                (ray.dot(element.normal) / s, (r / (r + s) / s).sqrt(), s)
            } else {
                // A focused source uses the speakers behind it, so that the wave goes on towards
                // the sweet spot.
                let cos =
                    -ray.dot(element.normal) / s * raised_cosine(2.0 * ray.dot(direction) / s);
                (cos, (r / distance_m / s).sqrt(), -s)
            };
            *active = raised_cosine(cos / 0.2);
            drive.gains[element.speaker] = wfs_share * cos.max(0.0) * gain * element.length_m;
            drive.delays_m[element.speaker] = (lead_m + delay_m).max(0.0);
        }
        for (index, element) in self.elements.iter().enumerate() {
            if drive.gains[element.speaker] != 0.0 {
                drive.gains[element.speaker] *= self.taper(index, &drive.active);
            }
        }

        self.vbap.pan(direction, 0.0, &mut drive.plain_gains);
        let pairs = || drive.plain_gains.iter().zip(&self.distances_m);
        let own_m: f64 = pairs().map(|(gain, distance_m)| gain * gain * distance_m).sum();
        drive.plain_delay_m = (lead_m + distance_m - own_m).max(0.0);
        for (gain, speaker_m) in drive.plain_gains.iter_mut().zip(&self.distances_m) {
            *gain *= (1.0 - wfs_share) * speaker_m / distance_m;
        }
    }

    /// The tapering window, which falls to zero towards each end of the active part. It depends on
    /// how active the neighbours are, so it moves smoothly with the source.
    fn taper(&self, index: usize, active: &[f64]) -> f64 {
        let count = self.elements.len();
        let side = |step: usize, link: usize| {
            let walk = (1..=self.taper).map(|steps| (index + steps * step) % count);
            let joined = walk.take_while(|at| self.elements[(at + link) % count].joined);
            let sum = 1.0 + joined.map(|at| active[at]).sum::<f64>();
            raised_cosine(sum / (self.taper + 1) as f64)
        };
        side(1, count - 1) * side(count - 1, 0)
    }

    /// The angle in degrees by which a direction misses the array, or less than 0 within its ends.
    fn degrees_outside(&self, direction: Vec3) -> f64 {
        let turn = |from: Vec3, to: Vec3| from.cross(to).z.atan2(from.dot(to)).rem_euclid(TAU);
        let nexts = self.elements.iter().cycle().skip(1);
        let gaps = self.elements.iter().zip(nexts).filter(|(element, _)| !element.joined);
        let into = |(from, to): (&Element, &Element)| {
            let past = turn(from.position, direction);
            past.min(turn(from.position, to.position) - past).max(past - TAU)
        };
        gaps.map(into).fold(-TAU, f64::max).to_degrees()
    }
}

/// A half-cosine fade from 0 to 1 as `x` goes from 0 to 1.
fn raised_cosine(x: f64) -> f64 {
    0.5 - 0.5 * (PI * x.clamp(0.0, 1.0)).cos()
}
