//! LFE and subwoofer feeds, which go to both ears with no HRTF and no room.

use earfield_dsp::{Fader, FilterBank, Tap, kernels};
use earfield_layout::SPEED_OF_SOUND;

use crate::even_bass::BassLevel;
use crate::propagation::source::Source;
use crate::{Format, Scene};

pub(crate) struct Lfe {
    taps: Vec<Tap>,
    /// The path length that time-aligns it with the main speakers at the sweet spot, their HRIRs'
    /// onset included.
    path_m: f64,
    /// It matches the main speakers' even bass if they have that, and otherwise their direct sound.
    even_bass: Option<BassLevel>,
    gain: f64,
    fader: Fader,
    all_pass: Option<FilterBank>,
    buffers: [Vec<f32>; 3],
}

impl Lfe {
    /// `lead_frames` is the delay of the main speakers' bass in their HRIRs or BRIRs.
    pub fn new(
        scene: &Scene,
        sources: &[Source],
        direct_gain: f64,
        even_bass: Option<BassLevel>,
        lead_frames: f64,
        format: Format,
    ) -> Self {
        let path_m = scene.furthest_m() + lead_frames / format.rate() * SPEED_OF_SOUND;
        let gain = even_bass.map_or(direct_gain, |level| level.gain(scene.options()));
        let all_pass = even_bass.and_then(|level| level.all_pass(format));
        Self {
            taps: sources.iter().map(|source| source.tap(path_m)).collect(),
            path_m,
            even_bass,
            gain,
            fader: format.fader(gain),
            all_pass: all_pass.map(|filter| FilterBank::new([&filter])),
            buffers: [(); 3].map(|()| format.block()),
        }
    }

    pub fn follow(&mut self, scene: &Scene, sources: &[Source]) {
        self.gain = self.even_bass.map_or(self.gain, |level| level.gain(scene.options()));
        for (tap, source) in self.taps.iter_mut().zip(sources) {
            tap.set_delay(source.delay_frames(self.path_m));
        }
    }

    pub fn reset(&mut self, scene: &Scene, sources: &[Source], format: Format) {
        self.follow(scene, sources);
        self.taps.iter_mut().for_each(Tap::settle);
        self.fader = format.fader(self.gain);
        if let Some(all_pass) = &mut self.all_pass {
            all_pass.reset();
        }
    }

    /// The longest delay.
    pub fn tail_frames(&self) -> usize {
        self.taps.iter().map(Tap::delay_frames).fold(0.0, f64::max) as usize
    }

    pub fn process(&mut self, sources: &[Source], ears: &mut [Vec<f32>; 2]) {
        if sources.is_empty() {
            return;
        }
        let [sum, block, scratch] = &mut self.buffers;
        sum.fill(0.0);
        for (tap, source) in self.taps.iter_mut().zip(sources) {
            if source.is_asleep() {
                tap.settle();
                continue;
            }
            tap.read(&source.line, block, scratch);
            kernels::add_scaled(sum, block, 1.0);
        }
        self.fader.apply(self.gain, sum);
        if let Some(all_pass) = &mut self.all_pass {
            all_pass.process(sum, block.len());
        }
        ears.iter_mut().for_each(|ear| kernels::add_scaled(ear, sum, 1.0));
    }
}
