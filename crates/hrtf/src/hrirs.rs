//! A set's HRIRs in the time domain, on a common time axis and before any window.

use earfield_dsp::{Complex, delay_spectrum};
use std::collections::HashMap;

use crate::Interpolation;
use crate::align::AlignedSet;

/// Responses that are the same, as the two sides of a symmetric set are, are kept once.
#[derive(Debug)]
pub(crate) struct Hrirs {
    /// The onset of each response, and its samples.
    pub distinct: Vec<(f64, Vec<f32>)>,
    /// For each direction, the indices of the left and the right ear's response.
    pub pairs: Vec<[usize; 2]>,
}

impl Hrirs {
    /// The first `taps` from `start_frames` on, with the phase that a method needs.
    pub fn new(set: &AlignedSet, method: Interpolation, start_frames: f64, taps: usize) -> Self {
        let (mut hrirs, mut known) =
            (Self { distinct: Vec::new(), pairs: Vec::new() }, HashMap::new());
        for pair in &set.pairs {
            let rephased = rephase(set, pair.each_ref().map(|ear| &ear.spectrum[..]), method);
            let indices = [0, 1].map(|side| {
                let onset = pair[side].onset_frames - start_frames;
                let own = rephased.as_ref().map_or(&pair[side].spectrum, |pair| &pair[side]);
                let mut whole = vec![Complex::ZERO; set.fft.bins()];
                delay_spectrum(&mut whole, onset, 1.0);
                whole.iter_mut().zip(own).for_each(|(bin, by)| *bin *= by);
                let mut samples = set.fft.samples(whole);
                samples.resize(taps, 0.0);
                samples.shrink_to_fit();
                let index = *known.entry(onset.to_bits()).or_insert(hrirs.distinct.len());
                if hrirs.distinct.get(index).is_some_and(|(_, other)| *other == samples) {
                    return index;
                }
                hrirs.distinct.push((onset, samples));
                hrirs.distinct.len() - 1
            });
            hrirs.pairs.push(indices);
        }
        hrirs
    }

    /// Multiplies every response by a window of its length.
    pub fn apply(&mut self, window: &[f32]) {
        for (_, samples) in &mut self.distinct {
            samples.iter_mut().zip(window).for_each(|(sample, weight)| *sample *= weight);
        }
    }

    /// The earliest and the latest onset.
    pub fn onsets_frames(&self) -> [f64; 2] {
        let onsets = self.distinct.iter().map(|(onset, _)| *onset);
        onsets.fold([f64::MAX, f64::MIN], |[first, last], at| [first.min(at), last.max(at)])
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
