//! Binaural rendering that needs no simulated room: BRIRs, ambisonic decoding, head-locked stereo
//! and LFE.

pub(crate) mod brirs;
pub(crate) mod decoder;
pub(crate) mod ear_filter;
pub(crate) mod head_locked;
pub(crate) mod lfe;
