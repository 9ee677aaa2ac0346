//! The loudness of the mix, by ITU-R BS.1770. The audio thread only copies its inputs into a ring,
//! and a thread of their own measures them.

mod meter;
mod tap;

use earfield_render::Scene;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::thread::JoinHandle;
use std::time::Duration;
use triple_buffer::{Input, Output, triple_buffer};

use meter::Meter;
pub(crate) use tap::Tap;
use tap::TapReader;

/// How long the thread sleeps between looks at the ring.
const POLL: Duration = Duration::from_millis(20);

/// The loudness of the inputs, before any mute, room or volume. Silence is −∞.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Loudness {
    /// Over the latest 400 ms.
    pub momentary_lufs: f64,
    /// Over the latest 3 s.
    pub short_term_lufs: f64,
    /// Gated, since the latest reset.
    pub integrated_lufs: f64,
    /// The highest of any channel since the latest reset, in dBTP.
    pub true_peak_db: f64,
}

impl Default for Loudness {
    fn default() -> Self {
        let silence = f64::NEG_INFINITY;
        Self {
            momentary_lufs: silence,
            short_term_lufs: silence,
            integrated_lufs: silence,
            true_peak_db: silence,
        }
    }
}

/// Some seconds of each input.
pub(crate) type Excerpt = Vec<Vec<f32>>;

enum Command {
    Follow(Box<Scene>),
    Reset,
    Record(f64, Sender<Excerpt>),
    End,
}

/// The control thread's end. The thread ends when this is dropped.
pub(crate) struct LoudnessThread {
    commands: Sender<Command>,
    readings: Output<Loudness>,
    thread: Option<JoinHandle<()>>,
}

/// A plug-in's code may be unloaded once its controller has gone, so the thread is waited for.
impl Drop for LoudnessThread {
    fn drop(&mut self) {
        let _ = self.commands.send(Command::End);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}

impl LoudnessThread {
    /// `None` if the system has no thread to give.
    pub fn spawn(scene: &Scene, rate_hz: u32) -> Option<(Self, Tap)> {
        let ((tap, reader), (commands, taken)) = (tap::ring(), mpsc::channel());
        let (writer, readings) = triple_buffer(&Loudness::default());
        let scene = scene.clone();
        let measure = move || run(Meter::new(&scene, rate_hz), reader, &taken, writer);
        let thread = std::thread::Builder::new().name("loudness".into()).spawn(measure).ok()?;
        Some((Self { commands, readings, thread: Some(thread) }, tap))
    }

    pub fn follow(&self, scene: &Scene) {
        let _ = self.commands.send(Command::Follow(scene.clone().into()));
    }

    pub fn reset(&self) {
        let _ = self.commands.send(Command::Reset);
    }

    /// The next so many seconds of the inputs in which there is sound.
    pub fn record(&self, seconds: f64) -> Receiver<Excerpt> {
        let (sender, excerpt) = mpsc::channel();
        let _ = self.commands.send(Command::Record(seconds, sender));
        excerpt
    }

    pub fn read(&mut self) -> Loudness {
        *self.readings.read()
    }
}

fn run(
    mut meter: Meter,
    mut reader: TapReader,
    commands: &Receiver<Command>,
    mut readings: Input<Loudness>,
) {
    loop {
        std::thread::park_timeout(POLL);
        while let Some((inputs, frames)) = reader.next() {
            meter.add(inputs, frames);
        }
        let mut latest_scene = None;
        loop {
            match commands.try_recv() {
                Ok(Command::Follow(scene)) => latest_scene = Some(scene),
                Ok(Command::Reset) => meter.reset(),
                Ok(Command::Record(seconds, sender)) => meter.record(seconds, sender),
                Err(TryRecvError::Empty) => break,
                Ok(Command::End) | Err(TryRecvError::Disconnected) => return,
            }
        }
        if let Some(scene) = latest_scene {
            meter.follow(&scene);
        }
        if let Some(reading) = meter.take_reading() {
            readings.write(reading);
        }
    }
}
