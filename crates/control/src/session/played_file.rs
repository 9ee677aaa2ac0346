//! Changing the file that is played, while all that the user has chosen stays.

use super::{Event, Session, Setup};
use crate::Error;
use crate::schema::{Section, keys};
use crate::settings::Settings;

impl Settings {
    /// Unsets the keys that were about the file, and sets those that `next` implies of its own.
    /// The layout stays as it is, unless it `follows_layout`.
    fn change_file(&mut self, next: &Self, follows_layout: bool) {
        let counts = |key: &&_| follows_layout || !crate::Parameter::is_in(key, Section::Layout);
        let stale: Vec<_> = self.keys().filter(counts).filter(|key| self.is_implied(key)).collect();
        stale.into_iter().for_each(|key| self.unset(key));
        self.unset(keys::INPUT_PROGRAMME);
        for key in next.keys().filter(counts).filter(|key| next.is_implied(key)) {
            if !self.is_set(key) && self.rival_of(key).is_none() {
                self.copy_from(next, key);
            }
        }
        self.copy_file_from(next);
    }
}

impl Session {
    /// A setup that gives the present settings, without those that the present file implies.
    #[doc(hidden)]
    pub fn setup_for_next_file(&self) -> Setup {
        let mut settings = self.settings.clone();
        // A rig that was worked on is the user's, even if a file first chose it.
        settings.change_file(&Settings::default(), !self.has_edited_speakers());
        Setup { running: Some(settings), ..Setup::default() }
    }

    /// Takes what a file implies from a session that was made for it, out of
    /// [`Self::setup_for_next_file`].
    #[doc(hidden)]
    pub fn take_file_of(&mut self, other: &Self) -> Result<Vec<Event>, Error> {
        self.keeping_saved(|session| {
            let mut settings = session.settings.clone();
            settings.change_file(&other.settings, !session.has_edited_speakers());
            session.adopt(settings, false)?;
            session.base.change_file(&other.settings, true);
            for snapshot in session.snapshots.values_mut() {
                snapshot.own.change_file(&other.settings, false);
            }
            let (setup, next) = (&mut session.setup, other.setup.clone());
            setup.assignments.retain(|one| !one.starts_with(keys::INPUT_PROGRAMME.row.key));
            (setup.fallbacks, setup.channels) = (next.fallbacks, next.channels);
            (setup.master, setup.mix) = (next.master, next.mix);
            session.input_switches.release();
            session.forget_undo();
            Ok(())
        })
    }
}
