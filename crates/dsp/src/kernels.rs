//! The inner loops. Each is written plainly, and compiled a second time for AVX2 with FMA, which is
//! chosen at run time. Spectra are split, as [`crate::BlockFft`] gives them.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use num_complex::Complex64;

/// The eight lanes of one SIMD vector.
pub(crate) type Lanes = [f32; 8];

/// Builds an array from an expression for each index. `array::from_fn` will not do in a kernel:
/// where its closure is not inlined it is compiled without AVX2, and is ten times slower.
macro_rules! each {
    ($index:ident => $value:expr) => {{
        let mut all = [Default::default(); _];
        for ($index, one) in all.iter_mut().enumerate() {
            *one = $value;
        }
        all
    }};
}
pub(crate) use each;

/// `a·b + c`. Where the processor cannot fuse the two, `mul_add` would call a slow routine.
#[inline(always)]
pub(crate) fn fma(fused: bool, a: f32, b: f32, c: f32) -> f32 {
    if fused || cfg!(target_arch = "aarch64") { a.mul_add(b, c) } else { a * b + c }
}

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

/// The real and imaginary parts of a spectrum, a vector at a time.
#[inline(always)]
fn bins(spectrum: &[f32]) -> impl Iterator<Item = (&Lanes, &Lanes)> {
    let (re, im) = spectrum.split_at(spectrum.len() / 2);
    re.as_chunks().0.iter().zip(im.as_chunks().0)
}

#[inline(always)]
fn bins_mut(spectrum: &mut [f32]) -> impl Iterator<Item = (&mut Lanes, &mut Lanes)> {
    let (re, im) = spectrum.split_at_mut(spectrum.len() / 2);
    re.as_chunks_mut().0.iter_mut().zip(im.as_chunks_mut().0)
}

/// `sum += gain·input`
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub fn add_scaled(sum: &mut [f32], input: &[f32], gain: f32) {
    for (sum, x) in sum.iter_mut().zip(input) {
        *sum += gain * x;
    }
}

/// `sum += gain·input`, with the gain ramped linearly from `from` to `to`.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub(crate) fn add_ramped(sum: &mut [f32], input: &[f32], from: f32, to: f32) {
    let (frames, step) = (input.len() as i32, (to - from) / input.len() as f32);
    for ((sum, x), done) in sum.iter_mut().zip(input).zip(1..frames + 1) {
        *sum += (from + step * done as f32) * x;
    }
}

/// Mixes planar channels into `out`, with gains ramped linearly from `from` to `to`. The block
/// length is a multiple of 32.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub fn sum_ramped(out: &mut [f32], channels: &[f32], from: &[f32], to: &[f32]) {
    let (fused, frames) = (target_cfg_f!(target_feature = "fma"), out.len());
    let (out, channels) = (out.as_chunks_mut::<32>().0, channels.as_chunks::<32>().0);
    let count = out.len();
    for (at, out) in out.iter_mut().enumerate() {
        let (mut steady, mut change) = ([0.0; 32], [0.0; 32]);
        for (channel, (from, to)) in from.iter().zip(to).enumerate() {
            let x = &channels[channel * count + at];
            steady = each!(i => fma(fused, *from, x[i], steady[i]));
            change = each!(i => fma(fused, to - from, x[i], change[i]));
        }
        let (start, step) = ((32 * at + 1) as f32, 1.0 / frames as f32);
        *out = each!(i => fma(fused, (start + i as f32) * step, change[i], steady[i]));
    }
}

/// The dot product.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let fused = target_cfg_f!(target_feature = "fma");
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut sums = [0.0; 16];
    for (a, b) in a.iter().zip(b) {
        sums = each!(i => fma(fused, a[i], b[i], sums[i]));
    }
    let half: Lanes = each!(i => sums[i] + sums[i + 8]);
    let quarter: [f32; 4] = each!(i => half[i] + half[i + 4]);
    quarter.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// `wanted = (scale·wanted − now)·share`
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub(crate) fn step_towards(wanted: &mut [f32], scale: f32, now: &[f32], share: f32) {
    for (wanted, now) in wanted.iter_mut().zip(now) {
        *wanted = (*wanted * scale - now) * share;
    }
}

/// `sum += a·b`, of spectra.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub(crate) fn multiply_add(sum: &mut [f32], a: &[f32], b: &[f32]) {
    let fused = target_cfg_f!(target_feature = "fma");
    for ((sum, a), b) in bins_mut(sum).zip(bins(a)).zip(bins(b)) {
        add_product(fused, sum, a, b);
    }
}

/// `sums += input·filter, input·step`, and then `filter += step`.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub(crate) fn multiply_add_step(
    sums: [&mut [f32]; 2],
    input: &[f32],
    filter: &mut [f32],
    step: &[f32],
) {
    let fused = target_cfg_f!(target_feature = "fma");
    let [steady, change] = sums;
    let weights = bins_mut(filter).zip(bins(step));
    for (((steady, change), x), (filter, step)) in
        bins_mut(steady).zip(bins_mut(change)).zip(bins(input)).zip(weights)
    {
        let (x, old, step) = ((*x.0, *x.1), (*filter.0, *filter.1), (*step.0, *step.1));
        add_product(fused, steady, (&x.0, &x.1), (&old.0, &old.1));
        add_product(fused, change, (&x.0, &x.1), (&step.0, &step.1));
        (*filter.0, *filter.1) =
            (each!(i => old.0[i] + step.0[i]), each!(i => old.1[i] + step.1[i]));
    }
}

#[inline(always)]
fn add_product(
    fused: bool,
    (re, im): (&mut Lanes, &mut Lanes),
    a: (&Lanes, &Lanes),
    b: (&Lanes, &Lanes),
) {
    (*re, *im) = (
        each!(i => fma(fused, a.0[i], b.0[i], fma(fused, -a.1[i], b.1[i], re[i]))),
        each!(i => fma(fused, a.0[i], b.1[i], fma(fused, a.1[i], b.0[i], im[i]))),
    );
}

/// The largest absolute sample, or NaN if any is NaN.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub fn peak(samples: &[f32]) -> f32 {
    // Without the sign bit, floats sort as their bits do, with NaN above all.
    f32::from_bits(samples.iter().map(|x| x.to_bits() & 0x7fff_ffff).max().unwrap_or(0))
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

/// An orthonormal fast Walsh-Hadamard transform across planar channels, each `frames` long. The
/// number of channels is a power of two.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub(crate) fn hadamard(channels: &mut [f32], frames: usize) {
    let mut span = frames;
    while span < channels.len() {
        for pair in channels.chunks_exact_mut(2 * span) {
            let (first, second) = pair.split_at_mut(span);
            for (a, b) in first.iter_mut().zip(second) {
                (*a, *b) = (*a + *b, *a - *b);
            }
        }
        span *= 2;
    }
    let scale = (frames as f32 / channels.len() as f32).sqrt();
    for sample in channels {
        *sample = crate::flush(*sample * scale);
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
