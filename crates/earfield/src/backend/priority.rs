//! Real-time priority for the audio thread, on Linux. Other systems' sound libraries give it
//! themselves.
//!
//! JACK and PipeWire usually have given it too. Where they have not, the control thread asks for
//! it.

#![allow(unsafe_code)]

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Under the 83 and 88 of PipeWire's own threads, and over the 50 of interrupt handlers.
const PRIORITY: i32 = 70;

/// A real-time thread that never sleeps would lock out the control thread, and with it the mute. So
/// one that has used more than this share of such a time gives the priority back for a while.
const MOST_LOAD: f64 = 0.92;
const LOAD_WINDOW: Duration = Duration::from_millis(250);
const ASK_AGAIN_AFTER: Duration = Duration::from_secs(10);

/// A server may have asked RTKit, which takes a moment to answer.
const WARN_AFTER: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Shared {
    /// The audio thread's id, once it has run.
    thread: AtomicI32,
    /// Whether it has the priority from this module.
    is_promoted: AtomicBool,
}

/// The audio thread's end.
pub struct Guard {
    shared: Arc<Shared>,
    /// When the window began, by the clock and by the thread's processor time.
    window: Option<(Instant, Duration)>,
}

impl Guard {
    /// Call it in every callback.
    pub fn watch(&mut self) {
        if self.window.is_some_and(|(start, _)| start.elapsed() < LOAD_WINDOW) {
            return;
        }
        // SAFETY: these calls only write to the struct that they are given.
        let (thread, time) = unsafe {
            let mut time: libc::timespec = std::mem::zeroed();
            libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time);
            (libc::gettid(), Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
        };
        self.shared.thread.store(thread, Relaxed);
        if let Some((start, before)) = self.window.replace((Instant::now(), time))
            && time.saturating_sub(before) > start.elapsed().mul_f64(MOST_LOAD)
            && self.shared.is_promoted.swap(false, Relaxed)
        {
            schedule(thread, libc::SCHED_OTHER, 0);
        }
    }
}

/// The control thread's end.
#[derive(Default)]
pub struct Scheduling {
    shared: Arc<Shared>,
    ask_at: Option<Instant>,
    warn_at: Option<Instant>,
    was_refused: bool,
}

impl Scheduling {
    /// For a new callback, which may run on a new thread.
    pub fn guard(&mut self) -> Guard {
        (self.shared, self.ask_at) = (Arc::default(), Some(Instant::now()));
        Guard { shared: self.shared.clone(), window: None }
    }

    pub fn tend(&mut self) {
        let (thread, now) = (self.shared.thread.load(Relaxed), Instant::now());
        if thread != 0 && self.ask_at.is_some_and(|at| at <= now) {
            self.ask_at = Some(now + ASK_AGAIN_AFTER);
            if is_real_time(thread) {
                self.warn_at = None;
            } else if promote(thread) {
                self.shared.is_promoted.store(true, Relaxed);
            } else if !std::mem::replace(&mut self.was_refused, true) {
                self.warn_at = Some(now + WARN_AFTER);
            }
        }
        if self.warn_at.take_if(|at| *at <= now).is_some() && !is_real_time(thread) {
            tracing::warn!(
                "real-time priority was refused, so a busy machine may cause dropouts; give this user an rtprio limit, as the group audio or pipewire often has"
            );
        }
    }
}

/// For a thread that renders a part of the scene. It only runs while the audio thread waits for it.
pub fn promote_worker() {
    // SAFETY: it takes no pointer.
    promote(unsafe { libc::gettid() });
}

fn is_real_time(thread: i32) -> bool {
    // SAFETY: it takes no pointer.
    let policy = unsafe { libc::sched_getscheduler(thread) } & !libc::SCHED_RESET_ON_FORK;
    policy == libc::SCHED_FIFO || policy == libc::SCHED_RR
}

/// Asks for the usual priority, or else for as much as the user's limit allows.
fn promote(thread: i32) -> bool {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: it only writes to `limit`.
    unsafe { libc::getrlimit(libc::RLIMIT_RTPRIO, &mut limit) };
    let allowed = limit.rlim_cur.clamp(1, PRIORITY as _) as i32;
    [PRIORITY, allowed].into_iter().any(|priority| schedule(thread, libc::SCHED_FIFO, priority))
}

fn schedule(thread: i32, policy: i32, priority: i32) -> bool {
    // SAFETY: a zeroed `sched_param` is valid, and is only read.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = priority;
        libc::sched_setscheduler(thread, policy | libc::SCHED_RESET_ON_FORK, &parameters) == 0
    }
}
