//! An instance's control side: the server and its controller, kept in step with the host.

mod mirror;
mod missing;
mod overlay;
mod ports;
mod project;
mod sound;
mod status;
mod steering;
mod thread;

use earfield_control::KeptScene;
use earfield_engine::{Controller, Error, HrtfCache, OscMessage, OscType, Session};
use earfield_server::{Device, Host, Sender, Server};
use std::process::{Child, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::parameters::Param;
use crate::shared::Shared;
use crate::state::Sealed;
use mirror::{Fit, Proposal, levels};
use missing::Missing;
use overlay::Overlay;
use ports::Preferences;
use status::Faults;
use steering::Steering;
pub use thread::ControlThread;

pub const VOLUME: &str = "/output/gain_db";
const BYPASS: &str = "/output/bypass";
const MUTE: &str = "/output/mute";

/// A host tells of one press of Open page by two routes.
const LEAST_BETWEEN_PAGES: Duration = Duration::from_secs(1);

/// Automation is mirrored into the session this often, which is as often as the page is drawn. The
/// audio thread has applied it already.
const MIRROR_EVERY: Duration = Duration::from_millis(50);

/// How often missing files are looked for.
const LOOK_EVERY: Duration = Duration::from_secs(1);

pub fn message(address: &str, value: f64) -> OscMessage {
    OscMessage { addr: address.into(), args: vec![OscType::Double(value)] }
}

/// Hears from the server what has changed.
#[derive(Default)]
struct Listener {
    is_active: bool,
    /// The addresses of changes that were made by others, with an empty one for an edited file.
    edited: Vec<String>,
    /// Whether the controller has been given anything since the server's last step.
    awaits_outcomes: bool,
    took_proposal: bool,
}

impl Host for Listener {
    fn device(&self) -> Device {
        Device { name: self.is_active.then_some("VST3"), late_callbacks: 0 }
    }

    fn note_change(&mut self, _seconds: f64, message: Option<&OscMessage>) {
        match message {
            Some(message) if message.addr.is_empty() => self.took_proposal = true,
            Some(message) if message.addr == BYPASS || Session::volume_db_in(message).is_some() => {
            }
            Some(message) if message.addr != MUTE && Session::is_urgent(message) => {}
            _ => self.edited.push(message.map(|one| one.addr.to_lowercase()).unwrap_or_default()),
        }
    }
}

pub struct Control {
    shared: Arc<Shared>,
    server: Server,
    listener: Listener,
    sets: HrtfCache,
    preferences: Preferences,
    /// The usual port that the instance has, or had when it was saved.
    port: Option<u16>,
    /// That of the latest processor.
    rate_hz: Option<u32>,
    is_active: bool,
    /// What the session takes the bus for, and that in words.
    fit: Fit,
    summary: String,
    /// The fit that was last tried, and the revision of the scene that it was tried on.
    tried: Option<(Fit, u64)>,
    overlay: Overlay,
    proposal: Option<Proposal>,
    next_mirror: Instant,
    /// The session's volume and bypass when they last agreed with the parameters.
    agreed_levels: [f64; 2],
    steering: [Steering; 2],
    missing: Missing,
    next_look: Instant,
    /// A state that could not be opened, and the scene that stayed. The state is saved as it came,
    /// until that scene is edited.
    held: Option<(Sealed, KeptScene)>,
    faults: Faults,
    /// Whether a fault has muted the output.
    is_silenced: bool,
    nudges: u8,
    /// The programs that are opening the page, and when the latest was started.
    openers: Vec<Child>,
    opened_at: Option<Instant>,
}

fn controller(session: Session, sets: &HrtfCache) -> Controller<Sender> {
    Controller::with_senders(session).with_cache(sets.clone()).without_workers()
}

impl Control {
    fn new(shared: Arc<Shared>) -> Self {
        let (mut faults, sets) = (Faults::default(), HrtfCache::default());
        let preferences = Preferences::read().map_err(|error| faults.outside = Some(error));
        let preferences = preferences.unwrap_or_default();
        // Every scene fits the usual bus. The first step moves it to the host's.
        let arrangement = crate::instance::USUAL_ARRANGEMENT;
        let fit = Fit { arrangement, declared: 0, chosen: None };
        let mut session = project::session(None, fit).unwrap_or_else(|error| {
            let help = "correct the profile, or unmute on the page to listen without it";
            faults.profile = Some(error.with_help(help));
            project::session(Some(""), fit).expect("the default scene is valid")
        });
        session.set_files(preferences.files());
        shared.set_own(Param::Volume, levels(&session)[0]);
        let mut control = Self {
            shared,
            listener: Listener::default(),
            preferences,
            port: None,
            rate_hz: None,
            is_active: false,
            fit,
            summary: String::new(),
            tried: None,
            overlay: Overlay::default(),
            proposal: None,
            next_mirror: Instant::now(),
            agreed_levels: levels(&session),
            steering: Steering::of(&session),
            missing: Missing::default(),
            next_look: Instant::now(),
            held: None,
            faults,
            is_silenced: false,
            nudges: 0,
            openers: Vec::new(),
            opened_at: None,
            server: Server::new(controller(session, &sets)),
            sets,
        };
        control.set_fit(fit);
        control.show_status();
        control
    }

    fn listen(&mut self) {
        let listening = self.preferences.bind(self.port).and_then(|(sockets, port)| {
            let (url, osc) = (sockets.page_url(), sockets.osc_address().ok());
            self.server.listen(sockets)?;
            let page_port = url.as_deref().and_then(|url| url.split([':', '/']).rev().nth(1));
            let page_port = page_port.and_then(|port| port.parse().ok()).unwrap_or(0.0);
            self.shared.set_own(Param::Page, page_port);
            let mut texts = self.shared.texts();
            (texts.page_url, texts.osc_address) = (url, osc.map(|address| address.to_string()));
            self.port = port;
            Ok(())
        });
        self.faults.outside = listening.err().or(self.faults.outside.take());
    }

    fn waker(&self) -> Box<dyn Fn() + Send> {
        Box::new(self.server.waker())
    }

    fn session(&self) -> &Session {
        self.server.controller().session()
    }

    fn send(&mut self, message: OscMessage) {
        self.server.controller_mut().send(message);
        self.listener.awaits_outcomes = true;
    }

    /// Waits a moment for a packet, and does whatever is due.
    fn step(&mut self) {
        let is_tick = self.step_server();
        if !is_tick && self.listener.edited.is_empty() {
            return;
        }
        if Instant::now() < self.next_mirror {
            self.follow_session(false);
        } else if !self.mirror(false) {
            self.next_mirror = Instant::now() + MIRROR_EVERY;
        }
        self.show_status();
        self.openers.retain_mut(|opener| matches!(opener.try_wait(), Ok(None)));
        if Instant::now() >= self.next_look {
            self.next_look = Instant::now() + LOOK_EVERY;
            if self.missing.has_news() {
                self.reopen();
            }
        }
    }

    fn step_server(&mut self) -> bool {
        (self.listener.is_active, self.listener.awaits_outcomes) = (self.is_active, false);
        let is_tick = self.server.step(&mut self.listener);
        // A tracker's address may have been adopted, which only the session knows.
        let session = self.server.controller().session();
        let is_pose = |address: &String| {
            address != MUTE
                && session.finds_urgent(&OscMessage { addr: address.clone(), args: vec![] })
        };
        self.listener.edited.retain(|address| !is_pose(address));
        self.note_activity();
        is_tick
    }

    /// A step that does not wait for a packet.
    fn step_at_once(&mut self) {
        self.server.waker()();
        self.step_server();
    }

    fn wait_for_controller(&mut self) {
        self.step_at_once();
        while self.server.controller().is_busy() {
            std::thread::sleep(Duration::from_millis(1));
            self.step_at_once();
        }
    }

    /// Waits until every file is loaded, and the session and the parameters agree.
    fn settle(&mut self) {
        // Automation that is playing always has more to mirror, and a few rounds are enough.
        for _ in 0..8 {
            self.wait_for_controller();
            let is_in_step = self.mirror(true);
            self.show_status();
            if is_in_step && !self.listener.awaits_outcomes {
                break;
            }
        }
        self.wait_for_controller();
        self.follow_session(true);
        self.note_activity();
    }

    /// Ends any blind comparison, which forbids other changes of the scene. Says whether there was
    /// one.
    fn stop_abx(&mut self) -> bool {
        let is_under_way = self.session().abx_sides().is_some();
        if is_under_way {
            self.send(OscMessage { addr: "/abx/stop".into(), args: Vec::new() });
        }
        is_under_way
    }

    fn set_fit(&mut self, fit: Fit) {
        if std::mem::replace(&mut self.fit, fit) != fit || self.summary.is_empty() {
            self.summary = fit.read().summary;
        }
    }

    fn note_revision(&mut self) {
        self.shared.revision.set(self.shared.revision.get() + 1);
        if self.note_latency() && self.is_active {
            self.shared.has_new_latency.set(true);
            self.nudge_host();
        }
    }

    /// Opens the page in the user's browser, and lets the parameter Open page spring back.
    pub fn open_page(&mut self) {
        self.shared.set_own(Param::OpenPage, 0.0);
        let Some(url) = self.shared.texts().page_url.clone() else { return };
        if self.opened_at.is_some_and(|at| at.elapsed() < LEAST_BETWEEN_PAGES) {
            return;
        }
        self.opened_at = Some(Instant::now());
        let start = |mut command: std::process::Command| {
            command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()
        };
        match open::commands(&url).into_iter().find_map(start) {
            Some(opener) => self.openers.push(opener),
            None => self.faults.outside = Some(Error::new(format!("no browser would open {url}"))),
        }
    }
}

impl Drop for Control {
    /// A thread that is loading a file or saving one cannot be stopped, so it is waited for.
    fn drop(&mut self) {
        self.server.close();
        let controller = self.server.controller_mut();
        while controller.is_busy() {
            std::thread::sleep(Duration::from_millis(1));
            controller.update();
        }
    }
}
