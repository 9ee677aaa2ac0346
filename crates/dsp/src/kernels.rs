//! The inner loops. Each is written plainly, and compiled a second time for AVX2, which is chosen
//! at run time. Both versions give the same bits.

use multiversion::multiversion;

use crate::Complex;

/// `sum += gain·input`
#[multiversion(targets("x86_64+avx+avx2"))]
pub fn add_scaled(sum: &mut [f32], input: &[f32], gain: f32) {
    for (sum, x) in sum.iter_mut().zip(input) {
        *sum += gain * x;
    }
}

/// `sum += a·b`
#[multiversion(targets("x86_64+avx+avx2"))]
pub(crate) fn multiply_add(sum: &mut [Complex], a: &[Complex], b: &[Complex]) {
    for ((sum, a), b) in sum.iter_mut().zip(a).zip(b) {
        *sum += a * b;
    }
}

/// `sum += input`
#[multiversion(targets("x86_64+avx+avx2"))]
pub(crate) fn add(sum: &mut [Complex], input: &[Complex]) {
    for (sum, x) in sum.iter_mut().zip(input) {
        *sum += x;
    }
}

/// `out = gain·exp(−nepers_per_unit·units)`, within 0.01 dB down to −40 dB.
#[multiversion(targets("x86_64+avx+avx2"))]
pub fn attenuation(out: &mut [f32], nepers_per_unit: &[f32], units: f32, gain: f32) {
    for (out, nepers) in out.iter_mut().zip(nepers_per_unit) {
        // The series for a sixteenth of the exponent, squared four times.
        let x = (nepers * units / 16.0).min(1.0);
        let root = 1.0 + x * (1.0 + x * (0.5 + x * (1.0 / 6.0 + x * (1.0 / 24.0))));
        let square = |x: f32| x * x;
        *out = gain / square(square(square(square(root))));
    }
}

/// Blends three spectra so that magnitudes do not cancel: the result has the weighted mean of the
/// magnitudes, and the phase of the weighted sum. Where that sum nears zero its phase means
/// nothing, so there the result fades to zero too and stays continuous in the weights.
#[multiversion(targets("x86_64+avx+avx2"))]
pub fn blend_spectra(out: &mut [Complex], spectra: [&[Complex]; 3], weights: [f32; 3]) {
    const SOFTNESS: f32 = 0.01;
    let [a, b, c] = spectra;
    for (((out, a), b), c) in out.iter_mut().zip(a).zip(b).zip(c) {
        let sum = a * weights[0] + b * weights[1] + c * weights[2];
        let magnitude = a.norm_sqr().sqrt() * weights[0]
            + b.norm_sqr().sqrt() * weights[1]
            + c.norm_sqr().sqrt() * weights[2];
        let power = sum.norm_sqr() * (1.0 - SOFTNESS) + magnitude * magnitude * SOFTNESS;
        *out = sum * (magnitude / (power + 1e-30).sqrt());
    }
}

/// `spectrum *= gains·other`
#[multiversion(targets("x86_64+avx+avx2"))]
pub fn multiply(spectrum: &mut [Complex], other: &[Complex], gains: &[f32]) {
    for ((bin, other), gain) in spectrum.iter_mut().zip(other).zip(gains) {
        *bin *= other * gain;
    }
}

/// The spectrum of an impulse of height `gain`, `frames` late.
#[multiversion(targets("x86_64+avx+avx2"))]
pub fn delay_spectrum(out: &mut [Complex], frames: f64, gain: f32) {
    let radians = -std::f64::consts::PI * frames / (out.len() - 1) as f64;
    let mut turn = realfft::num_complex::Complex64::cis(radians);
    out[0] = gain.into();
    // Doubling what is filled keeps rounding errors from adding up.
    let mut filled = 1;
    while filled < out.len() {
        let (done, rest) = out.split_at_mut(filled);
        let by = Complex::new(turn.re as f32, turn.im as f32);
        for (bin, earlier) in rest.iter_mut().zip(&*done) {
            *bin = earlier * by;
        }
        turn *= turn;
        filled *= 2;
    }
}

/// An orthogonal Hadamard transform across the rows of `rows`, each `frames` long. The number of
/// rows is a power of two.
#[multiversion(targets("x86_64+avx+avx2"))]
pub(crate) fn hadamard(rows: &mut [f32], frames: usize) {
    let mut span = frames;
    while span < rows.len() {
        for pair in rows.chunks_exact_mut(2 * span) {
            let (first, second) = pair.split_at_mut(span);
            for (a, b) in first.iter_mut().zip(second) {
                (*a, *b) = (*a + *b, *a - *b);
            }
        }
        span *= 2;
    }
    let scale = (frames as f32 / rows.len() as f32).sqrt();
    for sample in rows {
        *sample = crate::flush(*sample * scale);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn attenuation_is_exponential() {
        let nepers = [0.0, 0.01, 0.5, 2.3];
        let mut gains = [0.0; 4];
        attenuation(&mut gains, &nepers, 2.0, 0.5);
        for (gain, nepers) in gains.iter().zip(nepers) {
            assert!((gain / (0.5 * (-2.0 * nepers).exp()) - 1.0).abs() < 1e-3);
        }
    }

    #[test]
    fn a_blend_of_different_phases_keeps_its_magnitude() {
        let mut out = [Complex::ZERO];
        let (a, b) = ([Complex::new(2.0, 0.0)], [Complex::new(0.0, 2.0)]);
        blend_spectra(&mut out, [&a, &b, &b], [0.5, 0.25, 0.25]);
        assert!((out[0] - Complex::from_polar(2.0, 45f32.to_radians())).norm() < 0.02);
        blend_spectra(&mut out, [&a, &b, &b], [1.0, 0.0, 0.0]);
        assert!((out[0] - a[0]).norm() < 1e-6);
    }
}
