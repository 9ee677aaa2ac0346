//! What every path from a source to the listener has, however it then reaches the ears.

use earfield_dsp::{Grade, Tap, raised_cosine};
use earfield_room::{Image, MAX_ORDER};

use crate::source::Source;
use crate::{Format, Scene};

/// A measured set already has a metre or two of air in it, so only the rest of a path gets more.
pub(crate) const AIR_IN_HRTF_M: f64 = 2.0;

/// How long an order of reflections takes to leave or to come back.
const SHED_SECONDS: f64 = 0.02;

/// How much of each order of reflections is heard. Under overload the highest are faded out.
pub(crate) struct Presence {
    /// For each order, from 0 to 1, at the start and at the end of this block.
    levels: [[f32; 2]; MAX_ORDER as usize + 1],
    step: f32,
}

impl Presence {
    pub fn new(highest_order: u32, format: Format) -> Self {
        let levels = std::array::from_fn(|order| [f32::from(order as u32 <= highest_order); 2]);
        Self { levels, step: (1.0 / format.blocks_in(SHED_SECONDS)) as f32 }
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
        };
        path.follow(scene, source);
        path
    }

    /// The delay heads straight for the scene's positions, not the smoothed ones, so that the tap
    /// can tell a jump from a walk.
    pub fn follow(&mut self, scene: &Scene, source: &Source) {
        let length_m = self.image.position(source.target).distance(scene.position());
        let shifted = if self.kind.is_some() { source.shift_frames as f64 } else { 0.0 };
        self.tap.set_delay(source.delay_frames(length_m) - shifted - self.lead_frames);
    }

    pub fn state(&mut self, source: &Source, presence: &Presence) -> State {
        let asleep = source.is_asleep() || presence.levels[self.order] == [0.0; 2];
        match (std::mem::replace(&mut self.asleep, asleep), asleep) {
            (_, true) => State::Asleep,
            (false, false) => State::Awake,
            (true, false) => {
                self.tap.settle();
                State::Woken
            }
        }
    }

    pub fn read(
        &mut self,
        source: &Source,
        presence: &Presence,
        row: &mut [f32],
        scratch: &mut [f32],
    ) {
        let reflected = source.walls.as_ref().zip(self.kind);
        self.tap.read(
            reflected.map_or(&source.line, |(walls, kind)| &walls.lines[kind]),
            row,
            scratch,
        );
        if self.order > 0 && presence.levels[self.order] != [1.0; 2] {
            let [from, to] = presence.levels[self.order].map(raised_cosine);
            let step = (to - from) / row.len() as f32;
            (1..).zip(row).for_each(|(done, sample)| *sample *= from + step * done as f32);
        }
    }
}
