//! earfield as a VST3 plug-in: the engine and the server, on a host's bus.
//!
//! ```text
//! host -> vst3 -> Instance -> Audio      on the audio thread: a live or an offline processor
//!                          -> Control    on a thread of its own: the server and its controller
//! ```
//!
//! `vst3` holds all that is `unsafe`. `Audio` and `Control` meet in the atomics of `Shared`.
//! `scripts/plugin.sh` makes the bundle, and `docs/plugin.md` is the manual.

mod arrangement;
mod audio;
mod control;
mod instance;
mod parameters;
mod shared;
mod state;
mod vst3;
#[cfg(all(unix, not(target_os = "macos")))]
mod window;

#[doc(hidden)]
pub use instance::Instance;
#[doc(hidden)]
pub use state::seal;

/// A debug build aborts if the audio thread allocates or frees.
#[cfg(debug_assertions)]
#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;
