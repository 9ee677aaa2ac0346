//! An HRTF set's diffuse-field response and interaural coherence, and diffuse-field equalisation
//! with low-frequency extension.

use earfield_dsp::{Complex, delay_spectrum, raised_cosine};
use earfield_layout::Vec3;

use crate::align::{AlignedSet, EarHrtf};
use crate::method::REFERENCE_HEAD_M;

/// Below the first frequency the measurements are replaced, and above the second they are kept. A
/// head hardly affects bass, and measurement loudspeakers cannot play it.
const BASS_HZ: [f64; 2] = [140.0, 350.0];

/// Both are raised by up to this factor for a set whose bass is noise further up.
const MOST_BASS_SHIFT: f64 = 2.2;

/// The restored bass is that of a rigid sphere with a source this far away, as in most measurements.
const BASS_SOURCE_M: f64 = 1.4;

/// A set keeps its own level of bass if that is the sphere's within this much, in every direction.
const BASS_TOLERANCE_DB: f32 = 0.9;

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
    /// ears share, and replaces the bass by a flat response at the level of a real head.
    /// `directions` are those of the set's pairs. `nyquist_hz` is the lower of the set's
    /// and the renderer's.
    pub fn equalise(&self, set: &mut AlignedSet, directions: &[Vec3], nyquist_hz: f64) {
        let top = (TOP_HZ.min(0.9 * nyquist_hz) / set.hz(1)) as usize;
        let floor = self.midrange(set) / MAX_BOOST;
        let boost = |(bin, magnitude): (usize, &f32)| {
            1.0 / magnitude.max(floor).max(if bin > top { self.magnitudes[top] } else { 0.0 })
        };
        let boosts: Vec<_> = self.magnitudes.iter().enumerate().map(boost).collect();
        let [low, high] = restored_bass_hz(set);
        let bass_bins = (0..).map(|bin| set.hz(bin)).take_while(|&hz| hz < high);
        let kept: Vec<_> =
            bass_bins.map(|hz| raised_cosine((hz / low).log(high / low) as f32)).collect();

        let bass_levels = bass_levels(set, directions, &boosts, kept.len());
        for (ear, bass) in set.pairs.iter_mut().flatten().zip(bass_levels) {
            // Correcting the magnitude with minimum phase keeps the response causal, and gives the
            // bass the longer ITD that goes with the head shadow above it.
            let mut gains = boosts.clone();
            let level = |bin: usize| (ear.spectrum[bin].norm() * boosts[bin]).max(1e-3);
            for (bin, (gain, kept)) in gains.iter_mut().zip(&kept).enumerate() {
                *gain *= (level(bin) / bass).powf(kept - 1.0);
            }
            let mut correction = set.fft.minimum_phase(&gains);
            linearise_bass_phase(&mut correction, &ear.excess_radians, &kept);
            ear.spectrum.iter_mut().zip(correction).for_each(|(bin, by)| *bin *= by);
        }
    }
}

/// The level of the restored bass, for each ear of each direction.
///
/// At low frequencies a sphere of radius r has the gain 1 + 1.5·(r/d)·cos θ, at an angle θ from a
/// source at d, so an ILD of up to 1.6 dB stays all the way down. In a good set, half the level in dB
/// where the measurements end comes to the same, and also has the effect of its torso.
fn bass_levels(set: &AlignedSet, directions: &[Vec3], boosts: &[f32], bins: usize) -> Vec<f32> {
    let own = |ear: &EarHrtf| {
        let level = |bin: usize| (ear.spectrum[bin].norm() * boosts[bin]).max(1e-3);
        let edge = bins / 2..bins;
        (0.5 * edge.clone().map(|bin| level(bin).ln()).sum::<f32>() / edge.len() as f32).exp()
    };
    let own: Vec<_> = set.pairs.iter().flatten().map(own).collect();
    let gain = |cosine: f64| (1.0 + 1.5 * REFERENCE_HEAD_M / BASS_SOURCE_M * cosine) as f32;
    let sphere: Vec<_> = directions.iter().flat_map(|to| [to.y, -to.y].map(gain)).collect();
    let is_near =
        |(own, sphere): (&f32, &f32)| (20.0 * (own / sphere).log10()).abs() < BASS_TOLERANCE_DB;
    if own.iter().zip(&sphere).all(is_near) { own } else { sphere }
}

/// The frequencies between which the restored bass gives way to the measurements.
///
/// Over all directions, a head's level has a standard deviation of about 1 dB for every 200 Hz. Where a
/// set's is far more than that it is noise, as in directional transfer functions, which have been
/// divided by a measurement with no bass.
fn restored_bass_hz(set: &AlignedSet) -> [f64; 2] {
    let is_noise = |bin: &usize| {
        let levels = set
            .pairs
            .iter()
            .flatten()
            .map(|ear| 20.0 * ear.spectrum[*bin].norm().max(1e-9).log10());
        let levels: Vec<_> = levels.map(f64::from).collect();
        let mean = levels.iter().sum::<f64>() / levels.len() as f64;
        let variance =
            levels.iter().map(|level| (level - mean).powi(2)).sum::<f64>() / levels.len() as f64;
        variance.sqrt() > 2.0 + set.hz(*bin) / 200.0
    };
    let bins = (1..set.fft.bins()).take_while(|bin| set.hz(*bin) < MOST_BASS_SHIFT * BASS_HZ[1]);
    let noise_hz = bins.filter(is_noise).last().map_or(0.0, |bin| set.hz(bin));
    let middle_hz = (BASS_HZ[0] * BASS_HZ[1]).sqrt();
    BASS_HZ.map(|hz| hz * (noise_hz / middle_hz).clamp(1.0, MOST_BASS_SHIFT))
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
