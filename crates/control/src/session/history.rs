//! Undoing edits of the scene, and knowing whether any are unsaved.

use earfield_render::SpeakerChange;
use std::sync::Arc;

use super::address::{Action, Field, Target};
use super::{Event, Session};
use crate::Error;
use crate::formats::profile::Profile;
use crate::schema::{Parameter, keys};
use crate::settings::{Settings, Snapshot, Snapshots};

const MOST_STEPS: usize = 100;

/// Messages to one value that follow each other this closely are one edit, as in a drag.
const GESTURE_SECONDS: f64 = 1.0;

/// What a snapshot would hold of a session, in the form that the session has it.
#[derive(Debug)]
pub(super) struct SceneState {
    settings: Settings,
    /// Without the mutes and solos.
    edits: Vec<(usize, SpeakerChange)>,
    recalled: String,
}

#[derive(Clone, Debug, Default)]
pub(super) struct History {
    undo: Vec<Arc<SceneState>>,
    redo: Vec<Arc<SceneState>>,
    /// The address of the latest edit that may go on, and its time.
    gesture: Option<(String, f64)>,
    /// What was last read from a config or written to one.
    saved: Option<Arc<(SceneState, Snapshots)>>,
    /// The settings as the profile was last read or written.
    saved_profile: Arc<Settings>,
}

/// The scene as it was before a message that may edit it.
pub(super) struct UndoStep {
    before: SceneState,
    /// The message's address, if more messages to it would be the same edit.
    gesture: Option<String>,
}

fn agree(one: &Settings, other: &Settings, counts: fn(&Parameter) -> bool) -> bool {
    let mut keys = one.keys().chain(other.keys()).filter(|key| counts(key));
    keys.all(|key| one.value(key) == other.value(key))
}

impl Session {
    pub(super) fn scene_state(&self) -> SceneState {
        let (settings, recalled) = (self.settings.clone(), self.recalled.clone());
        SceneState { settings, edits: self.rig_edits().collect(), recalled }
    }

    /// The changes to speakers that a config would keep.
    fn rig_edits(&self) -> impl Iterator<Item = (usize, SpeakerChange)> {
        self.edits.iter().copied().filter(|&(speaker, change)| {
            let given = &self.scene.layout().speakers()[speaker];
            match change {
                SpeakerChange::Position(position) => position.distance(given.position) > 1e-6,
                SpeakerChange::GainDb(db) => db != given.gain_db,
                SpeakerChange::DelayMs(ms) => ms != given.delay_ms,
                _ => false,
            }
        })
    }

    fn is_as_in(&self, state: &SceneState) -> bool {
        self.rig_edits().count() == state.edits.len()
            && self.rig_edits().all(|edit| state.edits.contains(&edit))
            && agree(&self.settings, &state.settings, Snapshot::holds)
    }

    /// Goes back to a state. The listener, the monitor controls, the mutes and the solos stay.
    pub(super) fn restore(&mut self, state: &SceneState) -> Result<(), Error> {
        let whole = Snapshot { own: state.settings.clone(), inherits: false, takes_profile: false };
        let mut next = self.clone();
        next.edits.clear();
        next.adopt(whole.settings(&self.base, &self.settings), false)?;
        let (moves, trims): (Vec<_>, Vec<_>) = state
            .edits
            .iter()
            .partition(|(_, change)| matches!(change, SpeakerChange::Position(_)));
        // A move waits while the room is a measured one.
        let (waiting, moves) =
            if next.scene.measured().is_some() { (moves, Vec::new()) } else { (Vec::new(), moves) };
        next.edits.extend::<Vec<(usize, SpeakerChange)>>(waiting);
        for (speaker, change) in moves.into_iter().chain(trims) {
            next.change_speaker(speaker, change)?;
        }
        next.keep_switches(self.scene.layout(), self.edits.clone())?;
        next.recalled.clone_from(&state.recalled);
        *self = next;
        Ok(())
    }

    /// `None` unless one of the targets that a message writes to is part of the scene's design.
    pub(super) fn prepare_undo(
        &self,
        mut targets: impl Iterator<Item = Target>,
        address: &str,
    ) -> Option<UndoStep> {
        let target = targets.find(|target| target.edits_scene())?;
        let is_continuous = match target {
            Target::Setting(parameter) => !parameter.unit.is_empty(),
            target => matches!(target, Target::Speaker(..)),
        };
        Some(UndoStep {
            before: self.scene_state(),
            gesture: is_continuous.then(|| address.into()),
        })
    }

    pub(super) fn keep_undo(&mut self, UndoStep { before, gesture }: UndoStep) {
        if self.is_as_in(&before) {
            return;
        }
        let (history, seconds) = (&mut self.history, self.scene.seconds());
        let goes_on = history.gesture.take().is_some_and(|(address, at)| {
            gesture.as_ref() == Some(&address) && (seconds - at).abs() < GESTURE_SECONDS
        });
        history.gesture = gesture.map(|address| (address, seconds));
        history.redo.clear();
        if !goes_on {
            history.undo.drain(..history.undo.len().saturating_sub(MOST_STEPS - 1));
            history.undo.push(before.into());
        }
    }

    pub(super) fn undo(&mut self) -> Result<(), Error> {
        let left = self.go_back_to(self.history.undo.last().cloned(), "undo")?;
        self.history.undo.pop();
        self.history.redo.push(left);
        Ok(())
    }

    pub(super) fn redo(&mut self) -> Result<(), Error> {
        let left = self.go_back_to(self.history.redo.last().cloned(), "redo")?;
        self.history.redo.pop();
        self.history.undo.push(left);
        Ok(())
    }

    /// Returns the state that it leaves.
    fn go_back_to(
        &mut self,
        state: Option<Arc<SceneState>>,
        verb: &str,
    ) -> Result<Arc<SceneState>, Error> {
        let state = state.ok_or_else(|| Error::new(format_args!("there is nothing to {verb}")))?;
        let left = self.scene_state();
        self.restore(&state)?;
        self.history.gesture = None;
        Ok(left.into())
    }

    pub(super) fn forget_undo(&mut self) {
        (self.history.undo, self.history.redo, self.history.gesture) = Default::default();
    }

    /// Whether `/undo` has anything to do, and whether `/redo` has.
    #[doc(hidden)]
    pub fn can_undo_and_redo(&self) -> [bool; 2] {
        [&self.history.undo, &self.history.redo].map(|steps| !steps.is_empty())
    }

    pub(super) fn note_saved(&mut self) {
        self.history.saved = Some((self.scene_state(), self.snapshots.clone()).into());
    }

    pub(super) fn note_profile_saved(&mut self) {
        self.history.saved_profile = self.settings.clone().into();
    }

    /// Makes a change that comes from a file, and so leaves a saved scene saved.
    pub(super) fn keeping_saved(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<Vec<Event>, Error> {
        let was_saved = !self.has_unsaved_scene();
        let events = self.noting_changes(change)?;
        if was_saved {
            self.note_saved();
        }
        Ok(events)
    }

    /// Whether the scene or the snapshots differ from those that were last loaded or saved.
    #[doc(hidden)]
    pub fn has_unsaved_scene(&self) -> bool {
        // A plug-in's host saves the scene with its own project.
        if self.setup.is_for_bus && self.config.is_none() {
            return false;
        }
        let saved = self.history.saved.as_deref();
        !saved
            .is_some_and(|(state, snapshots)| self.is_as_in(state) && *snapshots == self.snapshots)
    }

    /// Whether a setting of the profile, other than the volume, has changed since it was saved.
    #[doc(hidden)]
    pub fn has_unsaved_profile(&self) -> bool {
        let counts = |key: &Parameter| Profile::holds(key) && !key.is(keys::OUTPUT_GAIN_DB);
        !agree(&self.settings, &self.history.saved_profile, counts)
    }
}

impl Target {
    /// Whether writing to it changes what a snapshot holds, other than the objects.
    pub(super) fn edits_scene(self) -> bool {
        match self {
            Self::Setting(parameter) => Snapshot::holds(parameter),
            Self::Speaker(_, field) => !matches!(field, Field::Mute | Field::Solo),
            Self::Action(action) => matches!(
                action,
                Action::Load(_)
                    | Action::LoadConfig
                    | Action::Reload
                    | Action::AddByAngle
                    | Action::AddByPosition
                    | Action::Remove
                    | Action::Realign
                    | Action::Recall
                    | Action::AdmScene
            ),
            Self::Pose(_) | Self::Input(..) | Self::Object(..) | Self::Adm(..) => false,
        }
    }
}
