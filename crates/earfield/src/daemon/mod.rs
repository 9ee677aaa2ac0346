//! The control thread: it owns the session, and all else reports to it.

mod clients;
mod engine;
mod guests;
mod orders;
mod page;
mod player;
mod recorder;
mod score_log;
mod shed;
mod sockets;
mod sound;
mod status;
mod watch;

pub use engine::Engine;
pub use player::Playlist;
pub use sockets::Sockets;

use crossbeam_channel::{Receiver, Sender};
use earfield_control::{Error, Files, Session};
use rosc::OscMessage;
use std::collections::{BTreeSet, VecDeque};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use crate::backend::Backend;
use crate::failure::{Failure, Result};
use clients::Clients;
use orders::{Loading, MAX_WAITING, Order};
use page::Page;
use score_log::ScoreLog;
use sockets::Packet;
use sound::Sound;
use status::Status;
use watch::Watch;

/// How often chores are looked at. Packets are taken at once.
const TICK: Duration = Duration::from_millis(10);

/// How far ahead a bundle may be timed.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

pub struct Daemon {
    session: Session,
    sound: Sound,
    clients: Clients,
    page: Page,
    status: Status,
    watch: Watch,
    score_log: Option<ScoreLog>,
    packets: (Sender<Packet>, Receiver<Packet>),
    /// From bundles whose time has not come, soonest first.
    timed: VecDeque<(SystemTime, Order)>,
    loading: Option<Loading>,
    queue: VecDeque<Order>,
    /// Whether the audio thread has yet to hear of a change.
    unpublished: bool,
    /// The addresses that subscribers have yet to hear of.
    changes: BTreeSet<String>,
    /// When they last did.
    told_seconds: f64,
    ticks: u64,
    next_tick: Instant,
    quiet_until: Instant,
}

impl Daemon {
    pub fn start(
        session: Session,
        backend: Box<dyn Backend>,
        playlist: Option<Playlist>,
        record: Option<PathBuf>,
    ) -> Result<Self> {
        let mut watch = Watch::default();
        watch.has_changed(session.files_in_use());
        let mut status = Status::default();
        status.note_scene(session.scene());
        Ok(Self {
            sound: Sound::start(&session, backend, playlist, record)?,
            session,
            clients: Clients::new(),
            page: Page::default(),
            status,
            watch,
            score_log: None,
            // When this is full the system drops packets, so no flood can build a backlog here.
            packets: crossbeam_channel::bounded(256),
            timed: VecDeque::new(),
            loading: None,
            queue: VecDeque::new(),
            unpublished: false,
            changes: BTreeSet::new(),
            told_seconds: 0.0,
            ticks: 0,
            next_tick: Instant::now(),
            quiet_until: Instant::now(),
        })
    }

    pub fn log_score(&mut self, path: &Path, files: Files) -> Result {
        self.score_log = Some(ScoreLog::create(path, files)?);
        Ok(())
    }

    pub fn listen(&mut self, sockets: Sockets) -> Result {
        self.page.calls =
            sockets.listen(&self.packets.0, &mut self.clients).map_err(Failure::other)?;
        Ok(())
    }

    /// How much sound has been played.
    pub fn seconds(&self) -> f64 {
        self.sound.totals().seconds
    }

    pub fn is_connected(&self) -> bool {
        self.sound.is_connected()
    }

    /// Whether a file that is played once is over, and the room has rung out.
    pub fn has_played_out(&self) -> bool {
        let scene = self.session.scene();
        // A measured room does not know its decay time.
        let decay =
            || if scene.measured().is_some() { 2.0 } else { scene.room().decay_seconds(500.0) };
        self.sound.has_ended(0.0) && self.sound.has_ended(decay().clamp(0.1, 10.0))
    }

    /// Takes a message from the program itself.
    pub fn tell(&mut self, message: OscMessage) {
        self.take(Order::Message(message, None));
    }

    /// Waits a moment for a packet, and does whatever is due.
    pub fn step(&mut self) {
        let until_due = self
            .timed
            .front()
            .map_or(TICK, |(due, _)| due.duration_since(SystemTime::now()).unwrap_or_default());
        let packet = self.packets.1.recv_deadline(self.next_tick.min(Instant::now() + until_due));
        self.session.set_seconds(self.seconds());
        if let Ok(packet) = packet {
            self.unpack(packet);
        }
        self.answer_calls();
        let now = SystemTime::now();
        for _ in 0..self.timed.partition_point(|(due, _)| *due <= now) {
            self.timed.pop_front().into_iter().for_each(|(_, order)| self.take(order));
        }
        self.resume();
        // Once for all of a bundle, so that its messages are heard together.
        if std::mem::take(&mut self.unpublished) {
            self.sound.publish(self.session.scene());
            if self.status.note_scene(self.session.scene()) {
                self.clients.broadcast(self.status.message(&self.sound));
            }
        }
        if Instant::now() >= self.next_tick {
            self.next_tick = Instant::now() + TICK;
            self.tick();
        }
    }

    fn unpack(&mut self, Packet { sender, messages }: Packet) {
        let messages = messages.inspect_err(|error| self.clients.complain("", error, sender));
        for (due, message) in messages.unwrap_or_default() {
            match due.and_then(|due| Some((due, due.duration_since(SystemTime::now()).ok()?))) {
                None => self.take(Order::Message(message, sender)),
                Some((due, wait)) if wait <= LONGEST_WAIT && self.timed.len() < MAX_WAITING => {
                    let place = self.timed.partition_point(|(other, _)| *other <= due);
                    self.timed.insert(place, (due, Order::Message(message, sender)));
                }
                Some(_) => {
                    let limits = format!(
                        "at most {MAX_WAITING} messages may wait, for {LONGEST_WAIT:?} at most"
                    );
                    let error = Error::new(limits).with_help("check the sender's clock");
                    self.clients.complain(&message.addr, &error, sender);
                }
            }
        }
    }

    fn tick(&mut self) {
        self.ticks += 1;
        let tended = self.sound.tend(&self.session);
        let logged = self
            .score_log
            .as_mut()
            .map_or(Ok(()), ScoreLog::flush)
            .inspect_err(|_| self.score_log = None);
        for failure in [tended.err(), logged.err()].into_iter().flatten() {
            self.clients.complain("", failure.error(), None);
        }
        if self.ticks.is_multiple_of(2) {
            let since = std::mem::replace(&mut self.told_seconds, self.session.scene().seconds());
            self.changes.extend(self.session.moved_since(since));
            let is_wanted = self.clients.has_subscribers();
            let changes = std::mem::take(&mut self.changes).into_iter().filter(|_| is_wanted);
            changes
                .filter_map(|address| self.session.query(&address))
                .for_each(|value| self.clients.broadcast(value));
        }
        if self.ticks.is_multiple_of(5) {
            self.status.read_meters(&mut self.sound);
            self.clients.broadcast(self.status.meters(self.session.scene().inputs()));
            self.show_page();
        }
        if self.ticks.is_multiple_of(10) && self.status.note_shedding(&self.sound) {
            self.clients.broadcast(self.status.message(&self.sound));
        }
        if self.ticks.is_multiple_of(10) && self.watch.has_changed(self.session.files_in_use()) {
            self.take(Order::FollowFiles);
        }
        if self.ticks.is_multiple_of(100) {
            self.status.measure_load(&self.sound);
            self.status.measure_pose_rate();
            // Files come and go without a message.
            self.page.is_stale = true;
            self.clients.expire(Instant::now());
            self.clients.broadcast(self.status.message(&self.sound));
            if Instant::now() >= self.quiet_until && self.status.log(&self.sound) {
                self.quiet_until = Instant::now() + Duration::from_secs(10);
            }
        }
    }

    /// Fades out, and leaves every file whole.
    pub fn finish(mut self) -> Result {
        let mute = OscMessage { addr: "/output/mute".into(), args: vec![true.into()] };
        if self.session.handle(&mute).is_ok() {
            self.sound.publish(self.session.scene());
            std::thread::sleep(Duration::from_millis(100));
        }
        self.status.read_meters(&mut self.sound);
        self.status.log(&self.sound);
        let logged = self.score_log.as_mut().map_or(Ok(()), ScoreLog::flush);
        self.sound.disconnect().and(logged)?;
        self.sound.take_failure().map_or(Ok(()), Err)
    }
}
