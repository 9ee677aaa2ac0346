//! Turning steps into curves, one block at a time.

use std::f32::consts::PI;

/// Rises from 0 to 1 as `x` does, with no corner at either end.
pub fn raised_cosine(x: f32) -> f32 {
    0.5 - 0.5 * (PI * x.clamp(0.0, 1.0)).cos()
}

/// Follows a target through two one-pole filters, so that neither the value nor its speed jumps.
/// It covers 90% of a step in 3.9 time constants, never overshoots, and arrives exactly.
#[derive(Clone, Copy, Debug)]
pub struct Smoother {
    halfway: f64,
    value: f64,
    fraction: f64,
}

impl Smoother {
    /// Starts at rest on `value`. The time constant is counted in calls to [`Self::advance`].
    pub fn new(value: f64, time_constant_steps: f64) -> Self {
        Self { halfway: value, value, fraction: Self::fraction(time_constant_steps) }
    }

    /// The share of what is left that each pole covers in a step.
    pub fn fraction(time_constant_steps: f64) -> f64 {
        1.0 - (-1.0 / time_constant_steps).exp()
    }

    /// Where it is now.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Comes to rest on `value` at once.
    pub(crate) fn jump_to(&mut self, value: f64) {
        (self.halfway, self.value) = (value, value);
    }

    /// Takes one step, and returns the new value.
    #[inline]
    pub fn advance(&mut self, target: f64) -> f64 {
        if (self.halfway, self.value) == (target, target) {
            return target;
        }
        self.halfway += (target - self.halfway) * self.fraction;
        self.value += (self.halfway - self.value) * self.fraction;
        if (target - self.halfway).abs() + (target - self.value).abs() < 1e-6 {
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

    /// Scales one block on the way to `gain`.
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
