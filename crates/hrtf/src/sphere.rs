//! The functional model: the delay between the ears of a sphere, with a set's own rise in the bass.

use earfield_dsp::raised_cosine;
use earfield_layout::{SPEED_OF_SOUND, Vec3};
use std::f64::consts::TAU;

use crate::align::Aligned;
use crate::method::USUAL_HEAD_M;

/// The set's curve holds up to the first frequency, and has faded to 1 by the second. A step in the
/// phase would ring.
const CURVE_HZ: [f64; 2] = [1500.0, 2200.0];

/// A direction is left out of the curve from where this head has half a period between its ears.
const LARGEST_HEAD_M: f64 = 0.0955;

/// Woodworth's formula for a head of unit radius, as a path that is positive to the left.
fn detour(direction: Vec3) -> f64 {
    let azimuth = direction.y.atan2(direction.x.abs());
    (azimuth + azimuth.sin()) * direction.x.hypot(direction.y)
}

#[derive(Clone, Debug)]
pub(crate) struct Sphere {
    head_m: f64,
    /// The measured delay over the formula's, for each bin from 0 Hz up.
    curve: Vec<f64>,
    bin_hz: f64,
}

impl Sphere {
    /// `directions` are the measured ones, which come first in the set.
    pub fn new(set: &Aligned, directions: &[Vec3], head_m: f64) -> Self {
        let mut curve = Vec::new();
        for bin in (1..).take_while(|&bin| set.hz(bin) < CURVE_HZ[1]) {
            let hz = set.hz(bin);
            // Near the median plane the ratio is one of two small numbers.
            let counts = |detour: f64| {
                detour.abs() > 0.1 && hz <= SPEED_OF_SOUND / (2.0 * LARGEST_HEAD_M * detour.abs())
            };
            let ratio = |([left, right], detour): (&[crate::align::Ear; 2], f64)| {
                let rest = f64::from((left.spectrum[bin] * right.spectrum[bin].conj()).arg());
                let seconds =
                    (right.onset_frames - left.onset_frames) / set.rate_hz + rest / TAU / hz;
                seconds / (USUAL_HEAD_M * detour / SPEED_OF_SOUND)
            };
            let pairs = set.pairs.iter().zip(directions.iter().map(|direction| detour(*direction)));
            let ratios: Vec<_> = pairs.filter(|(_, detour)| counts(*detour)).map(ratio).collect();
            let mean = ratios.iter().sum::<f64>() / ratios.len() as f64;
            let last = curve.last().copied().unwrap_or(1.0);
            curve.push(if ratios.is_empty() || hz > CURVE_HZ[0] {
                last
            } else {
                mean.clamp(0.5, 2.0)
            });
        }
        curve.insert(0, curve[0]);
        Self { head_m, curve, bin_hz: set.hz(1) }
    }

    /// How much later the right ear is, in seconds, above the bass.
    pub fn seconds(&self, direction: Vec3) -> f64 {
        self.head_m * detour(direction) / SPEED_OF_SOUND
    }

    /// By how much of itself the delay is longer at a frequency. `None` from where it is not.
    pub fn excess(&self, hz: f64) -> Option<f64> {
        let [full, none] = CURVE_HZ;
        let (place, last) = (hz / self.bin_hz, self.curve.len() - 1);
        let [below, above] = [0, 1].map(|step| self.curve[(place as usize + step).min(last)]);
        let kept = f64::from(raised_cosine(((none - hz) / (none - full)) as f32));
        (hz < none).then_some(kept * (below + (above - below) * place.fract() - 1.0))
    }
}
