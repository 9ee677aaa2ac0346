//! The choices that a set is prepared with.

use std::ops::RangeInclusive;

use crate::Model;

/// The radius of the functional model's head, and the one that a measured set is taken to have.
pub(crate) const REFERENCE_HEAD_M: f64 = 0.088;

/// What a head's radius may be.
pub const HEAD_M: RangeInclusive<f64> = 0.06..=0.12;

/// The equalisation of an HRTF set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Equalisation {
    /// Diffuse-field equalisation: flat on average over all directions, with the bass restored.
    #[default]
    Diffuse,
    /// As measured, up to one gain and one delay.
    None,
}

/// How HRTFs are interpolated between the measured directions. All but the last two blend the
/// magnitudes of the three surrounding measurements, and they differ in the phase.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// Time-aligned interpolation: the onset delays and the remaining phase are blended separately.
    #[default]
    Aligned,
    /// The phase of the nearest measurement, with a crossfade of this many frames when that
    /// changes.
    PhaseTruncation(usize),
    /// The ITD of a spherical head by Woodworth's formula, corrected at low frequencies by the
    /// set's own.
    Functional,
    /// Minimum-phase HRIRs, with an interpolated onset delay for the ITD.
    MinimumPhase,
    /// The nearest measurement as it is.
    Nearest,
    /// Common-pole and residue (CAPR) interpolation of a [`Model::PoleZero`]: its residues and its
    /// delays are blended linearly. Any other model is interpolated as by `Aligned`.
    Residues,
}

/// How an ambisonic field is decoded straight to binaural.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FieldDecoder {
    /// Magnitude least squares, at the field's order.
    #[default]
    MagLs,
    /// The horizontal first order, through eight virtual speakers that are folded into three
    /// filters for each ear.
    VirtualRing,
}

/// The options for preparing an HRTF set.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Preparation {
    /// See [`Equalisation`].
    pub eq: Equalisation,
    /// See [`Interpolation`].
    pub interpolation: Interpolation,
    /// The listener's head radius. The ITD is scaled by this over 0.088 m.
    pub head_m: f64,
    /// For a set that has the right ear first.
    pub swap_ears: bool,
    /// See [`Model`].
    pub model: Model,
    /// See [`FieldDecoder`].
    pub decoder: FieldDecoder,
}

impl Default for Preparation {
    fn default() -> Self {
        Equalisation::default().into()
    }
}

impl From<Equalisation> for Preparation {
    fn from(eq: Equalisation) -> Self {
        Self {
            eq,
            interpolation: Interpolation::Aligned,
            head_m: REFERENCE_HEAD_M,
            swap_ears: false,
            model: Model::Measured,
            decoder: FieldDecoder::MagLs,
        }
    }
}
