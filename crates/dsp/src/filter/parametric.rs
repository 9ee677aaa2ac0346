//! Parametric EQ filters, as in Robert Bristow-Johnson's Audio EQ Cookbook.

use crate::Cascade;

/// The filter type of an EQ band.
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
    /// The centre or corner frequency, or the midpoint of a shelf.
    pub hz: f64,
    /// The gain of a peak or a shelf.
    pub gain_db: f64,
    /// The quality factor, above 0.
    pub q: f64,
}

impl Cascade {
    /// A parametric EQ: a gain, then some bands. A band at or above 0.49 of the sample rate is
    /// replaced by its gain at DC.
    pub fn of_bands(gain: f64, bands: &[Band], rate_hz: f64) -> Self {
        let add = |mut filter: Self, &Band { shape, hz, gain_db, q }: &Band| {
            let (a, cycles, width) = (crate::gain_of_db(gain_db / 2.0), hz / rate_hz, 1.0 / q);
            // A shelf's poles lie to one side of its middle.
            let pole = |by: f64| {
                ((std::f64::consts::PI * cycles).tan() * by).atan() / std::f64::consts::PI
            };
            let (corner, damping, numerator) = match shape {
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
                return filter.then(corner, damping, numerator);
            }
            filter.gain *= numerator[2];
            filter
        };
        let mut start = Self::through();
        start.gain = gain;
        bands.iter().fold(start, add)
    }
}
