//! Rendering the further [`Part`]s of a large scene on other threads, block by block.

use earfield_hrtf::Hrtf;
use earfield_layout::MAX_SPEAKERS;

use super::{BlockContext, Part, Stage};
use crate::monitor::climb::Hold;
use crate::{Format, Scene};

/// The player of an ADM master sends its timecode on inputs after the scene's own.
const TIMECODE_INPUTS: usize = 2;

/// One part of a scene, with the inputs of its next block.
pub struct Job {
    stage: Box<Stage>,
    inputs: Vec<f32>,
    envelope: Vec<f32>,
    /// `None` once the block has been rendered.
    context: Option<BlockContext>,
}

impl Job {
    /// Renders the block, unless that has been done. Does not allocate.
    pub fn run(&mut self) {
        if let Some(context) = self.context.take() {
            self.stage.process(&self.inputs, &mut self.envelope, context);
        }
    }
}

/// Another thread, which is lent a job for each block. The audio thread calls both methods.
pub trait Worker: Send + Sync {
    /// Lets the thread run a job.
    fn start(&mut self, job: Box<Job>);

    /// Takes the job back. If it has not been run, the caller runs it.
    fn finish(&mut self) -> Box<Job>;
}

pub(super) struct Helper {
    /// `None` while the worker has it.
    job: Option<Box<Job>>,
    worker: Box<dyn Worker>,
}

impl Helper {
    pub fn new(
        scene: &Scene,
        hrtf: &Hrtf,
        format: Format,
        part: Part,
        worker: Box<dyn Worker>,
    ) -> Self {
        let job = Job {
            stage: Stage::of_part(scene, hrtf, format, part),
            inputs: vec![0.0; MAX_SPEAKERS.min(scene.inputs() + TIMECODE_INPUTS) * format.frames],
            envelope: format.block(),
            context: None,
        };
        Self { job: Some(job.into()), worker }
    }

    pub fn stage(&mut self) -> &mut Stage {
        &mut self.job.as_mut().expect("the worker has the job only within a block").stage
    }

    /// `holds` are those of the first part, which alone keeps track of them.
    pub fn start(
        &mut self,
        inputs: &[f32],
        envelope: &[f32],
        holds: &[Hold],
        context: BlockContext,
    ) {
        let Some(mut job) = self.job.take() else { return };
        let count = job.inputs.len();
        job.inputs.copy_from_slice(&inputs[..count]);
        job.envelope.copy_from_slice(envelope);
        job.stage.feeds.holds.copy_from_slice(holds);
        job.context = Some(context);
        self.worker.start(job);
    }

    /// The part's block of binaural output.
    pub fn finish(&mut self) -> &[Vec<f32>; 2] {
        let job = self.job.insert(self.worker.finish());
        job.run();
        &job.stage.ears
    }
}
