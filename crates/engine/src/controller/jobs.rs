//! Carrying out messages in order, each wholly or not at all.
//!
//! A change to the settings is prepared on a draft of the session, in up to three steps that may
//! be slow: reading the files that it names, loading the HRTF set or measured room that it then
//! needs, and saving. Only when all have succeeded is the draft committed.

use earfield_control::{Bookmark, Effort, Error, Event, Request, Session};
use earfield_hrtf::Hrtf;
use rosc::OscMessage;
use std::path::Path;
use std::sync::Arc;
use std::thread::JoinHandle;

use super::{Controller, Outcome};
use crate::Mode;

/// The most messages that may wait their turn.
const MOST_WAITING: usize = 4096;

/// See [`Controller::with_file_opener`].
pub(super) type FileOpener =
    Arc<dyn Fn(&mut Session, &Path) -> Result<Vec<Event>, Error> + Send + Sync>;

/// See [`Controller::edit`].
type Edit = Box<dyn FnOnce(&mut Session) -> Result<(), Error> + Send>;

pub(super) struct Job<S> {
    /// `None` to follow the edits in the files.
    message: Option<OscMessage>,
    sender: Option<S>,
    asked: Bookmark,
    /// What is done in place of handling the message.
    edit: Option<Edit>,
}

impl<S> Job<S> {
    fn volume_db(&self) -> Option<f64> {
        Session::volume_db_in(self.message.as_ref()?)
    }

    /// A slider would otherwise load an HRTF set for every step that it passed through.
    fn is_replaced_by(&self, next: &Self) -> bool {
        let (Some(own), Some(next)) = (&self.message, &next.message) else { return false };
        own.addr == next.addr
            && own.addr.starts_with("/hrtf/")
            && !own.args.is_empty()
            && !next.args.is_empty()
    }
}

/// A change on its way to being committed.
struct Change {
    draft: Session,
    events: Vec<Event>,
    /// The set that was loaded for it.
    hrtf: Option<Arc<Hrtf>>,
}

/// A job that a worker thread is preparing.
pub(super) struct Pending<S> {
    job: Job<S>,
    worker: JoinHandle<Result<Change, Error>>,
}

impl<S: Send + 'static> Controller<S> {
    /// Lets `/transport/load` open files. `open` is called on a worker with a draft of the session,
    /// which it changes to suit the file. If that draft is committed, the message's outcome ends
    /// with [`Request::PlayLoaded`].
    #[doc(hidden)]
    pub fn with_file_opener(
        self,
        open: impl Fn(&mut Session, &Path) -> Result<Vec<Event>, Error> + Send + Sync + 'static,
    ) -> Self {
        Self { file_opener: Some(Arc::new(open)), ..self }
    }

    /// Makes a change that no message stands for, in its turn among the messages. Its outcome has
    /// this address, and no events.
    #[doc(hidden)]
    pub fn edit(
        &mut self,
        address: &str,
        sender: Option<S>,
        edit: impl FnOnce(&mut Session) -> Result<(), Error> + Send + 'static,
    ) {
        let message = Some(OscMessage { addr: address.into(), args: Vec::new() });
        let asked = self.session.bookmark();
        self.take_job(Job { message, sender, asked, edit: Some(Box::new(edit)) });
    }

    pub(super) fn take(&mut self, message: Option<OscMessage>, sender: Option<S>) {
        self.take_job(Job { message, sender, asked: self.session.bookmark(), edit: None });
    }

    fn take_job(&mut self, job: Job<S>) {
        if let Some(message) =
            job.message.as_ref().filter(|message| self.session.finds_urgent(message))
        {
            let was_muted = self.session.scene().options().mute;
            let result = self.session.handle(message);
            self.is_unpublished |= was_muted != self.session.scene().options().mute;
            self.conclude(job, result);
        } else if self.pending.is_none() {
            self.start(job);
        } else if job.message.is_some() && self.queue.len() >= MOST_WAITING {
            self.conclude(job, Err(Error::new("too many messages wait for a file to load")));
        } else {
            if self.queue.back().is_some_and(|last| last.is_replaced_by(&job)) {
                self.queue.pop_back();
            }
            self.has_new_switches |= job.volume_db().is_some();
            self.queue.push_back(job);
        }
    }

    /// How far the latest volume that waits its turn is under the present one, as a gain. The
    /// output is trimmed by that meanwhile, so that no file can keep a listener from turning it
    /// down.
    pub(super) fn waiting_fall_db(&self) -> f64 {
        let waiting_db = self.queue.iter().rev().find_map(Job::volume_db);
        waiting_db.map_or(0.0, |db| (db - self.session.scene().options().gain_db).min(0.0))
    }

    /// Takes on a changed clone of the session as it would a message's change: any HRTF set that it
    /// needs is loaded first, and a higher level is climbed to. Its outcome has an empty address.
    /// Make the clone when the controller is not [busy](Self::is_busy).
    #[doc(hidden)]
    pub fn propose(&mut self, mut draft: Session) {
        let message = Some(OscMessage { addr: String::new(), args: Vec::new() });
        let job = Job { message, sender: None, asked: self.session.bookmark(), edit: None };
        if self.pending.is_some() {
            return self.conclude(job, Err(Error::new("another change is being prepared")));
        }
        let events = draft.succeed(&self.session);
        self.advance(job, Ok(Change { draft, events, hrtf: None }));
    }

    /// Goes on with the pending job if its worker has finished.
    pub(super) fn resume(&mut self) {
        if self.pending.as_ref().is_some_and(|pending| pending.worker.is_finished()) {
            self.finish_pending();
        }
    }

    /// Waits until every `/config/save` and `/profile/save` that was sent has been written. Call it
    /// before exiting.
    pub fn finish_saving(&mut self) {
        let is_save =
            |job: &Job<S>| job.message.as_ref().is_some_and(|m| m.addr.ends_with("/save"));
        while self.pending.iter().map(|pending| &pending.job).chain(&self.queue).any(is_save) {
            self.finish_pending();
        }
    }

    /// Waits for the worker, and goes on with its job and with those that waited.
    pub(super) fn finish_pending(&mut self) {
        let Some(Pending { job, worker }) = self.pending.take() else { return };
        let crashed = |_| Err(Error::new("the file could not be read"));
        self.advance(job, worker.join().unwrap_or_else(crashed));
        while self.pending.is_none()
            && let Some(job) = self.queue.pop_front()
        {
            self.start(job);
        }
    }

    fn start(&mut self, mut job: Job<S>) {
        if let Some(edit) = job.edit.take() {
            let mut draft = self.session.clone();
            let change =
                edit(&mut draft).map(|()| Change { draft, events: Vec::new(), hrtf: None });
            return self.advance(job, change);
        }
        let message = job.message.clone();
        let effort = message.as_ref().map_or(Effort::ReadsFiles, |one| self.session.effort(one));
        if let (Effort::InPlace, Some(message)) = (effort, &message) {
            let result = self.session.handle(message);
            self.is_unpublished |= result.is_ok();
            return self.conclude(job, result);
        }
        let mut draft = self.session.clone();
        let prepare = move || {
            let events = match &message {
                Some(message) => draft.handle(message)?,
                None => draft.follow_files()?,
            };
            Ok(Change { draft, events, hrtf: None })
        };
        match effort {
            Effort::ReadsFiles => self.do_slowly(job, prepare),
            _ => self.advance(job, prepare()),
        }
    }

    /// Takes a change through its next slow step, or commits it if none is left.
    fn advance(&mut self, job: Job<S>, change: Result<Change, Error>) {
        let mut change = match change {
            Ok(change) => change,
            Err(error) => return self.conclude(job, Err(error)),
        };
        if let [Event::Request(Request::Save(_) | Request::SaveProfile)] = change.events[..] {
            return self.do_slowly(job, move || save(change));
        }
        if let ([Event::Request(Request::Load(path))], Some(open)) =
            (&change.events[..], self.file_opener.clone())
        {
            let path = path.clone();
            return self.do_slowly(job, move || {
                change.events = open(&mut change.draft, &path)?;
                change.events.push(Event::Request(Request::PlayLoaded(path)));
                Ok(change)
            });
        }
        let choice = change.draft.hrtf();
        if let Some(rate_hz) = self.rate_hz.filter(|_| choice != self.session.hrtf()) {
            // The device may have come back at another rate during the load.
            let loaded = change.hrtf.take().filter(|hrtf| hrtf.rate_hz() == rate_hz);
            let Some(hrtf) = loaded.or_else(|| self.sets.get(choice, rate_hz)) else {
                let sets = self.sets.clone();
                return self.do_slowly(job, move || {
                    let hrtf = Some(sets.load(change.draft.hrtf(), rate_hz)?);
                    Ok(Change { hrtf, ..change })
                });
            };
            self.hrtf = Some(hrtf);
        }
        self.session.commit(change.draft, job.asked);
        if let Some(folder) = &self.allowed_folder {
            self.session.allow_folder(folder.clone());
        }
        self.is_unpublished = true;
        self.conclude(job, Ok(change.events));
    }

    fn do_slowly(
        &mut self,
        job: Job<S>,
        step: impl FnOnce() -> Result<Change, Error> + Send + 'static,
    ) {
        match self.mode {
            Mode::Live => self.pending = Some(Pending { job, worker: std::thread::spawn(step) }),
            Mode::Offline => self.advance(job, step()),
        }
    }

    fn conclude(&mut self, Job { message, sender, .. }: Job<S>, result: Result<Vec<Event>, Error>) {
        self.outcomes.push(Outcome { message, sender, result });
    }
}

fn save(mut change: Change) -> Result<Change, Error> {
    let session = &mut change.draft;
    let (address, path) = match change.events.pop() {
        Some(Event::Request(Request::Save(name))) => {
            ("/config/saved", session.save(name.as_deref())?)
        }
        _ => ("/profile/saved", session.save_profile()?),
    };
    tracing::info!("saved {}", path.display());
    let reply = OscMessage { addr: address.into(), args: vec![path.display().to_string().into()] };
    Ok(Change { events: vec![Event::Reply(reply)], ..change })
}
