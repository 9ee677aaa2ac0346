//! How near a model comes to its set.

use earfield_dsp::{Complex, Fft};

use super::{Factorisation, FitResult, FittedModel, MAX_TRAINING, Model};
use crate::hrirs::Hrirs;

/// A model at one length, and how well it fits.
#[derive(Clone, Copy, Debug)]
pub struct ModelAccuracy {
    /// The model.
    pub model: Model,
    /// See [`FittedModel::error_db`].
    pub error_db: f64,
}

impl FittedModel {
    /// Scales the model to the set's mean power over third octaves, which least squares leaves too
    /// low, and measures its error.
    pub(super) fn match_level(&mut self, responses: &[(f64, Vec<f32>)], rate_hz: f64) {
        let (common, longest) =
            (self.common.response(), responses[0].1.len().max(self.end_frames()));
        let fft =
            Fft::new((longest + common.len()).max((rate_hz / 12.0) as usize).next_power_of_two());
        let edge = |third: i32| 1000.0 * ((f64::from(third) - 0.5) / 3.0).exp2() / rate_hz;
        let edges = (-7..=13).map(edge).take_while(|cycles| *cycles < 0.5);
        let edges: Vec<_> =
            edges.map(|cycles| (cycles * fft.size() as f64).round() as usize).collect();
        let thirds = |spectrum: &[Complex]| -> Vec<f64> {
            let power = |bins: &[Complex]| {
                bins.iter().map(Complex::norm_sqr).sum::<f32>() / bins.len() as f32
            };
            edges
                .windows(2)
                .map(|band| f64::from(power(&spectrum[band[0]..band[1]])) + 1e-12)
                .collect()
        };
        let common = fft.spectrum(&common);
        let pairs =
            self.filters.iter().zip(responses).step_by(responses.len().div_ceil(MAX_TRAINING) | 1);
        let powers: Vec<_> = pairs
            .map(|(filter, (_, response))| {
                let mut own = fft.spectrum(&filter.taps);
                own.iter_mut().zip(&common).for_each(|(bin, by)| *bin *= by);
                [thirds(&own), thirds(&fft.spectrum(response))]
            })
            .collect();
        let total = |which: usize| powers.iter().flat_map(|pair| &pair[which]).sum::<f64>();
        let gain = total(1) / total(0);
        for tap in self.filters.iter_mut().flat_map(|filter| &mut filter.taps) {
            *tap *= gain.sqrt() as f32;
        }
        let error_db = |[own, theirs]: &[Vec<f64>; 2]| {
            let squares =
                own.iter().zip(theirs).map(|(a, b)| (10.0 * (gain * a / b).log10()).powi(2));
            (squares.sum::<f64>() / own.len() as f64).sqrt()
        };
        self.error_db = powers.iter().map(error_db).sum::<f64>() / powers.len() as f64;
    }
}

/// Fits every model at several lengths, to some of a set's HRIRs. A model that cannot be fitted is
/// left out.
pub(crate) fn accuracies(
    hrirs: &Hrirs,
    [common_taps, poles]: [usize; 2],
    rate_hz: f64,
    progress: &dyn Fn(f64),
) -> Vec<ModelAccuracy> {
    const RESPONSES: usize = 64;
    const TAPS: [usize; 5] = [21, 41, 57, 73, 112];
    let step = hrirs.distinct.len().div_ceil(RESPONSES) | 1;
    let some: Vec<_> = hrirs.distinct.iter().step_by(step).cloned().collect();
    let variants = [Factorisation::KeepsDelay, Factorisation::MinimumPhase, Factorisation::Plain];
    let factorised = |variant| {
        TAPS.map(|direction_taps| Model::Factorised { variant, common_taps, direction_taps })
    };
    let mut models = variants.map(factorised).concat();
    models.extend(TAPS.map(|taps| Model::PoleZero { poles, zeros: taps - 1 }));
    let accuracy = |(index, model): (usize, &Model)| {
        let fitted: FitResult<_> = FittedModel::fit(&some, *model, rate_hz, &|_| ());
        progress((index + 1) as f64 / models.len() as f64);
        Some(ModelAccuracy { model: *model, error_db: fitted.ok()??.error_db })
    };
    models.iter().enumerate().filter_map(accuracy).collect()
}
