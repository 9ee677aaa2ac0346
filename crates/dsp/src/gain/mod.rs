//! Faders, mixing matrices and limiters.

pub(crate) mod band_mixer;
pub(crate) mod limiter;
pub(crate) mod mixer;
pub(crate) mod send;
pub(crate) mod smooth;
pub(crate) mod true_peak;
