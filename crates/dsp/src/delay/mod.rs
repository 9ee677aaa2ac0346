//! Fractional delay lines, and the band-limited interpolation that they share with resampling.

pub(crate) mod line;
pub(crate) mod oversampled;
pub(crate) mod resample;
pub(crate) mod sinc;
pub(crate) mod tap;
