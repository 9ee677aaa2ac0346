//! Vectorised logarithms and complex exponentials of whole spectra, to single precision. The
//! standard library's are scalar, and would take a fifth of an HRTF set's loading time.

use multiversion::multiversion;
use std::f32::consts::{FRAC_1_PI, FRAC_1_SQRT_2, LN_2, LOG2_E, PI};

use crate::Complex;

/// Adding this rounds to an integer, which is then also in the lowest mantissa bits.
const ROUNDER: f32 = 12_582_912.0;

#[inline(always)]
fn polynomial<const N: usize>(x: f32, highest_first: [f32; N]) -> f32 {
    let mut sum = 0.0;
    for coefficient in highest_first {
        sum = sum * x + coefficient;
    }
    sum
}

/// The natural logarithms of magnitudes that are at least `floor`, a normal number.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub(crate) fn ln(magnitudes: &[f32], floor: f32, logs: &mut [Complex]) {
    for (log, magnitude) in logs.iter_mut().zip(magnitudes) {
        // A power of two times a number within half an octave of 1, for which the series is short.
        let bits = if *magnitude > floor { *magnitude } else { floor }.to_bits() as i32;
        let octaves = (bits - FRAC_1_SQRT_2.to_bits() as i32) >> 23;
        let near = f32::from_bits((bits - (octaves << 23)) as u32);
        let x = (near - 1.0) / (near + 1.0);
        let series = x * polynomial(x * x, [2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0]);
        *log = Complex::new(octaves as f32 * LN_2 + series, 0.0);
    }
}

/// The complex exponential in place, for real parts within ±80.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub(crate) fn exp(bins: &mut [Complex]) {
    for bin in bins {
        let (octaves, halves) = (bin.re * LOG2_E + ROUNDER, bin.im * FRAC_1_PI + ROUNDER);
        let (x, angle) = (bin.re - (octaves - ROUNDER) * LN_2, bin.im - (halves - ROUNDER) * PI);
        let scale =
            f32::from_bits(octaves.to_bits().wrapping_add(127) << 23 ^ halves.to_bits() << 31);
        let size = scale * polynomial(x, [1. / 720., 1. / 120., 1. / 24., 1. / 6., 0.5, 1., 1.]);
        let square = -angle * angle;
        let cos = polynomial(
            square,
            [1. / 479_001_600., 1. / 3_628_800., 1. / 40_320., 1. / 720., 1. / 24., 0.5, 1.],
        );
        let sin = polynomial(
            square,
            [1. / 39_916_800., 1. / 362_880., 1. / 5040., 1. / 120., 1. / 6., 1.],
        );
        *bin = Complex::new(size * cos, size * sin * angle);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_agree_with_the_librarys() {
        let values: Vec<_> =
            (-600..600).map(|n| Complex::new(n as f32 / 50.0, n as f32 * 0.037)).collect();
        let (mut powers, mut logs) = (values.clone(), values.clone());
        exp(&mut powers);
        ln(&values.iter().map(|value| value.re.exp()).collect::<Vec<_>>(), 1e-20, &mut logs);
        for ((value, power), log) in values.iter().zip(powers).zip(logs) {
            assert!((power / value.exp() - 1.0).norm() < 3e-6 && (log - value.re).norm() < 2e-6);
        }
    }
}
