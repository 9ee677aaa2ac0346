//! Least-squares deconvolution: the filter of some length that, after a known one, comes nearest to
//! a response. Its normal equations are Toeplitz.

use earfield_dsp::kernels::dot;

/// The white noise that is assumed beside the known filter, as a share of its energy. It keeps the
/// solution small in bands where that filter has no gain.
const FLOOR: f64 = 1e-6;

/// Adds the correlation of `a` with `b` to `sums`, for `b` ahead by 0, 1, 2 and so on.
pub(super) fn add_correlation(sums: &mut [f64], a: &[f32], b: &[f32]) {
    for (lag, sum) in sums.iter_mut().enumerate().take(b.len()) {
        let count = a.len().min(b.len() - lag);
        *sum += f64::from(dot(&a[..count], &b[lag..lag + count]));
    }
}

/// The full convolution of two filters.
pub fn convolve(a: &[f32], b: &[f32]) -> Vec<f32> {
    let mut product = vec![0.0; a.len() + b.len() - 1];
    for (at, gain) in b.iter().enumerate() {
        earfield_dsp::kernels::add_scaled(&mut product[at..], a, *gain);
    }
    product
}

/// The inverse of a symmetric Toeplitz matrix, as Levinson's prediction-error filters of each
/// order.
pub(super) struct Toeplitz {
    /// Each filter reversed, with its error power.
    predictors: Vec<(Vec<f64>, f64)>,
}

impl Toeplitz {
    /// For an autocorrelation, with `ridge` added to the diagonal. `None` if that is not positive
    /// definite, as when it is silent.
    pub fn new(autocorrelation: &[f64], ridge: f64) -> Option<Self> {
        let mut predictors = vec![(vec![1.0], autocorrelation[0] * (1.0 + FLOOR) + ridge)];
        for order in 1..autocorrelation.len() {
            let (before, power) = &predictors[order - 1];
            let reflection = -sum_of_products(before, &autocorrelation[1..]) / power;
            let mut next = [&[0.0], &before[..]].concat();
            next.iter_mut()
                .zip(before.iter().rev())
                .for_each(|(x, other)| *x += reflection * other);
            let power = power * (1.0 - reflection * reflection);
            predictors.push((next, power));
        }
        predictors
            .iter()
            .all(|(_, power)| power.is_normal() && *power > 0.0)
            .then_some(Self { predictors })
    }

    pub fn solve(&self, right_side: &[f64]) -> Vec<f32> {
        let mut solution = vec![0.0; right_side.len()];
        for (predictor, power) in &self.predictors {
            let gain = sum_of_products(predictor, right_side) / power;
            solution.iter_mut().zip(predictor).for_each(|(x, weight)| *x += gain * weight);
        }
        solution.into_iter().map(|x| x as f32).collect()
    }
}

/// Over the length of `a`. Four sums at once need not wait for each other.
pub(super) fn sum_of_products(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
    let sums = a
        .iter()
        .zip(b)
        .fold([0.0; 4], |sums, (a, b)| std::array::from_fn(|i| sums[i] + a[i] * b[i]));
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// Finds the directional factors that go with one common filter.
pub(super) struct Deconvolver<'a> {
    common: &'a [f32],
    matrix: Toeplitz,
    taps: usize,
    pull: f64,
}

impl<'a> Deconvolver<'a> {
    /// With a `pull`, each factor is drawn towards an impulse at its response's peak.
    pub fn new(common: &'a [f32], taps: usize, pull: f64) -> Option<Self> {
        let wide: Vec<_> = common.iter().map(|x| f64::from(*x)).collect();
        let at = |lag: usize| sum_of_products(wide.get(lag..).unwrap_or_default(), &wide);
        let matrix = Toeplitz::new(&(0..taps).map(at).collect::<Vec<_>>(), pull)?;
        Some(Self { common, matrix, taps, pull })
    }

    pub fn factor(&self, response: &[f32]) -> Vec<f32> {
        let mut sums = vec![0.0; self.taps];
        add_correlation(&mut sums, self.common, response);
        for (sum, prior) in sums.iter_mut().zip(peak_alone(response, self.taps)) {
            *sum += self.pull * f64::from(prior);
        }
        self.matrix.solve(&sums)
    }
}

/// The first `taps` of a response, with all but its largest sample set to zero.
pub(super) fn peak_alone(response: &[f32], taps: usize) -> Vec<f32> {
    let peak = (0..response.len()).max_by(|a, b| response[*a].abs().total_cmp(&response[*b].abs()));
    (0..taps).map(|at| if peak == Some(at) { response[at] } else { 0.0 }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_undoes_a_convolution() {
        let (common, factor) = ([1.0, -0.9, 0.5, 0.2], [0.3, 0.0, -0.7, 1.0, 0.1, 0.4]);
        let found = Deconvolver::new(&common, 8, 0.0).unwrap().factor(&convolve(&common, &factor));
        assert!(
            found.iter().zip(factor.iter().chain(&[0.0; 2])).all(|(a, b)| (a - b).abs() < 2e-5)
        );
        assert!(Deconvolver::new(&[0.0; 4], 8, 0.0).is_none());
    }
}
