//! Starting from the profile, saving into a project, and opening what one has saved.

use earfield_engine::{Error, Session, Setup};

use super::mirror::{Fit, LEVELS, attempt, levels};
use super::missing::Missing;
use super::overlay::Overlay;
use super::steering::Steering;
use super::{BYPASS, Control, MUTE, VOLUME, controller, message};
use crate::parameters::Param;
use crate::state::{Sealed, State};

/// A session with the profile if `scene` is `None`, and else with that config.
pub fn session(scene: Option<&str>, fit: Fit) -> Result<Session, Error> {
    let mut setup = Setup::default();
    (setup.toml, setup.profile) = (scene.map(Into::into), Setup::usual_profile());
    Session::on_bus(&setup, &fit.read().bus)
}

impl Control {
    /// The session with the parameters' pose, in place of any tracker's, and with its own scene in
    /// place of a blind comparison's.
    pub(super) fn resting_session(&self) -> Session {
        let mut session = self.session().clone();
        let _ = attempt(&mut session, Session::end_abx);
        let [position, ypr] = [Param::POSITION, Param::YPR].map(|all| self.shared.triple(all));
        session.place_listener(Some(position), Some(ypr));
        session
    }

    /// The state for a project. A file that is still loading is not waited for, since hosts save
    /// on the thread that draws their windows.
    pub fn save(&mut self) -> Sealed {
        self.step_at_once();
        self.follow_session(true);
        if let Some((held, _)) = &self.held {
            return held.clone();
        }
        let mut session = self.resting_session();
        let is_lifted =
            attempt(&mut session, |draft| self.overlay.change(draft, None, None)).is_ok();
        let mut scene = session.to_toml().parse().expect("a session writes TOML");
        self.missing.put_back(&mut scene);
        let (shared, only_shown) = (&self.shared, self.shared.only_shown.get());
        let value = |param| match param {
            Param::Room | Param::Snapshot if !is_lifted => 0.0,
            // A host that is not playing may have told only its interface.
            _ if only_shown.has(param) => shared.shown.get(param),
            _ => shared.values.get(param),
        };
        let saved = Param::ALL.into_iter().filter(|param| param.is_saved());
        let state = State {
            scene,
            arrangement: self.fit.arrangement,
            values: saved.map(|param| (param, value(param))).collect(),
            slots: shared.texts().snapshots.clone(),
            port: self.port,
        };
        state.seal()
    }

    /// Takes a project's state. Damage changes nothing. A state that is whole and cannot be played
    /// mutes the output, and is saved again as it was.
    pub fn restore(&mut self, sealed: Result<Sealed, Error>) -> bool {
        let is_whole = sealed.is_ok();
        if is_whole {
            self.stop_abx();
        }
        self.settle();
        let opened = sealed.and_then(|sealed| {
            let opened = self.open(&sealed);
            opened.inspect_err(|_| self.held = Some((sealed, self.session().keep_scene())))
        });
        self.faults.state = opened.err();
        self.settle();
        if is_whole {
            self.shared.has_new_state.set(true);
        }
        self.faults.state.is_none()
    }

    /// Opens the present state again, to find out which of its files can be read now.
    pub(super) fn reopen(&mut self) {
        self.settle();
        let sealed = self.save();
        self.restore(Ok(sealed));
    }

    fn open(&mut self, sealed: &Sealed) -> Result<(), Error> {
        let state = sealed.open()?;
        let declared = state.value(Param::Input) as usize;
        let fit = Fit { arrangement: state.arrangement, declared, chosen: None };
        let open = |scene: &str| {
            let session = session(Some(scene), fit)?;
            if let Some(rate_hz) = self.rate_hz {
                self.sets.load(session.hrtf(), rate_hz)?;
            }
            Ok(session)
        };
        let mut missing = Missing::default();
        let mut session = match missing.open(state.scene.clone(), open) {
            Ok(session) => session,
            Err(error) => {
                // Without its files, the rest of a scene may make no sense.
                let cause = missing.of_scene().unwrap_or(error);
                self.missing = missing;
                return Err(cause);
            }
        };
        for (address, param) in [VOLUME, BYPASS].into_iter().zip(LEVELS) {
            session.handle(&message(address, state.value(param)))?;
        }
        self.is_silenced = missing.of_scene().is_some();
        session.handle(&message(MUTE, u8::from(self.is_silenced).into()))?;
        session.set_files(self.preferences.files());
        session.set_seconds(self.session().scene().seconds());
        state.values.iter().for_each(|&(param, value)| self.shared.set_restored(param, value));
        self.shared.texts().snapshots = state.slots;
        (self.missing, self.held, self.port) = (missing, None, self.port.or(state.port));
        (self.faults.profile, self.faults.bus, self.tried) = (None, None, None);
        self.take_session(session, fit);
        Ok(())
    }

    /// Lays the parameters over a session, and plays it in place of the present one.
    fn take_session(&mut self, mut session: Session, fit: Fit) {
        let bare = Overlay::default();
        let laid = attempt(&mut session, |draft| {
            let overlay = self.lay_choices(draft, &bare)?;
            if let Some(rate_hz) = self.rate_hz {
                self.sets.load(draft.hrtf(), rate_hz)?;
            }
            Ok(overlay)
        });
        (self.overlay, self.faults.choice) = (laid.clone().unwrap_or(bare), laid.err());
        let [position, ypr] = [Param::POSITION, Param::YPR].map(|all| self.shared.triple(all));
        session.place_listener(Some(position), Some(ypr));
        if self.is_active {
            self.server.controller_mut().propose(session);
            self.listener.awaits_outcomes = true;
            self.wait_for_controller();
            self.listener.took_proposal = false;
        } else {
            // Nothing is being heard, so there is no level to climb from.
            *self.server.controller_mut() = controller(session, &self.sets);
        }
        (self.agreed_levels, self.steering) =
            (levels(self.session()), Steering::of(self.session()));
        self.follow_snapshots();
        self.set_fit(fit);
        self.note_revision();
    }
}
