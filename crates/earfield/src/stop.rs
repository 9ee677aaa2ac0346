//! Ctrl-C and its kin, as a flag, so that files are left in order.

use signal_hook::consts::TERM_SIGNALS;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::failure::{Failure, Result};

pub struct Stop(Arc<AtomicBool>);

impl Stop {
    /// A second Ctrl-C ends the program at once. A closing terminal may hang up twice, so that
    /// does not.
    pub fn on_signals() -> Result<Self> {
        let flag = Arc::new(AtomicBool::new(false));
        for &signal in TERM_SIGNALS {
            signal_hook::flag::register_conditional_shutdown(signal, 1, flag.clone())
                .map_err(Failure::other)?;
        }
        for signal in TERM_SIGNALS.iter().copied().chain(hang_up()) {
            signal_hook::flag::register(signal, flag.clone()).map_err(Failure::other)?;
        }
        Ok(Self(flag))
    }

    pub fn is_asked(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// SIGHUP, unless `nohup` has it ignored. Dying of it would leave JACK waiting for the client.
fn hang_up() -> Option<i32> {
    const SIGHUP: i32 = 1;
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    (u64::from_str_radix(ignored.trim(), 16).ok()? >> (SIGHUP - 1) & 1 == 0).then_some(SIGHUP)
}
