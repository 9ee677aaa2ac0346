//! Paths from speakers to the ears: delay, wall filters, then distance, air and HRTF in one filter.

use earfield_dsp::{Bus, Cascade, Convolver, FilterBank, Tap, kernels, octave_filter};
use earfield_hrtf::Interpolator;
use earfield_room::{BANDS_HZ, Image};
use std::f64::consts::LN_10;

use crate::motion::Head;
use crate::scene::distance_gain;
use crate::source::Source;
use crate::{Format, Scene};

/// A measured set already has a metre or two of air in it, so only the rest of a path gets more.
const AIR_IN_HRTF_M: f64 = 2.0;

struct Path {
    source: usize,
    image: Image,
    tap: Tap,
    convolver: Convolver,
    hint: usize,
    /// The source's count of moves when the filter was made.
    moves: u64,
}

/// Makes the filter of any path.
struct Optics {
    interpolator: Interpolator,
    air_nepers_per_m: Vec<f32>,
    gains: Vec<f32>,
}

impl Optics {
    fn aim(&mut self, path: &mut Path, source: &Source, head: &Head, bus: &mut Bus, blocks: usize) {
        let (direction, distance_m) =
            head.sees(path.image.position(source.place.position()), blocks > 1);
        let (air_m, gain) = ((distance_m - AIR_IN_HRTF_M).max(0.0), distance_gain(distance_m));
        kernels::attenuation(&mut self.gains, &self.air_nepers_per_m, air_m as f32, gain as f32);
        let responses = self.interpolator.responses(direction, &self.gains, &mut path.hint);
        path.convolver.set_filter(bus, responses, blocks);
        path.moves = source.moves;
    }
}

/// The paths from every source through some images.
pub(crate) struct Paths {
    paths: Vec<Path>,
    /// One bank for each run of paths.
    walls: Vec<FilterBank>,
    optics: Optics,
    /// A moving path gets a new filter once in this many blocks, and fades to it for as long. The
    /// paths take turns, so the load is even.
    stride: usize,
    turn: usize,
    rows: Vec<f32>,
    scratch: Vec<f32>,
}

impl Paths {
    /// The paths are silent until [`Self::settle`].
    pub fn new(
        scene: &Scene,
        sources: &[Source],
        images: &[Image],
        interpolator: Interpolator,
        refresh_seconds: f64,
        format: Format,
    ) -> Self {
        let room = scene.room();
        let wall = |image| {
            let gains_db = BANDS_HZ.map(|hz| 10.0 * room.reflected(image, hz).log10());
            octave_filter(BANDS_HZ[0], &gains_db, format.rate())
        };
        let walls: Vec<Cascade> = images.iter().map(wall).collect();
        let walls: Vec<_> = sources.iter().flat_map(|_| &walls).collect();

        let mut paths = Vec::new();
        for (index, source) in sources.iter().enumerate() {
            paths.extend(images.iter().map(|&image| Path {
                source: index,
                image,
                tap: source.tap(length_m(scene, source, &image)),
                convolver: Convolver::new(format.frames, interpolator.taps()),
                hint: 0,
                moves: 0,
            }));
        }
        let nepers = |hz| (room.air_loss_db_per_m(hz) * LN_10 / 20.0) as f32;
        let air_nepers_per_m: Vec<_> = interpolator.frequencies_hz().map(nepers).collect();
        Self {
            paths,
            walls: walls
                .chunks(FilterBank::LANES)
                .map(|run| FilterBank::new(run.iter().copied()))
                .collect(),
            optics: Optics { interpolator, gains: air_nepers_per_m.clone(), air_nepers_per_m },
            stride: (format.blocks_in(refresh_seconds).round() as usize).max(1),
            turn: 0,
            rows: vec![0.0; FilterBank::LANES * format.frames],
            scratch: format.block(),
        }
    }

    /// Gives every path its filter at once.
    pub fn settle(&mut self, sources: &[Source], head: &Head, bus: &mut Bus) {
        for path in &mut self.paths {
            self.optics.aim(path, &sources[path.source], head, bus, 0);
        }
    }

    /// Delays head straight for the scene's positions, not the smoothed ones, so that a tap can
    /// tell a jump from a walk.
    pub fn follow(&mut self, scene: &Scene, sources: &[Source]) {
        for path in &mut self.paths {
            let source = &sources[path.source];
            path.tap.set_delay(source.delay_frames(length_m(scene, source, &path.image)));
        }
    }

    /// How long after a sound the last of these paths falls silent, but for its wall filters.
    pub fn tail_frames(&self) -> usize {
        let longest = self.paths.iter().map(|path| path.tap.delay_frames()).fold(0.0, f64::max);
        longest as usize + self.optics.interpolator.taps()
    }

    pub fn process(&mut self, sources: &[Source], head: &Head, bus: &mut Bus) {
        let frames = self.scratch.len();
        self.turn = (self.turn + 1) % self.stride;
        let mut turns = (0..self.stride).cycle().skip(self.turn);
        for (run, walls) in self.paths.chunks_mut(FilterBank::LANES).zip(&mut self.walls) {
            let rows = &mut self.rows[..run.len() * frames];
            for (path, row) in run.iter_mut().zip(rows.chunks_exact_mut(frames)) {
                path.tap.read(&sources[path.source].line, row, &mut self.scratch);
            }
            walls.process(rows, frames);
            for (path, row) in run.iter_mut().zip(rows.chunks_exact(frames)) {
                let source = &sources[path.source];
                if turns.next() == Some(0) && path.moves != source.moves {
                    self.optics.aim(path, source, head, bus, self.stride);
                }
                path.convolver.process(row, bus);
            }
        }
    }
}

fn length_m(scene: &Scene, source: &Source, image: &Image) -> f64 {
    image.position(source.target).distance(scene.position())
}
