//! A `pw_stream`: the sink that programs play into, or the binaural output.
//!
//! In each cycle of the graph the sink hands its samples to [`Audio`] and triggers the output, which
//! renders them at once. So the sound passes through in the same cycle, and no quantum is added.

#![allow(unsafe_code)]

use assert_no_alloc::assert_no_alloc;
use std::ffi::c_int;
use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering::Relaxed};
use std::sync::mpsc::Sender;

use super::audio::{Audio, Cycle, MOST_CHANNELS};
use super::connection::{Connection, Event};
use super::ffi::{self, Clock, Hook, Library, Object, Plane, Text};
use super::pod::{self, Pod, Volume};

const MAP_BUFFERS: u32 = 1 << 2;
const RT_PROCESS: u32 = 1 << 4;
const TRIGGER: u32 = 1 << 9;
const IO_POSITION: u32 = 7;
const STATE_ERROR: c_int = -1;
const STATE_UNCONNECTED: c_int = 0;

/// What the callbacks are given. Those of the audio thread only read it.
struct State {
    library: &'static Library,
    stream: Object,
    /// Tells it from earfield's other streams.
    number: u32,
    /// For a sink, the output that it triggers. Null for the output itself.
    output: Object,
    clock: AtomicPtr<Clock>,
    has_run: AtomicBool,
    audio: Arc<Audio>,
    events: Sender<Event>,
}

/// A sink must be dropped before its output, and both before their connection.
pub struct Stream {
    state: *mut State,
    hook: *mut Hook,
}

pub enum Role<'a> {
    /// It runs when a sink triggers it, or else in every cycle.
    Output {
        has_sink: bool,
    },
    Sink {
        output: &'a Stream,
    },
}

impl Stream {
    pub fn new(
        connection: &Connection,
        role: Role,
        number: u32,
        properties: &[(&str, &str)],
        positions: &[u32],
        audio: Arc<Audio>,
    ) -> Option<Self> {
        let (library, core, events) = connection.parts();
        let (direction, flags, output) = match role {
            Role::Output { has_sink } => (pod::OUTPUT, TRIGGER * u32::from(has_sink), null_mut()),
            Role::Sink { output } => (pod::INPUT, 0, output.state().stream),
        };
        // SAFETY: the core is alive, and the state and the hook are freed only after the stream.
        unsafe {
            let properties = ffi::new_properties(library, properties);
            let stream = (library.pw_stream_new)(core, c"earfield".as_ptr(), properties);
            if stream.is_null() {
                return None;
            }
            let (clock, has_run) = Default::default();
            let state = State { library, stream, number, output, clock, has_run, audio, events };
            let (state, hook) =
                (Box::into_raw(Box::new(state)), Box::into_raw(Box::new(Hook::new())));
            (library.pw_stream_add_listener)(stream, hook, &EVENTS, state.cast());
            let this = Self { state, hook };
            let (format, flags) = (pod::audio_format(positions), flags | MAP_BUFFERS | RT_PROCESS);
            let result = (library.pw_stream_connect)(
                stream,
                direction,
                u32::MAX,
                flags,
                &format.as_ptr(),
                1,
            );
            (result >= 0).then_some(this)
        }
    }

    fn state(&self) -> &State {
        // SAFETY: it is freed only in `drop`.
        unsafe { &*self.state }
    }

    pub fn number(&self) -> u32 {
        self.state().number
    }

    /// Its node's id, once the server has made that.
    pub fn node(&self) -> Option<u32> {
        let State { library, stream, .. } = self.state();
        // SAFETY: the stream is alive.
        Some(unsafe { (library.pw_stream_get_node_id)(*stream) }).filter(|id| *id != u32::MAX)
    }

    /// Whether the graph has called it yet.
    pub fn has_run(&self) -> bool {
        self.state().has_run.load(Relaxed)
    }

    pub fn set_volume(&self, volume: Volume, channels: usize) {
        let State { library, stream, .. } = self.state();
        let mute = [f32::from(volume.is_muted)];
        let controls = [
            (pod::PROP_CHANNEL_VOLUMES, &vec![volume.gain; channels][..]),
            (pod::PROP_MUTE, &mute),
        ];
        for (id, values) in controls {
            // SAFETY: the stream is alive and copies the values, and 0 ends the list of controls.
            unsafe {
                (library.pw_stream_set_control)(
                    *stream,
                    id,
                    values.len() as u32,
                    values.as_ptr(),
                    0u32,
                )
            };
        }
    }

    pub fn update(&self, parameter: &Pod) {
        let State { library, stream, .. } = self.state();
        // SAFETY: the stream is alive, and copies the parameter.
        unsafe { (library.pw_stream_update_params)(*stream, &parameter.as_ptr(), 1) };
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        let State { library, stream, .. } = *self.state();
        // SAFETY: destroying a stream waits until the audio thread has let go of it.
        unsafe {
            (library.pw_stream_disconnect)(stream);
            Hook::remove(self.hook);
            (library.pw_stream_destroy)(stream);
            drop((Box::from_raw(self.state), Box::from_raw(self.hook)));
        }
    }
}

static EVENTS: ffi::StreamEvents = ffi::StreamEvents {
    version: 0,
    destroy: None,
    state_changed: on_state,
    control_info: None,
    io_changed: on_io,
    param_changed: on_parameter,
    add_and_remove_buffer: [None; 2],
    process: on_process,
    drained: None,
};

// SAFETY of the callbacks: the library calls each with the stream's state and valid arguments.
unsafe extern "C" fn on_state(data: Object, _: c_int, new: c_int, error: Text) {
    let (state, error) = unsafe { (&*data.cast::<State>(), ffi::read_text(error)) };
    if new == STATE_ERROR || new == STATE_UNCONNECTED {
        let _ = state.events.send(Event::StreamEnded(state.number, error));
    }
}

unsafe extern "C" fn on_io(data: Object, kind: u32, area: Object, bytes: u32) {
    if kind == IO_POSITION {
        let clock = if bytes as usize >= size_of::<Clock>() { area.cast() } else { null_mut() };
        unsafe { &*data.cast::<State>() }.clock.store(clock, Relaxed);
    }
}

unsafe extern "C" fn on_parameter(data: Object, kind: u32, pod: ffi::Pod) {
    let (state, pod) = unsafe { (&*data.cast::<State>(), ffi::read_pod(pod)) };
    let _ = state.events.send(Event::StreamParameter(state.number, kind, pod));
}

unsafe extern "C" fn on_process(data: Object) {
    let state = unsafe { &*data.cast::<State>() };
    state.has_run.store(true, Relaxed);
    assert_no_alloc(|| unsafe {
        if state.output.is_null() { state.render() } else { state.capture() }
    });
}

impl State {
    /// SAFETY: only for the stream's `process` callback.
    unsafe fn capture(&self) {
        let library = self.library;
        let mut channels = [&[][..]; MOST_CHANNELS];
        unsafe {
            // Only the newest buffer belongs to this cycle.
            let mut buffer: *mut ffi::StreamBuffer = null_mut();
            while let Some(newer) = (library.pw_stream_dequeue_buffer)(self.stream).as_mut() {
                if !buffer.is_null() {
                    (library.pw_stream_queue_buffer)(self.stream, buffer);
                }
                buffer = newer;
            }
            for (channel, plane) in channels.iter_mut().zip(planes(buffer)) {
                let offset = (*plane.chunk).offset.min(plane.most_bytes) / 4;
                let frames = ((*plane.chunk).bytes / 4).min(plane.most_bytes / 4 - offset);
                let first = plane.data.cast::<f32>().add(offset as usize);
                *channel = std::slice::from_raw_parts(first, frames as usize);
            }
            let is_heard = self.audio.capture(self.number, &channels);
            if !buffer.is_null() {
                (library.pw_stream_queue_buffer)(self.stream, buffer);
            }
            if is_heard {
                (library.pw_stream_trigger_process)(self.output);
            }
        }
    }

    /// SAFETY: only for the stream's `process` callback.
    unsafe fn render(&self) {
        unsafe {
            let clock = self.clock.load(Relaxed);
            if clock.is_null() {
                return;
            }
            let Clock { driver, rate_hz, position, quantum_frames, .. } = clock.read_volatile();
            let cycle = Cycle { driver, rate_hz, position, frames: quantum_frames as usize };
            let buffer = (self.library.pw_stream_dequeue_buffer)(self.stream);
            self.audio.render(cycle, |ears| {
                for (plane, ear) in planes(buffer).iter().zip(ears) {
                    let frames = ear.len().min(plane.most_bytes as usize / 4);
                    plane.data.cast::<f32>().copy_from_nonoverlapping(ear.as_ptr(), frames);
                    *plane.chunk =
                        ffi::Chunk { offset: 0, bytes: 4 * frames as u32, stride: 4, flags: 0 };
                }
            });
            if !buffer.is_null() {
                (self.library.pw_stream_queue_buffer)(self.stream, buffer);
            }
        }
    }
}

/// A buffer's planes, or none unless all are mapped.
///
/// SAFETY: `buffer` must be null or dequeued.
unsafe fn planes<'a>(buffer: *mut ffi::StreamBuffer) -> &'a [Plane] {
    unsafe {
        let Some(buffer) = buffer.as_ref().map(|buffer| &*buffer.buffer) else { return &[] };
        let planes = std::slice::from_raw_parts(buffer.planes, buffer.plane_count as usize);
        if planes.iter().any(|plane| plane.data.is_null()) { &[] } else { planes }
    }
}
