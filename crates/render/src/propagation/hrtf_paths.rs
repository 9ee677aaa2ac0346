//! The direct sound and the early reflections that get their own HRIR pair, and when their filters
//! change.

use earfield_dsp::{Bus, Convolver, Grade, kernels};
use earfield_hrtf::{Hrtf, Interpolator, InterpolatorState};
use earfield_layout::Vec3;
use earfield_room::Image;

use crate::even_bass::{BassLevel, DirectShelves};
use crate::listener::smoothing::{Head, Smoothing};
use crate::propagation::path::{Path, REFLECTION_REFRESH_SECONDS, ReflectionFades, State};
use crate::propagation::path_filter::PathFilterDesigner;
use crate::propagation::source::Source;
use crate::{Format, Panner, Scene};

/// The time between the control points of a filter that glides.
const GLIDE_SECONDS: f64 = 0.0053;

/// Each control point goes this share of the way to the present filter. Interpolated HRTFs have a
/// kink at every measured direction, and this smooths it after the lookup, as smoothing the pose
/// could not.
const GLIDE_SHARE: f32 = 0.52;

/// In a WFS array, this many neighbours share the filter of each reflection if they are all within
/// this distance. Their images are then a few degrees apart. Each keeps its own delay.
pub(crate) const NEIGHBOURS: usize = 4;
const NEIGHBOURS_M: f64 = 0.25;

struct HrtfPath {
    path: Path,
    /// The same reflection of the speaker's neighbours, where they share this filter.
    neighbours: Vec<Path>,
    convolver: Convolver,
    hrtf_state: InterpolatorState,
    /// The blocks left of a crossfade that the HRTF interpolation asked for.
    fade_blocks: usize,
    /// The sources' `pose_changes` when the filter was last designed.
    pose_changes: u64,
    /// Whether a glide has only gone a part of the way to that filter.
    is_behind: bool,
}

impl HrtfPath {
    fn paths(&self) -> impl Iterator<Item = &Path> {
        std::iter::once(&self.path).chain(&self.neighbours)
    }

    fn paths_mut(&mut self) -> impl Iterator<Item = &mut Path> {
        std::iter::once(&mut self.path).chain(&mut self.neighbours)
    }

    fn latest_changes(&self, sources: &[Source]) -> u64 {
        self.paths().map(|path| sources[path.source].pose_changes).sum()
    }

    /// It is awake if any of its paths is, and has just woken only if none was before.
    fn state(&mut self, sources: &[Source], fades: &ReflectionFades) -> State {
        let states = self.paths_mut().map(|path| path.state(&sources[path.source], fades));
        states.max().unwrap_or(State::Asleep)
    }

    /// Reads the sum of its paths into the convolver's input.
    fn read(
        &mut self,
        sources: &[Source],
        fades: &ReflectionFades,
        [block, scratch]: &mut [Vec<f32>; 2],
    ) {
        let input = self.convolver.input();
        match self.path.is_asleep() {
            true => input.fill(0.0),
            false => self.path.read(&sources[self.path.source], fades, input, scratch),
        }
        for path in self.neighbours.iter_mut().filter(|path| !path.is_asleep()) {
            path.read(&sources[path.source], fades, block, scratch);
            kernels::add_scaled(input, block, 1.0);
        }
    }
}

/// Takes the paths' filters from one pose to the next.
struct Updater {
    designer: PathFilterDesigner,
    /// With `None` the filters glide, and otherwise they crossfade.
    smoothing: Smoothing,
    /// A moving path gets a new filter once in this many blocks. The paths take turns, so the load
    /// is even.
    stride: usize,
    frames: usize,
}

impl Updater {
    fn update(
        &mut self,
        it: &mut HrtfPath,
        sources: &[Source],
        head: &Head,
        bus: &mut Bus,
        at_once: bool,
    ) {
        let glides = self.smoothing == Smoothing::None;
        let place =
            |source: &Source| if glides { source.target } else { source.smoothed.position() };
        let places = it.paths().map(|path| place(&sources[path.source]));
        let position = places.sum::<Vec3>() / (1 + it.neighbours.len()) as f64;
        let pose = head.pose(self.smoothing);
        let responses = self.designer.design(&it.path.image, position, pose, &mut it.hrtf_state);
        let changes = it.latest_changes(sources);
        let has_moved = std::mem::replace(&mut it.pose_changes, changes) != changes;
        it.is_behind = glides && has_moved && !at_once;
        if at_once {
            it.fade_blocks = 0;
            it.convolver.set_filter(bus, responses, 0);
        } else if glides {
            it.convolver.glide(
                bus,
                responses,
                self.stride,
                if has_moved { GLIDE_SHARE } else { 1.0 },
            );
        } else {
            // While the head goes on turning, each new filter takes over what is left of the fade.
            it.fade_blocks =
                it.fade_blocks.max(it.hrtf_state.crossfade_frames().div_ceil(self.frames));
            it.convolver.set_filter(bus, responses, self.stride.max(it.fade_blocks));
        }
    }
}

/// The HRTF-rendered paths of some sources, one for each source and image.
pub(crate) struct HrtfPaths {
    sets: Vec<Vec<HrtfPath>>,
    updater: Updater,
    /// For direct sound with even bass: a shelf for each path of the only set.
    shelves: Option<DirectShelves>,
    turn: usize,
    scratch: [Vec<f32>; 2],
}

impl HrtfPaths {
    /// The direct sound of each source, silent until [`Self::settle`]. A method that switches
    /// between measurements has its own crossfade, so that does not glide.
    pub fn direct(
        scene: &Scene,
        sources: &[Source],
        image: Image,
        hrtf: &Hrtf,
        even_bass: Option<BassLevel>,
        format: Format,
    ) -> Self {
        let mut interpolator = hrtf.model().map_or_else(|| hrtf.full(), |(_, short)| short);
        if scene.options().near_field {
            interpolator = interpolator.with_near_field();
        }
        let refresh = match interpolator.is_continuous() {
            true => (Smoothing::None, GLIDE_SECONDS),
            false => (Smoothing::Whole, 0.0),
        };
        let mut paths = Self::new(scene, sources, &[vec![image]], interpolator, refresh, format);
        paths.shelves = even_bass.map(|level| DirectShelves::new(scene, sources, level, format));
        paths.sets[0].iter_mut().for_each(|it| it.path.carries_bass = even_bass.is_some());
        paths
    }

    /// The reflections of each source, without their wall filters, and silent until
    /// [`Self::settle`].
    pub fn reflections(
        scene: &Scene,
        sources: &[Source],
        sets: &[Vec<Image>],
        hrtf: &Hrtf,
        format: Format,
    ) -> Self {
        let refresh = (Smoothing::Half, REFLECTION_REFRESH_SECONDS);
        let interpolator = hrtf.model().map_or_else(|| hrtf.short(), |(_, short)| short);
        Self::new(scene, sources, sets, interpolator, refresh, format)
    }

    fn new(
        scene: &Scene,
        sources: &[Source],
        sets: &[Vec<Image>],
        interpolator: Interpolator,
        (smoothing, refresh_seconds): (Smoothing, f64),
        format: Format,
    ) -> Self {
        let designer = PathFilterDesigner::new(scene, interpolator, format);
        let convolver =
            if smoothing == Smoothing::None { Convolver::gliding } else { Convolver::new };
        // What a changing delay adds to a reflection is more than `Fine` adds to the direct sound.
        let is_dry = scene.room().images(scene.options().order.min(1)).len() == 1;
        let grade = if is_dry { Grade::Exact } else { Grade::Fine };
        let path = |sharing: &[(usize, &Source)], image: Image| HrtfPath {
            path: Path::new(scene, sharing[0], image, grade, 0),
            neighbours: sharing[1..]
                .iter()
                .map(|source| Path::new(scene, *source, image, grade, 0))
                .collect(),
            convolver: convolver(format.frames, designer.taps()),
            hrtf_state: InterpolatorState::default(),
            fade_blocks: 0,
            pose_changes: 0,
            is_behind: false,
        };
        let sources: Vec<_> =
            sources.iter().enumerate().filter(|(_, source)| source.has_paths).collect();
        let set = |images: &Vec<Image>| {
            let may_share = scene.input().pans_by(Panner::Wfs) && images[0].order() > 0;
            let sharing = sources.chunks(NEIGHBOURS).flat_map(|run| {
                let is_near = run
                    .iter()
                    .all(|(_, source)| source.target.distance(run[0].1.target) < NEIGHBOURS_M);
                run.chunks(if may_share && is_near { NEIGHBOURS } else { 1 })
            });
            sharing.flat_map(|run| images.iter().map(move |&image| path(run, image))).collect()
        };
        let (sets, stride) =
            (sets.iter().map(set).collect(), format.whole_blocks_in(refresh_seconds));
        let updater = Updater { designer, smoothing, stride, frames: format.frames };
        Self { sets, updater, shelves: None, turn: 0, scratch: [format.block(), format.block()] }
    }

    /// Gives every path its filter at once.
    pub fn settle(&mut self, sources: &[Source], head: &Head, bus: &mut Bus) {
        for hrtf_path in self.sets.iter_mut().flatten() {
            self.updater.update(hrtf_path, sources, head, bus, true);
        }
    }

    /// Silences every path, until [`Self::settle`].
    pub fn reset(&mut self, scene: &Scene, sources: &[Source]) {
        for hrtf_path in self.sets.iter_mut().flatten() {
            hrtf_path.paths_mut().for_each(|path| path.reset(scene, &sources[path.source]));
            hrtf_path.convolver.reset();
            hrtf_path.convolver.clear_filter();
            hrtf_path.hrtf_state = InterpolatorState::default();
        }
        if let Some(shelves) = &mut self.shelves {
            shelves.reset(scene, sources);
        }
        self.turn = 0;
    }

    pub fn follow(&mut self, scene: &Scene, sources: &[Source]) {
        for hrtf_path in self.sets.iter_mut().flatten() {
            hrtf_path.paths_mut().for_each(|path| path.follow(scene, &sources[path.source]));
        }
        if let Some(shelves) = &mut self.shelves {
            shelves.follow(scene, sources);
        }
    }

    /// Adds a block to the bus. `after_set` is called after each set that had sound, with its
    /// index.
    pub fn process(
        &mut self,
        sources: &[Source],
        head: &Head,
        fades: &ReflectionFades,
        bus: &mut Bus,
        mut after_set: impl FnMut(usize, &mut Bus),
    ) {
        self.turn = (self.turn + 1) % self.updater.stride;
        let mut turns = (0..self.updater.stride).cycle().skip(self.turn);
        for (index, set) in self.sets.iter_mut().enumerate() {
            let mut has_sound = false;
            for (it, turn) in set.iter_mut().zip(&mut turns) {
                let state = it.state(sources, fades);
                if state == State::Asleep {
                    continue;
                }
                // All paths of a new stage wake in one block, and designing them all would double
                // its cost. One that is no further behind than usual waits for its turn.
                let missed = it.latest_changes(sources) - it.pose_changes;
                if state == State::Woken && missed > self.updater.stride as u64 {
                    self.updater.update(it, sources, head, bus, true);
                } else if turn == 0 && (missed > 0 || it.is_behind) {
                    self.updater.update(it, sources, head, bus, false);
                }
                it.fade_blocks = it.fade_blocks.saturating_sub(1);
                it.read(sources, fades, &mut self.scratch);
                if self.shelves.is_none() {
                    it.convolver.process_input(bus);
                }
                has_sound = true;
            }
            if let Some(shelves) = &mut self.shelves {
                convolve_with_even_bass(set, shelves, bus);
            }
            if has_sound {
                after_set(index, bus);
            }
        }
    }
}

/// The shelves of all paths run side by side, between reading and convolving.
fn convolve_with_even_bass(paths: &mut [HrtfPath], shelves: &mut DirectShelves, bus: &mut Bus) {
    for (index, it) in paths.iter_mut().enumerate() {
        shelves.feed(index, (!it.path.is_asleep()).then_some(it.convolver.latest_input()));
    }
    shelves.filter();
    for (index, it) in paths.iter_mut().enumerate().filter(|(_, it)| !it.path.is_asleep()) {
        shelves.apply(index, it.convolver.latest_input(), it.path.visibility());
        it.convolver.process_input(bus);
    }
}
