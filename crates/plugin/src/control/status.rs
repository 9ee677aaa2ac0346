//! What is wrong, if anything: said by the parameter Status, the page and the log, and made plain
//! by muting the output wherever another sound would play in place of the one that was asked for.

use earfield_engine::Error;

use super::{Control, MUTE, message};
use crate::parameters::Param;

/// Status changes by this much whenever there is news, too little for a host to show.
const NUDGE: f64 = 1e-4;

#[derive(Default)]
pub struct Faults {
    /// The rate is out of range, or no processor could be made.
    pub sound: Option<Error>,
    /// The scene cannot play on the bus.
    pub bus: Option<Error>,
    /// The parameter Room or Snapshot cannot be followed.
    pub choice: Option<Error>,
    /// A saved state was refused.
    pub state: Option<Error>,
    pub profile: Option<Error>,
    /// `plugin.toml`, a port or the browser.
    pub outside: Option<Error>,
}

impl Control {
    /// The fault that mutes the output. Unmuting on the page is consent to what plays instead.
    fn substitution(&self) -> Option<Error> {
        let Faults { choice, state, profile, .. } = &self.faults;
        let refused = state.clone().filter(|_| self.held.is_some());
        refused.or(self.missing.of_scene()).or(choice.clone()).or(profile.clone())
    }

    fn worst_fault(&self) -> Option<Error> {
        let Faults { sound, bus, state, outside, .. } = &self.faults;
        let crashed = self.shared.has_crashed.get().then(|| {
            Error::new("the renderer has failed").with_help("switch the plug-in off and on again")
        });
        let misfit = bus.as_ref().map(|error| after("the scene does not fit the bus", error));
        if let Some(error) = crashed.or(sound.clone()).or(misfit) {
            return Some(after("silent", &error));
        }
        if let Some(error) = self.substitution() {
            let is_muted = self.session().scene().options().mute;
            return Some(after(if is_muted { "muted" } else { "playing a substitute" }, &error));
        }
        state.clone().or(self.missing.of_snapshot(None)).or(outside.clone())
    }

    pub(super) fn show_status(&mut self) {
        let must_be_silent = self.substitution().is_some();
        if std::mem::replace(&mut self.is_silenced, must_be_silent) != must_be_silent {
            self.send(message(MUTE, u8::from(must_be_silent).into()));
        }
        let fault = self.worst_fault();
        let status = fault.as_ref().map_or(self.summary.clone(), Error::with_its_help);
        let mut texts = self.shared.texts();
        if texts.status != status {
            (texts.status, texts.is_fault) = (status, fault.is_some());
            drop(texts);
            self.server.set_standing_fault(fault);
            self.nudge_host();
        }
    }

    /// Changes the value of Status. A host then asks for its text again, and hands the value back
    /// on its interface's thread, where alone it may be told of unsaved edits and a new latency.
    pub(super) fn nudge_host(&mut self) {
        self.nudges = (self.nudges + 1) % 16;
        let nudge = NUDGE * f64::from(self.nudges);
        let value = if self.shared.texts().is_fault { 1.0 - nudge } else { nudge };
        self.shared.set_own(Param::Status, value);
    }
}

fn after(words: &str, error: &Error) -> Error {
    Error::new(format_args!("{words}: {}", error.with_its_help()))
}
