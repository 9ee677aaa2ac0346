//! The ways to the ears that need no simulated room.

pub(crate) mod brirs;
pub(crate) mod decoder;
pub(crate) mod head_locked;
pub(crate) mod lfe;
