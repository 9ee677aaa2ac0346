//! The filters of a parametric equaliser, as Robert Bristow-Johnson defines them.

use crate::Cascade;

/// What a band does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum BandShape {
    Peak,
    LowShelf,
    HighShelf,
    LowPass,
    HighPass,
    BandPass,
    Notch,
    AllPass,
}

/// One band of an equaliser.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    /// See [`BandShape`].
    pub shape: BandShape,
    /// Its centre or corner, and for a shelf its middle.
    pub hz: f64,
    /// Of a peak or a shelf.
    pub gain_db: f64,
    /// Its sharpness, above 0.
    pub q: f64,
}

impl Cascade {
    /// A gain, then some bands. One past half the rate does what it would do below itself.
    pub fn of_bands(gain: f64, bands: &[Band], rate_hz: f64) -> Self {
        let add = |mut filter: Self, &Band { shape, hz, gain_db, q }: &Band| {
            let (a, cycles, width) = (crate::gain_of_db(gain_db / 2.0), hz / rate_hz, 1.0 / q);
            // A shelf's poles lie to one side of its middle.
            let pole = |by: f64| {
                ((std::f64::consts::PI * cycles).tan() * by).atan() / std::f64::consts::PI
            };
            let (corner, damping, top) = match shape {
                BandShape::Peak => (cycles, width / a, [1.0, width * a, 1.0]),
                BandShape::LowShelf => (pole(a.powf(-0.5)), width, [1.0, width * a, a * a]),
                BandShape::HighShelf => (pole(a.sqrt()), width, [a * a, width * a, 1.0]),
                BandShape::LowPass => (cycles, width, [0.0, 0.0, 1.0]),
                BandShape::HighPass => (cycles, width, [1.0, 0.0, 0.0]),
                BandShape::BandPass => (cycles, width, [0.0, width, 0.0]),
                BandShape::Notch => (cycles, width, [1.0, 0.0, 1.0]),
                BandShape::AllPass => (cycles, width, [1.0, -width, 1.0]),
            };
            if cycles < 0.49 {
                return filter.then(corner, damping, top);
            }
            filter.gain *= top[2];
            filter
        };
        let mut start = Self::through();
        start.gain = gain;
        bands.iter().fold(start, add)
    }
}
