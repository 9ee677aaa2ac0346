//! What the host's threads, the audio thread and the control thread know of each other.
//!
//! All that the audio thread touches is an atomic.

use earfield_engine::{Orientation, Pose};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::arrangement::Arrangement;
use crate::parameters::{Param, Params};

/// A plain value for each parameter.
#[derive(Default)]
pub struct Values([AtomicU64; Param::COUNT]);

impl Values {
    pub fn get(&self, param: Param) -> f64 {
        f64::from_bits(self.0[param as usize].load(SeqCst))
    }

    pub fn set(&self, param: Param, value: f64) {
        self.0[param as usize].store(value.to_bits(), SeqCst);
    }
}

/// The parameters that someone has yet to attend to.
#[derive(Default)]
pub struct Marks(AtomicU32);

impl Marks {
    pub fn get(&self) -> Params {
        Params(self.0.load(SeqCst))
    }

    pub fn add(&self, params: Params) {
        self.0.fetch_or(params.0, SeqCst);
    }

    /// Clears some, and returns which of them were marked.
    pub fn take(&self, params: Params) -> Params {
        Params(self.0.fetch_and(!params.0, SeqCst) & params.0)
    }
}

/// A switch that any thread may use.
#[derive(Default)]
pub struct Flag(AtomicBool);

impl Flag {
    pub fn get(&self) -> bool {
        self.0.load(SeqCst)
    }

    /// Returns what it was.
    pub fn set(&self, on: bool) -> bool {
        self.0.swap(on, SeqCst)
    }
}

/// A number that any thread may use.
#[derive(Default)]
pub struct Number(AtomicU64);

impl Number {
    pub fn get(&self) -> u64 {
        self.0.load(SeqCst)
    }

    /// Returns what it was.
    pub fn set(&self, number: u64) -> u64 {
        self.0.swap(number, SeqCst)
    }
}

/// What parameters and the window show in words.
#[derive(Clone, Default, PartialEq)]
pub struct Texts {
    pub page_url: Option<String>,
    pub osc_address: Option<String>,
    pub status: String,
    pub is_fault: bool,
    /// The name in each slot of the parameter Snapshot, which is empty for a free one.
    pub snapshots: Vec<String>,
}

#[derive(Default)]
pub struct Shared {
    /// The values in force.
    pub values: Values,
    /// Those that the host's interface shows. Hosts set these late, so they never reach the sound
    /// while it plays.
    pub shown: Values,
    /// Shown, and not yet sent to the audio thread by the host.
    pub only_shown: Marks,
    /// Changed by the host, and not yet taken by the control thread.
    pub for_control: Marks,
    /// Taken, and not yet in the scene that the processor has.
    pub in_flight: Marks,
    /// Changed by the plug-in, and not yet told to the host.
    pub for_host: Marks,
    /// The speakers of the input bus, and those that the live processor's newest scene is for.
    pub wanted_speakers: Number,
    pub fitted_speakers: Number,
    pub host_counts: Flag,
    /// Whether poses are coming by OSC.
    pub is_steered: Flag,
    /// Counts the changes to the scene, other than those of the volume, the bypass and the pose.
    pub revision: Number,
    /// Whether a file is loading, or a change has yet to reach `values`.
    pub is_unsettled: Flag,
    /// Whether a saved state has been opened, which even a bounce that is under way must take.
    pub has_new_state: Flag,
    /// The latency that every scene has at this rate, and the latency with what the scene adds.
    pub buffering_frames: Number,
    pub latency_frames: Number,
    pub tail_frames: Number,
    /// News for the host, which takes it only on its interface's thread.
    pub has_new_latency: Flag,
    pub has_unsaved_edits: Flag,
    /// Whether the audio thread has panicked since the plug-in was activated.
    pub has_crashed: Flag,
    texts: Mutex<Texts>,
}

impl Shared {
    /// Not for the audio thread.
    pub fn texts(&self) -> MutexGuard<'_, Texts> {
        self.texts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn arrangement(&self) -> Arrangement {
        Arrangement { speakers: self.wanted_speakers.get(), host_counts: self.host_counts.get() }
    }

    /// Takes a value from the host, and says whether it is a new one.
    pub fn set_from_host(&self, param: Param, value: f64) -> bool {
        let is_new = !param.is_near(value, self.values.get(param));
        if is_new {
            self.values.set(param, value);
            self.for_control.add(Params::of(&[param]));
        }
        is_new
    }

    /// Takes a value from the page, OSC or the profile, for the host to be told of.
    pub fn set_own(&self, param: Param, value: f64) {
        if self.values.get(param) != value {
            self.set_restored(param, value);
            self.for_host.add(Params::of(&[param]));
        }
    }

    /// Takes a value from a saved state, after which a host reads the values by itself.
    pub fn set_restored(&self, param: Param, value: f64) {
        self.values.set(param, value);
        self.shown.set(param, value);
        self.only_shown.take(Params::of(&[param]));
    }

    /// The host's changes that the controller's scene may still lack.
    pub fn unacknowledged(&self) -> Params {
        // A mark moves from the first to the second, so in this order none is missed.
        Params(self.for_control.get().0 | self.in_flight.get().0)
    }

    pub fn triple(&self, params: [Param; 3]) -> [f64; 3] {
        params.map(|param| self.values.get(param))
    }

    pub fn pose(&self) -> Pose {
        Pose {
            position: self.triple(Param::POSITION).into(),
            orientation: Orientation::from_ypr(self.triple(Param::YPR)).unwrap_or_default(),
        }
    }
}
