//! Where an instance's [`Control`] runs: on the caller's thread until it has ports to serve, and
//! then on its own. So a host's scan starts no thread.

use crossbeam_channel::{Receiver, Sender, TryRecvError};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use super::Control;
use crate::shared::Shared;

type Call = Box<dyn FnOnce(&mut Control) + Send>;

#[derive(Default)]
enum Place {
    #[default]
    Nowhere,
    Here(Box<Control>),
    Away {
        calls: Sender<Call>,
        wake: Box<dyn Fn() + Send>,
        thread: JoinHandle<()>,
    },
}

pub struct ControlThread {
    shared: Arc<Shared>,
    place: Mutex<Place>,
}

impl ControlThread {
    pub fn new(shared: Arc<Shared>) -> Self {
        Self { shared, place: Mutex::default() }
    }

    /// Runs a function on the control, and waits for it. `None` if it panicked there.
    pub fn call<R: Send + 'static>(
        &self,
        function: impl FnOnce(&mut Control) -> R + Send + 'static,
    ) -> Option<R> {
        match &mut *self.made() {
            Place::Nowhere => None,
            Place::Here(control) => Some(function(control)),
            Place::Away { calls, wake, .. } => {
                let (sender, result) = crossbeam_channel::bounded(1);
                calls.send(Box::new(move |control| drop(sender.send(function(control))))).ok()?;
                wake();
                result.recv().ok()
            }
        }
    }

    /// Opens the ports and starts the thread, unless that has been done.
    pub fn start(&self) {
        let mut place = self.made();
        *place = match std::mem::take(&mut *place) {
            Place::Here(mut control) => {
                control.listen();
                let ((calls, waiting), wake) = (crossbeam_channel::unbounded(), control.waker());
                let builder = std::thread::Builder::new().name("earfield".into());
                match builder.spawn(move || run(&mut control, &waiting)) {
                    Ok(thread) => Place::Away { calls, wake, thread },
                    Err(_) => Place::Nowhere,
                }
            }
            place => place,
        };
    }

    /// Closes the ports, and waits for every thread to end.
    pub fn stop(&self) {
        let place = std::mem::take(&mut *self.lock());
        if let Place::Away { calls, wake, thread } = place {
            drop(calls);
            wake();
            let _ = thread.join();
        }
    }

    fn made(&self) -> MutexGuard<'_, Place> {
        let mut place = self.lock();
        if let Place::Nowhere = *place {
            *place = Place::Here(Control::new(self.shared.clone()).into());
        }
        place
    }

    fn lock(&self) -> MutexGuard<'_, Place> {
        self.place.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Returns once the sender of calls has gone.
fn run(control: &mut Control, calls: &Receiver<Call>) {
    loop {
        let call = match calls.try_recv() {
            Ok(call) => call,
            Err(TryRecvError::Empty) => Box::new(Control::step),
            Err(TryRecvError::Disconnected) => return,
        };
        // The session changes wholly or not at all, so it is still fit to be saved after a panic.
        if catch_unwind(AssertUnwindSafe(|| call(control))).is_err() {
            std::thread::sleep(Duration::from_millis(100));
        }
    }
}
