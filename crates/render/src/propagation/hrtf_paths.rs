//! The direct sound and the early reflections that get their own HRIR pair. One filter for each
//! path combines the HRTF, distance attenuation, air absorption and source directivity.

use earfield_dsp::{BlockFft, Bus, Complex, Convolver, Fft, Grade, kernels};
use earfield_hrtf::{Interpolator, InterpolatorState};
use earfield_layout::Directivity;
use earfield_room::Image;

use crate::listener::smoothing::Head;
use crate::propagation::path::{AIR_IN_HRTF_M, Path, ReflectionFades, State, air_nepers_per_m};
use crate::propagation::source::Source;
use crate::scene::distance_gain;
use crate::{Format, Scene};

/// While a path's first partition is updated in every block, its later partitions, which are weak,
/// are updated once in this many.
const TAIL_BLOCKS: usize = 3;

struct HrtfPath {
    path: Path,
    convolver: Convolver,
    hrtf_state: InterpolatorState,
    /// The blocks left of a crossfade that the HRTF interpolation asked for.
    fade_blocks: usize,
    /// The source's `pose_changes` when the whole filter was last updated.
    pose_changes: u64,
    /// The blocks until the later partitions may be updated again.
    tail_blocks: usize,
}

/// Computes the binaural filter of any path.
struct PathFilterDesigner {
    interpolator: Interpolator,
    directivity: Directivity,
    frames: usize,
    air_nepers_per_m: Vec<f32>,
    /// See [`dispersion`].
    air_radians_per_m: Vec<f32>,
    /// The spectra of the directivity's low-passes, end to end.
    low_passes: Vec<f32>,
    filter: Vec<f32>,
}

impl PathFilterDesigner {
    fn update(
        &mut self,
        hrtf_path: &mut HrtfPath,
        source: &Source,
        head: &Head,
        bus: &mut Bus,
        blocks: usize,
    ) {
        let (position, image) = (source.smoothed.position(), &hrtf_path.path.image);
        let (direction, distance_m) = head.direction_to(image.position(position), blocks > 1);
        let bands = self.directivity.gains(image.off_axis(position, head.position()));
        let bands = bands.map(|gain| (gain * distance_gain(distance_m)) as f32);
        let air_m = (distance_m - AIR_IN_HRTF_M).max(0.0) as f32;
        kernels::shape(&mut self.filter, &self.low_passes, bands, &self.air_nepers_per_m, air_m);
        let (re, im) = self.filter.split_at_mut(self.air_nepers_per_m.len());
        for ((re, im), radians) in re.iter_mut().zip(im).zip(&self.air_radians_per_m) {
            Complex { re: *re, im: *im } = Complex::new(*re, *im) * Complex::cis(radians * air_m);
        }
        let responses =
            self.interpolator.responses(direction, Some(&self.filter), &mut hrtf_path.hrtf_state);
        // While the head goes on turning, each new filter takes over what is left of the fade.
        let asked = hrtf_path.hrtf_state.crossfade_frames().div_ceil(self.frames);
        hrtf_path.fade_blocks = if blocks == 0 { 0 } else { hrtf_path.fade_blocks.max(asked) };
        let blocks = blocks.max(hrtf_path.fade_blocks);
        let tail = if blocks == 1 {
            (hrtf_path.tail_blocks == 0).then_some(TAIL_BLOCKS)
        } else {
            Some(blocks)
        };
        hrtf_path.convolver.set_parts(bus, responses, blocks, tail);
        if let Some(blocks) = tail {
            (hrtf_path.pose_changes, hrtf_path.tail_blocks) = (source.pose_changes, blocks);
        }
    }
}

/// The minimum phase of an attenuation, for each bin. Air alone absorbs so little bass that it
/// needs none. With fog or vegetation, a zero-phase filter would pre-ring.
fn dispersion(nepers_per_m: &[f32]) -> Vec<f32> {
    if nepers_per_m[0] == 0.0 {
        return Vec::new();
    }
    let fft = Fft::new(2 * nepers_per_m.len() - BlockFft::spectrum_len(0));
    let magnitudes: Vec<_> =
        nepers_per_m[..fft.bins()].iter().map(|nepers| (-nepers).exp()).collect();
    fft.minimum_phase(&magnitudes).iter().map(|bin| bin.arg()).collect()
}

/// The HRTF-rendered paths of some sources, one for each source and image.
pub(crate) struct HrtfPaths {
    paths: Vec<HrtfPath>,
    designer: PathFilterDesigner,
    /// A moving path gets a new filter once in this many blocks, and fades to it for as long. The
    /// paths take turns, so the load is even.
    stride: usize,
    turn: usize,
    scratch: Vec<f32>,
}

impl HrtfPaths {
    /// Each image comes with the index of its wall filter, or `None` for the direct sound. The
    /// paths are silent until [`Self::settle`].
    pub fn new(
        scene: &Scene,
        sources: &[Source],
        images: &[(Image, Option<usize>)],
        interpolator: Interpolator,
        refresh_seconds: f64,
        format: Format,
    ) -> Self {
        let mut paths = Vec::new();
        for source in sources.iter().enumerate().filter(|(_, source)| source.has_paths) {
            paths.extend(images.iter().map(|&image| {
                let grade = if image.1.is_none() { Grade::Exact } else { Grade::Fine };
                HrtfPath {
                    path: Path::new(scene, source, image, grade, 0),
                    convolver: Convolver::new(format.frames, interpolator.taps()),
                    hrtf_state: InterpolatorState::default(),
                    fade_blocks: 0,
                    pose_changes: 0,
                    tail_blocks: 0,
                }
            }));
        }
        let hz = interpolator.frequencies_hz();
        let part =
            |n: usize| hz.clone().map(move |hz| Directivity::low_passes(hz)[n / 2][n % 2] as f32);
        let air_nepers_per_m: Vec<_> = hz.clone().map(|hz| air_nepers_per_m(scene, hz)).collect();
        let designer = PathFilterDesigner {
            directivity: scene.options().directivity,
            frames: format.frames,
            air_radians_per_m: dispersion(&air_nepers_per_m),
            air_nepers_per_m,
            low_passes: (0..6).flat_map(part).collect(),
            filter: vec![0.0; 2 * hz.count()],
            interpolator,
        };
        let stride = (format.blocks_in(refresh_seconds).round() as usize).max(1);
        Self { paths, designer, stride, turn: 0, scratch: format.block() }
    }

    /// Gives every path its filter at once.
    pub fn settle(&mut self, sources: &[Source], head: &Head, bus: &mut Bus) {
        for hrtf_path in &mut self.paths {
            self.designer.update(hrtf_path, &sources[hrtf_path.path.source], head, bus, 0);
        }
    }

    /// Silences every path, until [`Self::settle`].
    pub fn reset(&mut self, scene: &Scene, sources: &[Source]) {
        for hrtf_path in &mut self.paths {
            hrtf_path.path.reset(scene, &sources[hrtf_path.path.source]);
            hrtf_path.convolver.reset();
            hrtf_path.convolver.clear_filter();
            hrtf_path.hrtf_state = InterpolatorState::default();
        }
        self.turn = 0;
    }

    pub fn follow(&mut self, scene: &Scene, sources: &[Source]) {
        for hrtf_path in &mut self.paths {
            hrtf_path.path.follow(scene, &sources[hrtf_path.path.source]);
        }
    }

    pub fn process(
        &mut self,
        sources: &[Source],
        head: &Head,
        fades: &ReflectionFades,
        bus: &mut Bus,
    ) {
        self.turn = (self.turn + 1) % self.stride;
        for (hrtf_path, turn) in self.paths.iter_mut().zip((0..self.stride).cycle().skip(self.turn))
        {
            let source = &sources[hrtf_path.path.source];
            match hrtf_path.path.state(source, fades) {
                State::Asleep => continue,
                _ if hrtf_path.pose_changes == source.pose_changes => {}
                State::Woken => self.designer.update(hrtf_path, source, head, bus, 0),
                State::Awake if turn == 0 => {
                    self.designer.update(hrtf_path, source, head, bus, self.stride)
                }
                State::Awake => {}
            }
            hrtf_path.fade_blocks = hrtf_path.fade_blocks.saturating_sub(1);
            hrtf_path.tail_blocks = hrtf_path.tail_blocks.saturating_sub(1);
            hrtf_path.path.read(source, fades, hrtf_path.convolver.input(), &mut self.scratch);
            hrtf_path.convolver.process_input(bus);
        }
    }
}
