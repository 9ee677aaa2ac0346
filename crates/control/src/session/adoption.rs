//! Head trackers on addresses that earfield does not know.

use rosc::OscMessage;

use super::{Session, address};
use crate::{Error, osc};

impl Session {
    /// The same as [`Self::is_urgent`], but it also knows the address that this session adopted.
    #[doc(hidden)]
    pub fn finds_urgent(&self, message: &OscMessage) -> bool {
        Self::is_urgent(message) || self.tracker.has_adopted(&message.addr)
    }

    /// The messages that stand for the latest step of calibration having adopted an address. A
    /// score needs them before that step, because it cannot hold the stream that was refused.
    #[doc(hidden)]
    pub fn adoption(&self) -> Vec<OscMessage> {
        let adopt = |pose: &OscMessage| {
            [osc::message("/tracker/adopt", vec![pose.addr.clone().into()]), pose.clone()]
        };
        self.tracker.adopted_by_step.iter().flat_map(adopt).collect()
    }

    /// The error for a message whose address leads nowhere.
    pub(super) fn refuse_unknown(&mut self, message: &OscMessage, error: Error) -> Error {
        if !address::is_free(&message.addr) {
            return error;
        }
        self.tracker.strays.note(message, self.scene.seconds()).unwrap_or(error)
    }

    pub(super) fn adopt_address(&mut self, address: &str) -> Result<(), Error> {
        if !address::is_free(address) {
            return Err(Error::new(format_args!("{address:.80} cannot be adopted"))
                .with_help("give an address that earfield does not know, such as /head/angles"));
        }
        self.tracker.adopt(address);
        Ok(())
    }

    /// Takes a step of calibration. The first adopts an unknown stream, unless poses are coming.
    pub(super) fn calibrate_tracker(&mut self, step: &str) -> Result<(), Error> {
        let seconds = self.scene.seconds();
        let stray = match step {
            "ahead" if !self.tracking.orientation.is_recent(seconds) => {
                self.tracker.strays.likeliest(seconds)?
            }
            _ => None,
        };
        if let Some(pose) = &stray {
            self.tracker.adopt(&pose.addr);
            self.handle(pose)?;
        }
        self.tracker.calibrate(step, &self.settings)?;
        self.tracker.adopted_by_step = stray;
        self.turn_head();
        Ok(())
    }
}
