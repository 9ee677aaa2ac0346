//! Going from one stage to the next with no gap.
//!
//! The inputs are crossfaded, not the outputs. So the old room rings out while the new one fills,
//! and the level holds.

use earfield_dsp::{kernels, raised_cosine};

use crate::bypass::Bypass;
use crate::climb;
use crate::format::Clock;
use crate::pace::Pace;
use crate::stage::Moment;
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
    /// Reflections above this are shed.
    pub highest_order: u32,
    /// The largest rise in level that a new stage has held back, until it is reported.
    pub rise_db: f64,
    envelope: Vec<f32>,
    clock: Clock,
    pace: Pace,
    bypass: Bypass,
}

impl Stages {
    pub fn new(current: Box<Stage>) -> Self {
        let (scene, format) = (&current.scene, current.format);
        Self {
            outgoing: None,
            waiting: None,
            retired: Vec::with_capacity(8),
            highest_order: u32::MAX,
            rise_db: 0.0,
            envelope: format.block(),
            clock: Clock::new(scene.seconds(), format),
            pace: Pace::new(scene, format),
            bypass: Bypass::new(is_bypassed(scene), format),
            current,
        }
    }

    pub fn swap(&mut self, next: Box<Stage>) {
        self.pace.wanted = (next.scene.position(), next.scene.orientation());
        self.retired.extend(self.waiting.replace(next));
    }

    pub fn follow(&mut self, scene: &Scene) {
        self.pace.wanted = (scene.position(), scene.orientation());
        self.current.follow(scene);
        let outgoing = self.outgoing.iter_mut().map(|old| &mut old.stage);
        outgoing.chain(&mut self.waiting).for_each(|stage| stage.follow(scene));
    }

    /// Whether two stages are playing.
    pub fn is_swapping(&self) -> bool {
        self.outgoing.is_some() || self.waiting.is_some()
    }

    /// Cuts short the ringing of an old stage.
    pub fn hurry(&mut self) {
        let soonest = 2 * self.frames_in(CROSSFADE_SECONDS);
        if let Some(old) = &mut self.outgoing {
            old.fade_out_at = old.fade_out_at.min(old.played_frames.max(soonest));
        }
    }

    fn frames_in(&self, seconds: f64) -> usize {
        (seconds * self.current.format.rate()) as usize
    }

    /// Renders one block into `self.current.ears`, with what other parts have made of it.
    pub fn process(&mut self, inputs: &[f32], others: [&[f32]; 2]) {
        let (crossfade, fade_out) =
            (self.frames_in(CROSSFADE_SECONDS), self.frames_in(FADE_OUT_SECONDS));
        if self.outgoing.is_none()
            && let Some(next) = self.waiting.take()
        {
            let stage = std::mem::replace(&mut self.current, next);
            self.rise_db = self.rise_db.max(self.current.take_over_from(&stage));
            let fade_out_at = stage.tail_frames().min(self.frames_in(RING_SECONDS));
            self.outgoing = Some(Outgoing { stage, played_frames: 0, fade_out_at });
        }
        if self.waiting.is_some() {
            self.hurry();
        }
        self.pace.advance(self.current.scene.options().interpolate_poses);
        let moment = Moment {
            seconds: self.clock.tick(),
            pose: self.pace.now,
            highest_order: self.highest_order,
        };
        let played = self.outgoing.as_ref().map(|old| old.played_frames);
        // How far the new stage has taken over, for each frame.
        let share = |envelope: &mut [f32]| match played {
            Some(played) if played < crossfade => (played..)
                .zip(envelope)
                .for_each(|(frame, gain)| *gain = raised_cosine(frame as f32 / crossfade as f32)),
            _ => envelope.fill(1.0),
        };

        let (new, envelope) = (&mut *self.current, &mut self.envelope);
        // What climbed while it was muted would come back all at once.
        new.climb(if new.scene.options().mute { 0.0 } else { climb::step_db(new.format) });
        share(envelope);
        new.process(inputs, envelope, moment);
        new.ears
            .iter_mut()
            .zip(others)
            .for_each(|(ear, other)| kernels::add_scaled(ear, other, 1.0));
        if let Some(old) = &mut self.outgoing {
            share(envelope);
            envelope.iter_mut().for_each(|gain| *gain = 1.0 - *gain);
            old.stage.climb(0.0);
            old.stage.process(inputs, envelope, moment);
            kernels::add_scaled(new.plain(), old.stage.plain(), 1.0);
            old.add_to(&mut new.ears, fade_out);
        }
        if new.part.is_first() {
            let (mut ears, on) = (std::mem::take(&mut new.ears), is_bypassed(&new.scene));
            if new.scene.options().noise {
                self.bypass.ignore_noise();
            }
            self.bypass.process(on, &mut ears, new.plain());
            new.ears = ears;
            share(envelope);
            equalise(new, self.outgoing.as_mut(), envelope, fade_out);
        }
        if let Some(old) = &mut self.outgoing {
            old.played_frames += envelope.len();
            if old.played_frames >= old.fade_out_at + fade_out {
                self.retired.extend(self.outgoing.take().map(|old| old.stage));
            }
        }
    }
}

impl Outgoing {
    fn add_to(&self, ears: &mut [Vec<f32>; 2], fade_frames: usize) {
        for (ear, own) in ears.iter_mut().zip(&self.stage.ears) {
            for (frame, (out, x)) in (self.played_frames..).zip(ear.iter_mut().zip(own)) {
                let faded = frame.saturating_sub(self.fade_out_at) as f32 / fade_frames as f32;
                *out += if faded > 0.0 { x * (1.0 - raised_cosine(faded)) } else { *x };
            }
        }
    }
}

/// The equalisers' inputs are crossfaded too, by the new one's `share`.
fn equalise(new: &mut Stage, old: Option<&mut Outgoing>, share: &[f32], fade_frames: usize) {
    let shapes = |stage: &Stage| stage.headphones.is_some() || stage.headphones_hold.is_active();
    let mut old = old.filter(|old| shapes(&old.stage) || shapes(new));
    if let Some(Outgoing { stage, .. }) = &mut old {
        for (ear, old_ear) in new.ears.iter_mut().zip(&mut stage.ears) {
            for ((sample, old_sample), share) in ear.iter_mut().zip(old_ear).zip(share) {
                (*sample, *old_sample) = (*sample * share, *sample * (1.0 - share));
            }
        }
        stage.equalise();
    }
    new.equalise();
    old.into_iter().for_each(|old| old.add_to(&mut new.ears, fade_frames));
}

/// The noise is there to test the speakers.
fn is_bypassed(scene: &Scene) -> bool {
    scene.options().bypass && !scene.options().noise
}
