//! A summary of an HRTF set, with warnings about likely faults.

use earfield_layout::{Spherical, Vec3, sphere_points};
use std::fmt;

use crate::align::AlignedSet;
use crate::{HrtfError, HrtfSet, grid};

/// Facts about an HRTF set. Ranges are the minimum and the maximum.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Survey {
    pub rate_hz: f64,
    pub taps: usize,
    pub measurements: usize,
    /// How many of the measurements are used.
    pub directions: usize,
    pub elevations_deg: [f64; 2],
    pub distances_m: [f64; 2],
    /// The furthest that any direction is from a measured one.
    pub widest_gap_deg: f64,
    /// Whether the file keeps delays apart from its responses.
    pub has_delays: bool,
    /// The largest ITD with the right ear later, and with the left ear later.
    pub interaural_us: [f64; 2],
    pub warnings: Vec<Warning>,
}

/// Something about a set that its user should know.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// Sources on the left are louder in the second ear, or earlier.
    Mirrored,
    /// Nothing was measured within 30° of this direction.
    Gap(Vec3),
    /// This many measurements are not used.
    Unused(usize),
    /// It was measured with reversed polarity.
    Inverted,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mirrored => f.write_str("the set looks mirrored, with left on the right"),
            Self::Gap(direction) => {
                let names =
                    [["behind", "in front"], ["on the right", "on the left"], ["below", "above"]];
                let name = names[direction.abs().max_position()]
                    [usize::from(direction.element_sum() > 0.0)];
                write!(f, "nothing was measured {name}, so that is filled in from around it")
            }
            Self::Unused(count) => write!(
                f,
                "{count} measurements are left out: repeats, other distances, or denser than needed"
            ),
            Self::Inverted => {
                f.write_str("the polarity is reversed, which hrtf.eq = \"diffuse\" puts right")
            }
        }
    }
}

impl HrtfSet {
    /// Summarises the set, and checks it for likely faults.
    pub fn survey(&self) -> Result<Survey, HrtfError> {
        let chosen = grid::distinct(&self.measurements)?;
        let aligned = AlignedSet::new(self, &chosen, self.rate_hz)?;
        let directions: Vec<_> = chosen.iter().map(|m| m.position.normalize()).collect();
        let places = || self.measurements.iter().map(|m| Spherical::of(m.position));
        let gap = |(point, _): (Vec3, f64)| {
            directions
                .iter()
                .map(|d| d.dot(point))
                .fold(-1.0, f64::max)
                .min(1.0)
                .acos()
                .to_degrees()
        };
        let itds =
            aligned.pairs.iter().map(|[l, r]| (r.onset_frames - l.onset_frames) / self.rate_hz);
        let [right_first, left_first] = range(itds.map(|seconds| seconds * 1e6));
        let unused = self.measurements.len() - chosen.len();
        let found = [
            aligned.is_mirrored(&directions).then_some(Warning::Mirrored),
            (aligned.polarity < 0.0).then_some(Warning::Inverted),
            (unused > 0).then_some(Warning::Unused(unused)),
        ];
        let gaps = grid::gaps(&directions).into_iter().map(Warning::Gap);
        let poles = [(Vec3::Z, 0.0), (-Vec3::Z, 0.0)];
        Ok(Survey {
            rate_hz: self.rate_hz,
            taps: chosen[0].responses[0].len(),
            measurements: self.measurements.len(),
            directions: chosen.len(),
            elevations_deg: range(places().map(|place| place.elevation_deg)),
            distances_m: range(places().map(|place| place.distance_m)),
            widest_gap_deg: range(sphere_points(45).into_iter().chain(poles).map(gap))[1],
            has_delays: self.measurements.iter().any(|m| m.delays_frames != [0.0; 2]),
            interaural_us: [left_first.max(0.0), (-right_first).max(0.0)],
            warnings: found.into_iter().flatten().chain(gaps).collect(),
        })
    }
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::MAX, f64::MIN], |[least, most], value| [least.min(value), most.max(value)])
}
