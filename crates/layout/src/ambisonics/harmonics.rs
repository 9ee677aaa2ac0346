//! Real spherical harmonics (ACN, SN3D), and ambisonic rotation.

use nalgebra::DMatrix;
use std::sync::LazyLock;

use crate::sphere::legendre;
use crate::{Orientation, Spherical, Vec3};

/// The highest ambisonic order.
pub const MAX_ORDER: usize = 7;

/// The number of components at the highest order.
pub const MAX_COMPONENTS: usize = components(MAX_ORDER);

/// The number of components of a full-sphere sound field of this order.
pub const fn components(order: usize) -> usize {
    (order + 1) * (order + 1)
}

/// The order of the component with this ambisonic channel number (ACN).
pub fn order_of(component: usize) -> usize {
    component.isqrt()
}

/// Whether a component is sectoral: one of the two in its order that vary fastest around the
/// horizon.
pub(crate) fn is_horizontal(component: usize) -> bool {
    let order = order_of(component);
    component == order * order || component + 1 == components(order)
}

/// The recurrence of the Schmidt semi-normalised associated Legendre functions, for the component
/// of order n and degree m ≥ 0: Pₙ = a·z·Pₙ₋₁ − b·Pₙ₋₂, and where n is m, Pₙ = a.
static RECURRENCE: LazyLock<[[f64; 2]; MAX_COMPONENTS]> = LazyLock::new(|| {
    std::array::from_fn(|component| {
        let n = order_of(component);
        let m = component.abs_diff(n * n + n);
        let root = |n: usize| ((n * n - m * m) as f64).sqrt();
        let first = (1..m).map(|m| ((2 * m + 1) as f64 / (2 * m + 2) as f64).sqrt()).product();
        if n == m { [first, 0.0] } else { [(2 * n - 1) as f64 / root(n), root(n - 1) / root(n)] }
    })
});

/// The ambisonic encoding gains of a unit vector, up to `order`. The rest are zero.
#[inline]
pub fn harmonics(direction: Vec3, order: usize) -> [f64; MAX_COMPONENTS] {
    let (mut gains, factors) = ([0.0; MAX_COMPONENTS], &*RECURRENCE);
    let order = order.min(MAX_ORDER);
    // (x + jy)^m is cos(m·azimuth) + j·sin(m·azimuth), times cos(elevation)^m.
    let (mut cos, mut sin) = (1.0, 0.0);
    for m in 0..order + 1 {
        let (mut before, mut last) = (0.0, 0.0);
        for n in m..order + 1 {
            let [a, b] = factors[n * n + n + m];
            (before, last) = (last, if n == m { a } else { a * direction.z * last - b * before });
            gains[n * n + n - m] = last * sin;
            gains[n * n + n + m] = last * cos;
        }
        (cos, sin) = (cos * direction.x - sin * direction.y, cos * direction.y + sin * direction.x);
    }
    gains
}

/// [`harmonics`] to third order in closed form, fast enough to call for every reflection in every
/// block.
#[inline]
#[rustfmt::skip]
pub fn third_order(direction: Vec3) -> [f32; 16] {
    let [x, y, z] = direction.as_vec3().to_array();
    let (cos, sin, lobe) = (x * x - y * y, 2.0 * x * y, 0.612_372_4 * (5.0 * z * z - 1.0));
    let (second, mixed, third) = (0.866_025_4, 1.936_491_7 * z, 0.790_569_4);
    [
        1.0, y, z, x,
        second * sin, 2.0 * second * y * z, 1.5 * z * z - 0.5, 2.0 * second * x * z, second * cos,
        third * (sin * x + cos * y), mixed * sin, lobe * y, z * (2.5 * z * z - 1.5), lobe * x,
        mixed * cos, third * (cos * x - sin * y),
    ]
}

/// The encoding gains of a source with a spread of up to 360°. On a max-rE decoder it is as loud as
/// a point source.
pub fn spread_harmonics(direction: Vec3, spread_deg: f64, order: usize) -> [f64; MAX_COMPONENTS] {
    let mut gains = harmonics(direction.normalize_or(Vec3::X), order);
    let edge = (spread_deg / 2.0).to_radians().cos();
    if edge < 1.0 - 1e-9 {
        // Each order is weighted by the mean of its Legendre polynomial over the cap.
        let weights: [f64; MAX_ORDER + 1] = std::array::from_fn(|n| {
            let below = n.checked_sub(1).map_or(1.0, |n| legendre(n, edge));
            (below - legendre(n + 1, edge)) / ((2 * n + 1) as f64 * (1.0 - edge))
        });
        let power = |n| (2 * n + 1) as f64 * super::Weights::MaxRe.of(n, order, false).powi(2);
        let orders = 0..=order.min(MAX_ORDER);
        let kept: f64 = orders.clone().map(|n| power(n) * weights[n] * weights[n]).sum();
        let scale = (orders.map(power).sum::<f64>() / kept).sqrt();
        gains.iter_mut().enumerate().for_each(|(c, gain)| *gain *= weights[order_of(c)] * scale);
    }
    gains
}

/// An ambisonic rotator, from the room's frame to the head's. Each component is a sum of plane
/// waves from a few fixed directions, so it is rotated by rotating those directions and encoding
/// them again.
pub struct Rotation {
    order: usize,
    /// Enough directions to tell the harmonics of any one order apart.
    probes: Vec<Vec3>,
    /// For each component, the weight of each probe direction's plane wave in it.
    waves: Vec<f64>,
    /// For each component, its value at each probe direction in the head's frame.
    rotated: Vec<f64>,
}

impl Rotation {
    /// For fields up to `order`.
    pub fn new(order: usize) -> Self {
        let order = order.min(MAX_ORDER);
        let count = 3 * order + 3;
        // Half a sphere is enough, since opposite directions differ only in sign.
        let probe = |index| {
            let height = (index as f64 + 0.5) / count as f64;
            Spherical::point(137.508 * index as f64, height.asin().to_degrees(), 1.0)
        };
        let probes: Vec<_> = (0..count).map(probe).collect();
        let encoded: Vec<_> = probes.iter().map(|probe| harmonics(*probe, order)).collect();
        let mut waves = Vec::new();
        for n in 0..=order {
            let gains = DMatrix::from_fn(2 * n + 1, count, |m, probe| encoded[probe][n * n + m]);
            waves.extend(&gains.pseudo_inverse(0.0).expect("the tolerance is not negative"));
        }
        Self { order, probes, rotated: waves.clone(), waves }
    }

    /// Computes the rotation matrix that compensates for `head`, and calls `take(from, gains)` for
    /// each component in the room's frame. The gains are to the components of the same order in the
    /// head's frame. Does not allocate.
    pub fn against(&mut self, head: Orientation, mut take: impl FnMut(usize, &[f64])) {
        let count = self.probes.len();
        for (index, probe) in self.probes.iter().enumerate() {
            let field = harmonics(head.to_head(*probe), self.order);
            self.rotated
                .chunks_exact_mut(count)
                .zip(&field)
                .for_each(|(row, own)| row[index] = *own);
        }
        for (from, waves) in self.waves.chunks_exact(count).enumerate() {
            let order = order_of(from);
            let gains = &mut [0.0; 2 * MAX_ORDER + 1][..2 * order + 1];
            for (gain, row) in
                gains.iter_mut().zip(self.rotated[order * order * count..].chunks_exact(count))
            {
                *gain = row.iter().zip(waves).map(|(a, b)| a * b).sum();
            }
            take(from, gains);
        }
    }
}
