//! The allocentric panner of BS.2127, for Cartesian positions and their extent.
//!
//! Speakers stand in planes, a plane's in rows, and a row's side by side. A gain is the product of
//! three balances: between planes along Z, between rows along Y, and within the row along X. So the
//! sum over a grid of virtual sources, which gives an extent, is a product of three short sums.

use std::f64::consts::{FRAC_PI_2, LN_10, PI};

use super::{normalise, piecewise};
use crate::Vec3;

/// The virtual sources along an axis from −1 to 1. From 0 to 1 there are half as many.
const GRID: usize = 40;

/// Weights and sums are floored at −130 dB, which is this power of ten.
const FLOOR_DECADES: f64 = 6.5;

/// From an object's size to the width of its weighting.
const SIZES: [(f64, f64); 5] = [(0.0, 0.0), (0.2, 0.3), (0.5, 1.0), (0.75, 1.8), (1.0, 2.8)];

/// An object that is smaller than this is crossfaded with a point source.
const SMALL: f64 = 0.2;

/// A speaker's coordinate on one axis, and its neighbours', which are infinite where it has none.
#[derive(Clone, Copy, PartialEq)]
struct Balance {
    below: f64,
    own: f64,
    above: f64,
}

impl Balance {
    fn gain(self, at: f64) -> f64 {
        let neighbour = if at < self.own { self.below } else { self.above };
        let share = (at - self.own) / (neighbour - self.own);
        if share < 1.0 { (share * FRAC_PI_2).cos() } else { 0.0 }
    }
}

/// A balance that some speakers share, and its values for the latest object.
struct Curve {
    balance: Balance,
    /// The logarithm of its gain at each virtual source.
    log_gains: [f64; GRID],
    at_object: f64,
    /// The sums of (weight × gain)^p: over all virtual sources, and over the two at the walls.
    inside: f64,
    at_walls: f64,
}

#[derive(Default)]
struct Axis {
    curves: Vec<Curve>,
    /// The first virtual source, and how many there are up to 1.
    grid: (f64, usize),
}

impl Axis {
    fn virtual_sources(&self) -> impl Iterator<Item = f64> + use<> {
        let (first, count) = self.grid;
        (0..count).map(move |index| first + (1.0 - first) * index as f64 / (count - 1) as f64)
    }

    fn index_of(&mut self, balance: Balance) -> usize {
        self.curves.iter().position(|curve| curve.balance == balance).unwrap_or_else(|| {
            let (log_gains, at_object, inside, at_walls) = ([0.0; GRID], 0.0, 0.0, 0.0);
            self.curves.push(Curve { balance, log_gains, at_object, inside, at_walls });
            self.curves.len() - 1
        })
    }

    fn tabulate(&mut self, is_vertical: bool) {
        for (index, at) in self.virtual_sources().enumerate() {
            // Sources near the floor and the ceiling count for less.
            let taper = if is_vertical { (at * PI * 3.0 / 7.0).cos() } else { 1.0 };
            for curve in &mut self.curves {
                curve.log_gains[index] = (curve.balance.gain(at) * taper).ln();
            }
        }
    }

    fn sum(&mut self, centre: f64, width: f64, power: f64) {
        let (mut log_weights, last) = ([0.0; GRID], self.grid.1 - 1);
        for (log, at) in log_weights.iter_mut().zip(self.virtual_sources()) {
            *log = -LN_10 * (1.5 * (at - centre) / width).powi(4).min(FLOOR_DECADES);
        }
        for curve in &mut self.curves {
            let exponent = |index: usize| power * (log_weights[index] + curve.log_gains[index]);
            // The terms that are left out are far under the floor, even together.
            let inside: f64 = (0..=last).map(exponent).filter(|e| *e > -28.0).map(f64::exp).sum();
            curve.at_walls = exponent(0).exp() + exponent(last).exp();
            curve.inside = if inside < (-LN_10 * FLOOR_DECADES).exp() { 0.0 } else { inside };
        }
    }
}

/// The panner for the speakers that are not excluded.
pub(super) struct Lattice {
    excluded: Vec<bool>,
    /// Each speaker in use, with the index of its curve on each axis.
    members: Vec<(usize, [usize; 3])>,
    axes: [Axis; 3],
    /// Whether the speakers differ in X, in Y and in Z.
    varies: [bool; 3],
    /// Whether virtual sources reach the floor even where the speakers have fewer than three
    /// planes.
    reaches_floor: bool,
    is_tabulated: bool,
}

impl Lattice {
    pub fn new(places: &[Vec3], reaches_floor: bool) -> Self {
        let axis = |_| Axis { curves: Vec::with_capacity(places.len()), grid: (-1.0, GRID) };
        let mut lattice = Self {
            excluded: vec![true; places.len()],
            members: Vec::with_capacity(places.len()),
            axes: [(); 3].map(axis),
            varies: [false; 3],
            reaches_floor,
            is_tabulated: false,
        };
        lattice.exclude(places, &vec![false; places.len()]);
        lattice
    }

    /// Leaves out some speakers, but not all. Does not allocate.
    pub fn exclude(&mut self, places: &[Vec3], excluded: &[bool]) {
        if self.excluded == excluded {
            return;
        }
        self.excluded.copy_from_slice(excluded);
        self.members.clear();
        self.axes.iter_mut().for_each(|axis| axis.curves.clear());
        let in_use = || places.iter().enumerate().filter(|(speaker, _)| !excluded[*speaker]);
        for (speaker, place) in in_use() {
            let curves = [0, 1, 2].map(|axis| {
                let is_in_line = |other: &Vec3| (axis + 1..3).all(|up| other[up] == place[up]);
                let line = || in_use().filter(|one| is_in_line(one.1)).map(|one| one.1[axis]);
                let own = place[axis];
                let below = line().filter(|at| *at < own).fold(f64::NEG_INFINITY, f64::max);
                let above = line().filter(|at| *at > own).fold(f64::INFINITY, f64::min);
                self.axes[axis].index_of(Balance { below, own, above })
            });
            self.members.push((speaker, curves));
        }
        let first = places[self.members[0].0];
        self.varies = [0, 1, 2].map(|axis| in_use().any(|(_, place)| place[axis] != first[axis]));
        let has_floor = self.reaches_floor || self.axes[2].curves.len() >= 3;
        self.axes[2].grid = if has_floor { (-1.0, GRID) } else { (0.0, GRID / 2) };
        self.is_tabulated = false;
    }

    /// Writes a gain for each speaker, for an object with a size along X, Y and Z. Does not
    /// allocate.
    pub fn pan(&mut self, position: Vec3, size: [f64; 3], gains: &mut [f64]) {
        let mut position = position.clamp(Vec3::NEG_ONE, Vec3::ONE);
        gains.fill(0.0);
        let mut point_share = 1.0;
        if size != [0.0; 3] {
            position.z = position.z.max(self.axes[2].grid.0);
            point_share = self.spread(position, size, gains);
        }
        if point_share > 0.0 {
            for (axis, at) in self.axes.iter_mut().zip(position.to_array()) {
                axis.curves.iter_mut().for_each(|curve| curve.at_object = curve.balance.gain(at));
            }
            for &(speaker, curves) in &self.members {
                let [x, y, z] = self.curves(curves);
                gains[speaker] += point_share * x.at_object * y.at_object * z.at_object;
            }
        }
        normalise(gains);
    }

    fn curves(&self, indices: [usize; 3]) -> [&Curve; 3] {
        [0, 1, 2].map(|axis| &self.axes[axis].curves[indices[axis]])
    }

    /// Writes the gains of the virtual sources, and returns the gain that a point source adds with.
    fn spread(&mut self, position: Vec3, size: [f64; 3], gains: &mut [f64]) -> f64 {
        if !std::mem::replace(&mut self.is_tabulated, true) {
            self.axes.iter_mut().enumerate().for_each(|(index, axis)| axis.tabulate(index == 2));
        }
        let size = [0, 1, 2].map(|axis| {
            piecewise(size[axis], &SIZES).max(2.0 / (self.axes[axis].grid.1 - 1) as f64)
        });
        let overall = self.overall_size(size);
        let power = piecewise(overall, &[(0.5, 6.0), (2.8, 2.0)]);
        for (axis, widening) in [2.0, 2.0, 1.0].into_iter().enumerate() {
            self.axes[axis].sum(position[axis], widening * size[axis], power);
        }
        for &(speaker, curves) in &self.members {
            gains[speaker] = self.curves(curves).iter().map(|curve| curve.inside).product();
        }
        normalise(gains);
        let inside_share = self.inside_share(position, size);
        for &(speaker, curves) in &self.members {
            let [x, y, z] = self.curves(curves);
            let at_walls = x.at_walls * y.inside * z.inside
                + x.inside * y.at_walls * z.inside
                + x.inside * y.inside * z.at_walls;
            gains[speaker] = (at_walls + inside_share * gains[speaker]).powf(power.recip());
        }
        normalise(gains);
        if overall >= SMALL {
            return 0.0;
        }
        let (spread_share, point_share) = (FRAC_PI_2 * overall / SMALL).sin_cos();
        gains.iter_mut().for_each(|gain| *gain *= spread_share);
        point_share
    }

    /// A mean of the sizes along the axes that the speakers span, led by the largest.
    fn overall_size(&self, [x, y, z]: [f64; 3]) -> f64 {
        match self.varies {
            [_, false, false] => x,
            [_, true, false] => (3.0 * x.max(y) + x.min(y)) / 4.0,
            [_, _, true] => {
                let (most, least) = (x.max(y).max(z), x.min(y).min(z));
                (6.0 * most + 2.0 * (x + y + z - most - least) + least) / 9.0
            }
        }
    }

    /// The weight of the virtual sources inside the room, which fades as the object nears a wall.
    fn inside_share(&self, position: Vec3, size: [f64; 3]) -> f64 {
        let axes = match self.varies.iter().filter(|varies| **varies).count() {
            0 => 3,
            count => count,
        };
        let to_wall = (0..axes).map(|axis| 1.0 - position[axis].abs()).fold(1.0, f64::min);
        let along = |size: &f64| match (2.0 * size).max(0.4) {
            reach if to_wall >= reach => reach.powi(3) / (0.32 * size),
            _ => to_wall.powi(3) / 0.32,
        };
        size[..axes].iter().map(along).product::<f64>().powf(1.0 / axes as f64)
    }
}
