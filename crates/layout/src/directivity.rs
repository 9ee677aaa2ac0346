//! Loudspeaker directivity: how the frequency response depends on the angle from the axis.

/// How speakers radiate. Each is aimed at the sweet spot, and is flat on that axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Directivity {
    /// Like a two-way studio monitor: omnidirectional in the bass, and narrower with rising
    /// frequency.
    #[default]
    Monitor,
    /// The same in all directions.
    Omni,
}

impl Directivity {
    /// The crossovers between the four bands. The response is the top band's gain plus, for each
    /// crossover, a first-order low-pass times the gain of the band below it minus that of the band
    /// above.
    pub const CORNERS_HZ: [f64; 3] = [300.0, 1500.0, 7000.0];

    /// The gain of each band, given the cosine of the angle from the axis.
    pub fn gains(self, cos: f64) -> [f64; 4] {
        let near = if self == Self::Omni { 1.0 } else { 0.5 + 0.5 * cos };
        [1.0, 0.35 + 0.65 * near, 0.1 + 0.9 * near.powi(2), 0.04 + 0.96 * near.powi(4)]
    }

    /// The real and imaginary part of each corner's low-pass at a frequency.
    #[doc(hidden)]
    pub fn low_passes(hz: f64) -> [[f64; 2]; 3] {
        Self::CORNERS_HZ
            .map(|corner| [1.0, -hz / corner].map(|x| x / (1.0 + (hz / corner).powi(2))))
    }

    /// The gain in energy at a frequency and an angle.
    pub fn power(self, hz: f64, cos: f64) -> f64 {
        let (gains, passes) = (self.gains(cos), Self::low_passes(hz));
        let part =
            |of: usize| (0..3).map(|b| (gains[b] - gains[b + 1]) * passes[b][of]).sum::<f64>();
        (gains[3] + part(0)).powi(2) + part(1).powi(2)
    }

    /// The mean of [`Self::power`] over all directions, which is what drives the reverb.
    pub fn mean_power(self, hz: f64) -> f64 {
        (0..32).map(|step| self.power(hz, (f64::from(step) - 15.5) / 16.0) / 32.0).sum()
    }
}
