//! IIR filter design, as cascades of second-order sections under the bilinear transform.

use std::f64::consts::{PI, SQRT_2};

/// `H(s) = direct + (band·s + low)/(s² + damping·s + 1)`, with `s` in units of the corner.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Section {
    /// The prewarped corner frequency, tan(π·f/rate).
    pub corner: f64,
    pub damping: f64,
    pub direct: f64,
    pub band: f64,
    pub low: f64,
}

impl Section {
    pub const IDENTITY: Self = Self { corner: 1.0, damping: 2.0, direct: 1.0, band: 0.0, low: 0.0 };

    fn power(&self, warped: f64) -> f64 {
        let w = warped / self.corner;
        let (re, im) = (1.0 - w * w, self.damping * w);
        let (numerator_re, numerator_im) =
            (self.direct * re + self.low, self.direct * im + self.band * w);
        (numerator_re * numerator_re + numerator_im * numerator_im) / (re * re + im * im)
    }
}

/// The design of a filter: a gain and second-order sections in series. Frequencies are normalised
/// to cycles per sample, that is hertz over the sample rate.
#[derive(Clone, Debug)]
pub struct Cascade {
    pub(crate) gain: f64,
    pub(crate) sections: Vec<Section>,
}

impl Cascade {
    /// A fourth-order Butterworth low-pass.
    pub fn low_pass(cycles: f64) -> Self {
        let section =
            |filter: Self, angle: f64| filter.then(cycles, 2.0 * angle.cos(), [0.0, 0.0, 1.0]);
        [PI / 8.0, 3.0 * PI / 8.0].into_iter().fold(Self::through(), section)
    }

    /// The identity filter.
    pub fn through() -> Self {
        Self { gain: 1.0, sections: Vec::new() }
    }

    /// Adds the section `(a·s² + b·s + c)/(s² + damping·s + 1)`, with `s` in units of `cycles`.
    pub(crate) fn then(mut self, cycles: f64, damping: f64, [a, b, c]: [f64; 3]) -> Self {
        let corner = (PI * cycles.min(0.49)).tan();
        self.sections.push(Section {
            corner,
            damping,
            direct: a,
            band: b - a * damping,
            low: c - a,
        });
        self
    }

    /// A gain, then second-order high shelves, each given as its midpoint frequency and its gain in
    /// dB.
    pub(crate) fn shelves(gain_db: f64, shelves: impl Iterator<Item = (f64, f64)>) -> Self {
        let section = |(cycles, rise_db): (f64, f64)| {
            let root = crate::gain_of_db(rise_db / 2.0);
            Section {
                corner: (PI * cycles).tan() * root.sqrt(),
                damping: SQRT_2,
                direct: root * root,
                band: SQRT_2 * (1.0 - root) * root,
                low: 1.0 - root * root,
            }
        };
        let sections = shelves.filter(|(_, rise_db)| rise_db.abs() > 1e-9).map(section);
        Self { gain: crate::gain_of_db(gain_db), sections: sections.collect() }
    }

    /// The squared magnitude response at a frequency.
    pub(crate) fn power(&self, cycles: f64) -> f64 {
        let warped = (PI * cycles.min(0.4999)).tan();
        self.gain * self.gain * self.sections.iter().map(|s| s.power(warped)).product::<f64>()
    }
}
