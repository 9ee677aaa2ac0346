//! Fourier transforms, and what is done to whole spectra.

pub(crate) mod block_fft;
pub(crate) mod fft;
pub(crate) mod logarithm;
pub(crate) mod odd_fft;
pub mod shaping;
pub(crate) mod split;
