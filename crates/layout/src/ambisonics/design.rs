//! Ambisonic decoder design: AllRAD, mode matching and sampling.

use nalgebra::{DMatrix, DVector};

use super::harmonics::{MAX_COMPONENTS, MAX_ORDER, components, harmonics, is_horizontal, order_of};
use super::{Decoder, Weights};
use crate::sphere::circle_points;
use crate::{Layout, Vbap, Vec3, sphere_points};

/// The dual-band crossover at first order. It rises in proportion to the order, as does the
/// frequency up to which the wave is reconstructed over a whole head.
const CROSSOVER_HZ_PER_ORDER: f64 = 400.0;

/// Mode matching does not invert singular values below this fraction of the largest.
const WEAKEST_MODE: f64 = 0.2;

/// Many speakers that play a low order add up coherently in the bass. This limits their summed
/// pressure, as a mean over directions.
const MAX_PRESSURE: f64 = 2.0;

/// A way to design a decoder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Design {
    /// Zotter and Frank's all-round ambisonic decoding (AllRAD), which decodes to many virtual
    /// speakers and pans those by VBAP. It suits any layout.
    #[default]
    AllRad,
    /// The regularised pseudo-inverse of the matrix that encodes the speakers' directions.
    ModeMatching,
    /// The sampling (projection) decoder, which points a virtual microphone at each speaker.
    Sampling,
}

impl Design {
    /// A decoder for signals of `order`. Either band has a mean energy of 1, as VBAP has, or less
    /// where the bass would be over 6 dB up. Mode matching and sampling stop at the order that the
    /// number of speakers allows.
    pub fn decoder(self, layout: &Layout, order: usize, weights: Weights) -> Decoder {
        let (ring, mains) = (layout.is_ring(), layout.mains().count());
        let allowed = match self {
            Self::AllRad => MAX_ORDER,
            _ if ring => mains.saturating_sub(1) / 2,
            _ => mains.isqrt().saturating_sub(1),
        };
        let basis = Basis::new(order.min(allowed.clamp(1, MAX_ORDER)), ring);
        let vbap = Vbap::new(layout);
        let encoded = || {
            let mut rows = DMatrix::zeros(layout.speakers().len(), basis.components.len());
            for (speaker, place) in layout.mains() {
                let direction = if ring { place.with_z(0.0) } else { place }.normalize_or(Vec3::X);
                rows.set_row(speaker, &basis.at(direction).transpose());
            }
            rows
        };
        let unweighted = match self {
            Self::AllRad => basis.allrad(layout, &vbap),
            Self::ModeMatching => regularised_inverse(encoded()),
            Self::Sampling => encoded(),
        };
        let probes = basis.probes(&vbap);
        let band = |weights: Weights| {
            let mut matrix = unweighted.clone();
            for (mut column, (component, _)) in matrix.column_iter_mut().zip(&basis.components) {
                column *= weights.of(order_of(*component), basis.order, ring);
            }
            if self == Self::AllRad {
                equalise_loudness(&mut matrix, &probes);
            }
            let energy = (&matrix * &probes.fields).map(|gain| gain * gain).row_sum_tr();
            matrix / energy.dot(&probes.shares).sqrt().max(1e-9)
        };
        let (upper, lower) =
            (band(weights), (weights == Weights::DualBand).then(|| band(Weights::Basic)));
        let pressure = (lower.as_ref().unwrap_or(&upper) * &probes.fields).row_sum_tr();
        let scale = (MAX_PRESSURE / pressure.dot(&probes.shares).abs()).min(1.0);
        let crossover_hz = CROSSOVER_HZ_PER_ORDER * basis.order.max(1) as f64;
        Decoder {
            gains: basis.in_sn3d(&(upper * scale)),
            bass: lower.map(|lower| (basis.in_sn3d(&(lower * scale)), crossover_hz)),
            ..Decoder::default()
        }
    }
}

/// Orthonormal spherical harmonics, or circular harmonics for a ring.
struct Basis {
    order: usize,
    ring: bool,
    /// Each component's ACN, and its scale relative to SN3D.
    components: Vec<(usize, f64)>,
}

/// Test directions that the layout covers, encoded as the columns of `fields`.
struct Probes {
    fields: DMatrix<f64>,
    shares: DVector<f64>,
}

impl Basis {
    fn new(order: usize, ring: bool) -> Self {
        let front = harmonics(Vec3::X, order);
        let scale = |n: usize| match n {
            1.. if ring => 2f64.sqrt() / front[components(n) - 1],
            _ => ((2 * n + 1) as f64).sqrt(),
        };
        let used = (0..components(order)).filter(|&c| !ring || is_horizontal(c));
        Self { order, ring, components: used.map(|c| (c, scale(order_of(c)))).collect() }
    }

    fn at(&self, direction: Vec3) -> DVector<f64> {
        let gains = harmonics(direction, self.order);
        self.components.iter().map(|(c, scale)| gains[*c] * scale).collect::<Vec<_>>().into()
    }

    fn points(&self, rings: usize) -> Vec<(Vec3, f64)> {
        if self.ring { circle_points(15 * rings) } else { sphere_points(rings) }
    }

    fn probes(&self, vbap: &Vbap) -> Probes {
        let points = vbap.covered(self.points(20));
        let fields: Vec<_> = points.iter().map(|(direction, _)| self.at(*direction)).collect();
        let shares = DVector::from_iterator(points.len(), points.iter().map(|(_, share)| *share));
        Probes { fields: DMatrix::from_columns(&fields), shares: &shares / shares.sum() }
    }

    fn allrad(&self, layout: &Layout, vbap: &Vbap) -> DMatrix<f64> {
        let mut gains = vec![0.0; layout.speakers().len()];
        let mut matrix = DMatrix::zeros(self.components.len(), gains.len());
        for (direction, share) in self.points(48) {
            vbap.pan(direction, 0.0, &mut gains);
            let field = self.at(direction);
            for (speaker, gain) in gains.iter().enumerate().filter(|(_, gain)| **gain != 0.0) {
                matrix.column_mut(speaker).axpy(gain * share, &field, 1.0);
            }
        }
        matrix.transpose()
    }

    fn in_sn3d(&self, matrix: &DMatrix<f64>) -> Vec<[f64; MAX_COMPONENTS]> {
        let row = |speaker| {
            let mut row = [0.0; MAX_COMPONENTS];
            for (column, (component, scale)) in self.components.iter().enumerate() {
                row[*component] = matrix[(speaker, column)] * scale;
            }
            row
        };
        (0..matrix.nrows()).map(row).collect()
    }
}

/// The transposed pseudo-inverse, regularised so that weak modes fade out and are not boosted.
fn regularised_inverse(encoded: DMatrix<f64>) -> DMatrix<f64> {
    let mut svd = encoded.svd(true, true);
    let floor = (WEAKEST_MODE * svd.singular_values.max()).max(1e-9);
    svd.singular_values.apply(|value| *value /= value.max(floor).powi(2));
    svd.recompose().expect("both sides were computed")
}

/// Plain AllRAD is loudest where speakers are sparse, since the many virtual speakers that share a
/// real one add up in amplitude. So each real speaker's gain is adjusted by the mean level in its
/// own part of the sphere. A few iterations are enough, and more would pull sources off their
/// directions.
fn equalise_loudness(matrix: &mut DMatrix<f64>, probes: &Probes) {
    for _ in 0..4 {
        let powers = (&*matrix * &probes.fields).map(|gain| gain * gain);
        let energy = powers.row_sum_tr();
        let (own, heard) =
            (&powers * &probes.shares, &powers * energy.component_mul(&probes.shares));
        for (speaker, mut row) in matrix.row_iter_mut().enumerate() {
            row *= (own[speaker] / heard[speaker].max(1e-30)).sqrt();
        }
    }
}
