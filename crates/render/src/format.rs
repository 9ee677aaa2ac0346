//! The rate and block size that everything in a renderer shares.

use earfield_dsp::{Aligned, Fader};
use earfield_layout::SPEED_OF_SOUND;

/// A sample rate, and how the renderer is called at it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    pub(crate) rate_hz: u32,
    /// The size of the blocks that are rendered, whatever the size of the calls.
    pub(crate) frames: usize,
    /// Every call is expected to be a multiple of this.
    pub(crate) period_frames: usize,
}

impl Format {
    /// A format for calls of `period_frames` each, with the least latency that this period allows.
    pub fn new(rate_hz: u32, period_frames: usize) -> Self {
        let usual = Self::any_period(rate_hz);
        let fits = period_frames.is_multiple_of(usual.frames);
        let frames = if fits { usual.frames } else { usual.frames / 2 };
        Self { rate_hz, frames, period_frames }
    }

    /// A format for calls of any size. The output does not depend on how the input is cut up.
    pub fn any_period(rate_hz: u32) -> Self {
        // 128 frames at 44.1 and 48 kHz.
        let frames = (rate_hz as usize / 384).next_power_of_two().max(64);
        Self { rate_hz, frames, period_frames: 1 }
    }

    /// The sample rate.
    pub fn rate_hz(&self) -> u32 {
        self.rate_hz
    }

    /// The size of the blocks that are rendered.
    pub fn block_frames(&self) -> usize {
        self.frames
    }

    pub(crate) fn rate(&self) -> f64 {
        self.rate_hz.into()
    }

    pub(crate) fn blocks_in(&self, seconds: f64) -> f64 {
        seconds * self.rate() / self.frames as f64
    }

    /// The nearest whole number of blocks, and at least one.
    pub(crate) fn whole_blocks_in(&self, seconds: f64) -> usize {
        (self.blocks_in(seconds).round() as usize).max(1)
    }

    /// The propagation delay over a distance.
    pub(crate) fn flight_frames(&self, metres: f64) -> f64 {
        metres * (self.rate() * SPEED_OF_SOUND.recip())
    }

    pub(crate) fn block(&self) -> Vec<f32> {
        vec![0.0; self.frames]
    }

    /// A silent planar block of `count` channels.
    pub(crate) fn planar_block(&self, count: usize) -> Aligned {
        Aligned::zeros(count * self.frames)
    }

    pub(crate) fn fader(&self, gain: f64) -> Fader {
        Fader::new(gain, self.blocks_in(0.005))
    }
}

/// The sample clock that object trajectories follow.
pub(crate) struct Clock {
    start_seconds: f64,
    blocks: u64,
    format: Format,
}

impl Clock {
    pub fn new(start_seconds: f64, format: Format) -> Self {
        Self { start_seconds, blocks: 0, format }
    }

    /// The time at the end of the next block.
    pub fn tick(&mut self) -> f64 {
        self.blocks += 1;
        self.seconds()
    }

    /// The time at the end of the latest block.
    pub fn seconds(&self) -> f64 {
        self.start_seconds + self.blocks as f64 / self.format.blocks_in(1.0)
    }
}
