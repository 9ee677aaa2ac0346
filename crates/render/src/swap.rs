//! Going from one stage to the next with no gap.
//!
//! The inputs are crossfaded, not the outputs. So the old room rings out while the new one fills,
//! and the level holds.

use earfield_dsp::raised_cosine;

use crate::format::Clock;
use crate::{Scene, Stage};

pub(crate) const CROSSFADE_SECONDS: f64 = 0.02;

/// The longest that an old stage rings on, since it doubles the load, and how it is ended.
const RING_SECONDS: f64 = 0.5;
const FADE_OUT_SECONDS: f64 = 0.05;

struct Outgoing {
    stage: Box<Stage>,
    played_frames: usize,
    fade_out_at: usize,
}

pub(crate) struct Stages {
    pub current: Box<Stage>,
    outgoing: Option<Outgoing>,
    waiting: Option<Box<Stage>>,
    // Boxed, because unboxing would free memory on the audio thread.
    #[allow(clippy::vec_box)]
    pub retired: Vec<Box<Stage>>,
    envelope: Vec<f32>,
    clock: Clock,
}

impl Stages {
    pub fn new(current: Box<Stage>) -> Self {
        let envelope = current.format.block();
        let clock = Clock::new(current.scene.seconds(), current.format);
        Self {
            current,
            outgoing: None,
            waiting: None,
            retired: Vec::with_capacity(8),
            envelope,
            clock,
        }
    }

    pub fn swap(&mut self, next: Box<Stage>) {
        self.retired.extend(self.waiting.replace(next));
    }

    pub fn follow(&mut self, scene: &Scene) {
        self.current.follow(scene);
        let outgoing = self.outgoing.iter_mut().map(|old| &mut old.stage);
        outgoing.chain(&mut self.waiting).for_each(|stage| stage.follow(scene));
    }

    /// Renders one block into `self.current.ears`.
    pub fn process(&mut self, inputs: &[f32]) {
        let (format, seconds) = (self.current.format, self.clock.tick());
        let frames_in = |seconds| (seconds * format.rate()) as usize;
        let (crossfade, fade_out) = (frames_in(CROSSFADE_SECONDS), frames_in(FADE_OUT_SECONDS));
        if self.outgoing.is_none()
            && let Some(next) = self.waiting.take()
        {
            let stage = std::mem::replace(&mut self.current, next);
            let fade_out_at = stage.tail_frames().min(frames_in(RING_SECONDS));
            self.outgoing = Some(Outgoing { stage, played_frames: 0, fade_out_at });
        }
        let Some(old) = &mut self.outgoing else {
            self.envelope.fill(1.0);
            return self.current.process(inputs, &mut self.envelope, seconds);
        };
        if self.waiting.is_some() {
            old.fade_out_at = old.fade_out_at.min(old.played_frames.max(2 * crossfade));
        }

        for (stage, from) in [(&mut self.current, 0.0), (&mut old.stage, 1.0)] {
            for (frame, gain) in (old.played_frames..).zip(&mut self.envelope) {
                *gain = (from - raised_cosine(frame as f32 / crossfade as f32)).abs();
            }
            stage.process(inputs, &mut self.envelope, seconds);
        }
        for (ear, old_ear) in self.current.ears.iter_mut().zip(&old.stage.ears) {
            for (frame, (out, x)) in (old.played_frames..).zip(ear.iter_mut().zip(old_ear)) {
                let faded = frame.saturating_sub(old.fade_out_at) as f32 / fade_out as f32;
                *out += x * (1.0 - raised_cosine(faded));
            }
        }
        old.played_frames += format.frames;
        if old.played_frames >= old.fade_out_at + fade_out {
            self.retired.extend(self.outgoing.take().map(|old| old.stage));
        }
    }
}
