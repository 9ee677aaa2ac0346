//! The renderer that both `render` and `run` drive.

use crate::adapter::Adapter;
use crate::monitor::Monitor;
use crate::swap::Stages;
use crate::{Report, Scene, Stage};

/// Plays a [`Stage`]. No method but `new` allocates, frees, locks or waits.
pub struct Renderer {
    adapter: Adapter,
    stages: Stages,
    monitor: Monitor,
}

impl Renderer {
    /// A silent renderer in the stage's format.
    pub fn new(stage: Box<Stage>) -> Self {
        Self {
            adapter: Adapter::new(stage.format),
            monitor: Monitor::new(&stage.scene, stage.format),
            stages: Stages::new(stage),
        }
    }

    /// Adds a high-pass at 2 Hz to the output, so that no DC reaches the headphones.
    pub fn block_dc(&mut self) {
        self.monitor.block_dc();
    }

    /// Turns the output down by so much at once, and lets it climb back by 10 dB a second.
    pub fn climb(&mut self, db: f64) {
        self.monitor.hold(self.stages.current.scene.options(), db.max(0.0));
    }

    /// Heads smoothly for a scene's state. Of a scene that needs another stage
    /// ([`Scene::shares_stage_with`]) it takes only the listener and the options.
    pub fn follow(&mut self, scene: &Scene) {
        self.stages.follow(scene);
    }

    /// Crossfades to another stage, as soon as any crossfade under way allows. Empty
    /// [`Self::take_retired`] between swaps, or a swap may allocate.
    ///
    /// # Panics
    ///
    /// If the stage has another format.
    pub fn swap(&mut self, stage: Box<Stage>) {
        assert_eq!(stage.format, self.stages.current.format);
        self.stages.swap(stage);
    }

    /// A stage that has finished playing, to be dropped away from the audio thread.
    pub fn take_retired(&mut self) -> Option<Box<Stage>> {
        self.stages.retired.pop()
    }

    /// Renders as many frames as the ears hold. An input that is missing or short is silent.
    pub fn process(&mut self, inputs: &[impl AsRef<[f32]>], ears: [&mut [f32]; 2]) {
        self.process_with(inputs, [&[], &[]], ears);
    }

    /// The same for the first [`crate::Part`] of a scene. `others` is the sum of what the renderers
    /// of the other parts have made of the same inputs, and goes through this one's bypass,
    /// equaliser, volume and limiter. All of them need calls of whole [`Format::block_frames`].
    ///
    /// [`Format::block_frames`]: crate::Format::block_frames
    pub fn process_with(
        &mut self,
        inputs: &[impl AsRef<[f32]>],
        others: [&[f32]; 2],
        [left, right]: [&mut [f32]; 2],
    ) {
        let (mut done, frames) = (0, left.len().min(right.len()));
        while done < frames {
            let count = self.adapter.push(inputs, done, frames);
            if let Some((block, in_use)) = self.adapter.block() {
                self.monitor.report.guard(&mut block[..in_use], self.stages.current.format.frames);
                self.stages.process(block, others.map(|ear| ear.get(done..).unwrap_or_default()));
                self.stages.current.meter(&mut self.monitor.report.speaker_peaks);
                let held_db = self.stages.current.held_db();
                let Stage { scene, ears, part, .. } = &mut *self.stages.current;
                if part.is_first() {
                    self.monitor.process(scene, held_db, ears);
                }
                self.adapter.finish(ears);
            }
            self.adapter.pop(&mut left[done..done + count], &mut right[done..done + count]);
            done += count;
        }
    }

    /// The highest order of reflections that the scene has.
    pub fn highest_order(&self) -> u32 {
        self.stages.current.highest_order()
    }

    /// Fades out the reflections above an order to save time, and brings back those up to it.
    pub fn shed_above(&mut self, order: u32) {
        self.stages.highest_order = order;
    }

    /// Saves time by ending a swap soon, and says whether there is one.
    pub fn hurry_swap(&mut self) -> bool {
        self.stages.hurry();
        self.stages.is_swapping()
    }

    /// The part of the latency that is plain waiting. A file can leave out this many frames.
    pub fn buffering_frames(&self) -> usize {
        self.adapter.latency_frames() + self.monitor.latency_frames()
    }

    /// From an input to the earliest that it can reach an ear, without flight time.
    pub fn latency_frames(&self) -> usize {
        self.buffering_frames() + self.stages.current.latency_frames()
    }

    /// How long the room sounds on after the input ends.
    pub fn tail_frames(&self) -> usize {
        self.stages.current.tail_frames()
    }

    /// What happened since this was last called.
    pub fn take_report(&mut self) -> Report {
        let mut report = std::mem::take(&mut self.monitor.report);
        report.rise_db += std::mem::take(&mut self.stages.rise_db) as f32;
        report
    }
}
