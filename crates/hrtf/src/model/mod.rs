//! Models of an HRTF set in which one filter is common to all directions, and each direction has
//! only a short one.

mod accuracy;
mod factorise;
mod least_squares;
mod poles;

use earfield_dsp::{Complex, Fft, delay_spectrum};
use earfield_layout::Vec3;

use crate::HrtfError;
use crate::hrirs::Hrirs;
pub use accuracy::ModelAccuracy;
pub(crate) use accuracy::accuracies;
pub use factorise::factorise;
pub use least_squares::convolve;
pub use poles::Poles;

type FitResult<T> = Result<T, HrtfError>;

/// Lengths are given for this rate, and scaled to others, but to no less than half.
const LENGTHS_AT_HZ: f64 = 48_000.0;

/// More poles than this cannot be found reliably from their polynomial.
const MAX_POLES: usize = 96;

/// The common filter is fitted to at most this many responses.
const MAX_TRAINING: usize = 256;

/// How much is kept before the set's earliest onset, and before a response's own. KEMAR's far ear
/// starts 0.3 ms before the delay that fits its phase.
const LEAD_SECONDS: [f64; 2] = [0.000_25, 0.000_33];

/// A model that misses the set by more than this, RMS over third octaves, is no likeness of it.
const MAX_ERROR_DB: f64 = 12.0;

/// How the HRIRs are rendered. Lengths and orders are for 48 kHz, and are scaled to other rates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// The whole HRIR of each direction.
    #[default]
    Measured,
    /// One long FIR filter for all directions, and a short one for each.
    Factorised {
        /// See [`Factorisation`].
        variant: Factorisation,
        /// The length of the common filter.
        common_taps: usize,
        /// The length of each direction's filter.
        direction_taps: usize,
    },
    /// The common-acoustical-pole and zero (CAPZ) model, with each HRIR's delay taken out first.
    PoleZero {
        /// The number of poles, which all directions share.
        poles: usize,
        /// The number of zeros for each direction.
        zeros: usize,
    },
}

/// The variants of [`Model::Factorised`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Factorisation {
    /// Each direction's filter is regularised towards an impulse at its HRIR's peak, and so has the
    /// ITD.
    #[default]
    KeepsDelay,
    /// The HRIRs are made minimum-phase, and the common filter is regularised towards their mean.
    /// The ITD is restored as a delay.
    MinimumPhase,
    /// No regularisation.
    Plain,
}

/// The part of a model that all directions share.
#[derive(Clone, Debug)]
pub enum CommonFilter {
    /// The taps of a FIR filter.
    Taps(Vec<f32>),
    /// An all-pole filter.
    Poles(Poles),
}

/// One ear's filter for one direction. The HRIR is this, delayed, through the common filter.
#[derive(Clone, Debug)]
pub struct DirectionFilter {
    /// May be a fraction.
    pub delay_frames: f64,
    /// A FIR filter, which for a pole-zero model is the numerator.
    pub taps: Vec<f32>,
}

/// A model that was fitted to a set.
#[derive(Debug)]
pub struct FittedModel {
    /// See [`CommonFilter`].
    pub common: CommonFilter,
    /// Unit vectors in the head's frame, each with the indices of its left and right filter.
    pub directions: Vec<(Vec3, [usize; 2])>,
    /// See [`DirectionFilter`].
    pub filters: Vec<DirectionFilter>,
    /// The RMS error over third octaves from 200 Hz to 16 kHz, as a mean over the HRIRs.
    pub error_db: f64,
}

fn no_solution() -> HrtfError {
    HrtfError::Fit {
        cause: "the filters are too short to reach the HRIRs' sound; make them longer".into(),
    }
}

/// Responses from all over a set. The step is odd, so that both ears have their share.
fn training_set(responses: &[Vec<f32>], most: usize) -> Vec<&[f32]> {
    responses.iter().step_by(responses.len().div_ceil(most) | 1).map(Vec::as_slice).collect()
}

/// A low shelf of 18 dB that ends at 3 kHz. Plain least squares would neglect the few frequencies
/// under that, which hold the ITD and half of the third octaves.
fn bass_weighting(rate_hz: f64) -> Vec<f32> {
    let pole = (-std::f64::consts::TAU * 400.0 / rate_hz).exp();
    let tap = |n: i32| (f64::from(n == 0) + 7.0 * (1.0 - pole) * pole.powi(n)) as f32;
    (0..(0.003 * rate_hz) as i32).map(tap).collect()
}

impl CommonFilter {
    fn response(&self) -> Vec<f32> {
        match self {
            Self::Taps(taps) => taps.clone(),
            Self::Poles(poles) => poles.response(),
        }
    }
}

impl FittedModel {
    /// `None` for [`Model::Measured`]. Each response comes with its onset.
    fn fit(
        responses: &[(f64, Vec<f32>)],
        model: Model,
        rate_hz: f64,
        progress: &dyn Fn(f64),
    ) -> FitResult<Option<Self>> {
        if model == Model::Measured {
            return Ok(None);
        }
        let scale = (rate_hz / LENGTHS_AT_HZ).max(0.5);
        let scaled = |count: usize| ((count as f64 * scale).round() as usize).max(1);
        let lead = LEAD_SECONDS.map(|seconds| (seconds * rate_hz).max(12.0));
        let first_onset = responses.iter().map(|(onset, _)| *onset).fold(f64::MAX, f64::min);
        let from = |start: f64, samples: &[f32]| {
            let start = (start.max(0.0) as usize).min(samples.len() - 1);
            (start as f64, samples[start..].to_vec())
        };
        let fft = Fft::new(4 * responses[0].1.len().next_power_of_two());
        let without_delay = |(onset, samples): &(f64, Vec<f32>)| match model {
            Model::Factorised { variant: Factorisation::MinimumPhase, .. } => {
                let magnitudes: Vec<_> =
                    fft.spectrum(samples).iter().map(|bin| bin.norm()).collect();
                (*onset, fft.samples(fft.minimum_phase(&magnitudes))[..samples.len()].to_vec())
            }
            Model::PoleZero { .. } => from(onset - lead[1], samples),
            _ => from(first_onset - lead[0], samples),
        };
        let (delays, targets): (Vec<_>, Vec<_>) = responses.iter().map(without_delay).unzip();
        let weighting = bass_weighting(rate_hz);
        let (common, factors) = match model {
            Model::Measured => return Ok(None),
            Model::Factorised { variant, common_taps, direction_taps } => {
                let taps = [common_taps, direction_taps].map(scaled);
                let (common, factors) = factorise(&targets, variant, taps, &weighting, progress)?;
                (CommonFilter::Taps(common), factors)
            }
            Model::PoleZero { poles, zeros } => {
                let orders = [scaled(poles).min(MAX_POLES), scaled(zeros)];
                let poles = Poles::fit(&targets, orders, &weighting, rate_hz)?;
                progress(0.5);
                let numerators = poles.numerators(&targets, orders[1], &weighting)?;
                (CommonFilter::Poles(poles), numerators)
            }
        };
        let filter = |(delay_frames, taps)| DirectionFilter { delay_frames, taps };
        let filters = delays.into_iter().zip(factors).map(filter).collect();
        let mut fitted = Self { common, directions: Vec::new(), filters, error_db: 0.0 };
        fitted.match_level(responses, rate_hz);
        progress(1.0);
        Ok(Some(fitted))
    }

    /// Fits a model to a set, and refuses one that is not like it.
    pub(crate) fn of_set(
        hrirs: &Hrirs,
        directions: &[Vec3],
        model: Model,
        rate_hz: f64,
        progress: &dyn Fn(f64),
    ) -> FitResult<Option<Self>> {
        let Some(mut fitted) = Self::fit(&hrirs.distinct, model, rate_hz, progress)? else {
            return Ok(None);
        };
        if fitted.error_db.is_nan() || fitted.error_db > MAX_ERROR_DB {
            let cause = format!(
                "it misses the HRTFs by {:.0} dB; make each direction's filter longer",
                fitted.error_db
            );
            return Err(HrtfError::Fit { cause });
        }
        fitted.directions = directions.iter().copied().zip(hrirs.pairs.iter().copied()).collect();
        Ok(Some(fitted))
    }

    /// The directions' filters with their delays, on the time axis of the HRIRs that they stand
    /// for.
    pub(crate) fn delayed_filters(&self, hrirs: &Hrirs, taps: usize) -> Hrirs {
        let fft = Fft::new(2 * taps.next_power_of_two());
        let delayed = |(filter, (onset, _)): (&DirectionFilter, &(f64, _))| {
            let mut spectrum = vec![Complex::ZERO; fft.bins()];
            delay_spectrum(&mut spectrum, filter.delay_frames, 1.0);
            spectrum.iter_mut().zip(fft.spectrum(&filter.taps)).for_each(|(bin, by)| *bin *= by);
            (*onset, fft.samples(spectrum)[..taps].to_vec())
        };
        Hrirs {
            distinct: self.filters.iter().zip(&hrirs.distinct).map(delayed).collect(),
            pairs: hrirs.pairs.clone(),
        }
    }

    /// The time by which every direction's filter has ended.
    pub(crate) fn end_frames(&self) -> usize {
        let end = |filter: &DirectionFilter| filter.delay_frames as usize + filter.taps.len();
        self.filters.iter().map(end).max().unwrap_or(0)
    }
}
