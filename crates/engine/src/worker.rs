//! A thread that renders one part of a large scene while the audio thread renders another.
//!
//! The audio thread never waits for a worker to wake: it takes back a job that has not been
//! started. It does wait for one that is under way, so a worker should have the audio thread's
//! priority.

use earfield_render::{Job, Worker};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// Waking from a sleep can take this long, so the audio thread spins first. After that it sleeps,
/// in case the worker needs its core.
const SPIN: Duration = Duration::from_micros(200);

#[derive(Default)]
struct Shared {
    /// Locked while the job runs.
    job: Mutex<Option<Box<Job>>>,
    must_end: AtomicBool,
}

impl Shared {
    fn job(&self) -> MutexGuard<'_, Option<Box<Job>>> {
        let start = Instant::now();
        while start.elapsed() < SPIN {
            match self.job.try_lock() {
                Ok(job) => return job,
                Err(_) => std::hint::spin_loop(),
            }
        }
        self.job.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) struct WorkerThread {
    shared: Arc<Shared>,
    /// `None` if the system had no thread to give. The audio thread then does all the work.
    thread: Option<JoinHandle<()>>,
}

impl WorkerThread {
    /// The new thread calls `set_up` first.
    pub fn spawn(set_up: fn()) -> Self {
        let shared = Arc::<Shared>::default();
        let own = shared.clone();
        let work = move || {
            set_up();
            while !own.must_end.load(Relaxed) {
                if let Some(job) = &mut *own.job() {
                    job.run();
                }
                std::thread::park();
            }
        };
        Self { shared, thread: std::thread::Builder::new().name("render".into()).spawn(work).ok() }
    }
}

impl Worker for WorkerThread {
    fn start(&mut self, job: Box<Job>) {
        *self.shared.job() = Some(job);
        if let Some(thread) = &self.thread {
            thread.thread().unpark();
        }
    }

    fn finish(&mut self) -> Box<Job> {
        self.shared.job().take().expect("a job was started")
    }
}

impl Drop for WorkerThread {
    fn drop(&mut self) {
        self.shared.must_end.store(true, Relaxed);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}
