//! The crossover that evens out a measured room's bass.

use earfield_dsp::{Aligned, Cascade, Fader, FilterBank, Tap, kernels};
use earfield_hrtf::{BassImpulse, EVEN_BASS_HZ};

use crate::propagation::source::Source;
use crate::{Format, Scene};

struct Speaker {
    tap: Tap,
    fader: Fader,
    is_playing: bool,
}

/// High-passes the ears, and adds to both the low-passed sum of the speakers' feeds.
pub(crate) struct MeasuredBass {
    speakers: Vec<Speaker>,
    /// What an ambisonic room's decoder adds to the responses' delay.
    decoder_frames: f64,
    /// The filters and blocks of the bass, the left ear and the right ear.
    filters: FilterBank,
    blocks: Aligned,
    format: Format,
}

impl MeasuredBass {
    pub fn new(sources: &[Source], decoder_frames: usize, format: Format) -> Self {
        let [low, high, _] = Cascade::steep_crossover(EVEN_BASS_HZ / format.rate());
        let speaker = |source: &Source| Speaker {
            tap: source.tap(0.0),
            fader: format.fader(0.0),
            is_playing: false,
        };
        Self {
            speakers: sources.iter().map(speaker).collect(),
            decoder_frames: decoder_frames as f64,
            filters: FilterBank::new([&low, &high, &high]),
            blocks: format.planar_block(3),
            format,
        }
    }

    pub fn reset(&mut self) {
        self.filters.reset();
        self.speakers.iter_mut().for_each(|speaker| speaker.is_playing = false);
    }

    /// `impulses` has each speaker's bass for the listener's present pose.
    pub fn process(
        &mut self,
        scene: &Scene,
        sources: &[Source],
        impulses: impl Iterator<Item = BassImpulse>,
        ears: &mut [Vec<f32>; 2],
    ) {
        let frames = self.format.frames;
        let (bass, pair) = self.blocks.split_at_mut(frames);
        let (block, scratch) = pair.split_at_mut(frames);
        bass.fill(0.0);
        for ((speaker, source), impulse) in self.speakers.iter_mut().zip(sources).zip(impulses) {
            let own_frames = impulse.delay_frames + self.decoder_frames;
            speaker.tap.set_delay(source.delay_frames(scene.furthest_m()) + own_frames);
            if !std::mem::replace(&mut speaker.is_playing, !source.is_asleep()) {
                speaker.tap.settle();
                speaker.fader = self.format.fader(impulse.gain);
            }
            if speaker.is_playing {
                speaker.tap.read(&source.line, block, scratch);
                speaker.fader.apply(impulse.gain, block);
                kernels::add_scaled(bass, block, 1.0);
            }
        }
        block.copy_from_slice(&ears[0]);
        scratch.copy_from_slice(&ears[1]);
        self.filters.process(&mut self.blocks, frames);
        for (ear, high) in ears.iter_mut().zip(self.blocks[frames..].chunks_exact(frames)) {
            ear.copy_from_slice(high);
            kernels::add_scaled(ear, &self.blocks[..frames], 1.0);
        }
    }
}
