//! Parameter smoothing and fades, at block rate.

use std::f32::consts::PI;

/// A half-cosine fade from 0 to 1 as `x` goes from 0 to 1, with zero slope at both ends.
pub fn raised_cosine(x: f32) -> f32 {
    0.5 - 0.5 * (PI * x.clamp(0.0, 1.0)).cos()
}

/// Follows a target through two one-pole filters, so that neither the value nor its speed jumps.
/// It covers 90% of a step in 3.9 time constants, never overshoots, and arrives exactly.
#[derive(Clone, Copy, Debug)]
pub struct Smoother {
    first_pole: f64,
    value: f64,
    coefficient: f64,
}

impl Smoother {
    /// Starts at rest on `value`. The time constant is counted in calls to [`Self::advance`].
    pub fn new(value: f64, time_constant_steps: f64) -> Self {
        Self { first_pole: value, value, coefficient: Self::fraction(time_constant_steps) }
    }

    /// The one-pole coefficient for a time constant: the fraction of the remaining distance covered
    /// in one step.
    pub fn fraction(time_constant_steps: f64) -> f64 {
        1.0 - (-1.0 / time_constant_steps).exp()
    }

    /// The current value.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Comes to rest on `value` at once.
    pub(crate) fn jump_to(&mut self, value: f64) {
        (self.first_pole, self.value) = (value, value);
    }

    /// Takes one step, and returns the new value.
    #[inline]
    pub fn advance(&mut self, target: f64) -> f64 {
        if (self.first_pole, self.value) == (target, target) {
            return target;
        }
        self.first_pole += (target - self.first_pole) * self.coefficient;
        self.value += (self.first_pole - self.value) * self.coefficient;
        if (target - self.first_pole).abs() + (target - self.value).abs() < 1e-6 {
            self.jump_to(target);
        }
        self.value
    }
}

/// A gain that changes without a click.
#[derive(Clone, Copy, Debug)]
pub struct Fader(Smoother);

impl Fader {
    /// Starts at `gain`. The time constant is counted in blocks.
    pub fn new(gain: f64, time_constant_blocks: f64) -> Self {
        Self(Smoother::new(gain, time_constant_blocks))
    }

    /// Scales one block, ramping towards the target `gain`.
    pub fn apply(&mut self, gain: f64, block: &mut [f32]) {
        let from = self.0.value() as f32;
        let step = (self.0.advance(gain) as f32 - from) / block.len() as f32;
        if step != 0.0 {
            (1..).zip(block).for_each(|(done, sample)| *sample *= from + step * done as f32);
        } else if from != 1.0 {
            block.iter_mut().for_each(|sample| *sample *= from);
        }
    }
}
