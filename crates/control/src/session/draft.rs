//! Preparing a change aside, so that poses and the mute go on while its files are read.

use earfield_render::Command;
use rosc::OscMessage;

use super::Session;
use super::address::{self, Action, Target};
use crate::schema::{Kind, keys};
use crate::settings::Given;

/// What it takes to carry out a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// It reads no file, and leaves [`Session::hrtf`] as it is.
    InPlace,
    /// It reads no file, but may choose an HRTF set or a room that has yet to be loaded.
    Rebuild,
    /// It may wait for the disk.
    ReadsFiles,
}

/// A copy of a session, on which a change is prepared. See [`Session::commit`].
#[derive(Debug)]
pub struct Draft {
    /// The copy.
    pub session: Session,
    /// How many of each had come when the copy was made.
    walks: u64,
    turns: u64,
    mute_commands: u64,
}

impl Session {
    /// What a message would take. One that will be refused takes nothing.
    #[doc(hidden)]
    pub fn effort(&self, message: &OscMessage) -> Effort {
        let effort = |(_, target)| match target {
            Target::Setting(_) if message.args.is_empty() => Effort::InPlace,
            Target::Setting(parameter) if matches!(parameter.kind, Kind::File) => {
                Effort::ReadsFiles
            }
            Target::Action(Action::Load(_) | Action::LoadConfig | Action::Reload) => {
                Effort::ReadsFiles
            }
            Target::Setting(_) | Target::Action(_) => Effort::Rebuild,
            Target::Pose(_) | Target::Speaker(..) | Target::Object(..) | Target::Adm(..) => {
                Effort::InPlace
            }
        };
        let targets = address::resolve(&message.addr, &self.scene).unwrap_or_default();
        targets.into_iter().map(effort).max().unwrap_or(Effort::InPlace)
    }

    /// A copy to prepare a change on. Until it is committed or dropped, this session should take
    /// only the messages that are [urgent](Self::is_urgent).
    #[doc(hidden)]
    pub fn draft(&self) -> Draft {
        Draft {
            session: self.clone(),
            walks: self.tracking.position.count,
            turns: self.tracking.orientation.count,
            mute_commands: self.mute_commands,
        }
    }

    /// Takes on a draft's state. A pose or a mute that came after the draft was made wins over it.
    #[doc(hidden)]
    pub fn commit(&mut self, draft: Draft) {
        let present = std::mem::replace(self, draft.session);
        self.set_seconds(present.scene.seconds());
        if present.tracking.position.count != draft.walks {
            self.tracking.position = present.tracking.position;
            let _ = self.scene.apply(Command::Walk(present.scene.position()));
        }
        if present.tracking.orientation.count != draft.turns {
            self.tracking.orientation = present.tracking.orientation;
            self.tracker = present.tracker;
            self.turn_head();
        }
        if present.mute_commands != draft.mute_commands {
            let mute = Given::Flag(present.scene.options().mute);
            let _ = self.set(keys::OUTPUT_MUTE.row, &mute, false);
        }
    }
}
