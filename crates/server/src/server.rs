//! The control thread's loop: packets in, the controller's outcomes out, and what is due in
//! between.

use crossbeam_channel::Receiver;
use earfield_engine::{Controller, Error, OscMessage, Session};
use std::collections::{BTreeSet, VecDeque};
use std::time::{Duration, Instant, SystemTime};

use crate::abx::Abx;
use crate::clients::{Clients, Peer, Sender};
use crate::faults::Faults;
use crate::page::Page;
use crate::sockets::Packet;
use crate::status::{self, Status};
use crate::threads::Threads;
use crate::watch::Watch;
use crate::{Host, Sockets};

/// How often periodic work is looked at. Packets are taken at once.
const TICK: Duration = Duration::from_millis(10);

/// How far ahead a bundle may be timed, and how many messages may wait for their time.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
const MOST_TIMED: usize = 4096;

/// A controller, and the clients that talk to it.
pub struct Server {
    pub(crate) controller: Controller<Sender>,
    pub(crate) clients: Clients,
    pub(crate) page: Page,
    pub(crate) status: Status,
    pub(crate) abx: Abx,
    pub(crate) faults: Faults,
    watch: Watch,
    pub(crate) packets: (crossbeam_channel::Sender<Packet>, Receiver<Packet>),
    pub(crate) threads: Threads,
    pub(crate) standing_fault: Option<Error>,
    /// From bundles whose time has not come, soonest first.
    timed: VecDeque<(SystemTime, OscMessage, Option<Peer>)>,
    /// The addresses whose changes subscribers have yet to hear of.
    pub(crate) changes: BTreeSet<String>,
    /// Addresses that guests listen to and that a message has reached, perhaps to no effect.
    pub(crate) reached: BTreeSet<String>,
    /// When they last heard of any.
    told_seconds: f64,
    /// How long a step waits for a packet.
    longest_wait: Duration,
    ticks: u64,
    next_tick: Instant,
    /// Warnings of xruns and limiting come at most every ten seconds.
    quiet_until: Instant,
}

impl Server {
    /// A server with no sockets yet. It follows edits to the files that the controller has read.
    pub fn new(controller: Controller<Sender>) -> Self {
        let (mut watch, mut status) = (Watch::default(), Status::default());
        watch.has_changed(controller.session().files_in_use());
        status.note_scene(controller.session().scene());
        Self {
            controller,
            clients: Clients::new(),
            page: Page::default(),
            status,
            abx: Abx::default(),
            faults: Faults::default(),
            watch,
            // When this is full the system drops packets, so no flood can build a backlog here.
            packets: crossbeam_channel::bounded(256),
            threads: Threads::default(),
            standing_fault: None,
            timed: VecDeque::new(),
            changes: BTreeSet::new(),
            reached: BTreeSet::new(),
            longest_wait: TICK,
            told_seconds: 0.0,
            ticks: 0,
            next_tick: Instant::now(),
            quiet_until: Instant::now(),
        }
    }

    /// Starts receiving on the sockets.
    pub fn listen(&mut self, sockets: Sockets) -> Result<(), Error> {
        if let Some(folder) = &sockets.uploads {
            self.controller.allow_folder(folder.clone());
        }
        self.page.library.uploads.clone_from(&sockets.uploads);
        let calls = sockets.listen(&self.packets.0, &mut self.clients, &mut self.threads);
        self.page.calls = calls.map_err(Error::new)?;
        Ok(())
    }

    /// The controller.
    pub fn controller(&self) -> &Controller<Sender> {
        &self.controller
    }

    /// The controller, to prepare a processor or to send the program's own messages. Leave its
    /// `update` to [`Self::step`].
    pub fn controller_mut(&mut self) -> &mut Controller<Sender> {
        &mut self.controller
    }

    /// Makes [`Self::step`] return sooner, for a host that has poses of its own to look for.
    #[doc(hidden)]
    pub fn set_longest_wait(&mut self, wait: Duration) {
        self.longest_wait = wait;
    }

    /// Tells the log and every client of a fault that no message caused.
    pub fn report_fault(&mut self, error: &Error) {
        self.faults.note_report(error);
        self.clients.complain("", error, None);
    }

    /// Waits up to 10 ms for a packet, and does whatever is due. Returns `true` once every 10 ms,
    /// for the host's own periodic work.
    pub fn step(&mut self, host: &mut dyn Host) -> bool {
        let until_due = self
            .timed
            .front()
            .map_or(TICK, |(due, ..)| due.duration_since(SystemTime::now()).unwrap_or_default());
        let deadline = self.next_tick.min(Instant::now() + until_due.min(self.longest_wait));
        if let Ok(packet) = self.packets.1.recv_deadline(deadline) {
            self.unpack(packet);
        }
        self.answer_calls();
        let now = SystemTime::now();
        let due: Vec<_> =
            self.timed.drain(..self.timed.partition_point(|one| one.0 <= now)).collect();
        for (_, message, peer) in due {
            self.take(message, peer);
        }
        // Once for all of a bundle, so that its messages are heard together.
        self.update(host);
        let is_tick = Instant::now() >= self.next_tick;
        if is_tick {
            self.next_tick = Instant::now() + TICK;
            self.tick(host);
        }
        is_tick
    }

    /// Logs the xruns and the limiting that have not been logged yet. Call it before exiting.
    pub fn flush_log(&mut self, host: &dyn Host) {
        self.status.read_meters(&mut self.controller, host.device());
        self.status.log(self.controller.statistics(), host.device());
    }

    pub(crate) fn session(&self) -> &Session {
        self.controller.session()
    }

    pub(crate) fn status_message(&self, host: &dyn Host) -> OscMessage {
        self.status.message(&self.controller, host.device())
    }

    pub(crate) fn unpack(&mut self, Packet { sender, messages }: Packet) {
        let messages = messages.inspect_err(|error| self.clients.complain("", error, sender));
        for (due, message) in messages.unwrap_or_default() {
            match due.and_then(|due| Some((due, due.duration_since(SystemTime::now()).ok()?))) {
                None => self.take(message, sender),
                Some((due, wait)) if wait <= LONGEST_WAIT && self.timed.len() < MOST_TIMED => {
                    let place = self.timed.partition_point(|(other, ..)| *other <= due);
                    self.timed.insert(place, (due, message, sender));
                }
                Some(_) => {
                    let limits = format!(
                        "at most {MOST_TIMED} messages may wait, for {LONGEST_WAIT:?} at most"
                    );
                    let error = Error::new(limits).with_help("check the sender's clock");
                    self.clients.complain(&message.addr, &error, sender);
                }
            }
        }
    }

    fn take(&mut self, message: OscMessage, peer: Option<Peer>) {
        match peer {
            // These are answers. Complaining of one could start an exchange that never ends.
            _ if message.addr == "/error" || message.addr == "/pong" => {}
            Some(peer) => self.controller.send_from(message, Sender(peer)),
            None => self.controller.send(message),
        }
    }

    fn tick(&mut self, host: &mut dyn Host) {
        self.ticks += 1;
        self.page.is_stale |= self.faults.note_device(host.device());
        if let Err((error, starter)) = self.abx.tend(&mut self.controller) {
            self.clients.complain("/abx/start", &error, starter.map(|sender| sender.0));
        }
        if self.ticks.is_multiple_of(2) {
            if let Some(transport) = host.transport() {
                let moved = self.controller.set_file_seconds(transport.state().seconds);
                // A master has many objects, so their addresses are made only if someone listens.
                if self.clients.has_subscribers() || self.clients.guests.has_listeners() {
                    self.changes.extend(moved);
                }
            }
            self.tell_changes();
        }
        if self.ticks.is_multiple_of(5) {
            self.status.read_meters(&mut self.controller, host.device());
            self.clients.broadcast(self.status.meters(self.session().scene().inputs()));
            self.show_page(host);
        }
        let statistics = self.controller.statistics();
        if self.ticks.is_multiple_of(10) {
            if self.status.note_overload(statistics) {
                self.clients.broadcast(self.status_message(host));
            }
            self.clients.broadcast(status::loudness(self.controller.loudness()));
            // An edited file waits for the end of a blind comparison.
            if !self.abx.is_under_way() && self.watch.has_changed(self.session().files_in_use()) {
                self.controller.follow_files();
            }
        }
        if self.ticks.is_multiple_of(100) {
            self.status.measure_load(statistics);
            self.status.measure_pose_rate();
            // Files come and go without a message, and objects are renamed.
            self.page.is_stale = true;
            if self.clients.guests.has_pages() {
                self.page.library.refresh(self.controller.session().files());
            }
            self.clients.expire(Instant::now());
            self.clients.broadcast(self.status_message(host));
            if Instant::now() >= self.quiet_until && self.status.log(statistics, host.device()) {
                self.quiet_until = Instant::now() + Duration::from_secs(10);
            }
        }
    }

    fn tell_changes(&mut self) {
        let session = self.controller.session();
        let since = std::mem::replace(&mut self.told_seconds, session.scene().seconds());
        self.changes.extend(session.moved_since(since));
        let changes = std::mem::take(&mut self.changes);
        if self.clients.has_subscribers() {
            for value in changes.iter().filter_map(|address| session.query(address)) {
                self.clients.broadcast(value);
            }
        }
        // A subscriber hears of a value once, but a guest at whichever address it listens to.
        let (mut others, guests) = (std::mem::take(&mut self.reached), &mut self.clients.guests);
        if guests.has_listeners() {
            others.extend(changes.iter().flat_map(|address| Session::aliases(address)));
            others.retain(|address| guests.is_listened_to(address) && !changes.contains(address));
            for value in others.iter().filter_map(|address| session.query(address)) {
                guests.broadcast(&value);
            }
        }
    }
}
