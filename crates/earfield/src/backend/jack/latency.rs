//! Telling JACK how long sound takes through earfield, so that a DAW can make up for it.
//!
//! The `jack` crate does not wrap the latency callback, so this file calls the C library.

#![allow(unsafe_code)]

use jack::jack_sys as sys;
use jack::{Client, LatencyType, Port, Unowned};
use std::ffi::c_void;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

pub struct Latency {
    frames: AtomicU32,
    /// Locked by the control thread and JACK's notification thread, never by the audio thread.
    inputs: Mutex<Vec<Port<Unowned>>>,
    outputs: [Port<Unowned>; 2],
    /// PipeWire's library can deadlock, and stop its whole graph, if a latency is set inside the
    /// callback. There the callback only sets this, and the control thread does the work.
    is_stale: Option<AtomicBool>,
}

impl Latency {
    /// For a client that is not yet active. The box must outlive the client's activity.
    pub fn report(client: &Client, outputs: [Port<Unowned>; 2], is_pipewire: bool) -> Box<Self> {
        let is_stale = is_pipewire.then(AtomicBool::default);
        let latency = Box::new(Self {
            frames: AtomicU32::new(0),
            inputs: Mutex::default(),
            outputs,
            is_stale,
        });
        let address = std::ptr::from_ref::<Self>(&latency).cast_mut().cast();
        // SAFETY: the client is open, and the callback only reads through `address`.
        unsafe { sys::jack_set_latency_callback(client.raw(), Some(callback), address) };
        latency
    }

    pub fn add_input(&self, port: Port<Unowned>) {
        self.inputs.lock().into_iter().for_each(|mut inputs| inputs.push(port.clone_unowned()));
    }

    pub fn set(&self, client: &Client, frames: u32) {
        let has_changed = self.frames.swap(frames, Relaxed) != frames;
        if let Some(is_stale) = &self.is_stale {
            if is_stale.swap(false, Relaxed) || has_changed {
                self.pass_on(LatencyType::Capture);
                self.pass_on(LatencyType::Playback);
            }
        } else if has_changed {
            // SAFETY: the client is open.
            unsafe { sys::jack_recompute_total_latencies(client.raw()) };
        }
    }

    /// Passes the widest range on one side to every port on the other, with earfield's added.
    fn pass_on(&self, mode: LatencyType) {
        let Ok(inputs) = self.inputs.lock() else { return };
        let (from, to) = match mode {
            LatencyType::Capture => (&inputs[..], &self.outputs[..]),
            LatencyType::Playback => (&self.outputs[..], &inputs[..]),
        };
        let connected =
            from.iter().filter(|port| port.connected_count().is_ok_and(|count| count > 0));
        let ranges = connected.map(|port| port.get_latency_range(mode));
        let (least, most) = ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        let own = self.frames.load(Relaxed);
        to.iter().for_each(|port| {
            port.set_latency_range(mode, (least.saturating_add(own), most.saturating_add(own)))
        });
    }
}

unsafe extern "C" fn callback(mode: sys::jack_latency_callback_mode_t, address: *mut c_void) {
    // SAFETY: this is the box from `report`, which outlives the client's activity.
    let latency = unsafe { &*address.cast::<Latency>() };
    if let Some(is_stale) = &latency.is_stale {
        return is_stale.store(true, Relaxed);
    }
    latency.pass_on(if mode == sys::JackCaptureLatency {
        LatencyType::Capture
    } else {
        LatencyType::Playback
    });
}
