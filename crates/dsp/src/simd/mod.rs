//! Memory layouts for the vector kernels.

pub(crate) mod aligned;
pub(crate) mod transpose;
