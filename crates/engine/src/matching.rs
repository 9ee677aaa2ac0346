//! How loud two scenes play the same mix, for a fair comparison. A few seconds of the live inputs
//! are rendered aside through each, and the results are measured by ITU-R BS.1770.

use earfield_control::{Error, Session};
use earfield_dsp::LoudnessWindows;
use earfield_render::Format;
use std::sync::mpsc::{Receiver, TryRecvError};
use std::thread::JoinHandle;
use std::time::Instant;

use crate::loudness::Excerpt;
use crate::{Controller, HrtfCache, Mode, Processor};

pub(crate) const EXCERPT_SECONDS: f64 = 3.0;

/// What was found of one scene.
#[derive(Clone, Copy, Debug)]
pub struct Measured {
    /// The loudness of its binaural output.
    pub lufs: f64,
    /// How long its stage took to build.
    pub build_seconds: f64,
}

/// A measurement that is under way.
pub struct Matching {
    pub(crate) excerpt: Receiver<Excerpt>,
    pub(crate) sessions: [Session; 2],
    pub(crate) sets: HrtfCache,
    pub(crate) rate_hz: u32,
    pub(crate) worker: Option<JoinHandle<Result<[Measured; 2], Error>>>,
}

impl Matching {
    /// Whether it has yet to hear enough of the mix.
    pub fn is_listening(&self) -> bool {
        self.worker.is_none()
    }

    /// The result, once. Call it regularly.
    pub fn poll(&mut self) -> Option<Result<[Measured; 2], Error>> {
        if self.worker.is_some() {
            let worker = self.worker.take_if(|worker| worker.is_finished())?;
            let crashed = |_| Err(Error::new("the snapshots could not be rendered"));
            return Some(worker.join().unwrap_or_else(crashed));
        }
        let excerpt = match self.excerpt.try_recv() {
            Ok(excerpt) => excerpt,
            Err(TryRecvError::Empty) => return None,
            Err(TryRecvError::Disconnected) => return Some(Err(no_sound())),
        };
        let ([a, b], sets, rate_hz) = (self.sessions.clone(), self.sets.clone(), self.rate_hz);
        let measure = move |session| measure(&session, &excerpt, &sets, rate_hz);
        self.worker = Some(std::thread::spawn(move || Ok([measure(a)?, measure(b)?])));
        None
    }
}

pub(crate) fn no_sound() -> Error {
    Error::new("the loudness cannot be matched while there is no sound device")
}

fn measure(
    session: &Session,
    excerpt: &Excerpt,
    sets: &HrtfCache,
    rate_hz: u32,
) -> Result<Measured, Error> {
    let (session, format) = (session.with_linear_output()?, Format::any_period(rate_hz));
    sets.load(session.hrtf(), rate_hz)?;
    let (mut controller, start) =
        (Controller::new(session).with_cache(sets.clone()), Instant::now());
    let mut processor = Processor::prepare(&mut controller, format, Mode::Offline)?;
    let (build_seconds, frames) = (start.elapsed().as_secs_f64(), excerpt[0].len());
    // The first pass fills the room with sound, as it is during the comparison.
    let mut ears = vec![0.0; 2 * frames];
    for _ in 0..2 {
        let (left, right) = ears.split_at_mut(frames);
        processor.process(excerpt, [left, right]);
    }
    let mut meter = LoudnessWindows::new(rate_hz, vec![1.0; 2]);
    meter.add(&mut ears, frames);
    let lufs = meter.integrated_lufs().ok_or_else(|| {
        Error::new(
            "a snapshot plays next to nothing of this mix, so its loudness cannot be matched",
        )
        .with_help("clear the mutes and solos, or play a louder passage")
    })?;
    Ok(Measured { lufs, build_seconds })
}
