//! The audio thread's half of the engine.

mod overload;

use earfield_control::Error;
use earfield_render::{Format, Part, Pose, Renderer, Report, Stage};
use std::time::Instant;

use crate::Controller;
use crate::link::{AudioEnd, Progress};
use crate::loudness::Tap;
use overload::{Advice, LoadGovernor};

const REPORT_SECONDS: f64 = 0.02;

/// Whether a processor has a deadline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// For a sound device. The controller does slow work on threads of its own while the sound
    /// goes on. An overload drops the highest reflections, and a 2 Hz high-pass keeps DC out.
    Live,
    /// For a file. The controller finishes every change before it returns, and every reflection is
    /// kept, so the same input always gives the same output.
    Offline,
}

/// Renders inputs to binaural sound. No method but [`Self::prepare`] allocates, frees, locks, logs
/// or does I/O. Dropping it frees memory, so do that away from the audio thread.
pub struct Processor {
    renderer: Renderer,
    link: AudioEnd,
    rate: f64,
    /// The latest pose from either thread. Scenes and stages carry older ones.
    pose: Pose,
    progress: Progress,
    unreported_frames: usize,
    /// `None` offline.
    governor: Option<LoadGovernor>,
    /// Where the inputs go to have their loudness measured. `None` offline.
    tap: Option<Tap>,
}

impl Processor {
    /// Loads the HRTF set and builds all that the controller's scene needs, which takes some tenths
    /// of a second. Call it again for another rate or mode: the controller then forgets its earlier
    /// processor, and the new one goes on from the same state and time.
    pub fn prepare<S: Send + 'static>(
        controller: &mut Controller<S>,
        format: Format,
        mode: Mode,
    ) -> Result<Self, Error> {
        controller.connect(format, mode, Part::WHOLE)
    }

    pub(crate) fn new(
        stage: Box<Stage>,
        mut link: AudioEnd,
        mut progress: Progress,
        rate_hz: u32,
        mode: Mode,
        tap: Option<Tap>,
    ) -> Self {
        let mut renderer = Renderer::new(stage);
        if mode == Mode::Live {
            renderer.block_dc();
        }
        renderer.start_with(link.switches.read());
        renderer.climb(progress.held_db);
        progress.statistics.latency_frames = renderer.latency_frames();
        link.progress.write(progress);
        Self {
            renderer,
            pose: *link.poses.read(),
            link,
            rate: rate_hz.into(),
            progress,
            unreported_frames: 0,
            governor: (mode == Mode::Live).then(LoadGovernor::new),
            tap,
        }
    }

    /// Renders as many frames as the left and the right output hold. An input that is missing or
    /// too short is silent.
    pub fn process(&mut self, inputs: &[impl AsRef<[f32]>], outputs: [&mut [f32]; 2]) {
        self.process_with(inputs, [&[], &[]], outputs);
    }

    /// See [`Renderer::process_with`].
    pub(crate) fn process_with(
        &mut self,
        inputs: &[impl AsRef<[f32]>],
        others: [&[f32]; 2],
        outputs: [&mut [f32]; 2],
    ) {
        let (start, frames) = (Instant::now(), outputs[0].len().min(outputs[1].len()));
        self.take_changes();
        self.renderer.process_with(inputs, others, outputs);
        if let Some(tap) = self.tap.as_mut().filter(|_| frames > 0) {
            tap.push(inputs, frames);
        }
        let seconds = frames as f64 / self.rate;
        self.unreported_frames += frames;
        if self.unreported_frames as f64 >= REPORT_SECONDS * self.rate
            && !self.link.reports.is_full()
        {
            let report = self.take_report();
            let _ = self.link.reports.push(report);
        }
        if frames > 0 {
            self.govern_load(start.elapsed().as_secs_f64(), seconds);
        }
        let statistics = &mut self.progress.statistics;
        statistics.seconds += seconds;
        statistics.period_frames = frames;
        statistics.latency_frames = self.renderer.latency_frames();
        self.progress.clock_seconds += seconds;
        self.link.progress.write(self.progress);
    }

    /// Clears all the sound that is under way, reverb included, and ends every fade and movement
    /// that is smoothing a change. Call it when a transport jumps.
    pub fn reset(&mut self) {
        self.take_changes();
        self.renderer.reset();
    }

    /// The delay from an input to the outputs, not counting any flight time in the room.
    pub fn latency_frames(&self) -> usize {
        self.renderer.latency_frames()
    }

    /// How long the room goes on sounding after the inputs end.
    pub fn tail_frames(&self) -> usize {
        self.renderer.tail_frames()
    }

    /// Sets the clock that objects move by, for the start of the next call. It then runs on with
    /// the sound, and the controller's clock follows it.
    pub fn set_seconds(&mut self, seconds: f64) {
        if seconds.is_finite() {
            self.renderer.set_seconds(seconds);
            self.progress.clock_seconds = seconds;
            self.link.progress.write(self.progress);
        }
    }

    /// Moves the listener smoothly to a pose, which holds until the controller has a new one.
    pub fn set_pose(&mut self, pose: Pose) {
        self.take_changes();
        if pose.position.is_finite() {
            self.pose = pose;
            self.renderer.set_pose(pose);
        }
    }

    /// Sets the volume, from −120 to 24 dB. It holds until the controller changes `output.gain_db`.
    pub fn set_gain_db(&mut self, db: f64) {
        self.take_changes();
        self.renderer.set_gain_db(db);
    }

    /// Sets the mute. It holds until the controller changes `output.mute`.
    pub fn set_mute(&mut self, on: bool) {
        self.take_changes();
        self.renderer.set_mute(on);
    }

    /// Switches to the plain stereo downmix. It holds until the controller changes `output.bypass`.
    pub fn set_bypass(&mut self, on: bool) {
        self.take_changes();
        self.renderer.set_bypass(on);
    }

    /// The part of the latency that is pure delay, and is the same for every scene.
    #[doc(hidden)]
    pub fn buffering_frames(&self) -> usize {
        self.renderer.buffering_frames()
    }

    /// What has not been sent to the controller yet.
    pub(crate) fn take_report(&mut self) -> Report {
        let report = self.renderer.take_report();
        if std::mem::take(&mut self.unreported_frames) > 0 {
            self.progress.held_db = report.held_db.into();
        }
        report
    }

    fn take_changes(&mut self) {
        let link = &mut self.link;
        while !link.retired.is_full()
            && let Some(stage) = self.renderer.take_retired()
        {
            let _ = link.retired.push(stage);
        }
        // While the control thread has not taken the old stages away, no new one is let in.
        let has_stage = !link.retired.is_full() && link.stages.update();
        if has_stage && let Some(stage) = link.stages.output_buffer_mut().take() {
            self.renderer.swap(stage);
        }
        if link.scenes.update() || has_stage {
            self.renderer.follow(link.scenes.output_buffer());
        }
        if link.poses.update() {
            self.pose = *link.poses.output_buffer();
        }
        self.renderer.set_pose(self.pose);
        if link.switches.update() {
            self.renderer.set_switches(link.switches.output_buffer());
        }
    }

    /// Drops reflections, or brings them back, after a call that made `seconds` of sound.
    fn govern_load(&mut self, busy_seconds: f64, seconds: f64) {
        let Some(governor) = &mut self.governor else { return };
        let orders = self.renderer.highest_order();
        if governor.note(busy_seconds, seconds) == Advice::Overloaded {
            if self.renderer.hurry_swap() { governor.wait() } else { governor.drop_order(orders) }
        }
        let dropped = governor.dropped().min(orders);
        self.renderer.shed_above(if dropped == 0 { u32::MAX } else { orders - dropped });
        let statistics = &mut self.progress.statistics;
        statistics.busy_seconds += busy_seconds;
        statistics.worst_seconds = statistics.worst_seconds.max(busy_seconds);
        statistics.overruns += u64::from(busy_seconds > seconds);
        statistics.dropped_orders = dropped;
    }
}
