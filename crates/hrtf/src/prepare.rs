//! An HRTF set as the renderer needs it: tables of truncated HRIRs, a model, and ambisonic
//! decoders.

use earfield_layout::ambisonics::MAX_ORDER;
use std::sync::{Arc, OnceLock};

use crate::analyse::{Analysed, Equalised, Lengths};
use crate::diffuse::DiffuseField;
use crate::model::{self, FittedModel, ModelAccuracy};
use crate::table::Table;
use crate::{
    AmbisonicFilters, FieldDecoder, HrtfError, HrtfSet, Interpolation, Interpolator, Model,
    Preparation, RoomResponses,
};

/// The room that a model's filters get after their end, for the ringing of a fractional delay.
const RING_FRAMES: usize = 8;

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
    /// The model, and the table of its short filters.
    model: Option<(FittedModel, Arc<Table>)>,
    decoder: FieldDecoder,
    field: DiffuseField,
    colour: Option<Vec<f32>>,
    room: Option<Arc<RoomResponses>>,
    /// For each order, the MagLS decoders of the full HRIRs and of the short ones.
    ambisonic: [[OnceLock<AmbisonicFilters>; 2]; MAX_ORDER + 1],
}

impl Hrtf {
    /// Resamples, time-aligns and equalises a set. `how` may also be just an
    /// [`crate::Equalisation`].
    pub fn new(
        set: &HrtfSet,
        rate_hz: u32,
        how: impl Into<Preparation>,
    ) -> Result<Self, HrtfError> {
        Self::prepare(Some(set), rate_hz, how.into(), &|_| ())
    }

    /// The same as [`Self::new`] with [`HrtfSet::kemar`]. For the default preparation at 44.1 and
    /// 48 kHz, it takes only milliseconds.
    pub fn kemar(rate_hz: u32, how: impl Into<Preparation>) -> Result<Self, HrtfError> {
        Self::prepare(None, rate_hz, how.into(), &|_| ())
    }

    /// For a set, or the built-in one. The fit of a model tells `progress` the share that is done.
    #[doc(hidden)]
    pub fn prepare(
        set: Option<&HrtfSet>,
        rate_hz: u32,
        how: Preparation,
        progress: &dyn Fn(f64),
    ) -> Result<Self, HrtfError> {
        let Analysed { grid, equalised: Equalised { mut hrirs, field }, as_measured, mirrored } =
            match set {
                Some(set) => Analysed::new(set, rate_hz, how)?,
                None => Analysed::kemar(rate_hz, how)?,
            };
        let (rate, [short_lead_frames, last_onset]) = (f64::from(rate_hz), hrirs.onsets_frames());
        let lengths = Lengths::new(rate, &grid);
        let short = Table::new(&hrirs, &grid, &lengths.short(last_onset), rate);
        hrirs.apply(&lengths.full(last_onset).window());
        let (hrirs, colour) =
            as_measured.map_or((hrirs, None), |raw| (raw.hrirs, Some(raw.colour)));
        let full = Table::new(&hrirs, &grid, &lengths.plain(hrirs.distinct[0].1.len()), rate);

        let model = FittedModel::of_set(&hrirs, &grid.directions, how.model, rate, progress)?.map(
            |fitted| {
                let cut = lengths.plain(fitted.end_frames() + RING_FRAMES);
                let mut table =
                    Table::new(&fitted.delayed_filters(&hrirs, cut.taps), &grid, &cut, rate);
                // Over shared poles, the residues are linear in the numerator. So blending one
                // blends the other.
                table.is_linear = how.interpolation == Interpolation::Residues
                    && matches!(how.model, Model::PoleZero { .. });
                (fitted, table.into())
            },
        );
        Ok(Self {
            rate_hz,
            lead_frames: hrirs.onsets_frames()[0].round() as usize,
            short_lead_frames,
            mirrored,
            full: full.into(),
            short: short.into(),
            model,
            decoder: how.decoder,
            field,
            colour,
            room: None,
            ambisonic: Default::default(),
        })
    }

    /// The error of every model at several lengths of its short filters, with the given length of
    /// the common filter and number of poles.
    #[doc(hidden)]
    pub fn model_accuracies(
        set: &HrtfSet,
        rate_hz: u32,
        how: Preparation,
        common: [usize; 2],
        progress: &dyn Fn(f64),
    ) -> Result<Vec<ModelAccuracy>, HrtfError> {
        let Analysed { equalised, as_measured, .. } = Analysed::new(set, rate_hz, how)?;
        let hrirs = as_measured.map_or(equalised.hrirs, |raw| raw.hrirs);
        Ok(model::accuracies(&hrirs, common, rate_hz.into(), progress))
    }

    /// The model that was asked for, and an interpolator of its short filters. The renderer plays
    /// those in place of [`Self::full`] and [`Self::short`].
    #[doc(hidden)]
    pub fn model(&self) -> Option<(&FittedModel, Interpolator)> {
        self.model.as_ref().map(|(fitted, table)| (fitted, Interpolator::new(table)))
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

    /// The binaural decoder for ambisonics of up to seventh order. The first call for an
    /// order designs it.
    pub fn ambisonic(&self, order: usize) -> &AmbisonicFilters {
        let order = order.min(MAX_ORDER);
        self.ambisonic[order][0].get_or_init(|| match (self.decoder, self.model()) {
            (FieldDecoder::VirtualRing, Some((fitted, short))) if order > 0 => {
                AmbisonicFilters::of_ring(short, Some(fitted.common.clone()))
            }
            (FieldDecoder::VirtualRing, None) if order > 0 => {
                AmbisonicFilters::of_ring(self.full(), None)
            }
            _ => AmbisonicFilters::fit(self.full(), self.full.taps, order, self.rate_hz),
        })
    }

    /// The MagLS decoder that is fitted to the HRIRs of [`Self::short`].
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

    /// With [`crate::Equalisation::None`], the impulse response that undoes the equalisation of
    /// [`Self::short`] and [`Self::diffuse_field`].
    #[doc(hidden)]
    pub fn colour(&self) -> Option<&[f32]> {
        self.colour.as_deref()
    }
}
