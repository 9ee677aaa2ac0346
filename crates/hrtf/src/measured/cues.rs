//! What the direct sound of a pair of BRIRs says about where its speaker stood.

use earfield_layout::{SPEED_OF_SOUND, Vec3};

use super::level::{DIRECT_SECONDS, energy, onset};

const HEAD_RADIUS_M: f64 = 0.0875;

/// The interaural differences of the direct sound. Both are positive for a source on the left.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cues {
    pub itd_ms: f64,
    pub ild_db: f64,
}

impl Cues {
    pub fn of(ears: [&[f32]; 2], rate: f64) -> Self {
        let onsets = ears.map(onset);
        let start = onsets[0].min(onsets[1]);
        let [left, right] = ears.map(|taps| {
            let end = taps.len().min(start + (DIRECT_SECONDS * rate) as usize);
            energy(&taps[start.min(end)..end])
        });
        Self {
            itd_ms: 1000.0 * (onsets[1] as f64 - onsets[0] as f64) / rate,
            ild_db: 10.0 * (left / right).log10(),
        }
    }

    /// Whether one channel is later and quieter than the other, as an ear behind a head is. The
    /// components of an ambisonic field arrive together.
    pub fn shows_a_head(self) -> bool {
        (0.1..=1.1).contains(&self.itd_ms.abs())
            && (0.5..=35.0).contains(&(self.ild_db * self.itd_ms.signum()))
    }

    /// Whether a source well to one side is louder in the other ear.
    pub fn contradicts(self, position: Vec3) -> bool {
        let side = position.normalize_or(Vec3::X).y;
        side.abs() > 0.4 && self.ild_db * side.signum() < -1.0
    }

    /// Whether the time difference is near to that of a spherical head, by Woodworth's formula.
    pub fn fits(self, position: Vec3) -> bool {
        let side = position.normalize_or(Vec3::X).y.clamp(-1.0, 1.0);
        let expected_ms = 1000.0 * HEAD_RADIUS_M / SPEED_OF_SOUND * (side.asin() + side);
        // The far ear's onset is least clear for a source at the side.
        let tolerance_ms = if side.abs() > 0.9 { 0.25 } else { 0.12 };
        (self.itd_ms - expected_ms).abs() <= tolerance_ms && !self.contradicts(position)
    }
}

/// Whether a response holds only bass, as that of an LFE channel does.
pub(super) fn is_bass(taps: &[f32], rate: f64) -> bool {
    let slope: f64 = taps.windows(2).map(|two| f64::from(two[1] - two[0]).powi(2)).sum();
    let rms_hz = (slope / energy(taps)).sqrt() * rate / std::f64::consts::TAU;
    rms_hz < 400.0
}

/// Whether channels go on sounding as a programme does, where impulse responses die away.
pub(super) fn is_programme(channels: &[Vec<f32>], rate: f64) -> bool {
    let mut powers = vec![0.0; channels.first().map_or(0, Vec::len)];
    for channel in channels {
        powers.iter_mut().zip(channel).for_each(|(sum, x)| *sum += f64::from(*x).powi(2));
    }
    let total: f64 = powers.iter().sum();
    let seconds_to = |share: f64| {
        let mut sum = 0.0;
        let is_before = |power: &&f64| {
            sum += **power;
            sum < share * total
        };
        powers.iter().take_while(is_before).count() as f64 / rate
    };
    // With a decay time of 10 s, nine tenths of the energy come within 1.7 s.
    let (busy, length) = (seconds_to(0.9) - seconds_to(0.05), powers.len() as f64 / rate);
    busy > 3.0 || (length >= 0.08 && busy > 0.75 * length)
}
