//! Filter design on the split spectra of [`crate::BlockFft`]. The renderer uses [`crate::shaping`];
//! these stay because programs written against a release may call them.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use num_complex::Complex64;

use crate::kernels::{Lanes, bins, bins_mut, each, fma};

#[inline(always)]
fn weighted_sum(fused: bool, weights: [f32; 3], values: [f32; 3]) -> f32 {
    fma(fused, weights[0], values[0], fma(fused, weights[1], values[1], weights[2] * values[2]))
}

#[inline(always)]
fn product(fused: bool, a: (&Lanes, &Lanes), b: (&Lanes, &Lanes)) -> (Lanes, Lanes) {
    (
        each!(i => fma(fused, a.0[i], b.0[i], -a.1[i] * b.1[i])),
        each!(i => fma(fused, a.0[i], b.1[i], a.1[i] * b.0[i])),
    )
}

/// Writes the spectrum of a four-band EQ with `gains`, times an attenuation such as air absorption.
/// That is `exp(−nepers_per_unit·units)`, within 0.01 dB down to −40 dB. `low_passes` has the
/// spectra of the three filters that split the bands.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub fn shape(
    out: &mut [f32],
    low_passes: &[f32],
    gains: [f32; 4],
    nepers_per_unit: &[f32],
    units: f32,
) {
    let (fused, count) = (target_cfg_f!(target_feature = "fma"), nepers_per_unit.len());
    let (re, im) = out.split_at_mut(count);
    let (im, parts): (_, [_; 6]) =
        (&mut im[..count], std::array::from_fn(|n| &low_passes[n * count..][..count]));
    let steps = [gains[0] - gains[1], gains[1] - gains[2], gains[2] - gains[3]];
    for k in 0..count {
        // The series for a sixteenth of the exponent, squared four times.
        let x = (nepers_per_unit[k] * (units / 16.0)).min(1.0);
        let mut root = 1.0 / 24.0;
        for term in [1.0 / 6.0, 0.5, 1.0, 1.0] {
            root = fma(fused, root, x, term);
        }
        let square = |x: f32| x * x;
        let kept = 1.0 / square(square(square(square(root))));
        let sums: [f32; 2] =
            each!(of => weighted_sum(fused, steps, each!(n => parts[2 * n + of][k])));
        (re[k], im[k]) = (kept * (gains[3] + sums[0]), kept * sums[1]);
    }
}

/// `spectrum *= by`
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub fn multiply(spectrum: &mut [f32], by: &[f32]) {
    let fused = target_cfg_f!(target_feature = "fma");
    for ((re, im), by) in bins_mut(spectrum).zip(bins(by)) {
        (*re, *im) = product(fused, (re, im), by);
    }
}

/// Interpolates three spectra, such as HRTFs, without comb filtering. The result has the mean of
/// the magnitudes, weighted by `levels`, and the phase of the complex sum, weighted by `phases`.
/// Where that sum nears zero its phase is undefined, so the result fades to zero there and stays
/// continuous in the weights.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub fn blend_spectra(out: &mut [f32], spectra: [&[f32]; 3], [levels, phases]: [[f32; 3]; 2]) {
    const SOFTNESS: f32 = 0.01;
    let (fused, count) = (target_cfg_f!(target_feature = "fma"), out.len() / 2);
    let (re, im) = out.split_at_mut(count);
    let halves = |which: usize| (&spectra[which][..count], &spectra[which][count..][..count]);
    let (im, a, b, c) = (&mut im[..count], halves(0), halves(1), halves(2));
    // The sum is divided by the root of (1 − SOFTNESS)·|sum|² + SOFTNESS·(mean magnitude)².
    let floors = each!(n => phases[n] * (SOFTNESS / (1.0 - SOFTNESS)).sqrt());
    let levels = each!(n => levels[n] / (1.0 - SOFTNESS).sqrt());
    for k in 0..count {
        let (x, y) = ([a.0[k], b.0[k], c.0[k]], [a.1[k], b.1[k], c.1[k]]);
        let norms = each!(n => fma(fused, x[n], x[n], y[n] * y[n]).sqrt());
        let (x, y, floor) = (
            weighted_sum(fused, phases, x),
            weighted_sum(fused, phases, y),
            weighted_sum(fused, floors, norms),
        );
        let power = fma(fused, x, x, fma(fused, y, y, fma(fused, floor, floor, 1e-30)));
        let scale = weighted_sum(fused, levels, norms) / power.sqrt();
        (re[k], im[k]) = (x * scale, y * scale);
    }
}

/// Applies a fractional delay of `frames` to a spectrum as a linear phase, and scales it.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub fn delay(spectrum: &mut [f32], frames: f64, gain: f32) {
    let fused = target_cfg_f!(target_feature = "fma");
    let size = spectrum.len() - crate::BlockFft::spectrum_len(0);
    let one = Complex64::cis(-std::f64::consts::TAU * frames / size as f64);
    let two = one * one;
    let four = two * two;
    let firsts = [1.0.into(), one, two, two * one, four, four * one, four * two, four * two * one];
    // Knowing that the first is 1, the compiler would take the vectors apart to save a product.
    let (cos, sin): (Lanes, Lanes) =
        std::hint::black_box((each!(i => firsts[i].re as f32), each!(i => firsts[i].im as f32)));
    // Stepping from vector to vector in double precision keeps rounding errors from adding up.
    let (mut phasor, eight) = (Complex64::from(f64::from(gain)), four * four);
    for (re, im) in bins_mut(spectrum) {
        let by = product(fused, (&cos, &sin), (&[phasor.re as f32; 8], &[phasor.im as f32; 8]));
        (*re, *im) = product(fused, (re, im), (&by.0, &by.1));
        phasor *= eight;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn attenuation_is_exponential() {
        let nepers = [0.0, 0.01, 0.5, 2.3];
        let mut gains = [0.0; 8];
        shape(&mut gains, &[0.0; 24], [0.5; 4], &nepers, 2.0);
        for (gain, nepers) in gains.iter().zip(nepers) {
            assert!((gain / (0.5 * (-2.0 * nepers).exp()) - 1.0).abs() < 1e-3);
        }
    }

    #[test]
    fn a_blend_of_different_phases_keeps_its_magnitude() {
        let (mut out, a, b) = ([0.0; 2], [2.0, 0.0], [0.0, 2.0]);
        blend_spectra(&mut out, [&a, &b, &b], [[0.5, 0.25, 0.25]; 2]);
        assert!(out.iter().all(|part| (part - 2f32.sqrt()).abs() < 0.01));
        blend_spectra(&mut out, [&a, &b, &b], [[0.0, 0.5, 0.0], [1.0, 0.0, 0.0]]);
        assert_eq!(out, [1.0, 0.0]);
    }
}
