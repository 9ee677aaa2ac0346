//! Rendering offline while a score plays.

use earfield_control::{Cue, Error, Score, Session};
use earfield_render::{Format, Part, Report};

use crate::{Controller, HrtfCache, Mode, Processor};

/// Renders one part of a scene. Each part follows the score for itself, so that no thread waits for
/// another within a chunk.
pub struct ScoreRenderer<'a> {
    controller: Controller,
    processor: Processor,
    score: &'a Score,
    /// Those that have yet to be taken.
    cues: &'a [Cue],
    format: Format,
    done_frames: u64,
}

impl<'a> ScoreRenderer<'a> {
    /// The session after the cues at time 0, which say how the scene starts and are no movement.
    pub fn opening(
        session: Session,
        score: &Score,
        rate_hz: u32,
        sets: &HrtfCache,
    ) -> Result<Session, Error> {
        let mut controller = Controller::new(session).with_cache(sets.clone());
        for cue in score.cues().iter().take_while(|cue| cue.seconds == 0.0) {
            controller.take_cue(cue, rate_hz).map_err(|error| score.blame(cue, error))?;
        }
        Ok(controller.session().clone())
    }

    /// `session` is from [`Self::opening`].
    pub fn new(
        session: Session,
        score: &'a Score,
        format: Format,
        part: Part,
        sets: &HrtfCache,
    ) -> Result<Self, Error> {
        let mut controller = Controller::new(session).with_cache(sets.clone());
        let processor = controller.connect(format, Mode::Offline, part)?;
        let cues = &score.cues()[score.cues().partition_point(|cue| cue.seconds == 0.0)..];
        Ok(Self { controller, processor, score, cues, format, done_frames: 0 })
    }

    /// Renders whole blocks, with the sum of the other parts if this is the first. Returns the
    /// length of the tail as it is after the block that holds the frame `mark`.
    pub fn process(
        &mut self,
        inputs: &[Vec<f32>],
        others: [&[f32]; 2],
        [left, right]: &mut [Vec<f32>; 2],
        mark: usize,
    ) -> Result<usize, Error> {
        let (block, mut at, mut tail_frames) = (self.format.block_frames(), 0, 0);
        let after_mark = (mark / block + 1) * block;
        while at < left.len() {
            // A cue is heard from the start of the block that it falls in.
            let next_cue = self.take_cues(self.done_frames + block as u64 - 1)?;
            let stop = if at < after_mark { after_mark } else { left.len() };
            let frames = (next_cue - self.done_frames).min((stop - at) as u64) as usize;
            let end = at + frames / block * block;
            let inputs: Vec<_> = inputs.iter().map(|input| &input[at..end]).collect();
            let others = others.map(|ear| ear.get(at..).unwrap_or_default());
            self.processor.process_with(&inputs, others, [&mut left[at..end], &mut right[at..end]]);
            (self.done_frames, at) = (self.done_frames + (end - at) as u64, end);
            if at == after_mark {
                tail_frames = self.processor.tail_frames();
            }
        }
        Ok(tail_frames)
    }

    /// The frames at the start of the output that are only latency, and that a file can leave out.
    pub fn buffering_frames(&self) -> usize {
        self.processor.buffering_frames()
            + self.controller.session().scene().programme_latency_frames()
    }

    /// The meters of all that was rendered.
    pub fn into_report(mut self) -> Report {
        let mut report = self.controller.take_report().unwrap_or_default();
        report.merge(&self.processor.take_report());
        report
    }

    /// Takes the cues that are due by a frame, and says when the next is.
    fn take_cues(&mut self, frame: u64) -> Result<u64, Error> {
        let rate_hz = self.format.rate_hz();
        let (due, next) = take_due(&mut self.cues, frame, rate_hz);
        for cue in due {
            self.controller.take_cue(cue, rate_hz).map_err(|error| self.score.blame(cue, error))?;
        }
        self.controller.publish();
        Ok(next)
    }
}

/// Takes from the front of `cues` those that are due by a frame, and gives the frame of the next.
pub fn take_due<'a>(cues: &mut &'a [Cue], frame: u64, rate_hz: u32) -> (&'a [Cue], u64) {
    let due = |cue: &Cue| (cue.seconds * f64::from(rate_hz)).round() as u64;
    let count = cues.iter().take_while(|cue| due(cue) <= frame).count();
    (cues.split_off(..count).unwrap_or_default(), cues.first().map_or(u64::MAX, due))
}
