//! Real Fourier transforms that own their scratch space.

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::sync::Arc;

/// One bin of a spectrum.
pub type Complex = realfft::num_complex::Complex32;

/// A transform of one even length, both ways. Neither way scales, so there and back multiplies by
/// the length.
pub struct Fft {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    scratch: Vec<Complex>,
    time: Vec<f32>,
}

impl Fft {
    /// Plans transforms of `size` samples.
    pub fn new(size: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let scratch = forward.get_scratch_len().max(inverse.get_scratch_len());
        Self { forward, inverse, scratch: vec![Complex::ZERO; scratch], time: vec![0.0; size] }
    }

    /// The number of samples.
    pub fn size(&self) -> usize {
        self.time.len()
    }

    /// The number of bins, from 0 Hz to half the rate.
    pub fn bins(&self) -> usize {
        self.size() / 2 + 1
    }

    /// Transforms `parts`, laid end to end and padded with zeros.
    pub fn forward(&mut self, parts: &[&[f32]], spectrum: &mut [Complex]) {
        let mut filled = 0;
        for part in parts {
            self.time[filled..][..part.len()].copy_from_slice(part);
            filled += part.len();
        }
        self.time[filled..].fill(0.0);
        self.forward
            .process_with_scratch(&mut self.time, spectrum, &mut self.scratch)
            .expect("the spectrum has `bins` values");
    }

    /// Transforms back, using `spectrum` as scratch space.
    pub fn inverse(&mut self, spectrum: &mut [Complex]) -> &[f32] {
        spectrum[0].im = 0.0;
        spectrum[self.size() / 2].im = 0.0;
        self.inverse
            .process_with_scratch(spectrum, &mut self.time, &mut self.scratch)
            .expect("the spectrum has `bins` values");
        &self.time
    }

    /// The spectrum of some samples. Allocates.
    pub fn spectrum(&mut self, samples: &[f32]) -> Vec<Complex> {
        let mut spectrum = vec![Complex::ZERO; self.bins()];
        self.forward(&[samples], &mut spectrum);
        spectrum
    }

    /// The samples that have a spectrum, to scale. Allocates.
    pub fn samples(&mut self, mut spectrum: Vec<Complex>) -> Vec<f32> {
        let scale = 1.0 / self.size() as f32;
        self.inverse(&mut spectrum).iter().map(|x| x * scale).collect()
    }

    /// The minimum-phase spectrum with these magnitudes, by folding the cepstrum. Magnitudes more
    /// than 100 dB under the largest are raised to that. Allocates.
    pub fn minimum_phase(&mut self, magnitudes: &[f32]) -> Vec<Complex> {
        let floor = magnitudes.iter().fold(1e-25f32, |a, &b| a.max(b)) * 1e-5;
        let logs = magnitudes.iter().map(|m| Complex::from(m.max(floor).ln()));
        let mut cepstrum = self.samples(logs.collect());
        let half = self.size() / 2;
        cepstrum[1..half].iter_mut().for_each(|c| *c *= 2.0);
        self.spectrum(&cepstrum[..=half]).into_iter().map(Complex::exp).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn minimum_phase_moves_a_zero_inside_the_unit_circle() {
        let mut fft = Fft::new(128);
        let magnitudes: Vec<_> = fft.spectrum(&[0.5, 1.0]).iter().map(|c| c.norm()).collect();
        let spectrum = fft.minimum_phase(&magnitudes);
        let taps = fft.samples(spectrum);
        for (found, expected) in taps.iter().zip([1.0, 0.5, 0.0, 0.0]) {
            assert!((found - expected).abs() < 1e-5);
        }
    }
}
