//! Approximate HRIR factorisation: one long filter that is common to all directions, and a short
//! one for each, found by alternating least squares.

use super::least_squares::{Deconvolver, Toeplitz, add_correlation, convolve, peak_alone};
use super::{Factorisation, FitResult, MAX_TRAINING, no_solution, training_set};

const ITERATIONS: i32 = 20;

/// The weight of the regularisation falls geometrically from this to its inverse. It is for
/// responses whose peak is about 1.
const FIRST_PULL: f64 = 1e3;

/// The common filter and each response's own, with `taps` in that order. The responses for
/// [`Factorisation::MinimumPhase`] must be minimum-phase. `weighting` filters the
/// error of the final short filters. `progress` is told the share that is done.
pub fn factorise(
    responses: &[Vec<f32>],
    variant: Factorisation,
    [common_taps, direction_taps]: [usize; 2],
    weighting: &[f32],
    progress: &dyn Fn(f64),
) -> FitResult<(Vec<f32>, Vec<Vec<f32>>)> {
    let training = training_set(responses, MAX_TRAINING);
    let mut mean = vec![0.0; common_taps];
    for response in &training {
        earfield_dsp::kernels::add_scaled(&mut mean, response, 1.0 / training.len() as f32);
    }
    let pulls = |iteration: i32| {
        let pull = FIRST_PULL.powf(1.0 - 2.0 * f64::from(iteration) / f64::from(ITERATIONS - 1));
        match variant {
            Factorisation::Plain => [0.0, 0.0],
            Factorisation::MinimumPhase => [pull, 0.0],
            Factorisation::KeepsDelay => [0.0, pull],
        }
    };
    // The result is a local optimum. The plain variant starts from the truncated responses.
    let start = |response: &&[f32]| match variant {
        Factorisation::KeepsDelay => peak_alone(response, direction_taps),
        _ => response[..direction_taps.min(response.len())].to_vec(),
    };
    let (mut common, mut factors) = (Vec::new(), training.iter().map(start).collect::<Vec<_>>());
    let work = (ITERATIONS as usize * training.len() + responses.len()) as f64;
    for iteration in 0..ITERATIONS {
        let [common_pull, direction_pull] = pulls(iteration);
        let mut autocorrelation = vec![0.0; common_taps];
        let mut sums: Vec<_> = mean.iter().map(|prior| common_pull * f64::from(*prior)).collect();
        for (factor, response) in factors.iter().zip(&training) {
            add_correlation(&mut autocorrelation, factor, factor);
            add_correlation(&mut sums, factor, response);
        }
        common = Toeplitz::new(&autocorrelation, common_pull).ok_or_else(no_solution)?.solve(&sums);
        let deconvolver =
            Deconvolver::new(&common, direction_taps, direction_pull).ok_or_else(no_solution)?;
        factors = training.iter().map(|response| deconvolver.factor(response)).collect();
        progress(f64::from(iteration + 1) * training.len() as f64 / work);
    }
    let weighted = convolve(&common, weighting);
    let deconvolver = Deconvolver::new(&weighted, direction_taps, pulls(ITERATIONS - 1)[1])
        .ok_or_else(no_solution)?;
    let factor = |(index, response): (usize, &Vec<f32>)| {
        progress(1.0 - (responses.len() - 1 - index) as f64 / work);
        deconvolver.factor(&convolve(response, weighting))
    };
    let factors = responses.iter().enumerate().map(factor).collect();
    Ok((common, factors))
}
