//! The common-acoustical-pole and zero (CAPZ) model: poles that all directions share, and zeros for
//! each.

use earfield_dsp::{AllPole, kernels};
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::least_squares::{Deconvolver, convolve, sum_of_products};
use super::{FitResult, no_solution, training_set};
use crate::HrtfError;

/// No pole rings with a longer time constant. An ear has no such resonance.
const LONGEST_RING_SECONDS: f64 = 0.003;

/// The white noise that is assumed in the responses, as a share of their energy. Without it, the
/// poles would be spent on any band that has no sound, as above 22 kHz in a resampled set.
const FLOOR: f64 = 1e-3;

/// The poles are fitted to at most this many responses.
const TRAINING: usize = 64;

/// Poles inside the unit circle: the real ones, and the upper one of each conjugate pair.
#[derive(Clone, Debug)]
pub struct Poles {
    roots: Vec<Complex64>,
    /// Long enough for the slowest pole to decay by 100 dB.
    ring_frames: usize,
}

impl Poles {
    /// Finds the denominator A with the least equation error, A∗response − B, over all numerators
    /// B. `weighting` filters that error.
    pub fn fit(
        responses: &[Vec<f32>],
        [poles, zeros]: [usize; 2],
        weighting: &[f32],
        rate_hz: f64,
    ) -> FitResult<Self> {
        let deconvolver = Deconvolver::new(weighting, zeros + 1, 0.0).ok_or_else(no_solution)?;
        let mut products = DMatrix::<f64>::zeros(poles + 1, poles + 1);
        for response in training_set(responses, TRAINING) {
            let filtered = convolve(weighting, response);
            // What no numerator can give of the response at each lag.
            let remainder = |lag: usize| {
                let mut delayed =
                    [&vec![0.0; lag][..], &filtered, &vec![0.0; poles + zeros - lag]].concat();
                for (at, gain) in deconvolver.factor(&delayed).into_iter().enumerate() {
                    kernels::add_scaled(&mut delayed[at..], weighting, -gain);
                }
                delayed.into_iter().map(f64::from).collect()
            };
            let remainders: Vec<Vec<_>> = (0..=poles).map(remainder).collect();
            for (a, b) in (0..=poles).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                products[(a, b)] += sum_of_products(&remainders[a], &remainders[b]);
            }
        }
        let ridge = DMatrix::identity(poles, poles) * (FLOOR * products[(poles, poles)] + 1e-12);
        let matrix =
            (products.view((1, 1), (poles, poles)) + ridge).cholesky().ok_or_else(no_solution)?;
        let predictor: DVector<f64> = matrix.solve(&products.column(0).rows(1, poles));

        let companion = DMatrix::from_fn(poles, poles, |row, column| match row {
            0 => predictor[column],
            _ => f64::from(row == column + 1),
        });
        // With nothing to predict, every pole is at the origin, where the iteration need not
        // converge.
        let roots: Vec<_> = match predictor.amax() < 1e-9 {
            true => vec![Complex64::ZERO; poles],
            false => (companion.try_schur(f64::EPSILON, 1000 * poles))
                .ok_or_else(|| HrtfError::Fit {
                    cause: "its poles could not be found; try another number of them".into(),
                })?
                .complex_eigenvalues()
                .as_slice()
                .to_vec(),
        };
        // Mirroring an unstable pole in the unit circle keeps the shape of the magnitude response.
        let most = (-1.0 / (LONGEST_RING_SECONDS * rate_hz)).exp();
        let stable = |root: Complex64| {
            let radius = root.norm();
            root * (radius.min(radius.recip()).min(most) / radius.max(1e-300))
        };
        let roots: Vec<_> = roots.into_iter().filter(|root| root.im >= 0.0).map(stable).collect();
        let slowest = roots.iter().map(|root| root.norm()).fold(0.5, f64::max);
        Ok(Self { roots, ring_frames: poles + (1e-5f64.ln() / slowest.ln()) as usize })
    }

    /// Every pole, with the conjugates.
    pub fn all(&self) -> Vec<Complex64> {
        let with_conjugate = |root: &Complex64| {
            [*root, root.conj()].into_iter().take(1 + usize::from(root.im > 0.0))
        };
        self.roots.iter().flat_map(with_conjugate).collect()
    }

    /// a1 and a2 of each section 1/(1 + a1·z⁻¹ + a2·z⁻²). A real pole has a section to itself.
    pub fn sections(&self) -> Vec<[f64; 2]> {
        let section = |root: &Complex64| match root.im > 0.0 {
            true => [-2.0 * root.re, root.norm_sqr()],
            false => [-root.re, 0.0],
        };
        // In order of angle, the first sections together would have a huge gain at their end of the
        // band. Stepping by the golden ratio spreads them.
        let mut roots = self.roots.clone();
        roots.sort_by(|a, b| a.arg().total_cmp(&b.arg()));
        let mut spread: Vec<_> =
            (0..).map(|n| (f64::from(n) * 0.618_034).fract()).zip(&roots).collect();
        spread.sort_by(|a, b| a.0.total_cmp(&b.0));
        spread.into_iter().map(|(_, root)| section(root)).collect()
    }

    /// The impulse response of the poles alone.
    pub fn response(&self) -> Vec<f32> {
        let mut response = vec![0.0; self.ring_frames];
        response[0] = 1.0;
        AllPole::new(&self.sections()).process(&mut response);
        response
    }

    /// For each response, the numerator with the least squared error after these poles (Shanks's
    /// method). `weighting` filters that error.
    pub fn numerators(
        &self,
        responses: &[Vec<f32>],
        zeros: usize,
        weighting: &[f32],
    ) -> FitResult<Vec<Vec<f32>>> {
        let common = convolve(&self.response(), weighting);
        let deconvolver = Deconvolver::new(&common, zeros + 1, 0.0).ok_or_else(no_solution)?;
        Ok(responses
            .iter()
            .map(|response| deconvolver.factor(&convolve(response, weighting)))
            .collect())
    }

    /// The partial fractions of a numerator over these poles: R for each of [`Self::all`] in ΣR/(1
    /// − p·z⁻¹), and the taps of the FIR filter that is left. `None` if the residues are so large
    /// that they would cancel to noise, as when poles coincide or there are many more zeros.
    pub fn residues(&self, numerator: &[f32]) -> Option<(Vec<Complex64>, Vec<f64>)> {
        let poles = self.all();
        let residue = |(index, pole): (usize, &Complex64)| {
            let at_pole =
                numerator.iter().rev().fold(Complex64::ZERO, |sum, b| sum / pole + f64::from(*b));
            let others = poles.iter().enumerate().filter(|(other, _)| *other != index);
            at_pole / others.map(|(_, other)| 1.0 - other / pole).product::<Complex64>()
        };
        let residues: Vec<_> = poles.iter().enumerate().map(residue).collect();
        // The FIR filter is what the fractions miss of the first samples of the whole response.
        let mut whole: Vec<_> = numerator.iter().map(|b| Complex64::from(f64::from(*b))).collect();
        for pole in &poles {
            (1..whole.len()).for_each(|n| whole[n] = whole[n] + pole * whole[n - 1]);
        }
        let missed = |(n, sample): (i32, &Complex64)| {
            (sample - residues.iter().zip(&poles).map(|(r, p)| r * p.powi(n)).sum::<Complex64>()).re
        };
        let rest =
            (0..).zip(&whole).take(whole.len().saturating_sub(poles.len())).map(missed).collect();
        residues.iter().all(|residue| residue.norm() < 1e8).then_some((residues, rest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn through(sections: &[[f64; 2]], numerator: &[f32]) -> Vec<f32> {
        let mut response = [numerator, &[0.0; 300]].concat();
        AllPole::new(sections).process(&mut response);
        response
    }

    #[test]
    fn it_finds_the_poles_and_zeros_that_responses_were_made_of() {
        let numerators = [[1.0, 0.5, -0.2], [0.0, -0.4, 0.9]];
        let responses = numerators.map(|b| through(&[[-1.2, 0.81], [0.5, 0.0]], &b));
        let poles = Poles::fit(&responses, [3, 2], &[1.0], 48_000.0).unwrap();
        for known in [Complex64::new(0.6, 0.45f64.sqrt()), Complex64::from(-0.5)] {
            assert!(poles.all().iter().any(|pole| (pole - known).norm() < 0.01));
        }
        let found = poles.numerators(&responses, 2, &[1.0]).unwrap().concat();
        assert!(found.iter().zip(numerators.as_flattened()).all(|(a, b)| (a - b).abs() < 0.02));
    }

    #[test]
    fn a_response_that_grows_gets_a_stable_pole() {
        let growing = (0..40).map(|n| 1.2f32.powi(n - 40)).collect();
        let poles = Poles::fit(&[growing], [6, 0], &[1.0], 48_000.0).unwrap();
        assert!(poles.all().len() == 6 && poles.all().iter().all(|pole| pole.norm() < 0.994));
    }

    /// This is why the renderer can blend residues by blending numerators.
    #[test]
    fn blended_residues_are_the_response_of_blended_numerators() {
        let roots = vec![Complex64::new(0.6, 0.6), Complex64::new(-0.7, 0.0)];
        let poles = Poles { roots, ring_frames: 100 };
        let (a, b) = ([1.0, 0.5, -0.2, 0.3, 0.1], [0.0, -0.4, 0.9, 0.2, -0.6]);
        let parts = [(poles.residues(&a).unwrap(), 0.25), (poles.residues(&b).unwrap(), 0.75)];
        let blend: Vec<_> = a.iter().zip(b).map(|(a, b)| 0.25 * a + 0.75 * b).collect();
        for (n, expected) in through(&poles.sections(), &blend).into_iter().enumerate() {
            let sample = |((residues, rest), weight): &((Vec<Complex64>, Vec<f64>), f64)| {
                let ringing =
                    residues.iter().zip(poles.all()).map(|(r, p)| (r * p.powi(n as i32)).re);
                weight * (ringing.sum::<f64>() + rest.get(n).unwrap_or(&0.0))
            };
            assert!((parts.iter().map(sample).sum::<f64>() - f64::from(expected)).abs() < 1e-6);
        }
    }
}
