//! The block-size adapter, which turns calls of any size into fixed blocks. It is the only
//! buffering in the renderer.

use earfield_layout::MAX_SPEAKERS;
use std::collections::VecDeque;

use crate::Format;

pub(crate) struct Adapter {
    frames: usize,
    /// The silence that the output starts with.
    lead_frames: usize,
    /// One planar block with every possible input. Those past `channels` are silent.
    inputs: Vec<f32>,
    channels: usize,
    filled: usize,
    ready: [VecDeque<f32>; 2],
}

impl Adapter {
    /// A call ends a multiple of gcd(period, block) frames into a block, so the output needs a
    /// latency of block − gcd. That is 0 for periods of whole blocks.
    pub fn new(format: Format) -> Self {
        let common = (1 << format.period_frames.max(1).trailing_zeros()).min(format.frames);
        let mut adapter = Self {
            frames: format.frames,
            lead_frames: format.frames - common,
            inputs: vec![0.0; MAX_SPEAKERS * format.frames],
            channels: 0,
            filled: 0,
            ready: [(); 2].map(|()| VecDeque::with_capacity(3 * format.frames)),
        };
        adapter.reset();
        adapter
    }

    pub fn reset(&mut self) {
        self.filled = 0;
        for ear in &mut self.ready {
            ear.clear();
            ear.resize(self.lead_frames, 0.0);
        }
    }

    pub fn latency_frames(&self) -> usize {
        self.ready[0].len() + self.filled
    }

    /// Takes frames from `start` on, up to `end` or the end of the block, and returns how many.
    pub fn push(&mut self, inputs: &[impl AsRef<[f32]>], start: usize, end: usize) -> usize {
        let count = (end - start).min(self.frames - self.filled);
        self.channels = self.channels.max(inputs.len().min(MAX_SPEAKERS));
        for (channel, buffer) in
            self.inputs.chunks_exact_mut(self.frames).take(self.channels).enumerate()
        {
            let buffer = &mut buffer[self.filled..][..count];
            match inputs.get(channel).and_then(|input| input.as_ref().get(start..start + count)) {
                Some(samples) => buffer.copy_from_slice(samples),
                None => buffer.fill(0.0),
            }
        }
        self.filled += count;
        count
    }

    /// Once a block is full: the planar block, and how many of its samples are in use.
    pub fn block(&mut self) -> Option<(&mut [f32], usize)> {
        (self.filled == self.frames).then_some((&mut self.inputs, self.channels * self.frames))
    }

    /// Takes the result of the full block, and starts the next.
    pub fn finish(&mut self, ears: &[Vec<f32>; 2]) {
        self.ready.iter_mut().zip(ears).for_each(|(ready, ear)| ready.extend(ear));
        self.filled = 0;
    }

    /// Writes the output that is ready. If the period has changed and too little is ready, the
    /// silence that fills in becomes the latency that the new period needs.
    pub fn pop(&mut self, left: &mut [f32], right: &mut [f32]) {
        for (ready, ear) in self.ready.iter_mut().zip([left, right]) {
            let count = ready.len().min(ear.len());
            ear[..count].copy_from_slice(&ready.make_contiguous()[..count]);
            ear[count..].fill(0.0);
            ready.drain(..count);
        }
    }
}
