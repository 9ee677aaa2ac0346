//! The control thread's half of the engine.

mod jobs;
mod monitoring;
mod staging;

use earfield_control::{Error, Event, Session};
use earfield_hrtf::Hrtf;
use earfield_render::{Format, Part, Report, Scene, Switches};
use rosc::OscMessage;
use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;

use crate::link::{Progress, link};
use crate::loudness::LoudnessThread;
use crate::{HrtfCache, Mode, Processor, Statistics};
use jobs::{FileOpener, Job, Pending};
use staging::{Builder, Staging};

/// What became of a message.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome<S = ()> {
    /// The message, or `None` for [`Controller::follow_files`].
    pub message: Option<OscMessage>,
    /// As given to [`Controller::send_from`].
    pub sender: Option<S>,
    /// After an error, nothing has changed.
    pub result: Result<Vec<Event>, Error>,
}

/// Holds the settings, takes the messages that change them, and keeps a [`Processor`] in step.
///
/// Messages take effect in order. Live, one that needs a file is prepared on another thread, and
/// later ones wait for it, but poses and the mute never do. `S` tells senders apart.
pub struct Controller<S = ()> {
    session: Session,
    sets: HrtfCache,
    /// The set that the session has chosen. `None` until it is first needed.
    hrtf: Option<Arc<Hrtf>>,
    /// Those of the latest processor. Until there is one, no set is loaded and no thread started.
    rate_hz: Option<u32>,
    mode: Mode,
    staging: Option<Staging>,
    /// `None` if there are to be no render workers.
    set_up_worker: Option<fn()>,
    progress: Progress,
    /// The last scene that an earlier processor had.
    heard: Option<Scene>,
    /// Whether the processor has yet to hear of a change, other than a pose.
    is_unpublished: bool,
    /// Whether it has yet to hear of a change to those [`Switches`] that are not the session's.
    has_new_switches: bool,
    trim_db: f64,
    is_in_gap: bool,
    loudness: Option<LoudnessThread>,
    file_opener: Option<FileOpener>,
    /// See [`Self::allow_folder`].
    allowed_folder: Option<PathBuf>,
    pending: Option<Pending<S>>,
    queue: VecDeque<Job<S>>,
    outcomes: Vec<Outcome<S>>,
}

impl Controller {
    /// A controller with no processor yet. See [`Processor::prepare`].
    pub fn new(session: Session) -> Self {
        Self::with_senders(session)
    }
}

impl<S: Send + 'static> Controller<S> {
    /// The same as [`Controller::new`], for [`Self::send_from`].
    pub fn with_senders(session: Session) -> Self {
        Self {
            session,
            sets: HrtfCache::default(),
            hrtf: None,
            rate_hz: None,
            mode: Mode::Offline,
            staging: None,
            set_up_worker: Some(|| ()),
            progress: Progress::default(),
            heard: None,
            is_unpublished: false,
            has_new_switches: false,
            trim_db: 0.0,
            is_in_gap: false,
            loudness: None,
            file_opener: None,
            allowed_folder: None,
            pending: None,
            queue: VecDeque::new(),
            outcomes: Vec::new(),
        }
    }

    /// Takes its HRTF sets from a cache that others may share.
    #[doc(hidden)]
    pub fn with_cache(self, sets: HrtfCache) -> Self {
        Self { sets, ..self }
    }

    /// Live, a scene of more than a thousand paths is shared with worker threads, which the audio
    /// thread waits for. Each calls `set_up` as it starts, which should give it the audio thread's
    /// priority.
    pub fn with_worker_set_up(self, set_up: fn()) -> Self {
        Self { set_up_worker: Some(set_up), ..self }
    }

    /// Renders even the largest scene on the audio thread alone, which then never waits. That suits
    /// a plug-in, whose host has its own use for the other cores.
    pub fn without_workers(self) -> Self {
        Self { set_up_worker: None, ..self }
    }

    /// Lets messages name the files of one more folder, in this session and in any that replaces
    /// it.
    #[doc(hidden)]
    pub fn allow_folder(&mut self, folder: PathBuf) {
        self.session.allow_folder(folder.clone());
        self.allowed_folder = Some(folder);
    }

    /// The present state, to be read and queried.
    pub fn session(&self) -> &Session {
        &self.session
    }

    /// Takes a message, as the manual's OSC page describes them. It is heard after the next
    /// [`Self::update`], together with all others that were sent before that.
    pub fn send(&mut self, message: OscMessage) {
        self.follow_clock();
        self.take(Some(message), None);
    }

    /// The same, for a message whose [`Outcome`] must find its way back to a sender.
    pub fn send_from(&mut self, message: OscMessage, sender: S) {
        self.follow_clock();
        self.take(Some(message), Some(sender));
    }

    /// Reads the config and the files that it names again, and takes on what was edited in them.
    pub fn follow_files(&mut self) {
        self.follow_clock();
        self.take(None, None);
    }

    /// Hands changes to the processor, frees what that is done with, and returns the outcomes since
    /// the last call. Call it after sending, and live also about every 10 ms.
    pub fn update(&mut self) -> Vec<Outcome<S>> {
        self.follow_clock();
        self.resume();
        self.publish();
        std::mem::take(&mut self.outcomes)
    }

    /// See [`Session::set_file_seconds`].
    #[doc(hidden)]
    pub fn set_file_seconds(&mut self, seconds: f64) -> impl Iterator<Item = String> {
        self.session.set_file_seconds(seconds)
    }

    /// Whether a change is still being prepared, and so not yet in the processor's hands.
    pub fn is_busy(&self) -> bool {
        self.pending.is_some() || self.staging.as_ref().is_some_and(Staging::is_building)
    }

    /// The meters since this was last called, if any sound was rendered.
    pub fn take_report(&mut self) -> Option<Report> {
        let reports = &mut self.staging.as_mut()?.link.reports;
        let mut report = reports.pop().ok()?;
        while let Ok(more) = reports.pop() {
            report.merge(&more);
        }
        Some(report)
    }

    /// The processor's load and latency, as of the latest [`Self::update`].
    pub fn statistics(&self) -> Statistics {
        self.progress.statistics
    }

    /// The rate of the latest processor.
    pub fn rate_hz(&self) -> Option<u32> {
        self.rate_hz
    }

    /// Forgets the processor, once its device has gone. Messages still take effect, and the next
    /// processor climbs to any higher level that they have set.
    pub fn disconnect(&mut self) {
        self.follow_clock();
        if let Some(staging) = self.staging.take() {
            self.heard = Some(staging.into_published());
        }
        self.loudness = None;
        let statistics = &mut self.progress.statistics;
        (statistics.period_frames, statistics.latency_frames) = (0, 0);
        statistics.dropped_orders = 0;
    }

    pub(crate) fn connect(
        &mut self,
        format: Format,
        mode: Mode,
        part: Part,
    ) -> Result<Processor, Error> {
        let rate_hz = format.rate_hz();
        // Offline, nothing may be left to happen at a time that depends on the machine.
        while mode == Mode::Offline && self.pending.is_some() {
            self.finish_pending();
        }
        let hrtf = match self.hrtf.clone().filter(|hrtf| hrtf.rate_hz() == rate_hz) {
            Some(hrtf) => hrtf,
            None => self.sets.load(self.session.hrtf(), rate_hz)?,
        };
        self.disconnect();
        let scene = self.session.scene();
        // What was changed while there was no device must not come as a jump when it returns.
        self.progress.held_db = match (self.heard.take(), mode) {
            (Some(heard), Mode::Live) => self.progress.held_db + scene.rise_db_since(&heard),
            _ => 0.0,
        };
        self.progress.clock_seconds = scene.seconds();
        let builder = Builder { format, mode, part, set_up_worker: self.set_up_worker };
        let stage = builder.build(scene, &hrtf);
        let (control, audio) = link(scene, &self.switches(), self.progress);
        let meter = (mode == Mode::Live).then(|| LoudnessThread::spawn(scene, rate_hz));
        let (loudness, tap) = meter.flatten().unzip();
        self.loudness = loudness;
        self.staging = Some(Staging::new(control, scene, hrtf.clone(), builder));
        (self.hrtf, self.rate_hz, self.mode) = (Some(hrtf), Some(rate_hz), mode);
        let processor = Processor::new(stage, audio, self.progress, rate_hz, mode, tap);
        self.follow_clock();
        Ok(processor)
    }

    /// Carries out a message of a score at its own time, before there is a processor or after.
    pub(crate) fn take_cue(&mut self, cue: &crate::Cue, rate_hz: u32) -> Result<(), Error> {
        self.rate_hz = Some(rate_hz);
        self.session.set_seconds(cue.seconds);
        self.take(Some(cue.message.clone()), None);
        self.outcomes.drain(..).try_for_each(|outcome| outcome.result.map(drop))
    }

    pub(crate) fn publish(&mut self) {
        let has_new_switches = std::mem::take(&mut self.has_new_switches) || self.is_unpublished;
        let switches = has_new_switches.then(|| self.switches());
        if let (Some(staging), Some(hrtf)) = (&mut self.staging, &self.hrtf) {
            let has_changed = std::mem::take(&mut self.is_unpublished);
            staging.publish(self.session.scene(), has_changed, hrtf);
            if let Some(switches) = switches {
                staging.link.switches.write(switches);
            }
            if let Some(loudness) = self.loudness.as_ref().filter(|_| has_changed) {
                loudness.follow(self.session.scene());
            }
        }
    }

    fn switches(&self) -> Switches {
        let trim_db = self.trim_db + self.waiting_fall_db();
        Switches { trim_db, is_in_gap: self.is_in_gap, ..self.session.switches() }
    }

    fn follow_clock(&mut self) {
        if let Some(staging) = &mut self.staging {
            self.progress = *staging.link.progress.read();
            self.session.set_seconds(self.progress.clock_seconds);
        }
    }
}
