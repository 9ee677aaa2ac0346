//! The ring that takes a copy of the inputs away from the audio thread.

use earfield_dsp::kernels;
use earfield_layout::MAX_SPEAKERS;
use rtrb::{Consumer, Producer, RingBuffer};

/// 3.6 s of 7.1.4 at 48 kHz, or a third of a second of 128 tracks that all sound.
const RING_SAMPLES: usize = 1 << 21;
const RING_CALLS: usize = 2048;

/// One call of the processor. The samples of its sounding inputs are in the other ring, one input
/// after another.
struct Call {
    frames: usize,
    is_sounding: [bool; MAX_SPEAKERS],
}

/// The audio thread's end.
pub(crate) struct Tap {
    samples: Producer<f32>,
    calls: Producer<Call>,
}

pub(super) struct TapReader {
    samples: Consumer<f32>,
    calls: Consumer<Call>,
    /// A silent one is empty.
    inputs: Vec<Vec<f32>>,
}

pub(super) fn ring() -> (Tap, TapReader) {
    let ((mut samples, mut taken), calls) =
        (RingBuffer::new(RING_SAMPLES), RingBuffer::new(RING_CALLS));
    // Written once now, so that the audio thread is not the first to touch any page.
    let mut page = [0.0; 1024];
    for _ in 0..RING_SAMPLES / page.len() {
        let _ = (samples.push_entire_slice(&page), taken.pop_entire_slice(&mut page));
    }
    let inputs = vec![Vec::new(); MAX_SPEAKERS];
    (Tap { samples, calls: calls.0 }, TapReader { samples: taken, calls: calls.1, inputs })
}

impl Tap {
    /// A call for which there is no space goes unmeasured.
    pub fn push(&mut self, inputs: &[impl AsRef<[f32]>], frames: usize) {
        let mut is_sounding = [false; MAX_SPEAKERS];
        for (is_sounding, input) in is_sounding.iter_mut().zip(inputs) {
            *is_sounding = input.as_ref().get(..frames).is_some_and(|x| kernels::peak(x) != 0.0);
        }
        let sounding = inputs.iter().zip(&is_sounding).filter(|(_, is_sounding)| **is_sounding);
        if self.calls.is_full() || self.samples.slots() < frames * sounding.clone().count() {
            return;
        }
        for (input, _) in sounding {
            let _ = self.samples.push_entire_slice(&input.as_ref()[..frames]);
        }
        let _ = self.calls.push(Call { frames, is_sounding });
    }
}

impl TapReader {
    /// The inputs of the next call, of which the silent ones are empty, and its frames.
    pub fn next(&mut self) -> Option<(&[Vec<f32>], usize)> {
        let Call { frames, is_sounding } = self.calls.pop().ok()?;
        for (input, is_sounding) in self.inputs.iter_mut().zip(is_sounding) {
            input.resize(if is_sounding { frames } else { 0 }, 0.0);
            if is_sounding {
                self.samples.pop_entire_slice(input).ok()?;
            }
        }
        Some((&self.inputs, frames))
    }
}
