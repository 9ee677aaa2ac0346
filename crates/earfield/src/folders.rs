//! Where earfield keeps the user's own files. On Linux and macOS that is as XDG says.

#[cfg(target_os = "linux")]
use etcetera::{BaseStrategy, choose_base_strategy};
use std::path::PathBuf;

/// The listener's profile.
pub fn profile() -> Option<PathBuf> {
    earfield_control::Setup::usual_profile()
}

/// For what earfield remembers by itself.
#[cfg(target_os = "linux")]
pub fn state() -> Option<PathBuf> {
    Some(choose_base_strategy().ok()?.state_dir()?.join("earfield"))
}
