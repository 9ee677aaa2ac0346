//! The level and the onset of a measured room's responses.

use earfield_dsp::Fft;
use std::ops::RangeInclusive;

/// The allowed midrange gain from a speaker to an ear, −26 to −7 dB, which is the span of the
/// simulated rooms. Files have no agreed scale, so one outside this range is scaled to its nearer
/// end.
const USUAL: RangeInclusive<f64> = 0.05..=0.447;

/// The length of the direct sound. In most rooms the floor reflection comes later.
pub(super) const DIRECT_SECONDS: f64 = 0.003;

/// A take with less than this share of the loudest one's energy, −80 dB, was not measured.
pub(super) const SILENT_SHARE: f64 = 1e-8;

/// How much of a lead-in is kept, for the ringing of filters before the direct sound.
const KEPT_LEAD_SECONDS: f64 = 0.001;

/// Amplitude gains, as means over the speakers at the sweet spot.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    /// What every response is multiplied by. The other two include it.
    pub gain: f64,
    pub whole: f64,
    /// The direct sound's gain in the low midrange, where HRTFs hardly depend on direction.
    pub direct: f64,
    pub onset_frames: usize,
}

impl Level {
    /// `None` for silence.
    pub fn of(responses: &[&Vec<f32>], rate: f64) -> Option<Self> {
        let whole = rms(responses.iter().map(|taps| &taps[..]), 177.0..=5657.0, rate);
        let direct = responses
            .iter()
            .map(|taps| &taps[..taps.len().min(onset(taps) + (DIRECT_SECONDS * rate) as usize)]);
        let direct = rms(direct, 250.0..=700.0, rate);
        let gain = whole.clamp(*USUAL.start(), *USUAL.end()) / whole;
        let onset_frames = responses.iter().map(|taps| onset(taps)).min()?;
        (whole > 1e-12).then_some(Self {
            gain,
            whole: whole * gain,
            direct: direct * gain,
            onset_frames,
        })
    }
}

/// Where a response first comes within 20 dB of its peak.
pub(super) fn onset(taps: &[f32]) -> usize {
    let peak = earfield_dsp::kernels::peak(taps);
    taps.iter().position(|tap| tap.abs() > 0.1 * peak).unwrap_or(taps.len())
}

pub(super) fn energy(taps: &[f32]) -> f64 {
    taps.iter().map(|tap| f64::from(*tap).powi(2)).sum()
}

/// How many samples at the start hold under −100 dB of a measurement's energy.
pub(super) fn silence(channels: &[Vec<f32>]) -> usize {
    frames_under(1e-10, channels)
}

/// How many samples at the start are noise: 40 dB under the peak, under −40 dB of the energy, and
/// under −35 dB of the bass.
pub(super) fn lead_in(channels: &[Vec<f32>], rate: f64) -> usize {
    let peak = channels.iter().map(|taps| earfield_dsp::kernels::peak(taps)).fold(0.0, f32::max);
    let first = |taps: &Vec<f32>| taps.iter().position(|tap| tap.abs() > 0.01 * peak);
    let quiet = channels.iter().filter_map(first).min().unwrap_or(0);
    let noise = quiet.saturating_sub((KEPT_LEAD_SECONDS * rate) as usize);
    // A linear-phase bass filter rings for long before the peak, and far below it.
    let bass: Vec<_> = channels.iter().map(|taps| low_passed(taps, rate)).collect();
    noise.min(frames_under(1e-4, channels)).min(frames_under(3e-4, &bass)).max(silence(channels))
}

/// Through a first-order filter at 100 Hz.
fn low_passed(taps: &[f32], rate: f64) -> Vec<f32> {
    let (step, mut state) = (1.0 - (-std::f64::consts::TAU * 100.0 / rate).exp(), 0.0);
    let next = |tap: &f32| {
        state = f64::from(earfield_dsp::flush((state + step * (f64::from(*tap) - state)) as f32));
        state as f32
    };
    taps.iter().map(next).collect()
}

/// How many samples at the start hold no more than this share of the energy.
fn frames_under(share: f64, channels: &[Vec<f32>]) -> usize {
    let power = |n: usize| channels.iter().map(|taps| f64::from(taps[n]).powi(2)).sum::<f64>();
    let frames = channels[0].len();
    let mut left = share * (0..frames).map(power).sum::<f64>();
    let is_spent = |n: &usize| {
        left -= power(*n);
        left < 0.0
    };
    (0..frames).find(is_spent).unwrap_or(frames)
}

/// The RMS magnitude in a frequency range, with equal weight for each octave.
fn rms<'a>(responses: impl Iterator<Item = &'a [f32]>, hz: RangeInclusive<f64>, rate: f64) -> f64 {
    let (mut sum, mut weights) = (0.0, 0.0);
    for taps in responses {
        let fft = Fft::new(taps.len().max(rate as usize / 20).next_power_of_two());
        for (bin, value) in fft.spectrum(taps).iter().enumerate() {
            if hz.contains(&(bin as f64 * rate / fft.size() as f64)) {
                let power = f64::from(value.re).powi(2) + f64::from(value.im).powi(2);
                (sum, weights) = (sum + power / bin as f64, weights + 1.0 / bin as f64);
            }
        }
    }
    (sum / weights).sqrt()
}
