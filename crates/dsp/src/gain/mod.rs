//! Faders, mixing matrices, limiters and meters.

pub(crate) mod band_mixer;
pub(crate) mod limiter;
pub(crate) mod loudness;
pub(crate) mod peak_meter;
pub(crate) mod send;
pub(crate) mod smooth;
pub(crate) mod true_peak;
