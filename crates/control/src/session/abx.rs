//! The session's part in a blind comparison: it holds the two scenes, and the one to go back to.

use earfield_render::ObjectState;
use rosc::OscType;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::Session;
use super::address::{Action, Target};
use super::history::SceneState;
use crate::{Error, osc};

/// 12 right of 16 is the usual mark, which guessing reaches less than one time in twenty.
const USUAL_TRIALS: u32 = 16;
const MOST_TRIALS: f64 = 100.0;

/// One of the two snapshots that are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Side {
    A,
    B,
}

/// What an `/abx` address asks for.
#[derive(Clone, Debug, PartialEq)]
pub enum AbxRequest {
    /// The names of the snapshots, and the number of trials.
    Start([String; 2], u32),
    /// `None` is X.
    Listen(Option<Side>),
    /// X is taken to be this one.
    Answer(Side),
    /// Ends it early.
    Stop,
    /// Answer with `/abx/score`.
    Score,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum AbxAction {
    Start,
    Listen,
    Answer,
    Stop,
    Score,
}

impl AbxAction {
    /// The type tags and the purpose, for OSCQuery.
    pub fn signature(self) -> (&'static str, &'static str) {
        match self {
            Self::Start => ("ssi", "Starts a blind comparison: two snapshots, and the trials."),
            Self::Listen => ("s", "Switches to a, b or x."),
            Self::Answer => ("s", "Says that x is a, or that it is b."),
            Self::Stop => ("", "Ends the blind comparison."),
            Self::Score => ("", "Asks for an answer."),
        }
    }

    pub fn request(self, address: &str, arguments: &[OscType]) -> Result<AbxRequest, Error> {
        let given = osc::given(arguments);
        let letter = given.text().unwrap_or_default().to_ascii_lowercase();
        let side = [("a", Side::A), ("b", Side::B)].into_iter().find(|side| side.0 == letter);
        match (self, side) {
            (Self::Start, _) => start(arguments).ok_or_else(|| {
                let trials = format!("two snapshots, and perhaps 1 to {MOST_TRIALS} trials");
                given.refuse(address, &trials)
            }),
            (Self::Listen, Some((_, side))) => Ok(AbxRequest::Listen(Some(side))),
            (Self::Listen, None) if letter == "x" => Ok(AbxRequest::Listen(None)),
            (Self::Listen, None) => Err(given.refuse(address, "a, b or x")),
            (Self::Answer, Some((_, side))) => Ok(AbxRequest::Answer(side)),
            (Self::Answer, None) => Err(given.refuse(address, "a or b")),
            (Self::Stop, _) => Ok(AbxRequest::Stop),
            (Self::Score, _) => Ok(AbxRequest::Score),
        }
    }
}

fn start(arguments: &[OscType]) -> Option<AbxRequest> {
    let (names, rest) = arguments.split_first_chunk::<2>()?;
    let [a, b] = names.each_ref().map(|name| osc::given(std::slice::from_ref(name)).text());
    let trials = match osc::given(rest).numbers() {
        _ if rest.is_empty() => USUAL_TRIALS,
        Some([count]) if count.fract() == 0.0 && (1.0..=MOST_TRIALS).contains(&count) => {
            count as u32
        }
        _ => return None,
    };
    Some(AbxRequest::Start([a?, b?], trials))
}

#[derive(Debug)]
pub(super) struct Abx {
    before: SceneState,
    /// What messages had done to objects before.
    objects: BTreeMap<usize, ObjectState>,
    sides: [Session; 2],
}

impl Session {
    /// Sets the scene aside, and refuses edits of it until [`Self::end_abx`].
    #[doc(hidden)]
    pub fn begin_abx(&mut self, names: &[String; 2]) -> Result<(), Error> {
        if self.abx.is_some() {
            return Err(under_way());
        }
        let mut sides = [self.clone(), self.clone()];
        sides.iter_mut().zip(names).try_for_each(|(side, name)| side.recall(name))?;
        if sides[0].recalled == sides[1].recalled {
            return Err(Error::new("a blind comparison takes two different snapshots"));
        }
        let (before, objects) = (self.scene_state(), self.objects.clone());
        self.abx = Some(Arc::new(Abx { before, objects, sides }));
        Ok(())
    }

    /// The session as each of the two snapshots would make it, while they are being compared.
    #[doc(hidden)]
    pub fn abx_sides(&self) -> Option<&[Self; 2]> {
        self.abx.as_ref().map(|abx| &abx.sides)
    }

    /// Switches to one of them, and tells nobody. Any rise in level climbs, unless the caller says
    /// that the loudness `is_matched` to what was heard before.
    #[doc(hidden)]
    pub fn hear_abx(&mut self, side: Side, is_matched: bool) -> Result<(), Error> {
        let Some(abx) = self.abx.clone() else { return Ok(()) };
        let hear = |session: &mut Self| {
            session.objects.clear();
            session.restore(&abx.sides[side as usize].scene_state())?;
            session.recalled.clear();
            Ok(())
        };
        self.changing(is_matched, hear).map(drop)
    }

    /// Goes back to the scene from before the comparison.
    #[doc(hidden)]
    pub fn end_abx(&mut self) -> Result<(), Error> {
        let Some(abx) = self.abx.clone() else { return Ok(()) };
        let end = |session: &mut Self| {
            session.restore(&abx.before)?;
            // A second time for the objects, which a change of their list would have cleared.
            session.objects.clone_from(&abx.objects);
            session.restore(&abx.before)
        };
        self.noting_changes(end)?;
        self.abx = None;
        Ok(())
    }

    /// Ends the comparison in whichever scene is being heard.
    #[doc(hidden)]
    pub fn abandon_abx(&mut self) {
        self.abx = None;
    }

    /// The session as it will be after the comparison, if one is under way.
    pub(super) fn without_abx(&self) -> Option<Self> {
        let mut after = self.abx.is_some().then(|| self.clone())?;
        after.end_abx().ok().map(|()| after)
    }

    /// Refuses what would spoil the comparison, or be lost at its end.
    pub(super) fn check_allowed_in_abx(&self, target: Target) -> Result<(), Error> {
        let is_refused = target.edits_scene()
            || matches!(
                target,
                Target::Action(
                    Action::Store
                        | Action::Save
                        | Action::SaveProfile
                        | Action::LoadMix
                        | Action::Undo
                        | Action::Redo
                )
            );
        if self.abx.is_some() && is_refused { Err(under_way()) } else { Ok(()) }
    }
}

fn under_way() -> Error {
    Error::new("a blind comparison is under way").with_help("end it on the page, or by /abx/stop")
}
