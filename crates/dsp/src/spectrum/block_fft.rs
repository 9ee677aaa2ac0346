//! Real Fourier transforms for the audio thread.
//!
//! Spectra here are *split*: all real parts, then all imaginary parts, each padded to whole
//! vectors. Arithmetic on them needs no shuffling. The step from a half-length complex transform to
//! a real one is done here, in vectors; in `realfft` it is scalar and takes longer than the
//! transform.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use rustfft::FftPlanner;
use std::sync::Arc;

use crate::kernels::fma;
use crate::{Aligned, Complex};

/// A real FFT and its inverse, of one length that is a multiple of 16. They are unnormalised, so a
/// round trip multiplies by the length.
pub struct BlockFft {
    forward: Arc<dyn rustfft::Fft<f32>>,
    inverse: Arc<dyn rustfft::Fft<f32>>,
    /// exp(−2πj·k/size), split, for k below half the size.
    twiddles: Aligned,
    /// Pairs of samples as complex numbers, and their transform with its first bin repeated.
    time: Aligned,
    packed: Aligned,
    scratch: Aligned,
}

impl BlockFft {
    /// Plans transforms of `size` samples.
    pub fn new(size: usize) -> Self {
        assert!(size.is_multiple_of(16));
        let (mut planner, half) = (FftPlanner::new(), size / 2);
        let (forward, inverse) = (planner.plan_fft_forward(half), planner.plan_fft_inverse(half));
        let scratch = forward.get_immutable_scratch_len().max(inverse.get_outofplace_scratch_len());
        let mut twiddles = Aligned::zeros(size);
        for k in 0..half {
            let (sin, cos) = (-std::f64::consts::PI * k as f64 / half as f64).sin_cos();
            (twiddles[k], twiddles[half + k]) = (cos as f32, sin as f32);
        }
        Self {
            forward,
            inverse,
            twiddles,
            time: Aligned::zeros(size),
            packed: Aligned::zeros(size + 2),
            scratch: Aligned::zeros(2 * scratch),
        }
    }

    /// The number of samples.
    pub(crate) fn size(&self) -> usize {
        self.time.len()
    }

    /// The number of floats in the split spectrum of `size` samples, padding included. That is two
    /// for each bin.
    pub fn spectrum_len(size: usize) -> usize {
        size + 16
    }

    /// Transforms `parts`, laid end to end and padded with zeros.
    pub fn forward(&mut self, parts: &[&[f32]], spectrum: &mut [f32]) {
        let half = self.size() / 2;
        let samples = match parts {
            [whole] if whole.len() == 2 * half => whole,
            _ => {
                let mut rest = &mut self.time[..];
                for part in parts {
                    rest.split_off_mut(..part.len()).expect("the parts fit").copy_from_slice(part);
                }
                rest.fill(0.0);
                &self.time[..]
            }
        };
        let packed = pairs(&mut self.packed);
        self.forward.process_immutable_with_scratch(
            bytemuck::cast_slice(samples),
            &mut packed[..half],
            pairs(&mut self.scratch),
        );
        packed[half] = packed[0];
        let (re, im) = spectrum.split_at_mut(half + 8);
        unpack(packed, &self.twiddles, re, im);
        (re[half], im[half]) = (packed[0].re - packed[0].im, 0.0);
    }

    /// The inverse FFT. The DC and Nyquist bins are taken as real.
    pub fn inverse(&mut self, spectrum: &[f32]) -> &[f32] {
        let (half, packed) = (self.size() / 2, pairs(&mut self.packed));
        let (re, im) = spectrum.split_at(half + 8);
        pack(&re[..=half], &im[..=half], &self.twiddles, &mut packed[..half]);
        packed[0] = Complex::new(re[0] + re[half], re[0] - re[half]);
        self.inverse.process_outofplace_with_scratch(
            &mut packed[..half],
            pairs(&mut self.time),
            pairs(&mut self.scratch),
        );
        &self.time
    }
}

fn pairs(numbers: &mut [f32]) -> &mut [Complex] {
    bytemuck::cast_slice_mut(numbers)
}

/// With z = Z[k] and m = conj(Z[half − k]): X[k] = (z + m)/2 − j·w·(z − m)/2.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
fn unpack(packed: &[Complex], twiddles: &[f32], re: &mut [f32], im: &mut [f32]) {
    let fused = target_cfg_f!(target_feature = "fma");
    let (cos, sin) = twiddles.split_at(twiddles.len() / 2);
    let inputs = packed.iter().zip(packed.iter().rev()).zip(cos.iter().zip(sin));
    for (((z, mirror), (&cos, &sin)), (re, im)) in inputs.zip(re.iter_mut().zip(im)) {
        let (sum, difference) = (z + mirror.conj(), z - mirror.conj());
        *re = 0.5 * fma(fused, cos, difference.im, fma(fused, sin, difference.re, sum.re));
        *im = 0.5 * fma(fused, sin, difference.im, fma(fused, -cos, difference.re, sum.im));
    }
}

/// With x = X[k] and m = conj(X[half − k]): 2·Z[k] = (x + m) + j·conj(w)·(x − m).
#[multiversion(targets("x86_64+avx+avx2+fma"))]
fn pack(re: &[f32], im: &[f32], twiddles: &[f32], packed: &mut [Complex]) {
    let fused = target_cfg_f!(target_feature = "fma");
    let (cos, sin) = twiddles.split_at(twiddles.len() / 2);
    let inputs = re.iter().zip(re.iter().rev()).zip(im.iter().zip(im.iter().rev()));
    for ((((re, mirror_re), (im, mirror_im)), (&cos, &sin)), z) in
        inputs.zip(cos.iter().zip(sin)).zip(packed)
    {
        let (difference_re, difference_im) = (re - mirror_re, im + mirror_im);
        z.re = fma(fused, -cos, difference_im, fma(fused, sin, difference_re, re + mirror_re));
        z.im = fma(fused, cos, difference_re, fma(fused, sin, difference_im, im - mirror_im));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Fft;

    #[test]
    fn it_agrees_with_realfft_and_comes_back() {
        let mut random = fastrand::Rng::with_seed(5);
        for size in [64, 256, 768] {
            let samples: Vec<_> = (0..size).map(|_| random.f32() - 0.5).collect();
            let (mut fft, mut split) = (BlockFft::new(size), vec![0.0; size + 16]);
            fft.forward(&[&samples[..7], &samples[7..]], &mut split);
            for (k, bin) in Fft::new(size).spectrum(&samples).iter().enumerate() {
                assert!((bin - Complex::new(split[k], split[size / 2 + 8 + k])).norm() < 2e-5);
            }
            for (back, sample) in fft.inverse(&split).iter().zip(&samples) {
                assert!((back / size as f32 - sample).abs() < 1e-6);
            }
        }
    }
}
