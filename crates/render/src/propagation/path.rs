//! What every path from a source to the listener has, however it then reaches the ears.

use earfield_dsp::{Grade, Tap, raised_cosine};
use earfield_room::{Image, MAX_ORDER};

use crate::propagation::source::Source;
use crate::{Format, Scene};

/// A measured set already has a metre or two of air in it, so only the rest of a path gets more.
pub(crate) const AIR_IN_HRTF_M: f64 = 2.0;

/// What air takes from the pressure at a frequency.
pub(crate) fn air_nepers_per_m(scene: &Scene, hz: f64) -> f32 {
    (scene.room().air_loss_db_per_m(hz) * std::f64::consts::LN_10 / 20.0) as f32
}

/// How long an order of reflections takes to leave or to come back.
const SHED_SECONDS: f64 = 0.02;

/// How long a path takes to fade as a wall comes in its way or leaves it. It then stays awake for
/// this share of that time, while its filter rings out.
const HIDE_SECONDS: f64 = 0.06;
const HIDDEN: f32 = -0.25;

/// How much of each order of reflections is heard. Under overload the highest are faded out.
pub(crate) struct ReflectionFades {
    /// For each order, from 0 to 1, at the start and at the end of this block.
    levels: [[f32; 2]; MAX_ORDER as usize + 1],
    step: f32,
    hide_step: f32,
}

impl ReflectionFades {
    pub fn new(highest_order: u32, format: Format) -> Self {
        let levels = std::array::from_fn(|order| [f32::from(order as u32 <= highest_order); 2]);
        let [step, hide_step] =
            [SHED_SECONDS, HIDE_SECONDS].map(|s| format.blocks_in(s).recip() as f32);
        Self { levels, step, hide_step }
    }

    pub fn advance(&mut self, highest_order: u32) {
        for (order, [from, to]) in (0..).zip(&mut self.levels) {
            let step = if order <= highest_order { self.step } else { -self.step };
            (*from, *to) = (*to, (*to + step).clamp(0.0, 1.0));
        }
    }
}

pub(crate) struct Path {
    pub source: usize,
    pub image: Image,
    order: usize,
    /// The source's line that it reads, unless that is the unreflected one.
    kind: Option<usize>,
    /// How much earlier it is read, since what follows is late by that.
    lead_frames: f64,
    tap: Tap,
    asleep: bool,
    /// Whether no wall is in its way, and how far it has faded in at each end of this block.
    is_open: bool,
    shown: [f32; 2],
}

/// Whether a path is heard in a block.
#[derive(PartialEq)]
pub(crate) enum State {
    Asleep,
    /// Nothing of it was heard in the block before, so it may change at once.
    Woken,
    Awake,
}

impl Path {
    pub fn new(
        scene: &Scene,
        (index, source): (usize, &Source),
        (image, kind): (Image, Option<usize>),
        (grade, lead_frames): (Grade, usize),
    ) -> Self {
        let mut path = Self {
            source: index,
            image,
            order: image.order() as usize,
            kind,
            lead_frames: lead_frames as f64,
            tap: source.tap(0.0).of_grade(grade),
            asleep: true,
            is_open: true,
            shown: [1.0; 2],
        };
        path.reset(scene, source);
        path
    }

    /// Falls asleep, and takes the scene's state with no fade.
    pub fn reset(&mut self, scene: &Scene, source: &Source) {
        self.follow(scene, source);
        self.shown = [if self.is_open { 1.0 } else { HIDDEN }; 2];
        self.asleep = true;
    }

    /// The delay heads straight for the scene's positions, not the smoothed ones, so that the tap
    /// can tell a jump from a walk.
    pub fn follow(&mut self, scene: &Scene, source: &Source) {
        self.is_open = scene.room().is_heard(&self.image, source.target, scene.position());
        let length_m = self.image.position(source.target).distance(scene.position());
        let shifted = if self.kind.is_some() { source.shift_frames as f64 } else { 0.0 };
        self.tap.set_delay(source.delay_frames(length_m) - shifted - self.lead_frames);
    }

    pub fn state(&mut self, source: &Source, fades: &ReflectionFades) -> State {
        let step = if self.is_open { fades.hide_step } else { -fades.hide_step };
        self.shown = [self.shown[1], (self.shown[1] + step).clamp(HIDDEN, 1.0)];
        let is_gone = self.shown == [HIDDEN; 2] || fades.levels[self.order] == [0.0; 2];
        let asleep = is_gone || source.is_asleep();
        match (std::mem::replace(&mut self.asleep, asleep), asleep) {
            (_, true) => State::Asleep,
            (false, false) => State::Awake,
            (true, false) => {
                self.tap.settle();
                State::Woken
            }
        }
    }

    /// As [`Self::state`] last found it.
    pub fn is_asleep(&self) -> bool {
        self.asleep
    }

    pub fn read(
        &mut self,
        source: &Source,
        fades: &ReflectionFades,
        row: &mut [f32],
        scratch: &mut [f32],
    ) {
        let reflected = source.walls.as_ref().zip(self.kind);
        self.tap.read(
            reflected.map_or(&source.line, |(walls, kind)| &walls.lines[kind]),
            row,
            scratch,
        );
        let levels = fades.levels[self.order];
        if [levels, self.shown] != [[1.0; 2]; 2] {
            let [from, to] =
                [0, 1].map(|end| raised_cosine(levels[end]) * raised_cosine(self.shown[end]));
            let step = (to - from) / row.len() as f32;
            (1..).zip(row).for_each(|(done, sample)| *sample *= from + step * done as f32);
        }
    }
}
