//! The renderer: inputs in calls of any size, binaural output.

use crate::adapter::Adapter;
use crate::format::Clock;
use crate::listener::interpolator::PoseInterpolator;
use crate::monitor::Monitor;
use crate::monitor::switches::InputGates;
use crate::stage::BlockContext;
use crate::stage::swap::Stages;
use crate::{GAIN_DB, Pose, Report, Scene, Stage, Switches};

/// Plays a [`Stage`]. No method but `new` allocates, frees, locks or waits.
pub struct Renderer {
    adapter: Adapter,
    gates: InputGates,
    stages: Stages,
    monitor: Monitor,
    poses: PoseInterpolator,
    clock: Clock,
    /// Reflections above this order are dropped, because of an overload.
    highest_order: u32,
}

impl Renderer {
    /// A silent renderer in the stage's format.
    pub fn new(stage: Box<Stage>) -> Self {
        let (scene, format) = (&stage.scene, stage.format);
        Self {
            adapter: Adapter::new(format),
            gates: InputGates::new(format),
            monitor: Monitor::new(scene, format),
            poses: PoseInterpolator::new(scene.pose(), format),
            clock: Clock::new(scene.seconds(), format),
            highest_order: u32::MAX,
            stages: Stages::new(stage),
        }
    }

    /// Silences the renderer at once, and jumps to the newest stage, pose and controls. It then
    /// sounds as a new renderer would, except that a level ramp in progress carries on.
    pub fn reset(&mut self) {
        self.stages.finish_swap();
        let stage = &mut *self.stages.current;
        stage.reset(self.poses.target, self.clock.seconds());
        self.poses = PoseInterpolator::new(self.poses.target, stage.format);
        self.monitor.follow(&stage.scene);
        self.monitor.reset(&stage.scene);
        self.gates.settle();
        self.adapter.reset();
    }

    /// Sets the clock of the objects' trajectories, for the start of the next block.
    pub fn set_seconds(&mut self, seconds: f64) {
        self.clock = Clock::new(seconds, self.stages.current.format);
    }

    /// Moves the listener smoothly to a pose, until the next scene or stage brings another.
    pub fn set_pose(&mut self, pose: Pose) {
        if pose.position.is_finite() {
            self.poses.target = pose;
        }
    }

    /// Sets the volume, within [`GAIN_DB`], until a scene changes it.
    pub fn set_gain_db(&mut self, db: f64) {
        if !db.is_nan() {
            self.monitor.follow(&self.stages.current.scene);
            self.monitor.volume.set_gain_db(db.clamp(*GAIN_DB.start(), *GAIN_DB.end()));
        }
    }

    /// Sets the mute, until a scene changes it.
    pub fn set_mute(&mut self, on: bool) {
        self.monitor.follow(&self.stages.current.scene);
        self.monitor.volume.is_muted.value = on;
    }

    /// Sets the bypass, until a scene changes it.
    pub fn set_bypass(&mut self, on: bool) {
        self.monitor.follow(&self.stages.current.scene);
        self.monitor.is_bypassed.value = on;
    }

    /// Changes smoothly to other [`Switches`].
    #[doc(hidden)]
    pub fn set_switches(&mut self, switches: &Switches) {
        if self.gates.switches.is_in_gap && !switches.is_in_gap {
            self.reset();
        }
        self.gates.follow(switches);
        self.monitor.volume.follow_switches(switches);
    }

    /// Takes the [`Switches`] with no fade, for a renderer that has yet to play.
    #[doc(hidden)]
    pub fn start_with(&mut self, switches: &Switches) {
        self.set_switches(switches);
        self.gates.settle();
        self.monitor.volume.settle();
    }

    /// Adds a high-pass at 2 Hz to the output, so that no DC reaches the headphones.
    pub fn block_dc(&mut self) {
        self.monitor.block_dc();
    }

    /// Attenuates the output by `db` at once, and ramps it back up at 10 dB a second.
    pub fn climb(&mut self, db: f64) {
        self.monitor.volume.hold(db.max(0.0));
    }

    /// Changes smoothly to a scene's state. From a scene that needs another stage
    /// ([`Scene::shares_stage_with`]) it takes only the listener and the options.
    pub fn follow(&mut self, scene: &Scene) {
        self.poses.target = scene.pose();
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
        self.poses.target = stage.scene.pose();
        self.stages.swap(stage);
    }

    /// A stage that has finished playing, to be dropped away from the audio thread.
    pub fn take_retired(&mut self) -> Option<Box<Stage>> {
        self.stages.retired.pop()
    }

    /// Renders as many frames of binaural output as `ears` holds. An input that is missing or too
    /// short is silent.
    pub fn process(&mut self, inputs: &[impl AsRef<[f32]>], ears: [&mut [f32]; 2]) {
        self.process_with(inputs, [&[], &[]], ears);
    }

    /// Like [`Self::process`], for the first [`crate::Part`] of a scene. `others` is the summed
    /// output of the other parts' renderers for the same inputs, and goes through this one's
    /// bypass, headphone EQ, volume and limiter. All of them need calls of whole
    /// [`Format::block_frames`].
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
            self.process_block(others.map(|ear| ear.get(done..).unwrap_or_default()));
            self.adapter.pop(&mut left[done..done + count], &mut right[done..done + count]);
            done += count;
        }
    }

    /// Renders the adapter's block, if it is full.
    fn process_block(&mut self, others: [&[f32]; 2]) {
        let Some((block, in_use)) = self.adapter.block() else { return };
        self.stages.start_block();
        let Stage { scene, format, .. } = &*self.stages.current;
        self.monitor.report.sanitise(&mut block[..in_use], format.frames);
        self.monitor.follow(scene);
        // An input that is let in waits for every other ramp, so that their rates do not add.
        let volume = &self.monitor.volume;
        let must_wait = self.stages.current.held_db() + volume.held_db() > 0.0;
        self.gates.process(&mut block[..in_use], if must_wait { 0.0 } else { volume.climb_db() });
        self.poses.advance(scene.options().interpolate_poses);
        let context = BlockContext {
            seconds: self.clock.tick(),
            pose: self.poses.current,
            highest_order: self.highest_order,
        };
        self.stages.process(block, others, context, self.monitor.volume.climb_db());
        let Stages { current, outgoing, .. } = &mut self.stages;
        current.meter(&mut self.monitor.report.speaker_peaks);
        if current.part.is_first() {
            self.monitor.process(current, outgoing.as_mut());
        }
        self.adapter.finish(&current.ears);
        self.stages.end_block();
    }

    /// The highest order of reflections that the scene has.
    pub fn highest_order(&self) -> u32 {
        self.stages.current.highest_order()
    }

    /// Fades out the reflections above `order` to save CPU time, and restores those up to it.
    pub fn shed_above(&mut self, order: u32) {
        self.highest_order = order;
    }

    /// Saves CPU time by cutting short the old stage's reverb in a swap. Returns whether a swap is
    /// under way.
    pub fn hurry_swap(&mut self) -> bool {
        self.stages.hurry();
        self.stages.is_swapping()
    }

    /// The part of the latency that is pure delay: block buffering and the limiter's look-ahead. An
    /// offline render can drop this many frames from its start.
    pub fn buffering_frames(&self) -> usize {
        self.adapter.latency_frames() + self.monitor.latency_frames()
    }

    /// The delay from an input to the earliest onset at an ear, without the propagation delay.
    pub fn latency_frames(&self) -> usize {
        self.buffering_frames() + self.stages.current.latency_frames()
    }

    /// How long the output goes on after the input ends, reverb included.
    pub fn tail_frames(&self) -> usize {
        self.stages.current.tail_frames()
    }

    /// The meters and level events since this was last called.
    pub fn take_report(&mut self) -> Report {
        let mut report = std::mem::take(&mut self.monitor.report);
        report.rise_db += std::mem::take(&mut self.stages.rise_db) as f32;
        report
    }
}
