//! Partitioned FFT convolution, for short filters that change and for long impulse responses.

pub(crate) mod non_uniform;
pub(crate) mod partitioned_ir;
pub(crate) mod uniform;
