//! The propagation delay and the fades of one path from a source to the listener, whether it is
//! rendered with its own HRTF or on the ambisonic bus.

use earfield_dsp::{Grade, Tap, raised_cosine};
use earfield_room::{Image, MAX_ORDER};

use crate::propagation::source::Source;
use crate::{Format, Scene};

/// Measured HRTFs already include a metre or two of air absorption, so it is added only for the
/// rest of a path.
pub(crate) const AIR_IN_HRTF_M: f64 = 2.0;

/// The air's attenuation of sound pressure at a frequency.
pub(crate) fn air_nepers_per_m(scene: &Scene, hz: f64) -> f32 {
    (scene.room().air_loss_db_per_m(hz) * std::f64::consts::LN_10 / 20.0) as f32
}

/// How often a moving reflection gets new gains or a new filter.
pub(crate) const REFLECTION_REFRESH_SECONDS: f64 = 0.016;

/// The fade time of a reflection order that is dropped under overload, or restored.
const ORDER_FADE_SECONDS: f64 = 0.02;

/// The fade time of a path that a wall starts or stops occluding.
const OCCLUSION_FADE_SECONDS: f64 = 0.06;
/// The lowest value of a path's `visibility`. The time that it takes from 0 to there keeps the path
/// running while its filter rings out.
const OCCLUDED: f32 = -0.25;

/// The gain of each reflection order. Under CPU overload the highest orders are faded out.
pub(crate) struct ReflectionFades {
    /// For each order, from 0 to 1, at the start and at the end of this block.
    levels: [[f32; 2]; MAX_ORDER as usize + 1],
    step: f32,
    occlusion_step: f32,
}

impl ReflectionFades {
    pub fn new(highest_order: u32, format: Format) -> Self {
        let levels = std::array::from_fn(|order| [f32::from(order as u32 <= highest_order); 2]);
        let [step, occlusion_step] = [ORDER_FADE_SECONDS, OCCLUSION_FADE_SECONDS]
            .map(|s| format.blocks_in(s).recip() as f32);
        Self { levels, step, occlusion_step }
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
    /// How much earlier the line is read, to make up for the latency of the decoder that follows.
    lead_frames: f64,
    tap: Tap,
    asleep: bool,
    /// Whether the image source is visible, and the fade that follows that, at each end of this
    /// block.
    is_visible: bool,
    visibility: [f32; 2],
    /// Whether it carries even bass, which goes on where a wall is in the way. Its reader then
    /// applies [`Self::visibility`].
    pub carries_bass: bool,
}

/// Whether a path is heard in a block.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum State {
    Asleep,
    /// The path was silent in the previous block, so its filter may change with no crossfade.
    Woken,
    Awake,
}

impl Path {
    pub fn new(
        scene: &Scene,
        (index, source): (usize, &Source),
        image: Image,
        grade: Grade,
        lead_frames: usize,
    ) -> Self {
        let mut path = Self {
            source: index,
            image,
            order: image.order() as usize,
            lead_frames: lead_frames as f64,
            tap: source.tap(0.0).of_grade(grade),
            asleep: true,
            is_visible: true,
            visibility: [1.0; 2],
            carries_bass: false,
        };
        path.reset(scene, source);
        path
    }

    /// Goes idle, and takes the scene's state with no fade.
    pub fn reset(&mut self, scene: &Scene, source: &Source) {
        self.follow(scene, source);
        self.visibility = [if self.is_visible { 1.0 } else { OCCLUDED }; 2];
        self.asleep = true;
    }

    /// The delay's target comes from the scene's positions, not the smoothed ones, so that the tap
    /// can tell a jump from a walk.
    #[inline(always)]
    pub fn follow(&mut self, scene: &Scene, source: &Source) {
        self.is_visible = scene.room().is_heard(&self.image, source.target, scene.position());
        let length_m = self.image.position(source.target).distance(scene.position());
        self.tap.set_delay(match self.order {
            0 => source.delay_frames(length_m),
            _ => source.reflected_delay_frames(length_m) - self.lead_frames,
        });
    }

    pub fn state(&mut self, source: &Source, fades: &ReflectionFades) -> State {
        let step = if self.is_visible { fades.occlusion_step } else { -fades.occlusion_step };
        self.visibility = [self.visibility[1], (self.visibility[1] + step).clamp(OCCLUDED, 1.0)];
        let is_hidden = self.visibility == [OCCLUDED; 2] && !self.carries_bass;
        let is_gone = is_hidden || fades.levels[self.order] == [0.0; 2];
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

    /// Whether the last call of [`Self::state`] found the path silent.
    pub fn is_asleep(&self) -> bool {
        self.asleep
    }

    /// The gain of its occlusion fade, at the end of this block.
    pub fn visibility(&self) -> f32 {
        if self.visibility[1] == 1.0 { 1.0 } else { raised_cosine(self.visibility[1]) }
    }

    #[inline(always)]
    pub fn read(
        &mut self,
        source: &Source,
        fades: &ReflectionFades,
        block: &mut [f32],
        scratch: &mut [f32],
    ) {
        match self.order {
            0 => self.tap.read(&source.line, block, scratch),
            _ => source.read_reflected(&mut self.tap, block, scratch),
        }
        let levels = fades.levels[self.order];
        if [levels, self.visibility] != [[1.0; 2]; 2] && !self.carries_bass {
            let [from, to] =
                [0, 1].map(|end| raised_cosine(levels[end]) * raised_cosine(self.visibility[end]));
            let step = (to - from) / block.len() as f32;
            (1..).zip(block).for_each(|(done, sample)| *sample *= from + step * done as f32);
        }
    }
}
