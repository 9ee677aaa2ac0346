//! A matrix mixer for many inputs and many outputs.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use crate::Aligned;
use crate::kernels::{Lanes, each, fma};

/// Inputs are mixed this many at a time, so that they stay in the L1 cache.
const BATCH: usize = 32;

/// Sums input blocks into planar output channels, each block with a gain for every output.
#[derive(Clone)]
pub(crate) struct Mixer {
    frames: usize,
    blocks: Aligned,
    gains: Vec<f32>,
    waiting: usize,
    outputs: Aligned,
}

impl Mixer {
    /// The number of channels is a multiple of 4, and `frames` of 16.
    pub fn new(channels: usize, frames: usize) -> Self {
        assert!(channels.is_multiple_of(4) && frames.is_multiple_of(16));
        let (blocks, gains) = (Aligned::zeros(BATCH * frames), vec![0.0; BATCH * channels]);
        Self { frames, blocks, gains, waiting: 0, outputs: Aligned::zeros(channels * frames) }
    }

    /// The buffers for one more input block and its gains, both of which the caller fills.
    pub fn add(&mut self) -> (&mut [f32], &mut [f32]) {
        if self.waiting == BATCH {
            self.outputs();
        }
        let (count, at) = (self.gains.len() / BATCH, self.waiting);
        self.waiting += 1;
        (
            &mut self.blocks[at * self.frames..][..self.frames],
            &mut self.gains[at * count..][..count],
        )
    }

    /// The mix so far. The caller clears it.
    pub fn outputs(&mut self) -> &mut [f32] {
        let blocks = &self.blocks[..std::mem::take(&mut self.waiting) * self.frames];
        if !blocks.is_empty() {
            mix(&mut self.outputs, blocks, &self.gains, self.frames);
        }
        &mut self.outputs
    }
}

/// A tile of 4 channels by 16 frames stays in registers while every block is added to it.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
fn mix(outputs: &mut [f32], blocks: &[f32], gains: &[f32], frames: usize) {
    let fused = target_cfg_f!(target_feature = "fma");
    let (vectors, quads) = (frames / 8, outputs.len() / frames / 4);
    let (blocks, gains) = (blocks.as_chunks::<16>().0, gains.as_chunks::<4>().0);
    let count = blocks.len() / (vectors / 2);
    for (quad, outputs) in outputs.as_chunks_mut::<8>().0.chunks_exact_mut(4 * vectors).enumerate()
    {
        for at in (0..vectors).step_by(2) {
            let mut tile: [Lanes; 8] = each!(i => outputs[i / 2 * vectors + at + i % 2]);
            for block in 0..count {
                let pair = blocks[(block * vectors + at) / 2].as_chunks::<8>().0;
                let gains = &gains[block * quads + quad];
                for (i, sums) in tile.iter_mut().enumerate() {
                    *sums = each!(lane => fma(fused, gains[i / 2], pair[i % 2][lane], sums[lane]));
                }
            }
            for (i, sums) in tile.into_iter().enumerate() {
                outputs[i / 2 * vectors + at + i % 2] = sums;
            }
        }
    }
}
