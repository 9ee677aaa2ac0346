//! The daemon's sound: a back end that is opened again when it is lost, a file player and a
//! recorder.

use earfield_engine::{Controller, Mode, OscMessage, Processor};
use earfield_server::{Device, Sender, Transport};
use std::path::PathBuf;
use std::time::{Duration, Instant};
use tracing::info;

use super::playback::Playback;
use crate::audio::{DeckControl, Playlist, Recorder, deck};
use crate::backend::{Backend, Callback, Health, Playing, Scheduling};
use crate::failure::{Failure, Result};

const RETRY: Duration = Duration::from_millis(250);

/// How often [`Sound::tend`] is called.
const TICK: Duration = Duration::from_millis(10);

/// How often lost frames of a recording are warned of.
const LOG_EVERY: Duration = Duration::from_secs(10);

pub struct Sound {
    backend: Box<dyn Backend>,
    is_connected: bool,
    scheduling: Scheduling,
    /// How much sound had been made at the latest tick, and for how long that has not grown. Ticks
    /// are counted, and not the time, because the whole program may have been stopped.
    progress: (f64, Duration),
    retry_at: Instant,
    playback: Option<Playback>,
    /// With the device's rate, while there is a device.
    deck: Option<(DeckControl, u32)>,
    record: Option<PathBuf>,
    recorder: Option<Recorder>,
    next_log: Instant,
    /// What stopped a file that is played only once.
    failure: Option<Failure>,
}

impl Sound {
    pub fn start(
        controller: &mut Controller<Sender>,
        backend: Box<dyn Backend>,
        playlist: Option<Playlist>,
        record: Option<PathBuf>,
    ) -> Result<Self> {
        let mut sound = Self {
            backend,
            is_connected: false,
            scheduling: Scheduling::default(),
            progress: Default::default(),
            retry_at: Instant::now(),
            playback: playlist.map(Playback::new),
            deck: None,
            record,
            recorder: None,
            next_log: Instant::now(),
            failure: None,
        };
        sound.connect(controller, false)?;
        Ok(sound)
    }

    fn connect(&mut self, controller: &mut Controller<Sender>, again: bool) -> Result {
        let format = self.backend.format();
        let processor = Processor::prepare(controller, format, Mode::Live)?;
        let priority = self.scheduling.guard();
        let (mut control, deck) = deck();
        let mut callback = Callback { processor, deck, recording: None, priority };
        if let Some(playback) = &mut self.playback {
            control.insert(playback.start(format.rate_hz())?);
        }
        self.deck = Some((control, format.rate_hz()));
        if let Some(path) = &self.record {
            let (recorder, recording) = Recorder::start(path, again, format.rate_hz())?;
            (self.recorder, callback.recording) = (Some(recorder), Some(recording));
        }
        self.backend.start(callback, controller.session())?;
        self.is_connected = true;
        info!("playing through {} at {} Hz", self.backend.describe(), format.rate_hz());
        Ok(())
    }

    /// Looks after the player, the recorder and the device, and reconnects if that is lost.
    pub fn tend(&mut self, controller: &mut Controller<Sender>) -> Result {
        if !self.is_connected {
            return self.reconnect(controller);
        }
        if let Some(recorder) = self.recorder.take_if(|recorder| recorder.has_failed()) {
            self.record = None;
            recorder.finish()?;
        }
        if let Some(recorder) = self.recorder.as_ref().filter(|_| Instant::now() >= self.next_log) {
            recorder.log_losses();
            self.next_log = Instant::now() + LOG_EVERY;
        }
        if let (Some(playback), Some((deck, rate_hz))) = (&mut self.playback, &mut self.deck)
            && let Err(failure) = playback.tend(deck, *rate_hz, controller)
        {
            match playback.playlist.is_looped() {
                true => return Err(failure),
                false => self.failure = Some(failure),
            }
        }
        self.scheduling.tend();
        match self.check_health(controller) {
            Ok(Health::Good) => Ok(()),
            Ok(Health::NewRate) => {
                self.disconnect(controller)?;
                self.retry_at = Instant::now() + 5 * TICK;
                Ok(())
            }
            Err(cause) => {
                self.disconnect(controller)?;
                Err(Failure::other(format_args!("{}; trying to reconnect", cause.error())))
            }
        }
    }

    fn check_health(&mut self, controller: &Controller<Sender>) -> Result<Health> {
        let statistics = controller.statistics();
        let stall = if statistics.seconds == self.progress.0 {
            self.progress.1 + TICK
        } else {
            Duration::ZERO
        };
        self.progress = (statistics.seconds, stall);
        if self.has_stalled() {
            return Err(Failure::other(format_args!(
                "{} has stopped playing",
                self.backend.describe()
            )));
        }
        self.backend.tend(&Playing {
            session: controller.session(),
            is_staged: !controller.is_busy(),
            latency_frames: statistics.latency_frames as u32,
        })
    }

    fn has_stalled(&self) -> bool {
        self.progress.1 > self.backend.longest_stall()
    }

    fn reconnect(&mut self, controller: &mut Controller<Sender>) -> Result {
        if Instant::now() < self.retry_at {
            return Ok(());
        }
        self.retry_at = Instant::now() + RETRY;
        if self.backend.reopen().is_err() {
            return Ok(());
        }
        self.connect(controller, true).inspect_err(|_| {
            let _ = self.disconnect(controller);
            self.retry_at += 20 * RETRY;
        })
    }

    /// Stops the device, and finishes the recording.
    pub fn disconnect(&mut self, controller: &mut Controller<Sender>) -> Result {
        self.backend.close(self.has_stalled());
        self.progress.1 = Duration::ZERO;
        controller.disconnect();
        (self.is_connected, self.retry_at) = (false, Instant::now() + RETRY);
        if let Some(playback) = &mut self.playback {
            playback.stop();
        }
        self.deck = None;
        self.recorder.take().map_or(Ok(()), Recorder::finish)
    }

    /// Whether a file that is played once has failed, or ended more than so long ago.
    pub fn has_ended(&self, seconds: f64) -> bool {
        let past_end = self.playback.as_ref().and_then(Playback::seconds_past_end);
        self.failure.is_some() || past_end > Some(seconds)
    }

    /// Plays another file, unless the one before was paused.
    pub fn play(&mut self, mut playlist: Playlist) {
        if let Some(old) = self.playback.take() {
            playlist.playing = old.playlist.playing;
            old.discard();
        }
        self.playback = Some(Playback::new(playlist));
    }

    /// The poses of a head tracker that is connected to the device.
    pub fn take_poses(&mut self) -> Vec<OscMessage> {
        self.backend.take_poses()
    }

    pub fn take_failure(&mut self) -> Option<Failure> {
        self.failure.take()
    }

    pub fn device(&self) -> Device {
        let name = self.is_connected.then(|| self.backend.name());
        Device { name, late_callbacks: self.backend.late_callbacks() }
    }

    pub fn transport(&mut self) -> Option<&mut dyn Transport> {
        self.playback.as_mut().map(|playback| playback as _)
    }
}
