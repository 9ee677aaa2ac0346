//! A renderer that follows a score.

use earfield_control::{Cue, Error, HrtfChoice, Score, Session};
use earfield_hrtf::Hrtf;
use earfield_render::{Format, Part, Renderer, Scene, Stage};
use std::sync::{Arc, Mutex};

use super::offline;
use crate::failure::Result;
use crate::hrtf_cache::HrtfCache;

/// It plays one part of the scene. Each part follows the score for itself, so that no thread waits
/// for another within a chunk.
pub struct Performance<'a> {
    session: Session,
    score: &'a Score,
    cues: &'a [Cue],
    format: Format,
    part: Part,
    pub renderer: Renderer,
    /// What the present stage was built from.
    staged: Scene,
    hrtf: (HrtfChoice, Arc<Hrtf>),
    sets: &'a Mutex<HrtfCache>,
    done: u64,
}

impl<'a> Performance<'a> {
    /// `cues` are those that the session has not yet taken.
    pub fn new(
        session: Session,
        (score, cues): (&'a Score, &'a [Cue]),
        (format, part): (Format, Part),
        sets: &'a Mutex<HrtfCache>,
    ) -> Result<Self> {
        let hrtf = (session.hrtf().clone(), load(sets, session.hrtf(), format)?);
        let staged = session.scene().clone();
        let renderer = Renderer::new(Stage::of_part(&staged, &hrtf.1, format, part));
        Ok(Self { session, score, cues, format, part, renderer, staged, hrtf, sets, done: 0 })
    }

    /// Renders whole blocks, with the sum of the other parts if this is the first. Returns the
    /// length of the tail as it is after the block that holds the frame `mark`.
    pub fn play(
        &mut self,
        inputs: &[Vec<f32>],
        others: [&[f32]; 2],
        [left, right]: &mut [Vec<f32>; 2],
        mark: usize,
    ) -> Result<usize> {
        let (block, mut at, mut tail_frames) = (self.format.block_frames(), 0, 0);
        let marked = (mark / block + 1) * block;
        while at < left.len() {
            // A cue is heard from the start of the block that it falls in.
            let next = self.take_cues(self.done + block as u64 - 1)?;
            let end = at
                + ((next - self.done)
                    .min((if at < marked { marked } else { left.len() } - at) as u64)
                    as usize
                    / block
                    * block);
            let inputs: Vec<_> = inputs.iter().map(|input| &input[at..end]).collect();
            let others = others.map(|ear| ear.get(at..).unwrap_or_default());
            self.renderer.process_with(&inputs, others, [&mut left[at..end], &mut right[at..end]]);
            (self.done, at) = (self.done + (end - at) as u64, end);
            if at == marked {
                tail_frames = self.renderer.tail_frames();
            }
        }
        Ok(tail_frames)
    }

    /// Takes the cues that are due, and says when the next is.
    fn take_cues(&mut self, frame: u64) -> Result<u64> {
        let (due, next) = offline::due(&mut self.cues, frame, self.format.rate_hz());
        let before = self.hrtf.1.clone();
        for cue in due {
            let mut take = || {
                offline::take(&mut self.session, cue)?;
                if self.hrtf.0 != *self.session.hrtf() {
                    let choice = self.session.hrtf();
                    self.hrtf = (choice.clone(), load(self.sets, choice, self.format)?);
                }
                Ok(())
            };
            take().map_err(|error| self.score.blame(cue, error))?;
        }
        if !due.is_empty() {
            let scene = self.session.scene();
            if !Arc::ptr_eq(&before, &self.hrtf.1) || !scene.shares_stage_with(&self.staged) {
                while self.renderer.take_retired().is_some() {}
                self.renderer.swap(Stage::of_part(scene, &self.hrtf.1, self.format, self.part));
                self.staged = scene.clone();
            }
            self.renderer.follow(scene);
        }
        Ok(next)
    }
}

fn load(sets: &Mutex<HrtfCache>, choice: &HrtfChoice, format: Format) -> Result<Arc<Hrtf>, Error> {
    sets.lock().map_err(Error::new)?.load(choice, format.rate_hz())
}
