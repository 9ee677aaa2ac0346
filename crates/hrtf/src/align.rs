//! Time alignment of HRIRs. Each is split into an onset delay and the spectrum without it, so that
//! neighbours can be interpolated without comb filtering.

use earfield_dsp::{Complex, Fft, ResponseResampler, delay_spectrum};
use earfield_layout::Vec3;
use std::f64::consts::TAU;
use std::ops::Range;

use crate::{HrtfError, HrtfSet, Measurement};

/// How much of a response is kept before the set's first sound, and after its last onset.
const BEFORE_SECONDS: f64 = 0.002;
const AFTER_SECONDS: f64 = 0.04;

/// The excess phase is kept up to here, for restoring the bass.
const EXCESS_UP_TO_HZ: f64 = 900.0;

/// Thresholds relative to the set's peak: for a sample that is clearly signal, and for one that is
/// barely above silence.
const LOUD: f32 = 0.05;
const FAINT: f32 = 1e-4;

/// One ear's HRTF for one direction.
pub(crate) struct EarHrtf {
    /// The spectrum with the onset delay taken out, and with positive polarity.
    pub spectrum: Vec<Complex>,
    pub onset_frames: f64,
    /// The excess phase of `spectrum` over minimum phase, for the lowest bins.
    pub excess_radians: Vec<f32>,
}

/// A time-aligned HRTF set at the renderer's sample rate.
pub(crate) struct AlignedSet {
    pub pairs: Vec<[EarHrtf; 2]>,
    /// The transform that the spectra belong to.
    pub fft: Fft,
    pub rate_hz: f64,
    /// On the same time axis as the onsets: the first faint sample, the first loud one, and the
    /// end.
    pub faint_frames: f64,
    pub loud_frames: f64,
    pub end_frames: f64,
    /// −1 if the set was measured with reversed polarity.
    pub polarity: f32,
}

impl AlignedSet {
    pub fn new(set: &HrtfSet, chosen: &[&Measurement], rate_hz: f64) -> Result<Self, HrtfError> {
        let span = useful_span(set);
        let resampler = (set.rate_hz != rate_hz)
            .then(|| ResponseResampler::new(set.rate_hz, rate_hz, span.len()));
        let at_rate = |response: &[f32]| {
            let scaled: Vec<_> = response[span.clone()].iter().map(|x| x / set.peak).collect();
            resampler.as_ref().map(|r| r.resample(&scaled)).unwrap_or(scaled)
        };
        let taps = at_rate(&chosen[0].responses[0]).len();
        let ratio = rate_hz / set.rate_hz;
        let delays = || chosen.iter().flat_map(|m| m.delays_frames).map(|frames| frames * ratio);
        let end_frames = taps as f64 + delays().fold(f64::MIN, f64::max);
        let longest = (end_frames - delays().fold(f64::MAX, f64::min)) as usize;
        let size = (2 * longest).max((0.04 * rate_hz) as usize).next_power_of_two();
        // These spectra, and the tables that are made from them.
        HrtfError::check_size([chosen.len() as u64, 2, size as u64, 8])?;

        let fft = Fft::new(size);
        let mut firsts = [end_frames; 2];
        let mut analyse = |measurement: &Measurement, side: usize| {
            let response = at_rate(&measurement.responses[side]);
            for (first, level) in firsts.iter_mut().zip([FAINT, LOUD]) {
                let at = response.iter().position(|x| x.abs() * ratio.max(1.0) as f32 > level);
                *first =
                    first.min(at.unwrap_or(taps) as f64 + measurement.delays_frames[side] * ratio);
            }
            Analysis::new(&response, &fft, rate_hz)
        };
        let analyses: Vec<_> = chosen.iter().map(|m| [analyse(m, 0), analyse(m, 1)]).collect();
        let evidence: f32 = analyses.iter().flatten().map(|a| a.peaks[0].1 - a.peaks[1].1).sum();
        let (peak, polarity) = if evidence >= 0.0 { (0, 1.0) } else { (1, -1.0) };
        let onsets = analyses.iter().flatten().filter(|a| !a.silent).map(|a| a.peaks[peak].0);
        let first_onset = onsets.fold(taps as f64, f64::min);

        let align = |analysis: Analysis| {
            let onset = if analysis.silent { first_onset } else { analysis.peaks[peak].0 };
            analysis.align(onset, polarity)
        };
        let mut pairs: Vec<_> = analyses.into_iter().map(|pair| pair.map(align)).collect();
        for (ear, delay_frames) in pairs.iter_mut().flatten().zip(delays()) {
            ear.onset_frames += delay_frames;
        }
        let [faint_frames, loud_frames] = firsts;
        Ok(Self { pairs, fft, rate_hz, faint_frames, loud_frames, end_frames, polarity })
    }

    /// The frequency of a bin.
    pub fn hz(&self, bin: usize) -> f64 {
        bin as f64 * self.rate_hz / self.fft.size() as f64
    }

    /// Whether the ears seem swapped: sources on the left are louder in the second ear, or earlier
    /// there if the ILD does not decide.
    pub fn is_mirrored(&self, directions: &[Vec3]) -> bool {
        let power = |ear: &EarHrtf| ear.spectrum.iter().map(Complex::norm_sqr).sum::<f32>() + 1e-20;
        let evidence = |([left, right], direction): (&[EarHrtf; 2], &Vec3)| {
            let db = 10.0 * f64::from(power(left) / power(right)).log10();
            direction.y * (db + 1e3 * (right.onset_frames - left.onset_frames) / self.rate_hz)
        };
        self.pairs.iter().zip(directions).map(evidence).sum::<f64>()
            < -0.05 * directions.len() as f64
    }

    /// Gives each pair a new ITD, keeping the mean of its two onsets. `itd_frames` is called with
    /// the pair's index, the ITD of its onsets, and the further interaural phase delay that its
    /// spectra have from 300 to 1200 Hz.
    pub fn set_itd(&mut self, mut itd_frames: impl FnMut(usize, f64, f64) -> f64) {
        let bins = (300.0 / self.hz(1)) as usize..(1200.0 / self.hz(1)) as usize;
        let radians_per_frame: f64 =
            bins.clone().map(|bin| TAU * bin as f64 / self.fft.size() as f64).sum();
        let (mut earlier, mut later) = (0f64, 0f64);
        for (index, [left, right]) in self.pairs.iter_mut().enumerate() {
            let old = right.onset_frames - left.onset_frames;
            let phase =
                |bin: usize| f64::from((left.spectrum[bin] * right.spectrum[bin].conj()).arg());
            let new =
                itd_frames(index, old, bins.clone().map(phase).sum::<f64>() / radians_per_frame);
            left.onset_frames -= 0.5 * (new - old);
            right.onset_frames += 0.5 * (new - old);
            earlier = earlier.max(0.5 * (new.abs() - old.abs()));
            later = later.max(0.5 * (new - old).abs());
        }
        self.faint_frames -= earlier;
        self.loud_frames -= earlier;
        self.end_frames += later;
    }

    /// Adds a direction that was not measured: minimum phase, with the weighted means of the
    /// others' powers and onsets.
    pub fn add_blend(&mut self, weights: &[f64]) {
        let pair = [0, 1].map(|side| {
            let mut powers = vec![0.0; self.fft.bins()];
            let mut onset_frames = 0.0;
            for (pair, weight) in self.pairs.iter().zip(weights) {
                let bins = powers.iter_mut().zip(&pair[side].spectrum);
                bins.for_each(|(power, bin)| *power += *weight as f32 * bin.norm_sqr());
                onset_frames += weight * pair[side].onset_frames;
            }
            let magnitudes: Vec<_> = powers.into_iter().map(f32::sqrt).collect();
            let spectrum = self.fft.minimum_phase(&magnitudes);
            EarHrtf { spectrum, onset_frames, excess_radians: Vec::new() }
        });
        self.pairs.push(pair);
    }
}

/// The range of taps to keep, without the propagation delay before it or a room's reverb after it.
fn useful_span(set: &HrtfSet) -> Range<usize> {
    let responses = || set.measurements.iter().flat_map(|m| &m.responses);
    let starts = responses().filter_map(|r| r.iter().position(|x| x.abs() > LOUD * set.peak));
    let (first, last) = starts.fold((usize::MAX, 0), |(a, b), at| (a.min(at), b.max(at)));
    let ends = responses().filter_map(|r| r.iter().rposition(|x| x.abs() > 1e-6 * set.peak));
    let end = (ends.max().unwrap_or(0) + 1).min(last + (AFTER_SECONDS * set.rate_hz) as usize);
    first.saturating_sub((BEFORE_SECONDS * set.rate_hz) as usize)..end
}

/// The onset analysis of one HRIR, before the set's polarity is known.
struct Analysis {
    spectrum: Vec<Complex>,
    low_excess: Vec<Complex>,
    /// The onset and how well it fits, for positive and for negative polarity.
    peaks: [(f64, f32); 2],
    silent: bool,
}

impl Analysis {
    /// The onset is the delay that best fits the excess phase, which is the response's phase minus
    /// that of its minimum-phase version. The fit is weighted towards the frequencies at which
    /// hearing uses the ITD. It needs no threshold, which the contralateral ear's slow rise would
    /// fool.
    fn new(response: &[f32], fft: &Fft, rate_hz: f64) -> Self {
        let spectrum = fft.spectrum(response);
        let magnitudes: Vec<_> = spectrum.iter().map(|bin| bin.norm_sqr().sqrt()).collect();
        let minimum_phase = fft.minimum_phase(&magnitudes);
        let unit = |bin: Complex| bin / (bin.norm_sqr().sqrt() + 1e-30);
        let mut excess: Vec<_> =
            spectrum.iter().zip(minimum_phase).map(|(a, b)| unit(a * b.conj())).collect();

        let bin_hz = rate_hz / fft.size() as f64;
        let low_excess = excess[..(EXCESS_UP_TO_HZ / bin_hz) as usize].to_vec();
        let corner_bins = (2500f64.min(0.15 * rate_hz) / bin_hz) as f32;
        for (bin, value) in excess.iter_mut().enumerate() {
            *value /= 1.0 + (bin as f32 / corner_bins).powi(4);
        }
        let fit = fft.samples(excess);
        let peaks = [1.0, -1.0].map(|sign| find_peak(&fit, response.len(), sign));
        Self { spectrum, low_excess, peaks, silent: response.iter().all(|x| x.abs() < 1e-6) }
    }

    fn align(mut self, onset_frames: f64, polarity: f32) -> EarHrtf {
        let mut earlier = vec![Complex::ZERO; self.spectrum.len()];
        delay_spectrum(&mut earlier, -onset_frames, polarity);
        self.spectrum.iter_mut().zip(&earlier).for_each(|(bin, by)| *bin *= by);
        let excess_radians = self.low_excess.iter().zip(&earlier).map(|(a, b)| (a * b).arg());
        EarHrtf { spectrum: self.spectrum, onset_frames, excess_radians: excess_radians.collect() }
    }
}

/// The position and height of the peak of `sign·ring` among its first `count` samples. The position
/// is refined by parabolic interpolation.
fn find_peak(ring: &[f32], count: usize, sign: f32) -> (f64, f32) {
    let by_height = |a: &usize, b: &usize| (sign * ring[*a]).total_cmp(&(sign * ring[*b]));
    let index = (0..count).max_by(by_height).unwrap_or(0);
    let [before, peak, after] =
        [ring.len() - 1, 0, 1].map(|i| sign * ring[(index + i) % ring.len()]);
    let offset = 0.5 * (after - before) / (2.0 * peak - before - after).max(1e-20);
    (index as f64 + f64::from(offset.clamp(-0.5, 0.5)), peak)
}
