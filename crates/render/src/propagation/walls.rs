//! Wall absorption filters for the early reflections.
//!
//! Most image sources meet the same materials as some other. So each such kind of reflection is
//! filtered once for a source, before the delay, and all paths of that kind read the same delay
//! line.

use earfield_dsp::{Aligned, Cascade, DelayLine, Filters, IntegerTap, octave_filter};
use earfield_room::{BANDS_HZ, Image};

use crate::{Format, Scene};

/// A room's image sources, grouped by the absorption along their paths.
pub(crate) struct ReflectionKinds {
    /// Every image but the direct path, with its kind.
    pub images: Vec<(Image, usize)>,
    /// Each kind's absorption filter, and its longest path in metres.
    filters: Vec<(Cascade, f64)>,
}

impl ReflectionKinds {
    pub fn of(scene: &Scene, format: Format) -> Self {
        let room = scene.room();
        let (middle, across_m) = (room.size() / 2.0 - room.origin(), room.size().length());
        let (mut kinds, mut known) = (Self { images: Vec::new(), filters: Vec::new() }, Vec::new());
        for image in room.images(scene.options().order).into_iter().skip(1) {
            let gains_db = BANDS_HZ.map(|hz| 10.0 * room.reflected(&image, hz).log10());
            let alike = |own: &[f64; 6]| {
                own.iter().zip(gains_db).all(|(a, b)| *a == b || (a - b).abs() < 1e-9)
            };
            let kind = known.iter().position(alike).unwrap_or_else(|| {
                known.push(gains_db);
                kinds.filters.push((octave_filter(BANDS_HZ[0], &gains_db, format.rate()), 0.0));
                known.len() - 1
            });
            let longest_m = &mut kinds.filters[kind].1;
            *longest_m = longest_m.max(image.position(middle).distance(middle) + across_m);
            kinds.images.push((image, kind));
        }
        kinds
    }
}

pub(crate) struct WallFilters {
    /// Applies the speaker's delay trim, so that these lines need not be long enough to hold it.
    trim: IntegerTap,
    filters: Filters,
    filtered: Aligned,
    pub lines: Vec<DelayLine>,
}

impl WallFilters {
    /// `spare_m` is the most that speaker alignment may add to a path.
    pub fn new(kinds: &ReflectionKinds, trim_frames: usize, spare_m: f64, format: Format) -> Self {
        let line = |(_, longest_m): &(_, f64)| {
            DelayLine::new(format.frames, format.flight_frames(longest_m + spare_m) as usize + 2)
        };
        Self {
            trim: IntegerTap::new(trim_frames, format.rate(), format.frames),
            filters: Filters::new(kinds.filters.iter().map(|(filter, _)| filter)),
            filtered: format.planar_block(kinds.filters.len()),
            lines: kinds.filters.iter().map(line).collect(),
        }
    }

    pub fn reset(&mut self) {
        self.filters.reset();
        self.lines.iter_mut().for_each(DelayLine::reset);
    }

    /// Takes a delay trim with no crossfade, which is safe while the source is silent.
    pub fn wake(&mut self, trim_frames: usize, format: Format) {
        self.trim = IntegerTap::new(trim_frames, format.rate(), format.frames);
    }

    pub fn process(&mut self, source: &DelayLine, trim_frames: usize, scratch: &mut [f32]) {
        self.trim.read(source, trim_frames, scratch);
        self.filters.spread(scratch, &mut self.filtered);
        for (line, block) in self.lines.iter_mut().zip(self.filtered.chunks_exact(scratch.len())) {
            line.write(block);
        }
    }
}
