//! Gapless switching from one stage to the next.
//!
//! The inputs are crossfaded, not the outputs. So the old room's reverb rings out while the new
//! one's builds up, and the level holds.

use earfield_dsp::{kernels, raised_cosine};

use super::BlockContext;
use crate::{Scene, Stage};

pub(crate) const CROSSFADE_SECONDS: f64 = 0.02;

/// The longest that an old stage's reverb plays on, since it doubles the load, and the fade that
/// ends it.
const RING_SECONDS: f64 = 0.5;
const FADE_OUT_SECONDS: f64 = 0.05;

/// A stage that has been replaced, and is ringing out.
pub(crate) struct Outgoing {
    pub stage: Box<Stage>,
    played_frames: usize,
    fade_out_at: usize,
}

/// The stage that plays, the one before it and the one after it.
pub(crate) struct Stages {
    pub current: Box<Stage>,
    pub outgoing: Option<Outgoing>,
    waiting: Option<Box<Stage>>,
    // Boxed, because unboxing would free memory on the audio thread.
    #[allow(clippy::vec_box)]
    pub retired: Vec<Box<Stage>>,
    /// The largest rise in level that a new stage has held back, until it is reported.
    pub rise_db: f64,
    envelope: Vec<f32>,
}

impl Stages {
    pub fn new(current: Box<Stage>) -> Self {
        Self {
            outgoing: None,
            waiting: None,
            retired: Vec::with_capacity(8),
            rise_db: 0.0,
            envelope: current.format.block(),
            current,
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

    /// Whether two stages are playing, or are about to.
    pub fn is_swapping(&self) -> bool {
        self.outgoing.is_some() || self.waiting.is_some()
    }

    /// Cuts short the reverb of an old stage.
    pub fn hurry(&mut self) {
        if let Some(old) = &mut self.outgoing {
            let soonest = 2 * old.frames_in(CROSSFADE_SECONDS);
            old.fade_out_at = old.fade_out_at.min(old.played_frames.max(soonest));
        }
    }

    /// Goes to the newest stage with no crossfade.
    pub fn finish_swap(&mut self) {
        for _ in 0..2 {
            self.retired.extend(self.outgoing.take().map(|old| old.stage));
            self.start_block();
        }
    }

    /// Starts the crossfade to a waiting stage, unless one is under way.
    pub fn start_block(&mut self) {
        if self.outgoing.is_none()
            && let Some(next) = self.waiting.take()
        {
            let stage = std::mem::replace(&mut self.current, next);
            self.rise_db = self.rise_db.max(self.current.take_over_from(&stage));
            let fade_out_at =
                stage.tail_frames().min((RING_SECONDS * stage.format.rate()) as usize);
            self.outgoing = Some(Outgoing { stage, played_frames: 0, fade_out_at });
        }
        if self.waiting.is_some() {
            self.hurry();
        }
    }

    /// Renders one block into `self.current.ears`, and adds the output of the scene's other parts.
    /// Held levels rise by `climb_db`.
    pub fn process(
        &mut self,
        inputs: &[f32],
        others: [&[f32]; 2],
        context: BlockContext,
        climb_db: f64,
    ) {
        let (new, envelope) = (&mut *self.current, &mut self.envelope);
        match &self.outgoing {
            Some(old) => old.write_fade_in(envelope),
            None => envelope.fill(1.0),
        }
        new.climb(climb_db);
        new.process(inputs, envelope, context);
        for (ear, other) in new.ears.iter_mut().zip(others) {
            kernels::add_scaled(ear, other, 1.0);
        }
        if let Some(old) = &mut self.outgoing {
            old.write_fade_in(envelope);
            envelope.iter_mut().for_each(|gain| *gain = 1.0 - *gain);
            old.stage.climb(0.0);
            old.stage.process(inputs, envelope, context);
            kernels::add_scaled(new.outputs().1, old.stage.outputs().1, 1.0);
            old.add_to(&mut new.ears);
        }
    }

    /// Retires the old stage once it has faded out.
    pub fn end_block(&mut self) {
        if let Some(old) = &mut self.outgoing {
            old.played_frames += self.envelope.len();
            if old.played_frames >= old.fade_out_at + old.frames_in(FADE_OUT_SECONDS) {
                self.retired.extend(self.outgoing.take().map(|old| old.stage));
            }
        }
    }
}

impl Outgoing {
    fn frames_in(&self, seconds: f64) -> usize {
        (seconds * self.stage.format.rate()) as usize
    }

    /// Writes the new stage's crossfade gain, from 0 to 1, for each frame of this block.
    pub fn write_fade_in(&self, envelope: &mut [f32]) {
        let crossfade = self.frames_in(CROSSFADE_SECONDS);
        if self.played_frames >= crossfade {
            return envelope.fill(1.0);
        }
        for (frame, gain) in (self.played_frames..).zip(envelope) {
            *gain = raised_cosine(frame as f32 / crossfade as f32);
        }
    }

    /// Adds its latest block to `ears`, under its fade-out.
    pub fn add_to(&self, ears: &mut [Vec<f32>; 2]) {
        let fade_frames = self.frames_in(FADE_OUT_SECONDS);
        for (ear, own) in ears.iter_mut().zip(&self.stage.ears) {
            for (frame, (out, x)) in (self.played_frames..).zip(ear.iter_mut().zip(own)) {
                let faded = frame.saturating_sub(self.fade_out_at) as f32 / fade_frames as f32;
                *out += if faded > 0.0 { x * (1.0 - raised_cosine(faded)) } else { *x };
            }
        }
    }
}
