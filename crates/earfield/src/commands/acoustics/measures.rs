//! Room-acoustic measures of impulse responses.

use earfield_dsp::kernels::{dot, peak};
use earfield_dsp::{Complex, Fft, raised_cosine};
use std::ops::RangeInclusive;

/// Levels in dB, each after its frequency or its time.
pub type Curve = Vec<(f64, f64)>;

/// The direct sound at the ears is this long, from the first onset.
const DIRECT_SECONDS: f64 = 0.0025;

/// ISO 3382-1's early sound, and its largest interaural lag.
const EARLY_SECONDS: f64 = 0.08;
const LAG_SECONDS: f64 = 0.001;

/// The length of an energy-time curve.
pub const CURVE_SECONDS: f64 = 0.03;

/// A level that stands for silence.
const FLOOR_DB: f64 = -100.0;

/// The measures of a pair of ears in one octave.
pub struct Band {
    pub hz: f64,
    /// The direct-to-reverberant ratio (DRR).
    pub drr_db: f64,
    /// The interaural cross-correlation coefficient (IACC) of the early sound.
    pub iacc: f64,
}

/// Measures responses of one length.
pub struct Analyser {
    whole: Fft,
    /// For the early sound alone.
    early: Fft,
    rate: f64,
}

fn db(power: f64) -> f64 {
    (10.0 * power.log10()).max(FLOOR_DB)
}

/// Where the responses first come within 20 dB of their peak.
fn onset(responses: &[Vec<f32>]) -> Option<usize> {
    let most = responses.iter().map(|taps| peak(taps)).fold(0.0, f32::max);
    responses.iter().filter_map(|taps| taps.iter().position(|x| x.abs() > 0.1 * most)).min()
}

impl Analyser {
    pub fn new(frames: usize, rate: f64) -> Self {
        let fft = |frames: usize| Fft::new(frames.next_power_of_two());
        Self {
            whole: fft(frames.max(rate as usize / 2)),
            early: fft((1.25 * EARLY_SECONDS * rate) as usize),
            rate,
        }
    }

    fn frames(&self, seconds: f64) -> usize {
        (seconds * self.rate) as usize
    }

    /// The bands from `lowest_hz` up, as many in an octave, that the rate holds.
    fn centres(
        &self,
        lowest_hz: f64,
        highest_hz: f64,
        per_octave: f64,
    ) -> impl Iterator<Item = f64> {
        let highest_hz = (1.01 * highest_hz).min(0.5 * self.rate / (0.5 / per_octave).exp2());
        (0..)
            .map(move |band| lowest_hz * (f64::from(band) / per_octave).exp2())
            .take_while(move |hz| *hz < highest_hz)
    }

    /// The mean power of some spectra in a band that is `octaves` wide.
    fn power(&self, spectra: &[Vec<Complex>], hz: f64, octaves: f64) -> f64 {
        let [low, high] = [-0.5, 0.5].map(|side| {
            (hz * (side * octaves).exp2() / self.rate * self.whole.size() as f64).round() as usize
        });
        let bins = spectra.iter().flat_map(|spectrum| &spectrum[low..high]);
        bins.map(|bin| f64::from(bin.norm_sqr())).sum::<f64>()
            / (spectra.len() * (high - low)) as f64
    }

    /// The steady-state level from 25 Hz to 16 kHz.
    pub fn third_octaves(&self, responses: &[Vec<f32>]) -> Curve {
        let spectra: Vec<_> = responses.iter().map(|taps| self.whole.spectrum(taps)).collect();
        let centres = self.centres(1000.0 * (-16f64 / 3.0).exp2(), 16_000.0, 3.0);
        centres.map(|hz| (hz, db(self.power(&spectra, hz, 1.0 / 3.0)))).collect()
    }

    /// The spectra of the early sound, from a little before `onset`.
    fn early_spectra(&self, responses: &[Vec<f32>], onset: usize) -> Vec<Vec<Complex>> {
        let start = onset.saturating_sub(self.frames(LAG_SECONDS));
        let early = |taps: &Vec<f32>| {
            self.early.spectrum(&taps[start..taps.len().min(onset + self.frames(EARLY_SECONDS))])
        };
        responses.iter().map(early).collect()
    }

    /// A spectrum of the early sound, with a gain at each frequency, as samples.
    fn filtered(
        &self,
        spectrum: impl Iterator<Item = Complex>,
        gain: impl Fn(f64) -> Complex,
    ) -> Vec<f32> {
        let bin_hz = self.rate / self.early.size() as f64;
        self.early.samples(
            (0..).zip(spectrum).map(|(bin, x)| x * gain(f64::from(bin) * bin_hz)).collect(),
        )
    }

    /// The squared envelope in a band, from the direct sound's peak on and relative to it. The
    /// band's edges fade over an octave, so that the direct sound does not ring. `None` for
    /// silence.
    pub fn energy_time_curve(
        &self,
        responses: &[Vec<f32>],
        band_hz: RangeInclusive<f64>,
    ) -> Option<Curve> {
        let edge = |ratio: f64| raised_cosine(ratio.log2() as f32 + 0.5);
        let gain = |hz: f64| edge(hz / band_hz.start()) * edge(band_hz.end() / hz);
        let mut energies = vec![0.0; self.frames(CURVE_SECONDS + 2.0 * DIRECT_SECONDS)];
        for spectrum in self.early_spectra(responses, onset(responses)?) {
            // The signal and its Hilbert transform.
            for phase in [Complex::ONE, Complex::I] {
                let samples = self.filtered(spectrum.iter().copied(), |hz| phase * gain(hz));
                energies.iter_mut().zip(samples).for_each(|(sum, x)| *sum += f64::from(x).powi(2));
            }
        }
        let direct = (0..self.frames(2.0 * LAG_SECONDS))
            .max_by(|a, b| energies[*a].total_cmp(&energies[*b]))?;
        let point = |(after, energy): (usize, &f64)| {
            (after as f64 / self.rate, db(energy / energies[direct]))
        };
        Some(energies[direct..].iter().enumerate().map(point).collect())
    }

    /// The octaves from 125 Hz to 8 kHz.
    pub fn octaves(&self, ears: &[Vec<f32>; 2]) -> Vec<Band> {
        let onset = onset(ears).unwrap_or(0);
        let split = (onset + self.frames(DIRECT_SECONDS)).min(ears[0].len());
        let direct = ears.each_ref().map(|ear| self.whole.spectrum(&ear[..split]));
        let reverberant = ears.each_ref().map(|ear| self.whole.spectrum(&ear[split..]));
        let early = self.early_spectra(ears, onset);
        let band = |hz: f64| {
            let gain = |at: f64| Complex::from(f32::from((at / hz).log2().abs() < 0.5));
            let [left, right] = [0, 1].map(|side| self.filtered(early[side].iter().copied(), gain));
            let cross =
                self.filtered(early[0].iter().zip(&early[1]).map(|(l, r)| l * r.conj()), gain);
            let lags = self.frames(LAG_SECONDS);
            let most = peak(&cross[..=lags]).max(peak(&cross[cross.len() - lags..]));
            let norm = (f64::from(dot(&left, &left)) * f64::from(dot(&right, &right))).sqrt();
            Band {
                hz,
                drr_db: -db(self.power(&reverberant, hz, 1.0) / self.power(&direct, hz, 1.0)),
                iacc: f64::from(most) / norm.max(1e-30),
            }
        };
        self.centres(125.0, 8000.0, 1.0).map(band).collect()
    }
}
