//! Crossovers and other filters that have a closed form. Frequencies are in cycles per sample.

use num_complex::Complex64;
use std::f64::consts::{PI, SQRT_2};

use crate::Cascade;

impl Cascade {
    /// Adds a first-order all-pass as a fractional delay of about one frame. The delay is exact at
    /// a sixth of the sample rate, and within a seventh of a frame below that.
    pub(crate) fn delayed(self, frames: f64) -> Self {
        let cycles = ((PI / 6.0).tan() / (frames * PI / 6.0).tan()).atan() / PI;
        if frames > 0.0 { self.then(cycles, 2.0, [-1.0, 0.0, 1.0]) } else { self }
    }

    /// The low-pass and the high-pass of a fourth-order Linkwitz-Riley crossover. They are in phase
    /// at every frequency, and their sum is an all-pass.
    pub fn linkwitz_riley(cycles: f64) -> [Self; 2] {
        [[0.0, 0.0, 1.0], [1.0, 0.0, 0.0]].map(|numerator| {
            Self::through().then(cycles, SQRT_2, numerator).then(cycles, SQRT_2, numerator)
        })
    }

    /// A second-order Linkwitz-Riley crossover, as dual-band ambisonic decoders use. The high-pass
    /// is inverted, which brings it into phase.
    pub fn phase_matched(cycles: f64) -> [Self; 2] {
        [[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0]]
            .map(|numerator| Self::through().then(cycles, 2.0, numerator))
    }

    /// Ambisonic near-field compensation (NFC), which undoes the bass boost that a point source
    /// gives a spherical harmonic of `order`. `cycles` is the frequency at which kr = 1. The filter
    /// is the high-pass sⁿ/θₙ(s), with θₙ the reverse Bessel polynomial.
    pub fn near_field(order: usize, cycles: f64) -> Self {
        let upper = bessel_roots(order).into_iter().filter(|root| root.im > -1e-6);
        upper.fold(Self::through(), |filter, root| {
            let corner = cycles * root.norm();
            match root.im > 1e-6 {
                true => filter.then(corner, -2.0 * root.re / root.norm(), [1.0, 0.0, 0.0]),
                false => filter.then(corner, 2.0, [1.0, 1.0, 0.0]),
            }
        })
    }

    /// The pre-filter of wave field synthesis, which rises by 3 dB an octave between two
    /// frequencies and has `gain` above them. Poles and zeros alternate, evenly spaced in log
    /// frequency.
    pub fn half_order_rise(from: f64, to: f64, gain: f64) -> Self {
        const PAIRS: i32 = 4;
        let step = (to / from).powf(0.25 / f64::from(PAIRS));
        let pair = |filter: Self, index: i32| {
            let pole = from * step.powi(4 * index + 3);
            let zero = step.powi(-2);
            filter.then(pole, 2.0, [1.0, 1.0 + zero, zero])
        };
        let mut filter = (0..PAIRS).fold(Self::through(), pair);
        filter.gain = gain;
        filter
    }
}

/// The roots of the reverse Bessel polynomial, by the Durand-Kerner method.
fn bessel_roots(order: usize) -> Vec<Complex64> {
    let bessel = |s: Complex64| {
        let next = |(before, last): (Complex64, Complex64), n: usize| {
            (last, (2 * n - 1) as f64 * last + s * s * before)
        };
        (2..=order).fold((1.0.into(), s + 1.0), next).1
    };
    let start = |index: usize| Complex64::from_polar(order as f64, 0.4 + 0.9 * index as f64);
    let mut roots: Vec<_> = (0..order).map(start).collect();
    for index in (0..order).cycle().take(200 * order) {
        let root = roots[index];
        let others = roots.iter().enumerate().filter(|(other, _)| *other != index);
        let apart: Complex64 = others.map(|(_, other)| root - other).product();
        roots[index] -= bessel(root) / apart;
    }
    roots
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::{Complex, Fft, FilterBank};

    pub const SIZE: usize = 1 << 16;

    pub fn spectrum(filter: &Cascade) -> Vec<Complex> {
        let mut impulse = vec![0.0; SIZE];
        impulse[0] = 1.0;
        FilterBank::new([filter]).process(&mut impulse, SIZE);
        Fft::new(SIZE).spectrum(&impulse)
    }

    #[test]
    fn the_sides_of_a_crossover_are_in_phase_and_add_up_to_one() {
        for design in [Cascade::linkwitz_riley, Cascade::phase_matched] {
            let [low, high] = design(100.0 / SIZE as f64).each_ref().map(spectrum);
            assert!((low[100].norm() - 0.5).abs() < 5e-6);
            for (low, high) in low.iter().zip(high) {
                assert!(((low + high).norm() - 1.0).abs() < 5e-6);
                assert!((low.norm() + high.norm() - 1.0).abs() < 5e-6);
            }
        }
    }

    #[test]
    fn near_field_filters_invert_the_spherical_hankel_functions() {
        let factorial = |n: usize| (1..=n).product::<usize>() as f32;
        for order in 1..=7 {
            let found = spectrum(&Cascade::near_field(order, 40.0 / SIZE as f64));
            for bin in [100, 200, 400, 1000] {
                let x = Complex::new(0.0, 2.0 * bin as f32 / 40.0).inv();
                let term = |k: usize| {
                    x.powi(k as i32) * factorial(order + k) / factorial(order - k) / factorial(k)
                };
                let boost: Complex = (0..=order).map(term).sum();
                assert!((found[bin] * boost - 1.0).norm() < 0.0016, "{order} {bin}");
            }
        }
    }

    #[test]
    fn a_half_order_rise_is_the_root_of_the_frequency() {
        let found = spectrum(&Cascade::half_order_rise(10.0 / SIZE as f64, 0.02, 2.0));
        for bin in [40, 80, 160, 320] {
            let wanted = 2.0 * (bin as f32 / SIZE as f32 / 0.02).sqrt();
            assert!((found[bin].norm() / wanted - 1.0).abs() < 0.04, "{bin}");
        }
    }
}
