//! No device: a thread that calls the processor at the pace of the clock.

use assert_no_alloc::assert_no_alloc;
use earfield_control::Session;
use earfield_render::Format;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::{Backend, Callback, Health, Playing};
use crate::cli::Sound;
use crate::failure::Result;

/// After a stall longer than this, such as a laptop's sleep, the lost time is not made up.
const MOST_BEHIND: Duration = Duration::from_millis(500);

pub struct Null {
    rate_hz: u32,
    period_frames: usize,
    closing: Arc<AtomicBool>,
    late: Arc<AtomicU64>,
    thread: Option<JoinHandle<()>>,
}

impl Null {
    pub fn new(options: &Sound) -> Self {
        Self {
            rate_hz: options.rate.unwrap_or(48_000),
            period_frames: options.period.unwrap_or(256) as usize,
            closing: Arc::default(),
            late: Arc::default(),
            thread: None,
        }
    }
}

impl Backend for Null {
    fn name(&self) -> &'static str {
        "null"
    }

    fn describe(&self) -> String {
        "the null back end".into()
    }

    fn format(&self) -> Format {
        Format::new(self.rate_hz, self.period_frames)
    }

    fn has_inputs(&self) -> bool {
        false
    }

    fn late_callbacks(&self) -> u64 {
        self.late.load(Relaxed)
    }

    fn start(&mut self, mut callback: Callback, _: &Session) -> Result {
        let period = Duration::from_secs_f64(self.period_frames as f64 / f64::from(self.rate_hz));
        let (mut left, mut right) = (vec![0.0; self.period_frames], vec![0.0; self.period_frames]);
        let (closing, late) = (self.closing.clone(), self.late.clone());
        self.thread = Some(std::thread::spawn(move || {
            let (mut deadline, mut was_late) = (Instant::now(), false);
            while !closing.load(Relaxed) {
                assert_no_alloc(|| callback.process(&[], &mut left, &mut right));
                let now = Instant::now();
                deadline = if now > deadline + MOST_BEHIND { now } else { deadline + period };
                late.fetch_add((now >= deadline && !was_late).into(), Relaxed);
                was_late = now >= deadline;
                std::thread::sleep(deadline.saturating_duration_since(now));
            }
        }));
        Ok(())
    }

    fn tend(&mut self, _: &Playing) -> Result<Health> {
        Ok(Health::Good)
    }

    fn close(&mut self, _: bool) {
        self.closing.store(true, Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }

    fn reopen(&mut self) -> Result {
        self.closing.store(false, Relaxed);
        Ok(())
    }
}
