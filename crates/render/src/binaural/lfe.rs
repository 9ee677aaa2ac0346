//! LFE and subwoofer feeds, which go to both ears with no HRTF and no room.

use earfield_dsp::{Tap, kernels};
use earfield_layout::SPEED_OF_SOUND;

use crate::propagation::source::Source;
use crate::{Format, Scene};

pub(crate) struct Lfe {
    taps: Vec<Tap>,
    /// The path length that time-aligns it with the main speakers at the sweet spot, their HRIRs'
    /// onset included.
    path_m: f64,
    /// The gain that matches it to the main speakers' direct sound.
    gain: f32,
    buffers: [Vec<f32>; 2],
}

impl Lfe {
    pub fn new(
        scene: &Scene,
        sources: &[Source],
        gain: f64,
        lead_frames: usize,
        format: Format,
    ) -> Self {
        let path_m = scene.furthest_m() + lead_frames as f64 / format.rate() * SPEED_OF_SOUND;
        Self {
            taps: sources.iter().map(|source| source.tap(path_m)).collect(),
            path_m,
            gain: gain as f32,
            buffers: [(); 2].map(|()| format.block()),
        }
    }

    pub fn follow(&mut self, sources: &[Source]) {
        for (tap, source) in self.taps.iter_mut().zip(sources) {
            tap.set_delay(source.delay_frames(self.path_m));
        }
    }

    pub fn reset(&mut self, sources: &[Source]) {
        self.follow(sources);
        self.taps.iter_mut().for_each(Tap::settle);
    }

    /// The longest delay.
    pub fn tail_frames(&self) -> usize {
        self.taps.iter().map(Tap::delay_frames).fold(0.0, f64::max) as usize
    }

    pub fn process(&mut self, sources: &[Source], ears: &mut [Vec<f32>; 2]) {
        let [block, scratch] = &mut self.buffers;
        for (tap, source) in self.taps.iter_mut().zip(sources) {
            if source.is_asleep() {
                tap.settle();
                continue;
            }
            tap.read(&source.line, block, scratch);
            ears.iter_mut().for_each(|ear| kernels::add_scaled(ear, block, self.gain));
        }
    }
}
