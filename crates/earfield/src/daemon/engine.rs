//! The audio thread's side of the daemon, and the wait-free queues that lead to it.

use earfield_layout::MAX_SPEAKERS;
use earfield_render::{Renderer, Report, Scene, Stage};
use rtrb::{Consumer, Producer, RingBuffer};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::player::{self, Playhead};
use super::shed::{Advice, Shedder};

const REPORT_SECONDS: f64 = 0.02;

/// Totals since the engine started.
#[derive(Default)]
pub struct Counters {
    pub frames: AtomicU64,
    pub busy_nanos: AtomicU64,
    pub worst_nanos: AtomicU64,
    /// Callbacks that took longer than the sound that they made.
    pub overruns: AtomicU64,
    /// Frames that the recorder had no room for.
    pub unrecorded_frames: AtomicU64,
    /// As they are now.
    pub period_frames: AtomicU64,
    pub latency_frames: AtomicU64,
    pub shed_orders: AtomicU64,
}

/// What a back end calls. It never allocates, frees, locks, logs or does I/O.
pub struct Engine {
    renderer: Renderer,
    rate: f64,
    /// The latest scene wins, so a flood of poses builds no backlog.
    scenes: triple_buffer::Output<Scene>,
    stages: Consumer<Box<Stage>>,
    retired: Producer<Box<Stage>>,
    reports: Producer<Report>,
    unreported_frames: usize,
    shedder: Shedder,
    counters: Arc<Counters>,
    pub playhead: Option<Playhead>,
    pub recording: Option<Producer<[f32; 2]>>,
}

/// The control thread's end of an engine.
pub struct Link {
    pub scenes: triple_buffer::Input<Scene>,
    pub stages: Producer<Box<Stage>>,
    pub retired: Consumer<Box<Stage>>,
    pub reports: Consumer<Report>,
    pub counters: Arc<Counters>,
}

impl Engine {
    /// The output starts `held_db` under its level, and climbs from there.
    pub fn new(stage: Box<Stage>, scene: &Scene, rate_hz: u32, held_db: f64) -> (Self, Link) {
        let mut renderer = Renderer::new(stage);
        renderer.block_dc();
        renderer.climb(held_db);
        let counters = Arc::new(Counters::default());
        counters.latency_frames.store(renderer.latency_frames() as u64, Relaxed);
        let (scenes, stages) = (triple_buffer::triple_buffer(scene), RingBuffer::new(1));
        let (retired, reports) = (RingBuffer::new(8), RingBuffer::new(32));
        let link = Link {
            scenes: scenes.0,
            stages: stages.0,
            retired: retired.1,
            reports: reports.1,
            counters: counters.clone(),
        };
        let engine = Self {
            renderer,
            rate: rate_hz.into(),
            scenes: scenes.1,
            stages: stages.1,
            retired: retired.0,
            reports: reports.0,
            unreported_frames: 0,
            shedder: Shedder::new(),
            counters,
            playhead: None,
            recording: None,
        };
        (engine, link)
    }

    /// Renders one callback of any size.
    pub fn process(&mut self, inputs: &[&[f32]], left: &mut [f32], right: &mut [f32]) {
        let start = Instant::now();
        self.take_changes();
        match &mut self.playhead {
            None => self.renderer.process(inputs, [left, right]),
            Some(playhead) => {
                let pieces =
                    left.chunks_mut(player::MOST_FRAMES).zip(right.chunks_mut(player::MOST_FRAMES));
                for (index, (left, right)) in pieces.enumerate() {
                    let mut mixed = [&[][..]; MAX_SPEAKERS];
                    for (mixed, input) in mixed.iter_mut().zip(inputs) {
                        *mixed = &input[index * player::MOST_FRAMES..][..left.len()];
                    }
                    let channels = playhead.mix_into(&mut mixed, left.len()).max(inputs.len());
                    self.renderer.process(&mixed[..channels], [left, right]);
                }
            }
        }
        if let Some(recording) = &mut self.recording {
            let lost = left.iter().zip(&*right).filter(|&(l, r)| recording.push([*l, *r]).is_err());
            self.counters.unrecorded_frames.fetch_add(lost.count() as u64, Relaxed);
        }
        self.account(left.len(), start);
    }

    fn take_changes(&mut self) {
        while !self.retired.is_full()
            && let Some(stage) = self.renderer.take_retired()
        {
            let _ = self.retired.push(stage);
        }
        // While the control thread has not taken the old stages away, no new one is let in.
        let stage = if self.retired.is_full() { None } else { self.stages.pop().ok() };
        let swapped = stage.map(|stage| self.renderer.swap(stage)).is_some();
        if self.scenes.update() || swapped {
            self.renderer.follow(self.scenes.output_buffer());
        }
    }

    fn account(&mut self, frames: usize, start: Instant) {
        self.unreported_frames += frames;
        if self.unreported_frames as f64 >= REPORT_SECONDS * self.rate && !self.reports.is_full() {
            let _ = self.reports.push(self.renderer.take_report());
            self.unreported_frames = 0;
        }
        let (counters, took) = (&self.counters, start.elapsed());
        counters.frames.fetch_add(frames as u64, Relaxed);
        counters.busy_nanos.fetch_add(took.as_nanos() as u64, Relaxed);
        counters.worst_nanos.fetch_max(took.as_nanos() as u64, Relaxed);
        counters
            .overruns
            .fetch_add((took.as_secs_f64() * self.rate > frames as f64).into(), Relaxed);
        let orders = self.renderer.highest_order();
        if self.shedder.note(took.as_secs_f64(), frames as f64 / self.rate) == Advice::Overloaded {
            if self.renderer.hurry_swap() { self.shedder.wait() } else { self.shedder.shed(orders) }
        }
        let gone = self.shedder.gone().min(orders);
        self.renderer.shed_above(if gone == 0 { u32::MAX } else { orders - gone });
        counters.shed_orders.store(gone.into(), Relaxed);
        counters.period_frames.store(frames as u64, Relaxed);
        counters.latency_frames.store(self.renderer.latency_frames() as u64, Relaxed);
    }
}
