//! Preparing a change aside, so that poses and the mute go on while its files are read.

use earfield_render::Command;
use rosc::OscMessage;

use super::Session;
use super::address::{self, Action, Target};
use crate::formats::options;
use crate::osc;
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

/// How many poses and mutes a session had taken at some time.
#[derive(Clone, Copy, Debug)]
pub struct Bookmark {
    walks: u64,
    turns: u64,
    mute_commands: u64,
}

impl Session {
    /// What a message would take. One that will be refused takes nothing.
    #[doc(hidden)]
    pub fn effort(&self, message: &OscMessage) -> Effort {
        let names_file = |section| {
            osc::given(&message.args).name().is_some_and(|name| options::may_read(section, &name))
        };
        let effort = |(_, target)| match target {
            Target::Setting(_) if message.args.is_empty() => Effort::InPlace,
            Target::Setting(parameter) if matches!(parameter.kind, Kind::File) => {
                Effort::ReadsFiles
            }
            Target::Action(Action::Load(section)) if names_file(section) => Effort::ReadsFiles,
            Target::Action(Action::LoadConfig | Action::Reload | Action::LoadMix) => {
                Effort::ReadsFiles
            }
            Target::Setting(_) | Target::Action(_) => Effort::Rebuild,
            Target::Pose(_)
            | Target::Input(..)
            | Target::Speaker(..)
            | Target::Object(..)
            | Target::Adm(..) => Effort::InPlace,
        };
        let targets = address::resolve(&message.addr, &self.scene).unwrap_or_default();
        targets.into_iter().map(effort).max().unwrap_or(Effort::InPlace)
    }

    /// Marks the time at which a change is asked for. See [`Self::commit`].
    #[doc(hidden)]
    pub fn bookmark(&self) -> Bookmark {
        Bookmark {
            walks: self.tracking.position.count,
            turns: self.tracking.orientation.count,
            mute_commands: self.mute_commands,
        }
    }

    /// Takes on the state of a clone on which a change was prepared. Since the clone was made, this
    /// session may have taken only [urgent](Self::is_urgent) messages. Those that came after the
    /// change was `asked` for win over it, as if they had waited their turn.
    #[doc(hidden)]
    pub fn commit(&mut self, draft: Self, asked: Bookmark) {
        let present = std::mem::replace(self, draft);
        self.set_seconds(present.scene.seconds());
        (self.tracking, self.file_seconds) = (present.tracking, present.file_seconds);
        if present.tracking.position.count != asked.walks {
            let _ = self.scene.apply(Command::Walk(present.tracking.sent_position));
        }
        // A new zero or calibration has been worked out from the latest pose already.
        if present.tracking.orientation.count != asked.turns
            && self.tracker.adjustments == present.tracker.adjustments
        {
            self.tracker = present.tracker;
            self.turn_head();
        }
        if present.mute_commands != asked.mute_commands {
            let mute = Given::Flag(present.scene.options().mute);
            let _ = self.set(keys::OUTPUT_MUTE.row, &mute, false);
        }
        self.mute_commands = present.mute_commands;
    }
}
