//! An HRTF set's diffuse-field response and interaural coherence, and diffuse-field equalisation
//! with low-frequency extension.

use earfield_dsp::{Complex, delay_spectrum, raised_cosine};

use crate::align::AlignedSet;

/// Below the first frequency the measurements are replaced, and above the second they are kept. A
/// head hardly affects bass, and measurement loudspeakers cannot play it.
const BASS_HZ: [f64; 2] = [140.0, 350.0];

/// The equaliser's largest boost over the midrange, 20 dB.
const MAX_BOOST: f32 = 10.0;

/// Above this the boost stops rising, since only measurement noise is left there.
const TOP_HZ: f64 = 18_000.0;

/// A set's response to a diffuse field, for each bin.
#[derive(Debug)]
pub(crate) struct DiffuseField {
    /// The RMS over directions and ears.
    pub magnitudes: Vec<f32>,
    /// The real part of the interaural coherence. The imaginary part is zero for a symmetric head.
    pub coherence: Vec<f32>,
}

impl DiffuseField {
    /// `shares` weighs each direction by its area.
    pub fn of(set: &AlignedSet, shares: &[f64]) -> Self {
        let bins = set.fft.bins();
        let [mut lefts, mut rights, mut both] = [1e-20f32, 1e-20, 0.0].map(|sum| vec![sum; bins]);
        let mut itd = vec![Complex::ZERO; bins];
        for ([left, right], &share) in set.pairs.iter().zip(shares) {
            delay_spectrum(&mut itd, left.onset_frames - right.onset_frames, 1.0);
            let (left, right, itd) =
                (&left.spectrum[..bins], &right.spectrum[..bins], &itd[..bins]);
            for bin in 0..bins {
                lefts[bin] += share as f32 * left[bin].norm_sqr();
                rights[bin] += share as f32 * right[bin].norm_sqr();
                both[bin] += share as f32 * (left[bin] * itd[bin] * right[bin].conj()).re;
            }
        }
        let powers = || lefts.iter().zip(&rights);
        Self {
            magnitudes: powers().map(|(l, r)| (0.5 * (l + r)).sqrt()).collect(),
            coherence: powers().zip(both).map(|((l, r), x)| x / (l.sqrt() * r.sqrt())).collect(),
        }
    }

    /// The RMS magnitude of the midrange, with equal weight for each octave.
    pub fn midrange(&self, set: &AlignedSet) -> f32 {
        let bins = (0..set.fft.bins()).filter(|&bin| (250.0..4000.0).contains(&set.hz(bin)));
        let (power, weight) = bins.fold((0.0, 0.0), |(power, weight), bin| {
            (power + self.magnitudes[bin].powi(2) / bin as f32, weight + 1.0 / bin as f32)
        });
        (power / weight).sqrt()
    }

    /// Diffuse-field equalisation: flattens this response with a minimum-phase filter that both
    /// ears share, and replaces the bass by a flat response. `nyquist_hz` is the lower of the set's
    /// and the renderer's.
    pub fn equalise(&self, set: &mut AlignedSet, nyquist_hz: f64) {
        let top = (TOP_HZ.min(0.9 * nyquist_hz) / set.hz(1)) as usize;
        let floor = self.midrange(set) / MAX_BOOST;
        let boost = |(bin, magnitude): (usize, &f32)| {
            1.0 / magnitude.max(floor).max(if bin > top { self.magnitudes[top] } else { 0.0 })
        };
        let boosts: Vec<_> = self.magnitudes.iter().enumerate().map(boost).collect();
        let [low, high] = BASS_HZ;
        let bass_bins = (0..).map(|bin| set.hz(bin)).take_while(|&hz| hz < high);
        let kept: Vec<_> =
            bass_bins.map(|hz| raised_cosine((hz / low).log(high / low) as f32)).collect();

        for ear in set.pairs.iter_mut().flatten() {
            // Correcting the magnitude with minimum phase keeps the response causal, and gives the
            // bass the longer ITD that goes with the head shadow above it.
            let mut gains = boosts.clone();
            let level = |bin: usize| (ear.spectrum[bin].norm() * boosts[bin]).max(1e-3);
            // An ILD of a decibel or two stays all the way down. Each ear keeps half of the level
            // in dB that it has where the measurements end.
            let edge = kept.len() / 2..kept.len();
            let bass = (0.5 * edge.clone().map(|bin| level(bin).ln()).sum::<f32>()
                / edge.len() as f32)
                .exp();
            for (bin, (gain, kept)) in gains.iter_mut().zip(&kept).enumerate() {
                *gain *= (level(bin) / bass).powf(kept - 1.0);
            }
            let mut correction = set.fft.minimum_phase(&gains);
            linearise_bass_phase(&mut correction, &ear.excess_radians, &kept);
            ear.spectrum.iter_mut().zip(correction).for_each(|(bin, by)| *bin *= by);
        }
    }
}

/// Extends `correction` so that it turns the excess phase of the bass into a pure delay.
///
/// A small offset in a measurement acts as an all-pass near 0 Hz, which can reverse the bass of one
/// direction against its neighbour's. Its phase, 2·atan(corner/f), reaches far above the bass, and
/// undoing only a part of it would not be causal. So the excess above the bass is fitted by
/// `slope·f + 2·corner/f`, and that all-pass is undone whole.
fn linearise_bass_phase(correction: &mut [Complex], excess_radians: &[f32], kept: &[f32]) {
    let above = || (0..).map(|f| f as f32).zip(excess_radians).skip(2 * kept.len() / 3);
    let sum = |term: fn(f32, f32) -> f32| above().map(|(f, r)| term(f, *r)).sum::<f32>();
    let (count, squares, inverses) =
        (sum(|_, _| 1.0), sum(|f, _| f * f), sum(|f, _| 1.0 / (f * f)));
    let (with_f, over_f) = (sum(|f, r| r * f), sum(|f, r| r / f));
    if count < 3.0 {
        return;
    }
    let corner =
        (0.5 * (squares * over_f - count * with_f) / (squares * inverses - count * count)).max(0.0);
    let slope = (with_f - 2.0 * corner * count) / squares;
    let undo = |f: f32| {
        let zero = Complex::new(f, -corner - 1e-6);
        zero * zero / zero.norm_sqr()
    };
    let bins = 0..correction.len() as i32;
    correction.iter_mut().zip(bins).for_each(|(value, bin)| *value *= undo(bin as f32));
    for (bin, (value, kept)) in correction.iter_mut().zip(kept).enumerate() {
        let f = bin as f32;
        let rest = (Complex::cis(excess_radians[bin] - slope * f) * undo(f)).arg();
        *value *= Complex::cis((kept - 1.0) * rest);
    }
}
