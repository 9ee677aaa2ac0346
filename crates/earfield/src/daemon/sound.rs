//! The daemon's sound: a back end, and the engine that runs on it while it is there.

use earfield_control::{Error, Session};
use earfield_hrtf::Hrtf;
use earfield_render::{Format, Report, Scene, Stage};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};
use tracing::info;

use super::engine::{Engine, Link};
use super::player::{Player, Playlist};
use super::recorder::Recorder;
use crate::backend::Backend;
use crate::failure::{Failure, Result};
use crate::hrtf_cache::HrtfCache;

const RETRY: Duration = Duration::from_millis(500);

/// All that lasts as long as one connection to a device.
struct Running {
    link: Link,
    format: Format,
    /// What the newest stage was built from, or is being built from.
    staged: (Scene, Arc<Hrtf>),
    building: Option<JoinHandle<Box<Stage>>>,
    player: Option<Player>,
    recorder: Option<Recorder>,
}

/// Totals over all connections.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub seconds: f64,
    pub busy_seconds: f64,
    pub worst_seconds: f64,
    pub overruns: u64,
    pub unrecorded_frames: u64,
}

pub struct Sound {
    backend: Box<dyn Backend>,
    running: Option<Running>,
    retry_at: Instant,
    /// The set that the session has chosen, at the latest rate.
    pub hrtf: Arc<Hrtf>,
    pub sets: HrtfCache,
    playlist: Option<Playlist>,
    record: Option<PathBuf>,
    /// What stopped a file that is played only once.
    failure: Option<Failure>,
    /// The scene that the audio thread last heard of, and how far its level had yet to climb.
    heard: (Scene, f64),
    /// Of the connections before this one.
    earlier: Totals,
}

impl Sound {
    pub fn start(
        session: &Session,
        backend: Box<dyn Backend>,
        playlist: Option<Playlist>,
        record: Option<PathBuf>,
    ) -> Result<Self> {
        let mut sets = HrtfCache::default();
        let hrtf = sets.load(session.hrtf(), backend.format().rate_hz())?;
        let mut sound = Self {
            backend,
            running: None,
            retry_at: Instant::now(),
            hrtf,
            sets,
            playlist,
            record,
            failure: None,
            heard: (session.scene().clone(), 0.0),
            earlier: Totals::default(),
        };
        sound.run(session.scene(), false)?;
        Ok(sound)
    }

    fn run(&mut self, scene: &Scene, again: bool) -> Result {
        let format = self.backend.format();
        // What was changed while there was no device must not come as a jump when it returns.
        let held_db = self.heard.1 + scene.rise_db_since(&self.heard.0);
        self.heard = (scene.clone(), held_db);
        let stage = Stage::new(scene, &self.hrtf, format);
        let (mut engine, link) = Engine::new(stage, scene, format.rate_hz(), held_db);
        let (player, recorder);
        (player, engine.playhead) = self
            .playlist
            .as_ref()
            .map(|list| Player::start(list, format.rate_hz()))
            .transpose()?
            .unzip();
        (recorder, engine.recording) = self
            .record
            .as_ref()
            .map(|path| Recorder::start(path, again, format.rate_hz()))
            .transpose()?
            .unzip();
        let staged = (scene.clone(), self.hrtf.clone());
        self.running = Some(Running { link, format, staged, building: None, player, recorder });
        self.backend.start(engine, scene)?;
        info!("playing through {} at {} Hz", self.backend.describe(), format.rate_hz());
        Ok(())
    }

    /// Lets the audio thread hear of the scene. What needs a new stage follows from [`Self::tend`].
    pub fn publish(&mut self, scene: &Scene) {
        if let Some(running) = &mut self.running {
            running.link.scenes.write(scene.clone());
            self.heard.0.clone_from(scene);
        }
    }

    /// Does whatever is due: builds and hands over stages, drops old ones, and reconnects.
    pub fn tend(&mut self, session: &Session) -> Result {
        let Some(running) = &mut self.running else { return self.reconnect(session) };
        while running.link.retired.pop().is_ok() {}
        if !running.link.stages.is_full()
            && let Some(building) = running.building.take_if(|building| building.is_finished())
        {
            let stage =
                building.join().map_err(|_| Failure::other("the scene could not be built"))?;
            let _ = running.link.stages.push(stage);
        }
        let (scene, format) = (session.scene(), running.format);
        let is_staged = scene.shares_stage_with(&running.staged.0)
            && Arc::ptr_eq(&self.hrtf, &running.staged.1);
        if !is_staged && running.building.is_none() {
            running.staged = (scene.clone(), self.hrtf.clone());
            let (scene, hrtf) = running.staged.clone();
            running.building = Some(std::thread::spawn(move || Stage::new(&scene, &hrtf, format)));
        }
        if let Some(recorder) = running.recorder.take_if(|recorder| recorder.has_failed()) {
            self.record = None;
            recorder.finish()?;
        }
        if let Some(failure) = running.player.as_mut().and_then(Player::take_failure) {
            match self.playlist.as_ref().is_some_and(Playlist::is_looped) {
                true => return Err(failure),
                false => self.failure = Some(failure),
            }
        }
        let latency_frames = running.link.counters.latency_frames.load(Relaxed) as u32;
        if let Err(cause) = self.backend.tend(scene, latency_frames) {
            self.disconnect()?;
            return Err(Failure::other(format_args!("{}; trying to reconnect", cause.error())));
        }
        Ok(())
    }

    fn reconnect(&mut self, session: &Session) -> Result {
        if Instant::now() < self.retry_at {
            return Ok(());
        }
        self.retry_at = Instant::now() + RETRY;
        if self.backend.reopen().is_err() {
            return Ok(());
        }
        let rate_hz = self.backend.format().rate_hz();
        let mut resume = || {
            if rate_hz != self.hrtf.rate_hz() {
                self.hrtf = self.sets.load(session.hrtf(), rate_hz)?;
            }
            self.run(session.scene(), true)
        };
        resume().inspect_err(|_| {
            let _ = self.disconnect();
            self.retry_at += 10 * RETRY;
        })
    }

    /// Stops the device, and finishes the recording.
    pub fn disconnect(&mut self) -> Result {
        self.backend.close();
        self.earlier = self.totals();
        self.retry_at = Instant::now() + RETRY;
        if let (Some((_, seconds)), Some(playlist)) = (self.position().ok(), &mut self.playlist) {
            playlist.at_seconds = seconds;
        }
        self.running.take().and_then(|running| running.recorder).map_or(Ok(()), Recorder::finish)
    }

    /// Whether a file that is played once has failed, or ended more than so long ago.
    pub fn has_ended(&self, seconds: f64) -> bool {
        let player = self.running.as_ref().and_then(|running| running.player.as_ref());
        self.failure.is_some() || player.and_then(Player::seconds_past_end) > Some(seconds)
    }

    pub fn take_failure(&mut self) -> Option<Failure> {
        self.failure.take()
    }

    pub fn is_connected(&self) -> bool {
        self.running.is_some()
    }

    pub fn is_recording(&self) -> bool {
        self.record.is_some()
    }

    /// What the monitor section has reported since this was last called, if anything.
    pub fn take_report(&mut self) -> Option<Report> {
        let reports = &mut self.running.as_mut()?.link.reports;
        let mut report = reports.pop().ok()?;
        std::iter::from_fn(|| reports.pop().ok()).for_each(|more| report.merge(&more));
        self.heard.1 = report.held_db.into();
        Some(report)
    }

    pub fn totals(&self) -> Totals {
        let Some(Running { link: Link { counters, .. }, format, .. }) = &self.running else {
            return self.earlier;
        };
        Totals {
            seconds: self.earlier.seconds
                + counters.frames.load(Relaxed) as f64 / f64::from(format.rate_hz()),
            busy_seconds: self.earlier.busy_seconds
                + counters.busy_nanos.load(Relaxed) as f64 / 1e9,
            worst_seconds: self
                .earlier
                .worst_seconds
                .max(counters.worst_nanos.load(Relaxed) as f64 / 1e9),
            overruns: self.earlier.overruns + counters.overruns.load(Relaxed),
            unrecorded_frames: self.earlier.unrecorded_frames
                + counters.unrecorded_frames.load(Relaxed),
        }
    }

    /// How many orders of reflections are dropped for lack of time.
    pub fn shed_orders(&self) -> u64 {
        self.running.as_ref().map_or(0, |running| running.link.counters.shed_orders.load(Relaxed))
    }

    pub fn backend(&self) -> &dyn Backend {
        &*self.backend
    }

    /// The period and the latency in frames, or zeros while there is no device.
    pub fn timing(&self) -> [u64; 2] {
        let counters = self.running.as_ref().map(|running| &running.link.counters);
        counters.map_or([0; 2], |c| [c.period_frames.load(Relaxed), c.latency_frames.load(Relaxed)])
    }

    /// Whether the file plays, and where it is in seconds.
    pub fn position(&self) -> Result<(bool, f64), Error> {
        let playlist = self.playlist.as_ref().ok_or_else(no_file)?;
        let player = self.running.as_ref().and_then(|running| running.player.as_ref());
        Ok((
            playlist.playing,
            playlist.place_at(player.map_or(playlist.at_seconds, Player::seconds)),
        ))
    }

    pub fn length_seconds(&self) -> Option<f64> {
        self.playlist.as_ref().map(Playlist::length_seconds)
    }

    pub fn set_playing(&mut self, playing: bool) -> Result<(), Error> {
        self.playlist.as_mut().ok_or_else(no_file)?.playing = playing;
        self.player().into_iter().for_each(|player| player.set_playing(playing));
        Ok(())
    }

    pub fn seek(&mut self, seconds: f64) -> Result<(), Error> {
        let playlist = self.playlist.as_mut().ok_or_else(no_file)?;
        if seconds >= playlist.length_seconds() {
            return Err(Error::new(format_args!(
                "the file is only {:.3} s long",
                playlist.length_seconds()
            )));
        }
        playlist.at_seconds = seconds;
        self.player().into_iter().for_each(|player| player.seek(seconds));
        Ok(())
    }

    fn player(&mut self) -> Option<&mut Player> {
        self.running.as_mut()?.player.as_mut()
    }
}

fn no_file() -> Error {
    Error::new("no file is playing").with_help("start earfield with --play FILE")
}
