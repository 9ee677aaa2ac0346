//! Wall absorption filters for the early reflections.
//!
//! Most image sources meet the same materials as some other. So each such kind of reflection is
//! filtered once, after the paths of all sources have been summed.

use earfield_dsp::{Aligned, Bus, Cascade, Filters, kernels, octave_filter};
use earfield_room::{BANDS_HZ, Image};

use crate::propagation::scattering::specular_share;
use crate::{Format, Scene};

/// A room's image sources, grouped by the absorption along their paths.
pub(crate) struct ReflectionKinds {
    /// Every image but the direct path, with its kind, sorted by order and then by kind.
    pub images: Vec<(Image, usize)>,
    /// Each kind's filter, for what the surfaces absorb and scatter.
    pub filters: Vec<Cascade>,
    /// No path from a source to a listener in the room is longer.
    pub longest_m: f64,
}

impl ReflectionKinds {
    pub fn of(scene: &Scene, format: Format) -> Self {
        let room = scene.room();
        let (middle, across_m) = (room.size() / 2.0 - room.origin(), room.size().length());
        let mut kinds = Self { images: Vec::new(), filters: Vec::new(), longest_m: 0.0 };
        let mut known = Vec::new();
        for image in room.images(scene.options().order).into_iter().skip(1) {
            let specular = specular_share(scene, image.order());
            let gains_db =
                BANDS_HZ.map(|hz| 10.0 * (specular * room.reflected(&image, hz)).log10());
            let alike = |own: &[f64; 6]| {
                own.iter().zip(gains_db).all(|(a, b)| *a == b || (a - b).abs() < 1e-9)
            };
            let kind = known.iter().position(alike).unwrap_or_else(|| {
                known.push(gains_db);
                kinds.filters.push(octave_filter(BANDS_HZ[0], &gains_db, format.rate()));
                known.len() - 1
            });
            kinds.longest_m =
                kinds.longest_m.max(image.position(middle).distance(middle) + across_m);
            kinds.images.push((image, kind));
        }
        kinds.images.sort_by_key(|(image, kind)| (image.order(), *kind));
        kinds
    }
}

/// The wall filters of the reflections that have their own HRTFs: one for each kind and ear.
pub(crate) struct WallFilters {
    filters: Filters,
    blocks: Aligned,
    is_fed: bool,
    frames: usize,
}

impl WallFilters {
    pub fn new(filters: &[&Cascade], format: Format) -> Self {
        Self {
            filters: Filters::new(filters.iter().flat_map(|filter| [*filter; 2])),
            blocks: format.planar_block(2 * filters.len()),
            is_fed: false,
            frames: format.frames,
        }
    }

    pub fn reset(&mut self) {
        self.filters.reset();
    }

    /// Empties the bus into one of the filters.
    pub fn feed(&mut self, filter: usize, bus: &mut Bus) {
        let pair = &mut self.blocks[2 * filter * self.frames..][..2 * self.frames];
        bus.drain(&mut <[_; 2]>::from(pair.split_at_mut(self.frames)));
        self.is_fed = true;
    }

    /// Filters what was fed in this block, and adds it to the ears.
    pub fn add_to(&mut self, ears: &mut [Vec<f32>; 2]) {
        if std::mem::take(&mut self.is_fed) || !self.filters.is_at_rest() {
            self.filters.process(&mut self.blocks, self.frames);
            for (channel, block) in self.blocks.chunks_exact(self.frames).enumerate() {
                kernels::add_scaled(&mut ears[channel % 2], block, 1.0);
            }
            self.blocks.fill(0.0);
        }
    }
}
