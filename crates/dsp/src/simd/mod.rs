//! What the vector kernels share: aligned buffers, and vectors of 16 floats.

pub(crate) mod aligned;
pub(crate) mod vector;
