//! Names of earlier releases, which still compile.

#[deprecated(note = "renamed to `InterpolatorState`")]
#[doc(hidden)]
pub type Trace = crate::InterpolatorState;
