//! The inner loops that need no shuffles. Each is written plainly, and compiled a second time for
//! AVX2 with FMA, which is chosen at run time. Spectra are split, as [`crate::BlockFft`] gives
//! them.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

pub use crate::spectrum::split::{blend_spectra, delay, multiply, shape};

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

/// The real and imaginary parts of a spectrum, a vector at a time.
#[inline(always)]
pub(crate) fn bins(spectrum: &[f32]) -> impl Iterator<Item = (&Lanes, &Lanes)> {
    let (re, im) = spectrum.split_at(spectrum.len() / 2);
    re.as_chunks().0.iter().zip(im.as_chunks().0)
}

#[inline(always)]
pub(crate) fn bins_mut(spectrum: &mut [f32]) -> impl Iterator<Item = (&mut Lanes, &mut Lanes)> {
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

/// `a = gain·a + gain·b`, with each of the two gains ramped linearly from `from` to `to`. The block
/// length is a multiple of 8.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub fn mix_ramped(a: &mut [f32], b: &[f32], from: [f32; 2], to: [f32; 2]) {
    let (fused, frames) = (target_cfg_f!(target_feature = "fma"), b.len() as f32);
    let steps = [(to[0] - from[0]) / frames, (to[1] - from[1]) / frames];
    let mut done: Lanes = each!(i => (i + 1) as f32);
    for (a, b) in a.as_chunks_mut::<8>().0.iter_mut().zip(b.as_chunks::<8>().0) {
        let own: Lanes = each!(i => fma(fused, steps[0], done[i], from[0]) * a[i]);
        *a = each!(i => fma(fused, fma(fused, steps[1], done[i], from[1]), b[i], own[i]));
        done = each!(i => done[i] + 8.0);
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

/// `sum += a·b`, of spectra.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub(crate) fn multiply_add(sum: &mut [f32], a: &[f32], b: &[f32]) {
    let fused = target_cfg_f!(target_feature = "fma");
    for ((sum, a), b) in bins_mut(sum).zip(bins(a)).zip(bins(b)) {
        add_product(fused, sum, a, b);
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
