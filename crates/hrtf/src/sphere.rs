//! The functional model: the ITD of a spherical head, with the measured set's rise at low
//! frequencies.

use earfield_dsp::raised_cosine;
use earfield_layout::{SPEED_OF_SOUND, Vec3};
use std::f64::consts::TAU;

use crate::align::AlignedSet;
use crate::method::REFERENCE_HEAD_M;

/// The measured ITD curve applies up to the first frequency, and has faded to 1 by the second. A
/// step in the phase would ring.
const CURVE_HZ: [f64; 2] = [1500.0, 2200.0];

/// A direction is left out of the curve above the frequency at which a head of this radius has an
/// interaural phase difference of 180°.
const LARGEST_HEAD_M: f64 = 0.0955;

/// Woodworth's formula: the path difference between the ears of a head of unit radius, positive for
/// a source on the left.
fn path_difference(direction: Vec3) -> f64 {
    let azimuth = direction.y.atan2(direction.x.abs());
    (azimuth + azimuth.sin()) * direction.x.hypot(direction.y)
}

#[derive(Clone, Debug)]
pub(crate) struct SphericalHead {
    head_m: f64,
    /// The measured ITD over Woodworth's, for each bin from 0 Hz up.
    curve: Vec<f64>,
    bin_hz: f64,
}

impl SphericalHead {
    /// `directions` are the measured ones, which come first in the set.
    pub fn new(set: &AlignedSet, directions: &[Vec3], head_m: f64) -> Self {
        let mut curve = Vec::new();
        for bin in (1..).take_while(|&bin| set.hz(bin) < CURVE_HZ[1]) {
            let hz = set.hz(bin);
            // Near the median plane both ITDs are too small for their ratio to mean anything.
            let counts = |path_difference: f64| {
                path_difference.abs() > 0.1
                    && hz <= SPEED_OF_SOUND / (2.0 * LARGEST_HEAD_M * path_difference.abs())
            };
            let ratio = |([left, right], path_difference): (&[crate::align::EarHrtf; 2], f64)| {
                let rest = f64::from((left.spectrum[bin] * right.spectrum[bin].conj()).arg());
                let seconds =
                    (right.onset_frames - left.onset_frames) / set.rate_hz + rest / TAU / hz;
                seconds / (REFERENCE_HEAD_M * path_difference / SPEED_OF_SOUND)
            };
            let pairs = set
                .pairs
                .iter()
                .zip(directions.iter().map(|direction| path_difference(*direction)));
            let ratios: Vec<_> =
                pairs.filter(|(_, path_difference)| counts(*path_difference)).map(ratio).collect();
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

    /// The high-frequency ITD, positive when the right ear is later.
    pub fn itd_seconds(&self, direction: Vec3) -> f64 {
        self.head_m * path_difference(direction) / SPEED_OF_SOUND
    }

    /// The fraction by which the ITD at a frequency exceeds the high-frequency ITD. `None` above
    /// the curve.
    pub fn excess(&self, hz: f64) -> Option<f64> {
        let [full, none] = CURVE_HZ;
        let (place, last) = (hz / self.bin_hz, self.curve.len() - 1);
        let [below, above] = [0, 1].map(|step| self.curve[(place as usize + step).min(last)]);
        let kept = f64::from(raised_cosine(((none - hz) / (none - full)) as f32));
        (hz < none).then_some(kept * (below + (above - below) * place.fract() - 1.0))
    }
}
