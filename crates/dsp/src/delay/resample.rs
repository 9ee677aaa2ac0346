//! Sample rate conversion of impulse responses, by windowed-sinc interpolation.

use crate::delay::sinc::windowed_sinc;

/// Resamples many impulse responses of one length, keeping their frequency response. A resampler
/// for signals would keep their sample amplitudes instead.
pub struct ResponseResampler {
    /// For each output sample, the first input that it needs and the weights from there on.
    kernels: Vec<(usize, Vec<f32>)>,
}

impl ResponseResampler {
    /// Flat up to 0.45 of the lower rate. The output starts early and ends late enough to hold the
    /// kernel's ringing, by the same time for every response.
    pub fn new(from_hz: f64, to_hz: f64, taps: usize) -> Self {
        const HALF_WIDTH: f64 = 32.0;
        let step = from_hz / to_hz;
        let stretch = step.max(1.0);
        let reach = HALF_WIDTH * stretch;
        let kernel = |index| {
            let centre = index as f64 * step - reach;
            let first = ((centre - reach).max(0.0).ceil() as usize).min(taps);
            let end = ((centre + reach) as usize + 1).min(taps);
            let weight = |tap| windowed_sinc((tap as f64 - centre) / stretch, HALF_WIDTH, 8.0);
            (first, (first..end).map(|tap| (weight(tap) * step / stretch) as f32).collect())
        };
        Self { kernels: (0..((taps as f64 + 2.0 * reach) / step) as usize).map(kernel).collect() }
    }

    /// The response at the new rate.
    pub fn resample(&self, response: &[f32]) -> Vec<f32> {
        let sample = |(first, weights): &(usize, Vec<f32>)| {
            crate::kernels::dot(&response[*first..][..weights.len()], weights)
        };
        self.kernels.iter().map(sample).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Complex;

    #[test]
    fn the_frequency_response_is_kept_going_up_and_down() {
        let gain = |taps: &[f32], cycles: f32| {
            let turned = |(n, x)| Complex::cis(std::f32::consts::TAU * cycles * n as f32) * x;
            taps.iter().enumerate().map(turned).sum::<Complex>().norm()
        };
        let response = [1.0, -0.5, 0.0, 0.25];
        for to_hz in [32_000.0, 44_100.0, 48_000.0, 192_000.0] {
            let resampled = ResponseResampler::new(44_100.0, to_hz, 4).resample(&response);
            for hz in [20.0, 1000.0, 14_000.0] {
                let ratio = gain(&resampled, hz / to_hz as f32) / gain(&response, hz / 44_100.0);
                assert!((ratio - 1.0).abs() < 3e-5, "{to_hz} {hz} {ratio}");
            }
        }
    }
}
