//! Preparing an HRTF set for rendering: resampling, time alignment, equalisation and truncation.

use earfield_layout::ambisonics::MAX_ORDER;
use std::sync::{Arc, OnceLock};

use crate::align::AlignedSet;
use crate::diffuse::DiffuseField;
use crate::hrirs::Hrirs;
use crate::method::REFERENCE_HEAD_M;
use crate::sphere::SphericalHead;
use crate::table::{Grid, Table, Truncation};
use crate::{
    AmbisonicFilters, Equalisation, HEAD_M, HrtfError, HrtfSet, Interpolation, Interpolator,
    Preparation, RoomResponses, built_in, grid,
};

/// The extra time allowed for the pre-ringing of the functional model's HRIRs.
const RING_SECONDS: f64 = 0.0005;

/// An HRTF set at one sample rate, normalised to unity diffuse-field gain in the midrange.
///
/// It has HRIRs of two lengths. The full ones are for direct sound. The short ones are for
/// reflections, and are always diffuse-field equalised, because a few milliseconds cannot hold the
/// measurement loudspeaker's bass roll-off. For a set that is played as measured, one filter on the
/// sum of all reflections puts that back.
#[derive(Debug)]
pub struct Hrtf {
    rate_hz: u32,
    lead_frames: usize,
    short_lead_frames: f64,
    mirrored: bool,
    full: Arc<Table>,
    short: Arc<Table>,
    field: DiffuseField,
    colour: Option<Vec<f32>>,
    room: Option<Arc<RoomResponses>>,
    /// For each order, the MagLS decoders of the full HRIRs and of the short ones.
    ambisonic: [[OnceLock<AmbisonicFilters>; 2]; MAX_ORDER + 1],
}

/// The diffuse-field equalised HRIRs, long enough for [`Hrtf::full`], and their diffuse field.
pub(crate) struct Equalised {
    pub hrirs: Hrirs,
    pub field: DiffuseField,
}

/// A set that is played as measured: its HRIRs, their earliest onset, and see [`Hrtf::colour`].
pub(crate) struct AsMeasured {
    table: Table,
    lead_frames: f64,
    colour: Vec<f32>,
}

/// The result of the slow part of a preparation.
pub(crate) struct Analysed {
    pub grid: Arc<Grid>,
    pub equalised: Equalised,
    as_measured: Option<AsMeasured>,
    mirrored: bool,
}

/// The lengths that HRIRs are cut by.
struct Lengths {
    /// The time before the earliest onset, which holds the rise to it.
    lead_frames: f64,
    /// A power of two near 2.6 ms. Every length is a multiple of it.
    unit: usize,
}

impl Lengths {
    fn new(rate: f64, grid: &Grid) -> Self {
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

    fn short(&self, last_onset: f64) -> Truncation {
        self.cut(last_onset.ceil() as usize + self.unit / 2, self.unit / 4)
    }

    fn full(&self, last_onset: f64) -> Truncation {
        self.cut(last_onset.ceil() as usize + 2 * self.unit, self.unit)
    }
}

impl Analysed {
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
        let grid = Grid::new(directions, how.interpolation, sphere)?;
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
            let hrirs = Hrirs::new(&aligned, grid.method, raw_start, cut.taps);
            Table::new(&hrirs, &grid, &Truncation { gain, ..cut }, rate)
        });

        measured.equalise(&mut aligned, &grid.directions, rate.min(set.rate_hz) / 2.0);
        let mut field = DiffuseField::of(&aligned, shares);
        // The HRTFs that fill gaps are nearly the same in both ears, and would raise the coherence.
        field.coherence = DiffuseField::of(&aligned, &shares[..chosen.len()]).coherence;
        let as_measured = raw.map(|table| {
            let ratios = measured.magnitudes.iter().zip(&field.magnitudes);
            let ratios: Vec<_> = ratios.map(|(raw, flat)| raw / flat.max(1e-3)).collect();
            let spectrum = aligned.fft.minimum_phase(&ratios);
            let taps = aligned.fft.samples(spectrum);
            let wait = std::iter::repeat_n(0.0, (start - raw_start) as usize);
            let colour = wait.chain(taps[..taps.len() / 2].iter().map(|tap| tap * gain)).collect();
            AsMeasured { table, lead_frames: first_onset - raw_start, colour }
        });
        let equalised = Equalised { hrirs: Hrirs::new(&aligned, grid.method, start, taps), field };
        Ok(Self { grid, equalised, as_measured, mirrored })
    }
}

impl Hrtf {
    /// Resamples, time-aligns and equalises a set. `how` may also be just an [`Equalisation`].
    pub fn new(
        set: &HrtfSet,
        rate_hz: u32,
        how: impl Into<Preparation>,
    ) -> Result<Self, HrtfError> {
        Ok(Self::of_analysed(Analysed::new(set, rate_hz, how.into())?, rate_hz))
    }

    /// The same as [`Self::new`] with [`HrtfSet::kemar`]. For the default preparation at 44.1 and
    /// 48 kHz, it takes only milliseconds.
    pub fn kemar(rate_hz: u32, how: impl Into<Preparation>) -> Result<Self, HrtfError> {
        let how = how.into();
        let stored = (how == Preparation::default()).then(|| built_in::kemar(rate_hz)).flatten();
        let Some((directions, equalised)) = stored else {
            return Self::new(&HrtfSet::kemar(), rate_hz, how);
        };
        let grid = Grid::new(directions, how.interpolation, None)?;
        Ok(Self::of_analysed(
            Analysed { grid, equalised, as_measured: None, mirrored: false },
            rate_hz,
        ))
    }

    fn of_analysed(analysed: Analysed, rate_hz: u32) -> Self {
        let Analysed { grid, equalised: Equalised { hrirs, field }, as_measured, mirrored } =
            analysed;
        let (lengths, [first_onset, last_onset]) =
            (Lengths::new(rate_hz.into(), &grid), hrirs.onsets_frames());
        let table = |cut| Table::new(&hrirs, &grid, &cut, rate_hz.into());
        let (full, lead_frames, colour) = match as_measured {
            Some(AsMeasured { table, lead_frames, colour }) => (table, lead_frames, Some(colour)),
            None => (table(lengths.full(last_onset)), first_onset, None),
        };
        Self {
            rate_hz,
            lead_frames: lead_frames.round() as usize,
            short_lead_frames: first_onset,
            mirrored,
            full: full.into(),
            short: table(lengths.short(last_onset)).into(),
            field,
            colour,
            room: None,
            ambisonic: Default::default(),
        }
    }

    /// Attaches a measured room at the same rate, for scenes that play one. The HRTFs are then used
    /// only to decode ambisonics.
    pub fn with_room(self, room: RoomResponses) -> Self {
        Self { room: Some(room.into()), ..self }
    }

    /// The measured room that it was given.
    pub fn room(&self) -> Option<&Arc<RoomResponses>> {
        self.room.as_ref()
    }

    /// The rate that it was prepared for.
    pub fn rate_hz(&self) -> u32 {
        self.rate_hz
    }

    /// The earliest onset of any HRIR.
    pub fn latency_frames(&self) -> usize {
        self.lead_frames
    }

    /// The earliest onset of the HRIRs of [`Self::short`], not rounded.
    #[doc(hidden)]
    pub fn short_latency_frames(&self) -> f64 {
        self.short_lead_frames
    }

    /// Whether left and right seem to be swapped, after any [`Preparation::swap_ears`].
    pub fn looks_mirrored(&self) -> bool {
        self.mirrored
    }

    /// An interpolator of the full-length HRIRs.
    pub fn full(&self) -> Interpolator {
        Interpolator::new(&self.full)
    }

    /// An interpolator of the short, equalised HRIRs for reflections.
    pub fn short(&self) -> Interpolator {
        Interpolator::new(&self.short)
    }

    /// The MagLS binaural decoder for ambisonics of up to seventh order. The first call for an
    /// order designs it.
    pub fn ambisonic(&self, order: usize) -> &AmbisonicFilters {
        let order = order.min(MAX_ORDER);
        let (set, taps) = (self.full(), self.full.taps);
        self.ambisonic[order][0]
            .get_or_init(|| AmbisonicFilters::fit(set, taps, order, self.rate_hz))
    }

    /// Like [`Self::ambisonic`], fitted to the HRIRs of [`Self::short`].
    #[doc(hidden)]
    pub fn short_ambisonic(&self, order: usize) -> &AmbisonicFilters {
        let order = order.min(MAX_ORDER);
        let (set, taps) = (self.short(), 2 * self.short.taps);
        self.ambisonic[order][1]
            .get_or_init(|| AmbisonicFilters::fit(set, taps, order, self.rate_hz))
    }

    /// The equalised set's RMS magnitude and interaural coherence in a diffuse field.
    pub fn diffuse_field(&self, frequency_hz: f64) -> (f64, f64) {
        let last = self.field.magnitudes.len() - 1;
        let bin = (2.0 * frequency_hz / f64::from(self.rate_hz) * last as f64).round() as usize;
        let (magnitude, coherence) =
            (self.field.magnitudes[bin.min(last)], self.field.coherence[bin.min(last)]);
        (magnitude.into(), coherence.clamp(-1.0, 1.0).into())
    }

    /// With [`Equalisation::None`], the impulse response that undoes the equalisation of
    /// [`Self::short`] and [`Self::diffuse_field`].
    #[doc(hidden)]
    pub fn colour(&self) -> Option<&[f32]> {
        self.colour.as_deref()
    }
}
