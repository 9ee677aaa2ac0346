//! What the PipeWire streams do with their samples, on the audio thread.

use earfield_dsp::raised_cosine;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use crate::backend::Callback;

/// PipeWire's limit for one stream.
pub const MOST_CHANNELS: usize = 64;

/// PipeWire's usual limit for a quantum.
const MOST_FRAMES: usize = 8192;

const FADE_FRAMES: usize = 480;

/// One cycle of the graph.
#[derive(Clone, Copy, Default)]
pub struct Cycle {
    pub driver: u32,
    pub rate_hz: u32,
    /// The driver's count of frames.
    pub position: u64,
    pub frames: usize,
}

/// Shared by the audio thread, the connection's thread and the control thread.
#[derive(Default)]
pub struct Audio {
    /// The callback, with the rate that it was made for. The audio thread only ever tries this
    /// lock, and plays silence if it fails.
    pub callback: Mutex<Option<(Callback, u32)>>,
    /// Only the audio thread locks this.
    buffers: Mutex<Buffers>,
    /// The number of the sink that triggers the output. It follows `wanted_sink` once the inputs
    /// have faded out.
    pub heard_sink: AtomicU32,
    pub wanted_sink: AtomicU32,
    /// The sink whose channels are those that the callback expects. Any other is faded out.
    pub fitting_sink: AtomicU32,
    pub cycles: AtomicU64,
    pub rate_hz: AtomicU32,
    /// Cycles of the graph that went by without earfield.
    pub xruns: AtomicU64,
}

struct Buffers {
    inputs: Vec<Vec<f32>>,
    /// How many channels were captured in this cycle.
    channels: usize,
    ears: [Vec<f32>; 2],
    /// From 0 to [`FADE_FRAMES`].
    level: usize,
    /// The frames since the inputs were last to be faded out.
    waited: usize,
    previous: Cycle,
}

impl Default for Buffers {
    fn default() -> Self {
        Self {
            inputs: (0..MOST_CHANNELS).map(|_| Vec::with_capacity(MOST_FRAMES)).collect(),
            channels: 0,
            ears: [(); 2].map(|()| vec![0.0; MOST_FRAMES]),
            level: FADE_FRAMES,
            waited: 0,
            previous: Cycle::default(),
        }
    }
}

impl Audio {
    /// Takes a sink's samples, and says whether that sink is the one that is heard.
    pub fn capture(&self, sink: u32, channels: &[&[f32]]) -> bool {
        if sink != self.heard_sink.load(Relaxed) {
            return false;
        }
        if let Ok(mut buffers) = self.buffers.try_lock() {
            buffers.channels = channels.iter().take_while(|channel| !channel.is_empty()).count();
            for (input, channel) in buffers.inputs.iter_mut().zip(channels) {
                input.clear();
                input.extend(&channel[..channel.len().min(MOST_FRAMES)]);
            }
        }
        true
    }

    /// Renders what was captured, and gives the left and the right output to `deliver`.
    pub fn render(&self, cycle: Cycle, deliver: impl FnOnce([&[f32]; 2])) {
        let Ok(mut buffers) = self.buffers.try_lock() else { return };
        let before = std::mem::replace(&mut buffers.previous, cycle);
        let is_same_clock = (before.driver, before.rate_hz) == (cycle.driver, cycle.rate_hz);
        let missed = cycle.position > before.position + before.frames.max(cycle.frames) as u64;
        self.xruns.fetch_add((is_same_clock && missed).into(), Relaxed);
        self.rate_hz.store(cycle.rate_hz, Relaxed);

        let frames = cycle.frames.min(MOST_FRAMES);
        let (heard, wanted) = (self.heard_sink.load(Relaxed), self.wanted_sink.load(Relaxed));
        buffers.fade(frames, heard == wanted && heard == self.fitting_sink.load(Relaxed));
        if buffers.level == 0 {
            self.heard_sink.store(wanted, Relaxed);
        }
        let Buffers { inputs, channels, ears: [left, right], .. } = &mut *buffers;
        let (left, right) = (&mut left[..frames], &mut right[..frames]);
        let inputs: [_; MOST_CHANNELS] = std::array::from_fn(|channel| &inputs[channel][..]);
        match self.callback.try_lock().as_deref_mut() {
            Ok(Some((callback, rate_hz))) if *rate_hz == cycle.rate_hz => {
                callback.process(&inputs[..std::mem::take(channels)], left, right);
            }
            _ => [&mut *left, &mut *right].into_iter().for_each(|ear| ear.fill(0.0)),
        }
        deliver([left, right]);
        self.cycles.fetch_add(1, Relaxed);
    }
}

impl Buffers {
    /// Fades the inputs out, or in. Players move to a new sink in the middle of their sound, so the
    /// fade-in waits for the first of it. Silence for a quarter of a second ends that wait.
    fn fade(&mut self, frames: usize, is_open: bool) {
        if is_open && self.level == FADE_FRAMES {
            return;
        }
        let inputs = &mut self.inputs[..self.channels];
        for frame in 0..frames {
            let sounds = || inputs.iter().any(|input| input.get(frame).is_some_and(|x| *x != 0.0));
            self.waited = if is_open { self.waited + 1 } else { 0 };
            self.level = match is_open {
                true if self.level == 0 && self.waited < 25 * FADE_FRAMES && !sounds() => 0,
                true => (self.level + 1).min(FADE_FRAMES),
                false => self.level.saturating_sub(1),
            };
            let gain = raised_cosine(self.level as f32 / FADE_FRAMES as f32);
            for sample in inputs.iter_mut().filter_map(|input| input.get_mut(frame)) {
                *sample *= gain;
            }
        }
    }
}
