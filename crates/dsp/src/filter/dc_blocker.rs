//! A one-pole high-pass that removes DC.

/// A first-order high-pass for one channel.
#[derive(Clone, Copy, Debug)]
pub struct DcBlocker {
    /// The signal's running mean, which is subtracted from it.
    mean: f64,
    coefficient: f64,
}

impl DcBlocker {
    /// `cycles` is the corner frequency over the sample rate.
    pub fn new(cycles: f64) -> Self {
        Self { mean: 0.0, coefficient: 1.0 - (-std::f64::consts::TAU * cycles).exp() }
    }

    /// Forgets the input so far.
    pub fn reset(&mut self) {
        self.mean = 0.0;
    }

    /// Filters a block in place.
    pub fn process(&mut self, block: &mut [f32]) {
        for sample in block {
            let changing = f64::from(*sample) - self.mean;
            self.mean += self.coefficient * changing;
            *sample = changing as f32;
        }
        if self.mean.abs() < 1e-15 {
            self.mean = 0.0;
        }
    }
}
