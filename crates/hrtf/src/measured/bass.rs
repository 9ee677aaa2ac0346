//! What it takes to replace a measured room's bass by an even one: its mean level, and the time and
//! polarity at which the replacement joins the measured sound.

use earfield_dsp::kernels::dot;
use earfield_dsp::{Band, BandShape, Cascade, Complex, Fft, FilterBank};
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use super::level::onset;

/// The crossover from a room's even bass to its measured or simulated sound.
pub const EVEN_BASS_HZ: f64 = 210.0;

/// The bass's level is taken here, where even small loudspeakers play.
const LEVEL_HZ: RangeInclusive<f64> = 80.0..=EVEN_BASS_HZ;

/// That level is kept within this ratio of the midrange's, 3 dB, which restores the bass of
/// loudspeakers that have none.
const MOST_OFF_MIDRANGE: f64 = std::f64::consts::SQRT_2;

/// The delay is fitted over this range, most closely around the crossover.
const FIT_HZ: RangeInclusive<f64> = 100.0..=800.0;

/// The range of that delay from a response's onset, in steps of 0.1 ms.
const LAG_STEPS: RangeInclusive<i32> = -10..=20;

/// Takes are compared in level over this much of their start.
const COMPARED_SECONDS: f64 = 0.1;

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
    /// The gain, over the take's level in the low midrange.
    gain: f64,
    lag_frames: f64,
    rate: f64,
    /// The mean of the loudspeakers at the sweet spot.
    pub mean: BassImpulse,
}

impl BassFit {
    /// `takes` has both ears, or an ambisonic W, of each loudspeaker at the sweet spot. `midrange`
    /// is their gain there.
    pub fn new(takes: &[&[Vec<f32>]], midrange: f64, rate: f64) -> Self {
        let fft = Fft::new(((0.3 * rate) as usize).next_power_of_two());
        let bin_hz = rate / fft.size() as f64;
        let bins =
            |hz: RangeInclusive<f64>| (hz.start() / bin_hz) as usize..(hz.end() / bin_hz) as usize;
        let (mut logs, mut aligned) = (Vec::new(), vec![Complex::ZERO; bins(FIT_HZ).end]);
        for take in takes {
            let turns_per_bin = first_onset(take) / fft.size() as f64;
            for taps in *take {
                let spectrum = fft.spectrum(&taps[..taps.len().min(fft.size())]);
                logs.extend(bins(LEVEL_HZ).map(|bin| f64::from(spectrum[bin].norm() + 1e-9).ln()));
                for bin in bins(FIT_HZ) {
                    aligned[bin] +=
                        spectrum[bin] * Complex::cis((TAU * turns_per_bin * bin as f64) as f32);
                }
            }
        }
        let agreement = |seconds: f64| -> f64 {
            let term = |bin: usize| {
                let hz = bin as f64 * bin_hz;
                let weight = 1.0 / (hz * (1.0 + 4.0 * (hz / EVEN_BASS_HZ).log2().powi(2)));
                weight * f64::from((aligned[bin] * Complex::cis((TAU * hz * seconds) as f32)).re)
            };
            bins(FIT_HZ).map(term).sum()
        };
        let lags = LAG_STEPS.map(|step| f64::from(step) * 1e-4).map(|lag| (lag, agreement(lag)));
        let (lag_seconds, best) =
            lags.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).unwrap_or_default();

        let level = (logs.iter().sum::<f64>() / logs.len() as f64).exp();
        let gain =
            level.clamp(midrange / MOST_OFF_MIDRANGE, midrange * MOST_OFF_MIDRANGE).copysign(best);
        let mean = |of: &dyn Fn(&[Vec<f32>]) -> f64| {
            takes.iter().map(|take| of(take)).sum::<f64>() / takes.len() as f64
        };
        let lag_frames = lag_seconds * rate;
        Self {
            gain: gain / mean(&|take| low_midrange(take, rate)).max(1e-12),
            lag_frames,
            rate,
            mean: BassImpulse { gain, delay_frames: (mean(&first_onset) + lag_frames).max(0.0) },
        }
    }

    /// The bass for one take, which follows that take's own level and onset.
    pub fn impulse(&self, take: &[Vec<f32>]) -> BassImpulse {
        BassImpulse {
            gain: self.gain * low_midrange(take, self.rate),
            delay_frames: (first_onset(take) + self.lag_frames).max(0.0),
        }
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
