//! The filters that even out a simulated room's bass.

use earfield_dsp::{
    Aligned, Cascade, FilterBank, Filters, LowPasses, Smoother, gain_of_db, kernels,
};
use earfield_hrtf::EVEN_BASS_HZ;

use super::{BassLevel, mean_note_power};
use crate::propagation::source::Source;
use crate::scene::distance_gain;
use crate::{Format, Scene};

/// Above the crossover, the reflections rise from this share of their power to all of it, around
/// this frequency. The even bass has about that share of theirs, so the crossover makes no step.
const RISE_FROM: f64 = 0.4;
const RISE_HZ: f64 = 500.0;

/// The gain that the direct sound's shelf is designed for. Other gains are mixes of it with the
/// unfiltered sound.
const SHELF_GAIN: f64 = 1.5;

/// The time constant of a shelf's gain, which is about that of the path's own filter.
const SMOOTHING_SECONDS: f64 = 0.005;

/// The corner of [`Tilt`], and its greatest depth: in dB, and as a share of what the room adds.
const TILT_HZ: f64 = 120.0;
const TILT_DB: f64 = 1.4;
const TILT_SHARE: f64 = 0.65;

/// The share of their power that reflections keep at a frequency above the crossover.
pub(crate) fn reflected_share(hz: f64) -> f64 {
    1.0 - (1.0 - RISE_FROM) / (1.0 + (hz / RISE_HZ).powi(2))
}

/// Takes the bass out of the reflections and the reverb.
pub(crate) struct ReflectionHighPass {
    filters: FilterBank,
    blocks: Aligned,
}

impl ReflectionHighPass {
    pub fn new(format: Format) -> Self {
        let filter = Cascade::steep_high_pass(EVEN_BASS_HZ / format.rate())
            .with_low_shelf(RISE_HZ / format.rate(), RISE_FROM.sqrt());
        Self { filters: FilterBank::new([&filter; 4]), blocks: format.planar_block(4) }
    }

    pub fn reset(&mut self) {
        self.filters.reset();
    }

    /// Filters two pairs of ears in place.
    pub fn process(&mut self, [[a, b], [c, d]]: [&mut [Vec<f32>; 2]; 2]) {
        let (frames, ears) = (a.len(), [a, b, c, d]);
        for (block, ear) in self.blocks.chunks_exact_mut(frames).zip(&ears) {
            block.copy_from_slice(ear);
        }
        self.filters.process(&mut self.blocks, frames);
        for (block, ear) in self.blocks.chunks_exact(frames).zip(ears) {
            ear.copy_from_slice(block);
        }
    }
}

struct Shelf {
    /// The index of its source.
    source: usize,
    /// The direct sound's gain for its distance: the target, and the smoothed value.
    target: f64,
    direct_gain: Smoother,
    /// The gains of the unfiltered and of the filtered sound, at the end of the latest block.
    mix: Option<[f32; 2]>,
}

/// A low shelf on each source's direct sound. The room's bass is the same everywhere, so a shelf
/// rises with the source's distance, and carries the bass alone where a wall is in the way.
pub(crate) struct DirectShelves {
    shelves: Vec<Shelf>,
    filters: Filters,
    blocks: Aligned,
    is_fed: bool,
    level: BassLevel,
    reflected_power: f64,
    format: Format,
}

impl DirectShelves {
    /// One shelf for each source that has paths.
    pub fn new(scene: &Scene, sources: &[Source], level: BassLevel, format: Format) -> Self {
        let shelf =
            |source| Shelf { source, target: 0.0, direct_gain: Smoother::new(0.0, 1.0), mix: None };
        let shelves: Vec<_> =
            (0..sources.len()).filter(|&at| sources[at].has_paths).map(shelf).collect();
        let filter = Cascade::steep_low_shelf(EVEN_BASS_HZ / format.rate(), SHELF_GAIN);
        let mut all = Self {
            filters: Filters::new(shelves.iter().map(|_| &filter)),
            blocks: format.planar_block(shelves.len()),
            is_fed: false,
            shelves,
            level,
            reflected_power: 0.0,
            format,
        };
        all.reset(scene, sources);
        all
    }

    pub fn follow(&mut self, scene: &Scene, sources: &[Source]) {
        self.reflected_power = self.level.reflected_power(scene.options());
        for shelf in &mut self.shelves {
            shelf.target = distance_gain(sources[shelf.source].target.distance(scene.position()));
        }
    }

    pub fn reset(&mut self, scene: &Scene, sources: &[Source]) {
        self.follow(scene, sources);
        self.filters.reset();
        for shelf in &mut self.shelves {
            shelf.direct_gain =
                Smoother::new(shelf.target, self.format.blocks_in(SMOOTHING_SECONDS));
            shelf.mix = None;
        }
    }

    /// Gives a shelf its block, or `None` if the source is asleep. Call it for every shelf, and
    /// then [`Self::filter`].
    pub fn feed(&mut self, index: usize, direct: Option<&[f32]>) {
        let (shelf, frames) = (&mut self.shelves[index], self.format.frames);
        let block = &mut self.blocks[index * frames..][..frames];
        shelf.direct_gain.advance(shelf.target);
        self.is_fed |= direct.is_some();
        match direct {
            Some(direct) => block.copy_from_slice(direct),
            None => {
                block.fill(0.0);
                shelf.mix = None;
            }
        }
    }

    pub fn filter(&mut self) {
        if std::mem::take(&mut self.is_fed) || !self.filters.is_at_rest() {
            self.filters.process(&mut self.blocks, self.format.frames);
        }
    }

    /// Turns the block that was fed into the shelf's output. Above the crossover it gets the gain
    /// `visibility`.
    pub fn apply(&mut self, index: usize, direct: &mut [f32], visibility: f32) {
        let (shelf, visibility) = (&mut self.shelves[index], f64::from(visibility));
        let reflected = self.reflected_power / shelf.direct_gain.value().powi(2);
        let bass_gain = mean_note_power(visibility * visibility, reflected).sqrt();
        let filtered = (bass_gain - visibility) / (SHELF_GAIN - 1.0);
        let to = [(visibility - filtered) as f32, filtered as f32];
        let from = shelf.mix.replace(to).unwrap_or(to);
        kernels::mix_ramped(direct, &self.blocks[index * direct.len()..][..direct.len()], from, to);
    }
}

/// A gentle cut towards the lowest notes, on the whole output. One signal on several speakers adds
/// up more fully the lower the note is, most of all off the sweet spot, and this takes back a part
/// of that.
pub(crate) struct Tilt {
    low_passes: [LowPasses; 2],
    /// The share of the low-passed sound that is taken away.
    depth: f32,
    block: Vec<f32>,
}

impl Tilt {
    /// `None` for a measured room. A dead room stays flat.
    pub fn new(scene: &Scene, level: BassLevel, format: Format) -> Option<Self> {
        let BassLevel::Simulated { direct_gain, .. } = level else { return None };
        let kept =
            (direct_gain / level.gain(scene.options())).powf(TILT_SHARE).max(gain_of_db(-TILT_DB));
        Some(Self {
            low_passes: [(); 2].map(|()| LowPasses::new(1, TILT_HZ / format.rate())),
            depth: 1.0 - kept as f32,
            block: format.block(),
        })
    }

    pub fn reset(&mut self) {
        self.low_passes.iter_mut().for_each(LowPasses::reset);
    }

    pub fn process(&mut self, ears: &mut [Vec<f32>; 2]) {
        for (ear, low_pass) in ears.iter_mut().zip(&mut self.low_passes) {
            self.block.iter_mut().zip(&*ear).for_each(|(cut, x)| *cut = -self.depth * x);
            low_pass.add(&self.block, ear);
        }
    }
}
