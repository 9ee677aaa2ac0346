//! What a monitor controller asks of the engine beside messages: measurements, and the means of a
//! blind comparison.

use earfield_control::{Error, Session};

use super::Controller;
use crate::matching::{EXCERPT_SECONDS, no_sound};
use crate::{Loudness, Matching, ResponseProbe};

impl<S: Send + 'static> Controller<S> {
    /// The loudness of the inputs. It is measured only while there is a live processor.
    pub fn loudness(&mut self) -> Loudness {
        self.loudness.as_mut().map(|thread| thread.read()).unwrap_or_default()
    }

    /// Starts the integrated loudness and the true peak afresh.
    pub fn reset_loudness(&mut self) {
        if let Some(thread) = &self.loudness {
            thread.reset();
        }
    }

    /// `None` until there has been a processor.
    #[doc(hidden)]
    pub fn response_probe(&self) -> Option<ResponseProbe> {
        Some(ResponseProbe { session: self.session.clone(), hrtf: self.hrtf.clone()? })
    }

    /// Starts to measure how loud two sessions play the live inputs.
    #[doc(hidden)]
    pub fn match_loudness(&self, sessions: [Session; 2]) -> Result<Matching, Error> {
        let (thread, rate_hz) = self.loudness.as_ref().zip(self.rate_hz).ok_or_else(no_sound)?;
        let (excerpt, sets) = (thread.record(EXCERPT_SECONDS), self.sets.clone());
        Ok(Matching { excerpt, sessions, sets, rate_hz, worker: None })
    }

    /// Sets [`earfield_render::Switches::trim_db`].
    #[doc(hidden)]
    pub fn set_trim_db(&mut self, db: f64) {
        (self.trim_db, self.has_new_switches) = (db, true);
    }

    /// Sets [`earfield_render::Switches::is_in_gap`].
    #[doc(hidden)]
    pub fn set_gap(&mut self, is_in_gap: bool) {
        (self.is_in_gap, self.has_new_switches) = (is_in_gap, true);
    }
}
