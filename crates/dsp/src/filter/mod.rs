//! Recursive (IIR) filters: their design, and banks that run them.

pub(crate) mod all_pole;
pub(crate) mod bank;
pub(crate) mod cascade;
pub(crate) mod dc_blocker;
pub(crate) mod designs;
pub(crate) mod low_passes;
pub(crate) mod octave;
pub(crate) mod parametric;
mod steep;
