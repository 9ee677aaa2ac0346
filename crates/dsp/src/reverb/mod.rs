//! Reverb: a feedback delay network, and tools for measured impulse responses.

pub(crate) mod classic;
pub(crate) mod fdn;
pub(crate) mod fdn_signs;
pub(crate) mod tails;
pub(crate) mod time_warp;
pub(crate) mod velvet;
