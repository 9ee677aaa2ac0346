//! FFTs for filter design. They allocate, so they are not for the audio thread.

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::sync::Arc;

use crate::spectrum::logarithm;

/// One bin of a spectrum.
pub type Complex = num_complex::Complex32;

/// A real FFT and its inverse, of one even length.
pub struct Fft {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
}

impl Fft {
    /// Plans transforms of `size` samples.
    pub fn new(size: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        Self { forward: planner.plan_fft_forward(size), inverse: planner.plan_fft_inverse(size) }
    }

    /// The number of samples.
    pub fn size(&self) -> usize {
        self.forward.len()
    }

    /// The number of bins, from DC to the Nyquist frequency.
    pub fn bins(&self) -> usize {
        self.size() / 2 + 1
    }

    /// The spectrum of some samples, padded with zeros.
    pub fn spectrum(&self, samples: &[f32]) -> Vec<Complex> {
        let (mut padded, mut spectrum) =
            (self.forward.make_input_vec(), self.forward.make_output_vec());
        padded[..samples.len()].copy_from_slice(samples);
        self.forward.process(&mut padded, &mut spectrum).expect("the lengths are its own");
        spectrum
    }

    /// The normalised inverse FFT. The DC and Nyquist bins are taken as real.
    pub fn samples(&self, mut spectrum: Vec<Complex>) -> Vec<f32> {
        (spectrum[0].im, spectrum[self.size() / 2].im) = (0.0, 0.0);
        let mut samples = self.inverse.make_output_vec();
        self.inverse.process(&mut spectrum, &mut samples).expect("the spectrum has `bins` values");
        let scale = 1.0 / self.size() as f32;
        samples.iter_mut().for_each(|sample| *sample *= scale);
        samples
    }

    /// The minimum-phase spectrum with these magnitudes, by folding the real cepstrum. Magnitudes
    /// more than 100 dB under the largest are raised to that floor.
    pub fn minimum_phase(&self, magnitudes: &[f32]) -> Vec<Complex> {
        let floor = crate::kernels::peak(magnitudes).max(1e-25) * 1e-5;
        let mut logs = vec![Complex::ZERO; magnitudes.len()];
        logarithm::ln(magnitudes, floor, &mut logs);
        let mut cepstrum = self.samples(logs);
        let half = self.size() / 2;
        cepstrum[1..half].iter_mut().for_each(|c| *c *= 2.0);
        let mut spectrum = self.spectrum(&cepstrum[..=half]);
        logarithm::exp(&mut spectrum);
        spectrum
    }
}

/// Writes the spectrum of an impulse of height `gain`, delayed by `frames`.
pub fn delay_spectrum(out: &mut [Complex], frames: f64, gain: f32) {
    let radians = -std::f64::consts::PI * frames / (out.len() - 1) as f64;
    let mut phasor = num_complex::Complex64::cis(radians);
    out[0] = gain.into();
    // Doubling what is filled keeps rounding errors from adding up.
    let mut filled = 1;
    while filled < out.len() {
        let (done, rest) = out.split_at_mut(filled);
        let by = Complex::new(phasor.re as f32, phasor.im as f32);
        for (bin, earlier) in rest.iter_mut().zip(&*done) {
            *bin = earlier * by;
        }
        phasor *= phasor;
        filled *= 2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn minimum_phase_moves_a_zero_inside_the_unit_circle() {
        let fft = Fft::new(128);
        let magnitudes: Vec<_> = fft.spectrum(&[0.5, 1.0]).iter().map(|c| c.norm()).collect();
        let spectrum = fft.minimum_phase(&magnitudes);
        let taps = fft.samples(spectrum);
        for (found, expected) in taps.iter().zip([1.0, 0.5, 0.0, 0.0]) {
            assert!((found - expected).abs() < 5e-7);
        }
    }
}
