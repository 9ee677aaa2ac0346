//! The wait-free mailboxes between a controller and its processor.
//!
//! In those that lead to the audio thread the latest value wins, so no flood builds a backlog, and
//! what it replaces is freed on the control thread.

use earfield_render::{Pose, Report, Scene, Stage, Switches};
use rtrb::{Consumer, Producer, RingBuffer};
use triple_buffer::{Input, Output, TripleBuffer, triple_buffer};

/// How a processor is doing. The totals count from the controller's first processor.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Statistics {
    /// The length of all the sound that was rendered.
    pub seconds: f64,
    /// The time that rendering it took. This and the next two are not measured offline.
    pub busy_seconds: f64,
    /// The time that the slowest call took.
    pub worst_seconds: f64,
    /// How many calls took longer than the sound that they made.
    pub overruns: u64,
    /// The size of the latest call.
    pub period_frames: usize,
    /// See [`crate::Processor::latency_frames`].
    pub latency_frames: usize,
    /// How many of the highest orders of reflections are left out for lack of time.
    pub dropped_orders: u32,
}

/// What a processor tells after every call.
#[derive(Clone, Copy, Default)]
pub(crate) struct Progress {
    pub statistics: Statistics,
    /// The clock that objects move by.
    pub clock_seconds: f64,
    /// How far the level has yet to climb.
    pub held_db: f64,
}

pub(crate) struct ControlEnd {
    pub scenes: Input<Scene>,
    pub poses: Input<Pose>,
    pub switches: Input<Switches>,
    pub stages: Input<Option<Box<Stage>>>,
    /// Stages that have finished playing, to be freed.
    pub retired: Consumer<Box<Stage>>,
    pub reports: Consumer<Report>,
    pub progress: Output<Progress>,
}

pub(crate) struct AudioEnd {
    pub scenes: Output<Scene>,
    pub poses: Output<Pose>,
    pub switches: Output<Switches>,
    pub stages: Output<Option<Box<Stage>>>,
    pub retired: Producer<Box<Stage>>,
    pub reports: Producer<Report>,
    pub progress: Input<Progress>,
}

pub(crate) fn link(
    scene: &Scene,
    switches: &Switches,
    progress: Progress,
) -> (ControlEnd, AudioEnd) {
    let (scenes, poses) = (triple_buffer(scene), triple_buffer(&scene.pose()));
    let (stages, progress) = (TripleBuffer::default().split(), triple_buffer(&progress));
    let (retired, reports) = (RingBuffer::new(8), RingBuffer::new(32));
    let switches = triple_buffer(switches);
    let control = ControlEnd {
        scenes: scenes.0,
        poses: poses.0,
        switches: switches.0,
        stages: stages.0,
        retired: retired.1,
        reports: reports.1,
        progress: progress.1,
    };
    let audio = AudioEnd {
        scenes: scenes.1,
        poses: poses.1,
        switches: switches.1,
        stages: stages.1,
        retired: retired.0,
        reports: reports.0,
        progress: progress.0,
    };
    (control, audio)
}
