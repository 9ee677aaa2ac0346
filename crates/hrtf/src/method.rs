//! The choices that a set is prepared with.

use std::ops::RangeInclusive;

/// The radius of the functional model's head, and the one that a measured set is taken to have.
pub(crate) const USUAL_HEAD_M: f64 = 0.088;

/// What a head's radius may be.
pub const HEAD_M: RangeInclusive<f64> = 0.06..=0.12;

/// What is done to a set's colour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Equalisation {
    /// Flat on average over all directions, with the bass restored.
    #[default]
    Diffuse,
    /// As measured, up to one gain and one delay.
    None,
}

/// How responses are made between the measured directions. All but the last blend the magnitudes
/// of the three around, and they differ in the phase.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// The onsets and the phase that is left without them are each blended.
    #[default]
    Aligned,
    /// The phase of the nearest measurement, with a crossfade of so many frames when that changes.
    PhaseTruncation(usize),
    /// The phase between the ears is a spherical head's, corrected in the bass by the set's own.
    Functional,
    /// Minimum phase, and a blended delay.
    MinimumPhase,
    /// The nearest measurement as it is.
    Nearest,
}

/// How a set is made ready to play.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Preparation {
    /// See [`Equalisation`].
    pub eq: Equalisation,
    /// See [`Interpolation`].
    pub interpolation: Interpolation,
    /// The delay between the ears is scaled by this over 0.088 m.
    pub head_m: f64,
    /// For a set that has the right ear first.
    pub swap_ears: bool,
}

impl Default for Preparation {
    fn default() -> Self {
        Equalisation::default().into()
    }
}

impl From<Equalisation> for Preparation {
    fn from(eq: Equalisation) -> Self {
        Self { eq, interpolation: Interpolation::Aligned, head_m: USUAL_HEAD_M, swap_ears: false }
    }
}
