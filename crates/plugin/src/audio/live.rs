//! Playing in real time. Nothing here allocates, frees, locks or waits.

use earfield_dsp::raised_cosine;
use earfield_engine::Processor;

use super::transport::Move;
use super::{Ears, apply};
use crate::parameters::Params;
use crate::shared::Shared;

pub struct Live {
    pub processor: Processor,
    /// The speakers of the bus that the processor is playing, or `None` while it waits for a scene.
    speakers: Option<u64>,
    /// The sound that a reset cut off, faded out, and how much of it has been played.
    last_sound: [Vec<f32>; 2],
    played_frames: usize,
}

impl Live {
    pub fn new(processor: Processor) -> Self {
        let frames = processor.buffering_frames();
        let last_sound = [vec![0.0; frames], vec![0.0; frames]];
        Self { processor, speakers: None, last_sound, played_frames: frames }
    }

    /// Forgets the sound that was under way, when it has not been heard for a while.
    pub fn interrupt(&mut self) {
        (self.speakers, self.played_frames) = (None, self.last_sound[0].len());
    }

    /// Starts a call. Returns whether the processor was reset.
    pub fn start(&mut self, shared: &Shared, moved: Move, seconds: Option<f64>) -> bool {
        // Channels that are routed for another bus would come from the wrong speakers.
        let wanted = Some(shared.wanted_speakers.get());
        let fitted = wanted.filter(|speakers| *speakers == shared.fitted_speakers.get());
        let must_reset = fitted != self.speakers || moved == Move::Seek;
        if must_reset && self.speakers.is_some() {
            self.fade_out();
        }
        if let Some(seconds) = seconds.filter(|_| must_reset || moved == Move::Loop) {
            self.processor.set_seconds(seconds);
        }
        if must_reset {
            self.follow(shared);
            self.processor.reset();
            self.speakers = fitted;
        }
        must_reset
    }

    /// After a reset the output is silent for the length of the latency. What was under way fades
    /// out in that time, since cutting it off would click.
    fn fade_out(&mut self) {
        let [left, right] = &mut self.last_sound;
        self.processor.process(&[[0.0; 0]; 0], [left, right]);
        for ear in &mut self.last_sound {
            let frames = ear.len() as f32;
            for (frame, sample) in ear.iter_mut().enumerate() {
                *sample *= 1.0 - raised_cosine(frame as f32 / frames);
            }
        }
        self.played_frames = 0;
    }

    /// The controller learns of the host's changes late, and sends them back later still. So they
    /// are set again in every call until it has caught up. A tracker's pose wins over the host's.
    fn follow(&mut self, shared: &Shared) {
        let mut params = shared.unacknowledged();
        if shared.is_steered.get() {
            params.0 &= !Params::POSE.0;
        }
        apply(&mut self.processor, shared, params);
    }

    pub fn process(&mut self, shared: &Shared, inputs: &[&[f32]], [left, right]: Ears) {
        if self.speakers.is_some() {
            self.follow(shared);
            self.processor.process(inputs, [left, right]);
        } else {
            left.fill(0.0);
            right.fill(0.0);
        }
        let frames = left.len();
        for (ear, last) in [left, right].into_iter().zip(&self.last_sound) {
            ear.iter_mut().zip(&last[self.played_frames..]).for_each(|(sum, old)| *sum += old);
        }
        self.played_frames = (self.played_frames + frames).min(self.last_sound[0].len());
    }
}
