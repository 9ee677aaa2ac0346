//! Low-frequency effects, which go to both ears and past the room.

use earfield_dsp::{Cascade, FilterBank, Tap, kernels};
use earfield_layout::SPEED_OF_SOUND;

use crate::source::Source;
use crate::{Format, Scene};

/// The band of an LFE channel in ITU-R BS.775.
const CUTOFF_HZ: f64 = 120.0;

pub(crate) struct Lfe {
    taps: Vec<Tap>,
    /// Makes it as late as the main speakers are at the sweet spot, their HRTF included.
    path_m: f64,
    low_pass: FilterBank,
    buffers: [Vec<f32>; 3],
}

impl Lfe {
    pub fn new(scene: &Scene, sources: &[Source], hrtf_frames: usize, format: Format) -> Self {
        let path_m = scene.furthest_m() + hrtf_frames as f64 / format.rate() * SPEED_OF_SOUND;
        Self {
            taps: sources.iter().map(|source| source.tap(path_m)).collect(),
            path_m,
            low_pass: FilterBank::new([&Cascade::low_pass(CUTOFF_HZ / format.rate())]),
            buffers: [(); 3].map(|()| format.block()),
        }
    }

    pub fn follow(&mut self, sources: &[Source]) {
        for (tap, source) in self.taps.iter_mut().zip(sources) {
            tap.set_delay(source.delay_frames(self.path_m));
        }
    }

    /// The longest delay.
    pub fn tail_frames(&self) -> usize {
        self.taps.iter().map(Tap::delay_frames).fold(0.0, f64::max) as usize
    }

    pub fn process(&mut self, sources: &[Source], ears: &mut [Vec<f32>; 2]) {
        let [sum, row, scratch] = &mut self.buffers;
        sum.fill(0.0);
        for (tap, source) in self.taps.iter_mut().zip(sources) {
            tap.read(&source.line, row, scratch);
            kernels::add_scaled(sum, row, 1.0);
        }
        self.low_pass.process(sum, row.len());
        ears.iter_mut().for_each(|ear| kernels::add_scaled(ear, sum, 1.0));
    }
}
