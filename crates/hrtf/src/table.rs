//! The table of truncated, time-aligned HRTFs that an interpolator reads.

use earfield_dsp::shaping::{self, PolarBins};
use earfield_dsp::{Aligned, Complex, OddFft, delay_spectrum, raised_cosine};
use earfield_layout::{Triangulation, Vec3};
use std::sync::Arc;

use crate::Interpolation;
use crate::align::AlignedSet;
use crate::sphere::SphericalHead;

/// The window that cuts HRIRs to length.
pub(crate) struct Truncation {
    /// The time that becomes the first tap.
    pub start_frames: f64,
    pub taps: usize,
    pub fade_in: usize,
    pub fade_out: usize,
    pub gain: f32,
}

/// The directions and the interpolation method, which a set's tables share.
#[derive(Debug)]
pub(crate) struct Grid {
    pub directions: Vec<Vec3>,
    pub triangles: Triangulation,
    pub method: Interpolation,
    /// For the functional model.
    pub sphere: Option<SphericalHead>,
}

/// HRTF spectra without their onset delays, for each direction and ear.
#[derive(Debug)]
pub(crate) struct Table {
    pub grid: Arc<Grid>,
    /// As [`PolarBins`] of an [`OddFft`] of `size`.
    spectra: Aligned,
    pub onsets_frames: Vec<f64>,
    pub size: usize,
    pub taps: usize,
    pub rate_hz: f64,
}

impl Table {
    pub fn new(set: &AlignedSet, grid: &Arc<Grid>, cut: &Truncation) -> Self {
        // Zero padding, so that a shifted onset does not wrap around into the taps.
        let size = (cut.taps + cut.taps / 4).next_power_of_two().max(256);
        let (mut fft, mut spectrum, length) =
            (OddFft::new(size), Aligned::zeros(size), size / 2 * 3);
        let fade = |n: usize, frames: usize| raised_cosine((n + 1) as f32 / (frames + 1) as f32);
        let window = |n| cut.gain * fade(n, cut.fade_in) * fade(cut.taps - 1 - n, cut.fade_out);
        let window: Vec<_> = (0..cut.taps).map(window).collect();

        let mut spectra = Aligned::zeros(2 * set.pairs.len() * length);
        let mut onsets_frames = Vec::new();
        for (pair, spectra) in set.pairs.iter().zip(spectra.chunks_exact_mut(2 * length)) {
            let rephased = rephase(set, pair.each_ref().map(|ear| &ear.spectrum[..]), grid.method);
            for (side, (ear, polar)) in
                pair.iter().zip(spectra.chunks_exact_mut(length)).enumerate()
            {
                let onset = ear.onset_frames - cut.start_frames;
                let mut whole = vec![Complex::ZERO; set.fft.bins()];
                delay_spectrum(&mut whole, onset, 1.0);
                let own = rephased.as_ref().map_or(&ear.spectrum, |pair| &pair[side]);
                whole.iter_mut().zip(own).for_each(|(bin, by)| *bin *= by);
                let samples = set.fft.samples(whole);
                let mut taps: Vec<_> = samples.iter().zip(&window).map(|(x, w)| x * w).collect();
                taps.resize(size, 0.0);
                fft.forward([&taps[..size / 2], &taps[size / 2..]], spectrum.bins_mut());
                shaping::delay(&fft, spectrum.bins_mut(), -onset, 1.0);
                shaping::with_magnitudes(
                    spectrum.bins(),
                    polar.as_chunks_mut().0.as_chunks_mut().0,
                );
                onsets_frames.push(onset);
            }
        }
        let (grid, taps) = (grid.clone(), cut.taps);
        Self { grid, spectra, onsets_frames, size, taps, rate_hz: set.rate_hz }
    }

    pub fn spectrum(&self, direction: usize, side: usize) -> &[PolarBins] {
        let count = self.size / 32;
        &self.spectra.as_chunks().0.as_chunks().0[(2 * direction + side) * count..][..count]
    }
}

/// A pair of HRTFs with the phase that a method needs, or `None` if it keeps the measured phase.
fn rephase(
    set: &AlignedSet,
    pair: [&[Complex]; 2],
    method: Interpolation,
) -> Option<[Vec<Complex>; 2]> {
    let magnitudes =
        || pair.map(|ear| ear.iter().map(|bin| bin.norm_sqr().sqrt()).collect::<Vec<_>>());
    match method {
        Interpolation::MinimumPhase => Some(magnitudes().map(|ear| set.fft.minimum_phase(&ear))),
        // Both ears get the minimum phase of their geometric mean. With zero phase, as the model is
        // usually given, an HRIR would pre-ring for milliseconds.
        Interpolation::Functional => {
            let ears = magnitudes();
            let mean: Vec<_> = ears[0].iter().zip(&ears[1]).map(|(l, r)| (l * r).sqrt()).collect();
            let shared = set.fft.minimum_phase(&mean);
            let with_phase =
                |(own, bin): (&f32, &Complex)| bin * (own / bin.norm_sqr().sqrt().max(1e-20));
            Some(ears.map(|ear| ear.iter().zip(&shared).map(with_phase).collect()))
        }
        _ => None,
    }
}
