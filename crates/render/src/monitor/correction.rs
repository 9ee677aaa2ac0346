//! The ways to describe a headphone correction, and the filters that each comes to at a sample rate.

use earfield_dsp::{Band, Cascade, Fft, ResponseResampler, gain_of_db, raised_cosine};
use std::f64::consts::{LN_2, TAU};

/// The length of a filter that is designed from its magnitudes, at least. It resolves about 6 Hz.
const DESIGN_SECONDS: f64 = 0.16;

/// The regularisation ε of an inverse, whose boost is then at most 1/(2√ε), or 12 dB.
const REGULARISATION: f64 = 1.0 / 64.0;

/// A measurement is inverted within this range. Outside it, the gain at the edge is held.
const INVERTED_HZ: [f64; 2] = [30.0, 16_000.0];

/// It is smoothed over so many octaves first, because its narrow notches move whenever the headphones
/// are put on again.
const SMOOTHING_OCTAVES: f64 = 1.0 / 6.0;

/// The correction for a pair of headphones. Each pair is left, then right.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum HeadphoneEq {
    /// A gain in dB, and filters.
    Parametric([(f64, Vec<Band>); 2]),
    /// Impulse responses of one length, at any rate.
    Response { rate_hz: u32, taps: [Vec<f32>; 2] },
    /// As `Parametric`, with widths in octaves and graphic equalisers too.
    Filters([EarFilters; 2]),
    /// The inverse of the headphones' own impulse responses, of which there may be several pairs.
    Inverse { rate_hz: u32, responses: Vec<[Vec<f32>; 2]> },
}

/// One ear's filters, which all apply.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct EarFilters {
    /// The gain at every frequency.
    pub gain_db: f64,
    /// Parametric bands, each with its width in octaves if that stands in place of its Q.
    pub bands: Vec<(Band, Option<f64>)>,
    /// Graphic equalisers: frequencies in rising order, each with its gain in dB. Between them the
    /// gain is linear in log frequency, and beyond them it is held.
    pub curves: Vec<Vec<[f64; 2]>>,
}

impl HeadphoneEq {
    /// Its recursive filters, if it has any.
    pub(super) fn cascades(&self, rate: f64) -> Option<[Cascade; 2]> {
        let cascade = |db: f64, bands: &[Band]| Cascade::of_bands(gain_of_db(db), bands, rate);
        match self {
            Self::Parametric(ears) => Some(ears.each_ref().map(|(db, bands)| cascade(*db, bands))),
            Self::Filters(ears) => Some(ears.each_ref().map(|ear| {
                let with_q = |&(band, octaves): &(Band, Option<f64>)| Band {
                    q: octaves.map_or(band.q, |octaves| q_of_octaves(octaves, band.hz / rate)),
                    ..band
                };
                cascade(ear.gain_db, &ear.bands.iter().map(with_q).collect::<Vec<_>>())
            })),
            _ => None,
        }
    }

    /// What it convolves with, if anything.
    pub(super) fn impulse_responses(&self, to_hz: u32) -> Option<[Vec<f32>; 2]> {
        let rate = f64::from(to_hz);
        let design =
            |ears: [&[Vec<[f64; 2]>]; 2]| Some(ears.map(|curves| minimum_phase(curves, rate)));
        match self {
            Self::Response { rate_hz, taps } if *rate_hz == to_hz => Some(taps.clone()),
            Self::Response { rate_hz, taps } => Some(taps.each_ref().map(|taps| {
                ResponseResampler::new((*rate_hz).into(), rate, taps.len()).resample(taps)
            })),
            Self::Filters([left, right])
                if !(left.curves.is_empty() && right.curves.is_empty()) =>
            {
                design([&left.curves, &right.curves])
            }
            Self::Inverse { rate_hz, responses } if !responses.is_empty() => {
                let [left, right] = inverse_curves(responses, (*rate_hz).into());
                design([&[left], &[right]])
            }
            _ => None,
        }
    }
}

/// The Audio EQ Cookbook's formula. Its factor ω/sin ω undoes the bilinear transform's narrowing of a
/// band near the Nyquist frequency.
fn q_of_octaves(octaves: f64, cycles_per_frame: f64) -> f64 {
    let omega = TAU * cycles_per_frame.min(0.49);
    (0.5 / (0.5 * LN_2 * octaves * omega / omega.sin()).sinh()).max(1e-3)
}

fn gain_db_at(curve: &[[f64; 2]], hz: f64) -> f64 {
    let above = curve.partition_point(|point| point[0] < hz);
    match (curve[..above].last(), curve.get(above)) {
        (Some([low_hz, low]), Some([high_hz, high])) => {
            low + (high - low) * (hz / low_hz).log(high_hz / low_hz)
        }
        (Some([_, db]), None) | (None, Some([_, db])) => *db,
        (None, None) => 0.0,
    }
}

/// The minimum-phase impulse response whose gain is the sum of these curves.
fn minimum_phase(curves: &[Vec<[f64; 2]>], rate: f64) -> Vec<f32> {
    let taps = ((DESIGN_SECONDS * rate) as usize).next_power_of_two();
    let fft = Fft::new(4 * taps);
    let magnitude = |bin: usize| {
        let hz = bin as f64 * rate / fft.size() as f64;
        gain_of_db(curves.iter().map(|curve| gain_db_at(curve, hz)).sum()) as f32
    };
    let magnitudes: Vec<_> = (0..fft.bins()).map(magnitude).collect();
    let mut response = fft.samples(fft.minimum_phase(&magnitudes));
    response.truncate(taps);
    for (left, tap) in response.iter_mut().rev().take(taps / 4).enumerate() {
        *tap *= raised_cosine(left as f32 / (taps / 4) as f32);
    }
    response
}

/// For each ear, Tikhonov's regularised inverse |P|/(|P|² + ε) of the mean power of all measurements.
/// One gain for both ears brings their midrange to unity, so any imbalance is corrected too.
fn inverse_curves(responses: &[[Vec<f32>; 2]], rate: f64) -> [Vec<[f64; 2]>; 2] {
    let longest = responses.iter().flatten().map(Vec::len).max().unwrap_or(0);
    let fft = Fft::new(longest.max(rate as usize).next_power_of_two());
    let peak =
        responses.iter().flatten().flatten().fold(f32::MIN_POSITIVE, |peak, x| peak.max(x.abs()));
    let [lowest_hz, highest_hz] = [INVERTED_HZ[0], INVERTED_HZ[1].min(0.42 * rate)];
    let steps = (0..).map(|step| lowest_hz * 2f64.powf(f64::from(step) / 48.0));
    let frequencies: Vec<_> = steps.take_while(|hz| *hz <= highest_hz).collect();
    let smoothed = [0, 1].map(|ear| {
        let mut powers = vec![0.0; fft.bins()];
        for pair in responses {
            let scaled: Vec<_> = pair[ear].iter().map(|x| x / peak).collect();
            let bins = powers.iter_mut().zip(fft.spectrum(&scaled));
            bins.for_each(|(power, bin)| *power += f64::from(bin.norm_sqr()));
        }
        let around = |hz: &f64| {
            let bin = |side: f64| {
                (hz * 2f64.powf(side * SMOOTHING_OCTAVES) / rate * fft.size() as f64).round()
                    as usize
            };
            let band = &powers[bin(-0.5)..=bin(0.5)];
            band.iter().sum::<f64>() / band.len() as f64 + 1e-20
        };
        frequencies.iter().map(around).collect::<Vec<_>>()
    });
    let midrange = smoothed.iter().flat_map(|powers| powers.iter().zip(&frequencies));
    let logs: Vec<_> = midrange
        .filter(|(_, hz)| (200.0..2000.0).contains(*hz))
        .map(|(power, _)| power.ln())
        .collect();
    let unity = (logs.iter().sum::<f64>() / logs.len() as f64).exp();
    smoothed.map(|powers| {
        let gain_db = |power: f64| {
            20.0 * (power.sqrt() * (1.0 + REGULARISATION) / (power + REGULARISATION)).log10()
        };
        // Where there is next to nothing to invert, that formula would cut what little there is.
        let point = |(hz, power): (&f64, f64)| [*hz, gain_db((power / unity).max(REGULARISATION))];
        frequencies.iter().zip(powers).map(point).collect()
    })
}
