//! What it takes to replace a measured room's bass by an even one: its mean level, and the time and
//! polarity at which the replacement joins the measured sound.

use earfield_dsp::kernels::dot;
use earfield_dsp::{Band, BandShape, Cascade, Complex, Fft, FilterBank, delay_spectrum};
use std::f64::consts::TAU;
use std::ops::{Range, RangeInclusive};

use super::level::{DIRECT_SECONDS, onset};
use super::walk::PoseGraph;

/// The crossover from a room's even bass to its measured or simulated sound.
pub const EVEN_BASS_HZ: f64 = 210.0;

/// The bass's level is taken here, where even small loudspeakers play.
const LEVEL_HZ: RangeInclusive<f64> = 80.0..=EVEN_BASS_HZ;

/// That level is kept within this ratio of the midrange's, 2 dB, which restores the bass of
/// loudspeakers that have none.
const MOST_OFF_MIDRANGE: f64 = 1.26;

/// The polarity is that of the direct sound in this range. The delay is then fitted to the whole
/// sound around the crossover.
const POLARITY_HZ: RangeInclusive<f64> = 300.0..=1200.0;
const DELAY_HZ: RangeInclusive<f64> = 0.6 * EVEN_BASS_HZ..=1.7 * EVEN_BASS_HZ;

/// The range of that delay from a response's onset, in steps of 0.1 ms.
const LAG_STEPS: RangeInclusive<i32> = -7..=7;

/// Takes are compared in level over this much of their start.
const COMPARED_SECONDS: f64 = 0.1;

/// Up to 1.5 dB, here in nepers, of a loudspeaker's difference from the mean is put down to the
/// room and the head. So calibrated loudspeakers get the same bass.
const IGNORED_DIFFERENCE: f64 = 0.173;

/// A flat bass response that stands in for a measured one.
#[derive(Clone, Copy, Debug, Default)]
pub struct BassImpulse {
    /// Its gain, which is negative in a room that was measured with reversed polarity.
    pub gain: f64,
    /// Its delay from the start of the response.
    pub delay_frames: f64,
}

impl BassImpulse {
    pub(super) fn towards(self, other: Self, share: f64) -> Self {
        Self {
            gain: self.gain + (other.gain - self.gain) * share,
            delay_frames: self.delay_frames + (other.delay_frames - self.delay_frames) * share,
        }
    }
}

/// What all of a room's [`BassImpulse`]s share. One polarity and one lag keep its loudspeakers in
/// phase with each other.
pub(super) struct BassFit {
    /// The mean level in the low midrange, which a take's own is compared with.
    reference: f64,
    lag_frames: f64,
    rate: f64,
    /// The mean of the loudspeakers at the sweet spot.
    pub mean: BassImpulse,
}

impl BassFit {
    /// `takes` has both ears, or an ambisonic W, of each loudspeaker at the sweet spot. `midrange`
    /// is their gain there.
    pub fn new(takes: &[&[Vec<f32>]], midrange: f64, rate: f64) -> Self {
        let whole = AlignedSum::of(takes, 0.3, rate);
        let direct = AlignedSum::of(takes, DIRECT_SECONDS, rate);
        let lags = || LAG_STEPS.map(|step| f64::from(step) * 1e-4);
        let best = |score: &dyn Fn(f64) -> f64| {
            lags().max_by(|a, b| score(*a).total_cmp(&score(*b))).unwrap_or(0.0)
        };
        let sign = direct
            .agreement(POLARITY_HZ, best(&|lag| direct.agreement(POLARITY_HZ, lag).abs()))
            .signum();
        let lag_seconds = best(&|lag| sign * whole.agreement(DELAY_HZ, lag));
        let gain =
            sign * whole.level.clamp(midrange / MOST_OFF_MIDRANGE, midrange * MOST_OFF_MIDRANGE);
        let mean = |of: &dyn Fn(&[Vec<f32>]) -> f64| {
            takes.iter().map(|take| of(take)).sum::<f64>() / takes.len() as f64
        };
        let lag_frames = lag_seconds * rate;
        Self {
            reference: mean(&|take| low_midrange(take, rate)).max(1e-12),
            lag_frames,
            rate,
            mean: BassImpulse { gain, delay_frames: (mean(&first_onset) + lag_frames).max(0.0) },
        }
    }

    /// The bass for each of one loudspeaker's takes. It has the take's onset, and follows the level
    /// at the take's place, whichever way the head faced there.
    pub fn impulses(&self, map: &PoseGraph, takes: &[&[Vec<f32>]]) -> Vec<BassImpulse> {
        let levels: Vec<_> = takes.iter().map(|take| low_midrange(take, self.rate)).collect();
        let mut sums = vec![(0.0, 0.0); takes.len()];
        let places = map.first_at_each_place();
        for (&place, level) in places.iter().zip(&levels) {
            sums[place] = (sums[place].0 + level, sums[place].1 + 1.0);
        }
        let level =
            |anchor: usize| sums[places[anchor]].0 / sums[places[anchor]].1 / self.reference;
        let ignored =
            IGNORED_DIFFERENCE * (level(map.sweet_spot()).ln() / IGNORED_DIFFERENCE).tanh();
        let impulse = |(anchor, take): (usize, &&[Vec<f32>])| BassImpulse {
            gain: self.mean.gain * level(anchor) * (-ignored).exp(),
            delay_frames: (first_onset(take) + self.lag_frames).max(0.0),
        };
        takes.iter().enumerate().map(impulse).collect()
    }
}

/// The low bins of the start of some responses, summed with each take's onset at time 0.
struct AlignedSum {
    bins: Vec<Complex>,
    bin_hz: f64,
    /// The responses' mean gain over [`LEVEL_HZ`], taken in decibels.
    level: f64,
}

impl AlignedSum {
    fn of(takes: &[&[Vec<f32>]], seconds: f64, rate: f64) -> Self {
        let frames = (seconds * rate) as usize;
        let fft = Fft::new((frames + (0.03 * rate) as usize).next_power_of_two());
        let mut sum = Self {
            bins: vec![Complex::ZERO; fft.bins()],
            bin_hz: rate / fft.size() as f64,
            level: 0.0,
        };
        let (mut logs, mut shift) = (Vec::new(), sum.bins.clone());
        for take in takes {
            let onset = first_onset(take) as usize;
            let start = onset.saturating_sub(fft.size() - frames);
            delay_spectrum(&mut shift, -((onset - start) as f64), 1.0);
            for taps in *take {
                let spectrum = fft.spectrum(&taps[start..taps.len().min(onset + frames)]);
                logs.extend(
                    sum.within(LEVEL_HZ).map(|bin| f64::from(spectrum[bin].norm() + 1e-9).ln()),
                );
                for ((sum, bin), by) in sum.bins.iter_mut().zip(spectrum).zip(&shift) {
                    *sum += bin * by;
                }
            }
        }
        Self { level: (logs.iter().sum::<f64>() / logs.len() as f64).exp(), ..sum }
    }

    fn within(&self, hz: RangeInclusive<f64>) -> Range<usize> {
        (hz.start() / self.bin_hz) as usize..(hz.end() / self.bin_hz) as usize
    }

    /// Its correlation with an impulse at a lag, with equal weight for each octave.
    fn agreement(&self, hz: RangeInclusive<f64>, lag_seconds: f64) -> f64 {
        let turned = |bin: usize| {
            self.bins[bin] * Complex::cis((TAU * bin as f64 * self.bin_hz * lag_seconds) as f32)
        };
        self.within(hz).map(|bin| f64::from(turned(bin).re) / bin as f64).sum()
    }
}

fn first_onset(take: &[Vec<f32>]) -> f64 {
    take.iter().map(|taps| onset(taps)).min().unwrap_or(0) as f64
}

/// A take's RMS level around 400 Hz, where it hardly depends on the way that the head faces.
fn low_midrange(take: &[Vec<f32>], rate: f64) -> f64 {
    let frames = ((COMPARED_SECONDS * rate) as usize).next_multiple_of(16);
    let mut rows = vec![0.0; take.len() * frames];
    let start = first_onset(take) as usize;
    for (row, taps) in rows.chunks_exact_mut(frames).zip(take) {
        row.iter_mut().zip(taps.iter().skip(start)).for_each(|(to, tap)| *to = *tap);
    }
    let band = Band { shape: BandShape::BandPass, hz: 400.0, gain_db: 0.0, q: 0.5 };
    let filter = Cascade::of_bands(1.0, &[band; 2], rate);
    FilterBank::new(take.iter().map(|_| &filter)).process(&mut rows, frames);
    f64::from(dot(&rows, &rows)).sqrt()
}
