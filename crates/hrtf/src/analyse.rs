//! The slow part of preparing an HRTF set: resampling, time alignment and equalisation.

use std::sync::Arc;

use crate::align::AlignedSet;
use crate::diffuse::DiffuseField;
use crate::hrirs::Hrirs;
use crate::method::REFERENCE_HEAD_M;
use crate::near_field::Geometry;
use crate::sphere::SphericalHead;
use crate::table::{Grid, Truncation};
use crate::{Equalisation, HEAD_M, HrtfError, HrtfSet, Interpolation, Preparation, built_in, grid};

/// The extra time allowed for the pre-ringing of the functional model's HRIRs.
const RING_SECONDS: f64 = 0.0005;

/// The diffuse-field equalised HRIRs, long enough for [`crate::Hrtf::full`], and their diffuse
/// field.
pub(crate) struct Equalised {
    pub hrirs: Hrirs,
    pub field: DiffuseField,
}

/// A set that is played as measured: its HRIRs, and see [`crate::Hrtf::colour`].
pub(crate) struct AsMeasured {
    pub hrirs: Hrirs,
    pub colour: Vec<f32>,
}

/// The result of the slow part of a preparation.
pub(crate) struct Analysed {
    pub grid: Arc<Grid>,
    pub equalised: Equalised,
    pub as_measured: Option<AsMeasured>,
    pub mirrored: bool,
}

/// The lengths that HRIRs are cut by.
pub(crate) struct Lengths {
    /// The time before the earliest onset, which holds the rise to it.
    lead_frames: f64,
    /// A power of two near 2.6 ms. Every length is a multiple of it.
    unit: usize,
}

impl Lengths {
    pub fn new(rate: f64, grid: &Grid) -> Self {
        let ring_frames = f64::from(grid.sphere.is_some()) * RING_SECONDS * rate;
        Self {
            lead_frames: (rate / 3000.0).max(16.0) + ring_frames,
            unit: ((0.0026 * rate) as usize).next_power_of_two().max(64),
        }
    }

    fn cut(&self, taps: usize, fade_out: usize) -> Truncation {
        let (taps, fade_in) = (taps.next_multiple_of(self.unit), self.lead_frames as usize / 4);
        Truncation { taps, fade_in, fade_out, gain: 1.0 }
    }

    /// At least `taps`, with no fades.
    pub fn plain(&self, taps: usize) -> Truncation {
        Truncation { fade_in: 0, ..self.cut(taps, 0) }
    }

    pub fn short(&self, last_onset: f64) -> Truncation {
        self.cut(last_onset.ceil() as usize + self.unit / 2, self.unit / 4)
    }

    pub fn full(&self, last_onset: f64) -> Truncation {
        self.cut(last_onset.ceil() as usize + 2 * self.unit, self.unit)
    }
}

impl Analysed {
    /// The same as [`Self::new`] for the built-in set, from what is stored if that will do.
    pub fn kemar(rate_hz: u32, how: Preparation) -> Result<Self, HrtfError> {
        let usual =
            Preparation { model: how.model, decoder: how.decoder, ..Preparation::default() };
        let Some((directions, equalised)) =
            (how == usual).then(|| built_in::kemar(rate_hz)).flatten()
        else {
            return Self::new(&HrtfSet::kemar(), rate_hz, how);
        };
        let grid = Grid::new(
            directions,
            how.interpolation,
            None,
            Geometry::new(how.head_m, built_in::DISTANCE_M),
        )?;
        Ok(Self { grid, equalised, as_measured: None, mirrored: false })
    }

    pub fn new(set: &HrtfSet, rate_hz: u32, how: Preparation) -> Result<Self, HrtfError> {
        let rate = f64::from(rate_hz);
        HrtfError::check_rate(rate)?;
        let chosen = grid::distinct(&set.measurements)?;
        let mut aligned = AlignedSet::new(set, &chosen, rate)?;
        if how.swap_ears {
            aligned.pairs.iter_mut().for_each(|pair| pair.reverse());
        }
        let mut directions: Vec<_> = chosen.iter().map(|m| m.position.normalize()).collect();
        let mirrored = aligned.is_mirrored(&directions);
        let head_m = how.head_m.clamp(*HEAD_M.start(), *HEAD_M.end());
        let sphere = (how.interpolation == Interpolation::Functional)
            .then(|| SphericalHead::new(&aligned, &directions, head_m));
        for gap in grid::gaps(&directions) {
            aligned.add_blend(&grid::gap_weights(&directions[..chosen.len()], gap));
            directions.push(gap);
        }
        aligned.set_itd(|index, frames, further| match &sphere {
            Some(sphere) => sphere.itd_seconds(directions[index]) * rate,
            None => frames + (frames + further) * (head_m / REFERENCE_HEAD_M - 1.0),
        });
        let distances_m = chosen.iter().map(|m| m.position.length());
        let geometry = Geometry::new(head_m, distances_m.fold(f64::MAX, f64::min));
        let grid = Grid::new(directions, how.interpolation, sphere, geometry)?;
        let (shares, lengths) = (grid.triangles.shares(), Lengths::new(rate, &grid));

        // HRIRs start early enough to hold the rise before an onset, and on a whole sample.
        let onsets = || aligned.pairs.iter().flatten().map(|ear| ear.onset_frames);
        let (first_onset, lead) = (onsets().fold(f64::MAX, f64::min), lengths.lead_frames);
        let start = (first_onset - lead).min(aligned.loud_frames - lead / 2.0).round();
        let raw_start = start.min((aligned.faint_frames - lead / 4.0).floor());
        let taps = lengths.full(onsets().fold(f64::MIN, f64::max) - start).taps;

        let measured = DiffuseField::of(&aligned, shares);
        let gain = aligned.polarity / measured.midrange(&aligned);
        let raw = (how.eq == Equalisation::None).then(|| {
            let cut = lengths.cut((aligned.end_frames - raw_start).ceil() as usize, 0);
            let mut hrirs = Hrirs::new(&aligned, grid.method, raw_start, cut.taps);
            hrirs.apply(&Truncation { gain, ..cut }.window());
            hrirs
        });

        measured.equalise(&mut aligned, &grid.directions, rate.min(set.rate_hz) / 2.0);
        let mut field = DiffuseField::of(&aligned, shares);
        // The HRTFs that fill gaps are nearly the same in both ears, and would raise the coherence.
        field.coherence = DiffuseField::of(&aligned, &shares[..chosen.len()]).coherence;
        let as_measured = raw.map(|hrirs| {
            let ratios = measured.magnitudes.iter().zip(&field.magnitudes);
            let ratios: Vec<_> = ratios.map(|(raw, flat)| raw / flat.max(1e-3)).collect();
            let spectrum = aligned.fft.minimum_phase(&ratios);
            let taps = aligned.fft.samples(spectrum);
            let wait = std::iter::repeat_n(0.0, (start - raw_start) as usize);
            let colour = wait.chain(taps[..taps.len() / 2].iter().map(|tap| tap * gain)).collect();
            AsMeasured { hrirs, colour }
        });
        let equalised = Equalised { hrirs: Hrirs::new(&aligned, grid.method, start, taps), field };
        Ok(Self { grid, equalised, as_measured, mirrored })
    }
}
