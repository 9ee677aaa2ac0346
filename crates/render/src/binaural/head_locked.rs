//! Head-locked stereo, such as narration or music, which goes with an ambisonic mix and ignores
//! head tracking.

use earfield_dsp::{Aligned, Fader, kernels};
use std::collections::VecDeque;

use crate::Format;

pub(crate) struct HeadLocked {
    /// For each ear, a delay that keeps it in step with the field.
    delays: [VecDeque<f32>; 2],
    faders: Option<[Fader; 2]>,
    /// The gain that makes it as loud in each ear as a source in the field.
    pub gain: f64,
    format: Format,
}

impl HeadLocked {
    pub fn new(delay_frames: usize, format: Format) -> Self {
        let delays = [(); 2].map(|()| VecDeque::from(vec![0.0; delay_frames.max(1)]));
        Self { delays, faders: None, gain: 0.0, format }
    }

    pub fn reset(&mut self) {
        self.delays.iter_mut().flatten().for_each(|sample| *sample = 0.0);
        self.faders = None;
    }

    /// Adds a block of the planar stereo pair to the binaural output. `pair` is overwritten.
    pub fn add(&mut self, pair: &mut Aligned, ears: &mut [Vec<f32>; 2]) {
        let faders = self.faders.get_or_insert([self.format.fader(self.gain); 2]);
        for (side, block) in pair.chunks_exact_mut(self.format.frames).enumerate() {
            let delay = &mut self.delays[side];
            for sample in &mut *block {
                let late = delay.pop_front().unwrap_or_default();
                delay.push_back(std::mem::replace(sample, late));
            }
            faders[side].apply(self.gain, block);
            kernels::add_scaled(&mut ears[side], block, 1.0);
        }
    }
}
