//! Synthesis of late reverb tails that are as correlated with some measured tails as those are with
//! each other.
//!
//! Each auditory (ERB) band of one typical tail is shifted in time at random, by up to the band's
//! longest period. That is done with one all-pass filter, whose phase goes smoothly from band to
//! band, so that neighbouring bands do not cancel where they overlap.

use std::f32::consts::TAU;

use crate::kernels::{dot, peak};
use crate::{Complex, Fft};

/// A band that moved further than this would be heard as an echo.
const LONGEST_SHIFT_SECONDS: f32 = 0.005;

/// This many measured tails are enough to find a typical one.
const MAX_COMPARED: usize = 8;

/// Synthesises reverb tails. Each has the channels of the measured ones, with the same coherence
/// between them.
pub struct TailSynthesiser {
    fft: Fft,
    rate: f32,
    frames: usize,
    /// The spectra of the typical tail.
    typical: Vec<Vec<Complex>>,
    /// The mean correlation between measured tails, each at its best lag.
    min_correlation: f32,
    random: fastrand::Rng,
}

impl TailSynthesiser {
    /// Takes two or more tails, each with channels of one length.
    pub fn new(measured: &[&[Vec<f32>]], rate_hz: u32) -> Self {
        let few: Vec<_> = measured.iter().step_by(measured.len().div_ceil(MAX_COMPARED)).collect();
        let (frames, rate) = (few[0][0].len(), rate_hz as f32);
        let fft = Fft::new((frames + rate_hz as usize / 20).next_power_of_two());
        let firsts: Vec<_> = few.iter().map(|tail| (&tail[0], fft.spectrum(&tail[0]))).collect();
        let energy = |tail: &[f32]| dot(tail, tail);
        let mut correlations = Vec::new();
        for (index, (a, of_a)) in firsts.iter().enumerate() {
            for (b, of_b) in &firsts[..index] {
                let lags = fft.samples(of_a.iter().zip(of_b).map(|(a, b)| a * b.conj()).collect());
                correlations.push(peak(&lags) / (energy(a) * energy(b)).sqrt().max(1e-30));
            }
        }
        let distance =
            |a: &[f32], b: &[f32]| (energy(a) + energy(b) - 2.0 * dot(a, b)).max(0.0).sqrt();
        let from_all =
            |own: &[Vec<f32>]| few.iter().map(|tail| distance(&own[0], &tail[0])).sum::<f32>();
        let typical =
            few.iter().min_by(|a, b| from_all(a).total_cmp(&from_all(b))).unwrap_or(&few[0]);
        Self {
            typical: typical.iter().map(|channel| fft.spectrum(channel)).collect(),
            min_correlation: correlations.iter().sum::<f32>() / correlations.len().max(1) as f32,
            random: fastrand::Rng::with_seed(frames as u64),
            fft,
            rate,
            frames,
        }
    }

    /// Synthesises another tail, with the typical one's magnitude spectrum.
    pub fn make(&mut self) -> Vec<Vec<f32>> {
        // Bands are one ERB wide. The phase at each one's centre is that of its shift.
        let band_of = |hz: f32| 21.4 * (1.0 + 0.004_37 * hz).log10();
        let centre_hz = |band: f32| (10f32.powf(band / 21.4) - 1.0) / 0.004_37;
        let mut phase = |band: usize| {
            let longest_seconds =
                (1.0 / centre_hz(band as f32 - 0.5).max(1.0)).min(LONGEST_SHIFT_SECONDS);
            TAU * centre_hz(band as f32) * longest_seconds * (2.0 * self.random.f32() - 1.0)
        };
        let at_centres: Vec<_> =
            (0..band_of(self.rate / 2.0) as usize + 2).map(&mut phase).collect();
        let phases = (0..self.fft.bins()).map(|bin| {
            let band = band_of(bin as f32 * self.rate / self.fft.size() as f32);
            let (below, above) = (at_centres[band as usize], at_centres[band as usize + 1]);
            below + (above - below) * band.fract()
        });
        let phases: Vec<_> = phases.collect();

        // If the result would be less correlated with the original than measured tails are with
        // each other, the phase shifts are scaled down until it is not.
        let powers = || self.typical[0].iter().map(Complex::norm_sqr);
        let least = self.min_correlation * powers().sum::<f32>();
        let correlation =
            |depth: f32| powers().zip(&phases).map(|(p, at)| p * (depth * at).cos()).sum::<f32>();
        let mut depths = std::iter::successors(Some(1.0), |depth| Some(depth * 0.8)).take(16);
        let depth = depths.find(|&depth| correlation(depth) >= least).unwrap_or(0.0);
        let all_pass: Vec<_> = phases.iter().map(|phase| Complex::cis(depth * phase)).collect();
        let shifted = |spectrum: &Vec<Complex>| {
            let mut samples =
                self.fft.samples(spectrum.iter().zip(&all_pass).map(|(x, by)| x * by).collect());
            samples.truncate(self.frames);
            samples
        };
        self.typical.iter().map(shifted).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_tail_decays_as_the_others_and_is_as_like_them_as_they_are_like_each_other() {
        let mut random = fastrand::Rng::with_seed(4);
        let mut noise = || -> Vec<f32> {
            let level = |n: i32| f32::from(n > 2000) * (-n as f32 / 4000.0).exp();
            (0..24_000).map(|n| (random.f32() - 0.5) * level(n)).collect()
        };
        let common = noise();
        for shared in [0.0f32, 0.6] {
            let mix = |(own, all): (&f32, &f32)| own * (1.0 - shared).sqrt() + all * shared.sqrt();
            let measured =
                [(); 4].map(|()| vec![noise().iter().zip(&common).map(mix).collect::<Vec<_>>()]);
            let new = TailSynthesiser::new(&measured.each_ref().map(|tail| &tail[..]), 48_000)
                .make()
                .remove(0);
            let correlation =
                |other: &[f32]| dot(&new, other) / (dot(&new, &new) * dot(other, other)).sqrt();
            let nearest = measured.iter().map(|tail| correlation(&tail[0])).fold(0.0, f32::max);
            assert!((shared..shared + 0.35).contains(&nearest), "{nearest}");
            for (ours, theirs) in new.chunks(4000).zip(measured[0][0].chunks(4000)) {
                assert!((dot(ours, ours) / dot(theirs, theirs)).log10().abs() < 0.009);
            }
        }
    }
}
