//! Ambisonic decoding matrices, from a sound field to loudspeakers.

use std::f64::consts::FRAC_PI_2;

use super::harmonics::{MAX_COMPONENTS, MAX_ORDER, components, order_of};
use crate::Layout;
use crate::sphere::legendre;

/// The weighting of the ambisonic orders in a decoder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weights {
    /// Equal weights, which reconstruct the wave at the centre.
    Basic,
    /// Max-rE weights, which maximise the length of the energy vector.
    MaxRe,
    /// In-phase weights, with which no speaker plays in opposite polarity.
    InPhase,
    /// Basic in the bass, and max-rE above.
    #[default]
    DualBand,
}

impl Weights {
    /// The weight of order `n` in a decoder of `order`, for a ring or else a sphere. For
    /// [`Self::DualBand`] it is that of the upper band.
    pub(crate) fn of(self, n: usize, order: usize, ring: bool) -> f64 {
        let factorial = |n: usize| (1..=n).product::<usize>() as f64;
        let top = order + usize::from(!ring);
        match self {
            Self::Basic => 1.0,
            Self::InPhase => {
                factorial(order) * factorial(top) / (factorial(top + n) * factorial(order - n))
            }
            _ if ring => (FRAC_PI_2 * n as f64 / (order + 1) as f64).cos(),
            // Zotter and Frank's angle for the largest root of the next Legendre polynomial.
            _ => legendre(n, (137.9 / (order as f64 + 1.51)).to_radians().cos()),
        }
    }
}

/// The speaker distance that near-field compensation (NFC) assumes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NearField {
    /// No compensation: the speakers count as far away.
    #[default]
    Off,
    /// The mean distance of all speakers.
    Mean,
    /// Each speaker's own distance.
    Each,
}

/// A single-band or dual-band ambisonic decoder.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Decoder {
    /// The matrix: for each speaker, the gain of each component. In a dual-band decoder this is the
    /// high band's.
    pub gains: Vec<[f64; MAX_COMPONENTS]>,
    /// The low band's matrix, and the crossover frequency in hertz.
    pub bass: Option<(Vec<[f64; MAX_COMPONENTS]>, f64)>,
    /// See [`NearField`].
    pub near_field: NearField,
    /// For a decoder from a file: the output that each row is for, counted from 0.
    pub outputs: Vec<usize>,
    /// For a decoder from a file: weights that are still to be applied, once the order is known.
    pub weights: Option<Weights>,
}

impl Decoder {
    /// The highest order that it uses.
    pub fn order(&self) -> usize {
        let last = |row: &[f64; MAX_COMPONENTS]| row.iter().rposition(|gain| *gain != 0.0);
        self.bands().flatten().filter_map(last).max().map_or(0, order_of)
    }

    /// The low band's matrix if there is one, and then the high band's.
    pub fn bands(&self) -> impl Iterator<Item = &[[f64; MAX_COMPONENTS]]> {
        self.bass.iter().map(|(gains, _)| &gains[..]).chain([&self.gains[..]])
    }

    /// A file's decoder with a row for each of a layout's speakers, cut down to `order` and with
    /// its weights applied. The error is an output that no speaker has.
    pub fn for_layout(&self, layout: &Layout, order: usize) -> Result<Self, usize> {
        let speakers = 0..layout.speakers().len();
        let has_speaker = |output| speakers.clone().any(|s| layout.output_of(s) == output);
        if let Some(&missing) = self.outputs.iter().find(|&&output| !has_speaker(output)) {
            return Err(missing);
        }
        let order = order.min(self.order()).min(MAX_ORDER);
        let weights = self.weights.unwrap_or(Weights::Basic);
        let band = |gains: &[[f64; MAX_COMPONENTS]]| {
            let row = |speaker| {
                let mut sum = [0.0; MAX_COMPONENTS];
                let own = |(_, output): &(_, &usize)| **output == layout.output_of(speaker);
                for (row, _) in gains.iter().zip(&self.outputs).filter(own) {
                    for c in 0..components(order) {
                        sum[c] += row[c] * weights.of(order_of(c), order, false);
                    }
                }
                sum
            };
            speakers.clone().map(row).collect()
        };
        Ok(Self {
            gains: band(&self.gains),
            bass: self.bass.as_ref().map(|(gains, hz)| (band(gains), *hz)),
            near_field: self.near_field,
            ..Self::default()
        })
    }
}
