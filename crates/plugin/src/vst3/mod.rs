//! The VST3 interfaces, and all that is `unsafe`. This layer only turns the host's pointers into
//! Rust values for [`Instance`], and stops every panic.
//!
//! Each method is an `unsafe fn` because the host vouches for its pointers, as the SDK describes
//! them. Null is checked for all the same.

#![allow(unsafe_code, non_snake_case)]
#![deny(clippy::undocumented_unsafe_blocks)]
// The SDK's enums are signed on Windows, and unsigned elsewhere.
#![allow(clippy::unnecessary_cast)]

mod call;
mod component;
mod controller;
mod factory;
mod stream;
mod text;
#[cfg(all(unix, not(target_os = "macos")))]
mod view;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use vst3::Steinberg::Vst::{
    IAudioProcessor, IComponent, IComponentHandler, IEditController, IProcessContextRequirements,
};
use vst3::Steinberg::{kInternalError, kInvalidArgument, kResultFalse, kResultOk, tresult};
use vst3::{Class, ComPtr};

use crate::Instance;

/// The processor and its edit controller in one object, which VST3 calls a single component effect.
struct Plugin {
    instance: std::sync::Arc<Instance>,
    /// With the thread that it was given on, which is the only one that may call it.
    handler: Mutex<Option<(ComPtr<IComponentHandler>, std::thread::ThreadId)>>,
}

impl Class for Plugin {
    type Interfaces = (IComponent, IAudioProcessor, IProcessContextRequirements, IEditController);
}

/// Runs a method's body, and gives `fallback` if it panics. Unwinding into a host would abort it.
fn or_else<T>(fallback: T, body: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or(fallback)
}

/// The same for a method that returns a result code. The body says whether it succeeded, and gives
/// `None` for an invalid argument.
fn answer(body: impl FnOnce() -> Option<bool>) -> tresult {
    or_else(kInternalError, || match body() {
        Some(true) => kResultOk,
        Some(false) => kResultFalse,
        None => kInvalidArgument,
    })
}

/// Fills a result that the host has room for. The room may be uninitialised, or not aligned.
///
/// # Safety
///
/// `place` is null, or can be written to.
unsafe fn put<T>(place: *mut T, value: T) -> Option<bool> {
    // SAFETY: it is not null, and the caller vouches for the rest.
    (!place.is_null()).then(|| unsafe { place.write_unaligned(value) }).map(|()| true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error_code() {
        assert_eq!(answer(|| panic!("on purpose")), kInternalError);
        assert_eq!(or_else(7, || panic!("on purpose")), 7);
    }
}
