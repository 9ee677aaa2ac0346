//! Keeping the session and the host's parameters in step, in both directions.

use earfield_engine::{Error, Session};
use earfield_render::InputFormat;

use super::overlay::Overlay;
use super::steering::Steering;
use super::{BYPASS, Control, VOLUME, message};
use crate::arrangement::{Arrangement, Reading};
use crate::parameters::{INPUTS, Param, Params, ROOMS, SNAPSHOT_SLOTS};

/// How the addresses of the monitor controls end. Using one is no edit of the project.
const NEVER_SAVED: [&str; 5] = ["/mute", "/solo", "/dim", "/noise", "/fold_down"];

/// All that decides what the bus is taken for.
#[derive(Clone, Copy, PartialEq)]
pub struct Fit {
    pub arrangement: Arrangement,
    /// An index of [`INPUTS`].
    pub declared: usize,
    pub chosen: Option<InputFormat>,
}

impl Fit {
    pub fn read(self) -> Reading {
        self.arrangement.read(INPUTS[self.declared], self.chosen)
    }
}

/// A change that the controller is preparing, and what will hold once it is committed.
pub struct Proposal {
    fit: Fit,
    overlay: Overlay,
    /// The position and the orientation, where it places them.
    placed: [Option<[f64; 3]>; 2],
    changes_scene: bool,
}

impl Control {
    /// Does what is due, right after a step of the server's. Returns whether all is in step.
    pub(super) fn mirror(&mut self, cannot_wait: bool) -> bool {
        self.follow_session(cannot_wait);
        !self.server.controller().is_busy() && self.follow_host()
    }

    /// Tells the audio thread whether poses are coming, and whether a bounce would have to wait.
    pub(super) fn note_activity(&mut self) {
        Steering::follow(&mut self.steering, self.server.controller().session());
        self.shared.is_steered.set(self.steering.iter().any(Steering::is_recent));
        self.shared.is_unsettled.set(
            self.server.controller().is_busy()
                || !self.listener.edited.is_empty()
                || levels(self.session()) != self.agreed_levels
                || self.steering.iter().any(Steering::has_news),
        );
    }

    /// Takes note of what became of the host's latest changes.
    fn conclude(&mut self) {
        let is_idle = !self.server.controller().is_busy();
        if let Some(proposal) = self.proposal.take_if(|_| is_idle || self.listener.took_proposal) {
            if std::mem::take(&mut self.listener.took_proposal) {
                for (steering, placed) in self.steering.iter_mut().zip(proposal.placed) {
                    steering.agreed = placed.unwrap_or(steering.agreed);
                }
                self.overlay = proposal.overlay;
                self.set_fit(proposal.fit);
            } else {
                // The log and the page have been told the cause.
                let error = Error::new("its HRTF set or measured room cannot be loaded");
                match proposal.fit == self.fit {
                    true => self.faults.choice = Some(error),
                    false => self.faults.bus = Some(error),
                }
            }
            if proposal.changes_scene {
                self.note_revision();
                self.tried = self.tried.map(|(fit, _)| (fit, self.shared.revision.get()));
            }
        }
        if is_idle {
            self.shared.in_flight.take(Params::ALL);
            // Only now has the processor been given the stage for a new bus.
            self.shared.fitted_speakers.set(self.fit.arrangement.speakers);
        }
    }

    /// Tells the host what the page and OSC have changed.
    pub(super) fn follow_session(&mut self, cannot_wait: bool) {
        self.conclude();
        let now = levels(self.session());
        for ((param, now), agreed) in LEVELS.into_iter().zip(now).zip(&mut self.agreed_levels) {
            if !self.shared.unacknowledged().has(param) && std::mem::replace(agreed, now) != now {
                self.shared.set_own(param, now);
            }
        }
        for steering in &mut self.steering {
            let Some(values) = steering.take_news(cannot_wait) else { continue };
            for (param, value) in steering.params.into_iter().zip(values) {
                let is_angle = Param::YPR.contains(&param) && value.abs() > 180.0;
                let value =
                    if is_angle { (value + 180.0).rem_euclid(360.0) - 180.0 } else { value };
                self.shared.set_own(param, value);
            }
        }
        let addresses = std::mem::take(&mut self.listener.edited);
        if addresses.is_empty() {
            return;
        }
        addresses.iter().for_each(|address| self.missing.follow_message(address));
        let scene = self.resting_session().keep_scene();
        if self.held.as_ref().is_none_or(|(_, stayed)| *stayed != scene) {
            (self.held, self.faults.state) = (None, None);
        }
        let had = [self.overlay.snapshot().is_some(), self.overlay.room().is_some()];
        let names = self.follow_snapshots();
        self.overlay.follow_edits(scene, &names);
        let has = [self.overlay.snapshot().is_some(), self.overlay.room().is_some()];
        for (index, param) in [Param::Snapshot, Param::Room].into_iter().enumerate() {
            if had[index] && !has[index] {
                self.shared.set_own(param, 0.0);
            }
        }
        self.note_revision();
        let is_saved = |address: &String| !NEVER_SAVED.iter().any(|end| address.ends_with(end));
        if addresses.iter().any(is_saved) {
            self.shared.has_unsaved_edits.set(true);
            self.nudge_host();
        }
    }

    /// Gives each new snapshot the first free slot, so that automation keeps its meaning as
    /// snapshots come and go. Returns the session's snapshots.
    pub(super) fn follow_snapshots(&mut self) -> Vec<String> {
        let answer = self.session().query("/snapshot/names").into_iter();
        let names: Vec<_> =
            answer.flat_map(|all| all.args).filter_map(|one| one.string()).collect();
        self.missing.follow_snapshots(&names);
        let all: Vec<_> = names.iter().chain(self.missing.snapshots()).collect();
        let slots = &mut self.shared.texts().snapshots;
        slots.resize(SNAPSHOT_SLOTS, String::new());
        slots.iter_mut().filter(|name| !all.contains(&&**name)).for_each(String::clear);
        for name in all {
            if !slots.contains(name)
                && let Some(free) = slots.iter_mut().find(|slot| slot.is_empty())
            {
                free.clone_from(name);
            }
        }
        slots.truncate(slots.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1));
        names
    }

    /// Hands the host's changes to the controller. Returns whether there were none.
    fn follow_host(&mut self) -> bool {
        let (changed, fit) = (self.shared.for_control.get(), self.wanted_fit());
        let attempt = Some((fit, self.shared.revision.get()));
        // A scene that failed is tried again after any change.
        let has_failed = self.faults.choice.is_some() || self.faults.bus.is_some();
        let is_due = (fit != self.fit || has_failed) && self.tried != attempt;
        let changes_scene = is_due || changed.overlaps(Params::SCENE);
        if changes_scene && self.stop_abx() {
            return false;
        }
        self.shared.in_flight.add(changed);
        self.shared.for_control.take(changed);
        if changed.has(Param::OpenPage) && self.shared.values.get(Param::OpenPage) != 0.0 {
            self.open_page();
        }
        if changes_scene {
            self.tried = attempt;
        }
        if changes_scene || changed.overlaps(Params::POSE) {
            self.propose(fit, changed, changes_scene);
        }
        for (index, address) in [VOLUME, BYPASS].into_iter().enumerate() {
            if changed.has(LEVELS[index]) {
                self.agreed_levels[index] = self.shared.values.get(LEVELS[index]);
                self.send(message(address, self.agreed_levels[index]));
            }
        }
        changed == Params::default() && !changes_scene
    }

    fn propose(&mut self, wanted: Fit, changed: Params, changes_scene: bool) {
        let mut draft = self.session().clone();
        let (mut fit, mut overlay) = (self.fit, self.overlay.clone());
        if changes_scene {
            let refitted = attempt(&mut draft, |draft| self.refit(draft, wanted));
            fit = refitted.clone().unwrap_or(fit);
            let laid = attempt(&mut draft, |draft| self.lay_choices(draft, &self.overlay));
            overlay = laid.clone().unwrap_or(overlay);
            (self.faults.bus, self.faults.choice) = (refitted.err(), laid.err());
        }
        // A wall of the last room may have stopped the listener short of where the host has them.
        let is_placed = |steering: &Steering| match changed.overlaps(Params::of(&steering.params)) {
            true => !steering.is_tracked(),
            false => !steering.is_recent() && !steering.has_news(),
        };
        let places = [0, 1].map(|part| {
            let steering = &self.steering[part];
            is_placed(steering).then(|| self.shared.triple(steering.params))
        });
        draft.place_listener(places[0], places[1]);
        let placed = [0, 1].map(|part| places[part].map(|_| draft.pose_as_sent()[part].0));
        self.proposal = Some(Proposal { fit, overlay, placed, changes_scene });
        self.listener.awaits_outcomes = true;
        self.server.controller_mut().propose(draft);
    }

    pub(super) fn wanted_fit(&self) -> Fit {
        Fit {
            arrangement: self.shared.arrangement(),
            declared: self.shared.values.get(Param::Input) as usize,
            chosen: match self.session().abx_sides() {
                Some(_) => self.fit.chosen,
                None => self.session().chosen_format(),
            },
        }
    }

    /// A new choice of the parameter Input overrules a format that was set.
    fn refit(&self, draft: &mut Session, mut wanted: Fit) -> Result<Fit, Error> {
        let is_declared_anew = wanted.declared != self.fit.declared;
        wanted.chosen.take_if(|_| is_declared_anew);
        if wanted != self.fit {
            draft.set_bus(&wanted.read().bus, is_declared_anew)?;
        }
        Ok(wanted)
    }

    /// Lays the choices of the parameters Snapshot and Room over a session that has `overlay`.
    pub(super) fn lay_choices(
        &self,
        draft: &mut Session,
        overlay: &Overlay,
    ) -> Result<Overlay, Error> {
        let index = |param| (self.shared.values.get(param) as usize).checked_sub(1);
        let slot =
            index(Param::Snapshot).and_then(|at| self.shared.texts().snapshots.get(at).cloned());
        let snapshot = slot.as_deref().filter(|name| !name.is_empty());
        if let Some(error) = snapshot.and_then(|name| self.missing.of_snapshot(Some(name))) {
            return Err(error);
        }
        overlay.change(draft, snapshot, index(Param::Room).map(|at| ROOMS[at + 1]))
    }
}

pub const LEVELS: [Param; 2] = [Param::Volume, Param::Bypass];

/// A session's values of [`LEVELS`].
pub fn levels(session: &Session) -> [f64; 2] {
    let options = session.scene().options();
    [options.gain_db, u8::from(options.bypass).into()]
}

/// Makes a change of several steps wholly or not at all.
pub fn attempt<T>(
    session: &mut Session,
    change: impl FnOnce(&mut Session) -> Result<T, Error>,
) -> Result<T, Error> {
    let mut draft = session.clone();
    change(&mut draft).inspect(|_| *session = draft)
}
