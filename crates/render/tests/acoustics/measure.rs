//! Measurements that share no code with the renderer.

use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;
use std::f64::consts::{PI, SQRT_2, TAU};
use std::ops::RangeInclusive;

pub type Ears = [Vec<f32>; 2];

pub fn db(power: f64) -> f64 {
    10.0 * power.log10()
}

pub fn energy(samples: &[f32]) -> f64 {
    samples.iter().map(|&x| f64::from(x).powi(2)).sum()
}

pub fn noise(frames: usize, seed: u64) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..frames).map(|_| 2.0 * random.f32() - 1.0).collect()
}

pub fn sine(hz: f64, frames: usize) -> Vec<f32> {
    (0..frames).map(|n| (TAU * hz * n as f64 / 48_000.0).sin() as f32).collect()
}

/// Over `size` samples, so that bins are `rate / size` apart.
pub fn spectrum(samples: &[f32], size: usize) -> Vec<Complex64> {
    assert!(samples.len() <= size);
    let fft = RealFftPlanner::new().plan_fft_forward(size);
    let mut padded: Vec<_> = (0..size).map(|n| samples.get(n).map_or(0.0, |&x| x.into())).collect();
    let mut bins = fft.make_output_vec();
    fft.process(&mut padded, &mut bins).unwrap();
    bins
}

/// The 28 third octaves from 31 Hz to 16 kHz, as mean power.
pub fn thirds(samples: &[f32], rate_hz: u32) -> Vec<f64> {
    let bins = spectrum(samples, rate_hz as usize);
    let edge = |third: i32| (1000.0 * ((f64::from(third) - 0.5) / 3.0).exp2()).round() as usize;
    let band = |third| &bins[edge(third)..edge(third + 1)];
    (-15..=12)
        .map(|t| band(t).iter().map(|c| c.norm_sqr()).sum::<f64>() / band(t).len() as f64)
        .collect()
}

/// The lag of the right ear at which the ears agree best from 200 to 1500 Hz, in steps of 1 µs.
pub fn interaural_delay_us(ears: &Ears, rate_hz: u32) -> f64 {
    interaural_delay_within(ears, rate_hz, -1200..=1200)
}

pub fn interaural_delay_within(ears: &Ears, rate_hz: u32, lags_us: RangeInclusive<i32>) -> f64 {
    let [left, right] = ears.each_ref().map(|ear| spectrum(ear, rate_hz as usize));
    let agreement = |us: &i32| {
        let turn = |hz: usize| Complex64::cis(TAU * hz as f64 * f64::from(*us) / 1e6);
        (200..1500).step_by(20).map(|hz| (right[hz] * left[hz].conj() * turn(hz)).re).sum::<f64>()
    };
    lags_us.map(|us| (agreement(&us), us)).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1.into()
}

/// Through a sixth-order Butterworth octave filter at 48 kHz.
pub fn octave(samples: &[f32], centre_hz: f64) -> Vec<f32> {
    let size = (samples.len() + 24_000).next_power_of_two();
    let mut bins = spectrum(samples, size);
    for (k, bin) in bins.iter_mut().enumerate() {
        let ratio = (k as f64).max(1e-3) * 48_000.0 / size as f64 / centre_hz;
        let s = Complex64::new(0.0, SQRT_2 * (ratio - 1.0 / ratio));
        *bin /= (s + 1.0) * (s * s + s + 1.0) * size as f64;
    }
    (bins[0].im, bins[size / 2].im) = (0.0, 0.0);
    let mut filtered = vec![0.0; size];
    RealFftPlanner::new().plan_fft_inverse(size).process(&mut bins, &mut filtered).unwrap();
    filtered[..samples.len()].iter().map(|&x| x as f32).collect()
}

/// ISO 3382's T30 at 48 kHz: a line through the responses' joint decay curve from −5 to −35 dB.
pub fn t30(responses: &[Vec<f32>]) -> f64 {
    let mut left = vec![0.0; responses.iter().map(Vec::len).max().unwrap() + 1];
    for n in (0..left.len() - 1).rev() {
        left[n] = left[n + 1]
            + responses.iter().filter_map(|r| r.get(n)).map(|&x| f64::from(x).powi(2)).sum::<f64>();
    }
    let curve = left.iter().enumerate().map(|(n, e)| (n as f64 / 48_000.0, db(e / left[0])));
    let points: Vec<_> = curve.filter(|(_, level)| (-35.0..-5.0).contains(level)).collect();
    let mean = points.iter().map(|p| p.0).sum::<f64>() / points.len() as f64;
    let sum = |term: &dyn Fn(&(f64, f64)) -> f64| points.iter().map(term).sum::<f64>();
    -60.0 * sum(&|p| (p.0 - mean).powi(2)) / sum(&|p| (p.0 - mean) * p.1)
}

/// The share of the energy at 48 kHz that is further than `width_hz` from a tone, in dB.
pub fn spill_db(samples: &[f32], tone_hz: f64, width_hz: f64) -> f64 {
    let size = samples.len();
    let window = |n: usize| (PI * n as f64 / size as f64).sin().powi(6) as f32;
    let bins =
        spectrum(&samples.iter().enumerate().map(|(n, x)| x * window(n)).collect::<Vec<_>>(), size);
    let powers =
        || bins.iter().enumerate().map(|(k, c)| (k as f64 * 48_000.0 / size as f64, c.norm_sqr()));
    let far = powers().filter(|(hz, _)| (hz - tone_hz).abs() > width_hz);
    db(far.map(|p| p.1).sum::<f64>() / powers().map(|p| p.1).sum::<f64>())
}

pub fn span(values: impl IntoIterator<Item = f64>) -> f64 {
    let (low, high) =
        values.into_iter().fold((f64::MAX, f64::MIN), |(a, b), x| (a.min(x), b.max(x)));
    high - low
}

/// Abel and Huang's normalised echo density at 48 kHz: the share of the samples in 20 ms around a
/// time that lie outside their standard deviation, over that of Gaussian noise.
pub fn echo_density(samples: &[f32], at: usize) -> f64 {
    let weight = |n: usize| (PI * n as f64 / 960.0).sin().powi(2) / 480.0;
    let window =
        || (0..960).map(|n| (weight(n), f64::from(*samples.get(at + n - 480).unwrap_or(&0.0))));
    let deviation = window().map(|(weight, x)| weight * x * x).sum::<f64>().sqrt();
    window().filter(|(_, x)| x.abs() > deviation).map(|(weight, _)| weight).sum::<f64>() / 0.3173
}
