//! Eighth-order crossovers and shelves, from Butterworth poles. Frequencies are in cycles per
//! sample.

use std::f64::consts::PI;

use crate::Cascade;

/// The damping of each second-order section of a Butterworth filter of an even order.
fn dampings(order: u32) -> impl Iterator<Item = f64> + Clone {
    (0..order / 2)
        .map(move |pair| 2.0 * (PI * f64::from(2 * pair + 1) / f64::from(2 * order)).cos())
}

impl Cascade {
    fn of_sections(
        cycles: f64,
        dampings: impl Iterator<Item = f64>,
        numerator: impl Fn(f64) -> [f64; 3],
    ) -> Self {
        dampings.fold(Self::through(), |all, damping| all.then(cycles, damping, numerator(damping)))
    }

    /// An eighth-order Butterworth high-pass.
    #[doc(hidden)]
    pub fn steep_high_pass(cycles: f64) -> Self {
        Self::of_sections(cycles, dampings(8), |_| [1.0, 0.0, 0.0])
    }

    /// A minimum-phase low shelf that is power-complementary to [`Self::steep_high_pass`]: its
    /// power gain is `gain`² less `gain`² − 1 times that filter's.
    #[doc(hidden)]
    pub fn steep_low_shelf(cycles: f64, gain: f64) -> Self {
        let zeros = gain.powf(0.125);
        Self::of_sections(cycles, dampings(8), |damping| [1.0, damping * zeros, zeros * zeros])
    }

    /// The low-pass and the high-pass of an eighth-order Linkwitz-Riley crossover, and the all-pass
    /// that they add up to.
    #[doc(hidden)]
    pub fn steep_crossover(cycles: f64) -> [Self; 3] {
        let twice = || dampings(4).chain(dampings(4));
        [
            Self::of_sections(cycles, twice(), |_| [0.0, 0.0, 1.0]),
            Self::of_sections(cycles, twice(), |_| [1.0, 0.0, 0.0]),
            Self::of_sections(cycles, dampings(4), |damping| [1.0, -damping, 1.0]),
        ]
    }

    /// Adds a first-order shelf, with `gain` at 0 Hz and its pole at `cycles`.
    #[doc(hidden)]
    pub fn with_low_shelf(self, cycles: f64, gain: f64) -> Self {
        self.then(cycles, 2.0, [1.0, 1.0 + gain, gain])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::filter::designs::tests::{SIZE, spectrum};

    const CYCLES: f64 = 300.0 / SIZE as f64;

    #[test]
    fn a_shelf_makes_up_for_the_power_that_the_high_pass_takes() {
        let high = spectrum(&Cascade::steep_high_pass(CYCLES));
        assert!((high[150].norm() * 256.0 - 1.0).abs() < 0.01);
        for (shelf, high) in spectrum(&Cascade::steep_low_shelf(CYCLES, 2.0)).iter().zip(high) {
            assert!((shelf.norm_sqr() + 3.0 * high.norm_sqr() - 4.0).abs() < 1e-3);
        }
    }

    #[test]
    fn a_crossover_adds_up_to_its_all_pass() {
        let [low, high, all] = Cascade::steep_crossover(CYCLES).each_ref().map(spectrum);
        assert!((low[300].norm() - 0.5).abs() < 1e-4 && low[600].norm() < 1.0 / 256.0);
        for ((low, high), all) in low.iter().zip(high).zip(all) {
            assert!((low + high - all).norm() < 1e-4 && (all.norm() - 1.0).abs() < 1e-4);
        }
    }
}
