//! A client of every public item at 300811f, as `scripts/released_api.py` wrote it.
//!
//! It passes by compiling. If it does not compile, mend the library and leave these files alone.

#![allow(deprecated, reason = "a released name may live on as a deprecated alias")]
#![allow(dead_code, reason = "nothing here is run")]
#![allow(clippy::type_complexity, reason = "signatures are written out in full")]

use std::panic::{RefUnwindSafe, UnwindSafe};

/// Compiles only if the type has all of the traits.
macro_rules! implements {
    ($type:ty: $($traits:tt)+) => {
        const _: () = {
            const fn check<T: $($traits)+>() {}
            check::<$type>()
        };
    };
}

/// All of the traits that a type gets from its fields, and can lose with a private one.
trait Auto: RefUnwindSafe + Send + Sync + Unpin + UnwindSafe {}
impl<T: RefUnwindSafe + Send + Sync + Unpin + UnwindSafe> Auto for T {}

mod control;
mod dsp;
mod hrtf;
mod layout;
mod render;
mod room;
