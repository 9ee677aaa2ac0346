//! Making a set ready to play.

use earfield_layout::Triangulation;
use earfield_layout::ambisonics::MAX_ORDER;
use std::sync::{Arc, OnceLock};

use crate::align::Aligned;
use crate::diffuse::DiffuseField;
use crate::table::{Cut, Table};
use crate::{AmbisonicFilters, HrtfError, HrtfSet, Interpolator, grid};

/// What is done to a set's colour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Equalisation {
    /// Flat on average over all directions, with the bass restored.
    #[default]
    Diffuse,
    /// As measured, up to one gain and one delay.
    None,
}

/// A set at one sample rate, scaled so that a diffuse midrange keeps its level.
///
/// It comes in two lengths. The full responses are for direct sound. The short ones are for
/// reflections, and are always equalised, because a few milliseconds cannot hold a loudspeaker's
/// bass roll-off; [`Self::colour`] puts that back, once for all of them.
#[derive(Debug)]
pub struct Hrtf {
    rate_hz: u32,
    lead_frames: usize,
    full: Arc<Table>,
    short: Arc<Table>,
    field: DiffuseField,
    colour: Option<Vec<f32>>,
    ambisonic: [OnceLock<AmbisonicFilters>; MAX_ORDER + 1],
}

impl Hrtf {
    /// Resamples, aligns and equalises a set.
    pub fn new(set: &HrtfSet, rate_hz: u32, eq: Equalisation) -> Result<Self, HrtfError> {
        let rate = f64::from(rate_hz);
        HrtfError::check_rate(rate)?;
        let chosen = grid::distinct(&set.measurements);
        let mut aligned = Aligned::new(set, &chosen, rate)?;
        let mut directions: Vec<_> = chosen.iter().map(|m| m.position.normalize()).collect();
        for gap in grid::gaps(&directions) {
            aligned.add_blend(&grid::lenders(&directions[..chosen.len()], gap));
            directions.push(gap);
        }
        let grid = Arc::new(Triangulation::new(&directions).ok_or(HrtfError::Unsupported {
            expected: "directions that triangles can join",
            found: "a degenerate grid".into(),
        })?);

        // Responses start early enough for what rises before an onset, and on a whole sample.
        let onsets = || aligned.pairs.iter().flatten().map(|ear| ear.onset_frames);
        let first_onset = onsets().fold(f64::MAX, f64::min);
        let lead = (rate / 3000.0).max(16.0);
        let start = (first_onset - lead).min(aligned.loud_frames - lead / 2.0).round();
        let raw_start = start.min((aligned.faint_frames - lead / 4.0).floor());
        let last_onset = (onsets().fold(f64::MIN, f64::max) - start).ceil() as usize;
        let unit = ((0.0026 * rate) as usize).next_power_of_two().max(64);
        let cut = |taps: usize, fade_out, gain| Cut {
            start_frames: start,
            taps: taps.next_multiple_of(unit),
            fade_in: lead as usize / 4,
            fade_out,
            gain,
        };

        let measured = DiffuseField::of(&aligned, grid.shares());
        let gain = aligned.polarity / measured.midrange(&aligned);
        let as_measured = Cut {
            start_frames: raw_start,
            ..cut((aligned.end_frames - raw_start).ceil() as usize, 0, gain)
        };
        let raw = (eq == Equalisation::None).then(|| Table::new(&aligned, &grid, &as_measured));

        measured.equalise(&mut aligned, rate.min(set.rate_hz) / 2.0);
        let mut field = DiffuseField::of(&aligned, grid.shares());
        // What fills a gap is nearly the same in both ears, and would raise the coherence.
        field.coherence = DiffuseField::of(&aligned, &grid.shares()[..chosen.len()]).coherence;
        let colour = raw.is_some().then(|| {
            let ratios = measured.magnitudes.iter().zip(&field.magnitudes);
            let ratios: Vec<_> = ratios.map(|(raw, flat)| raw / flat.max(1e-3)).collect();
            let spectrum = aligned.fft.minimum_phase(&ratios);
            let taps = aligned.fft.samples(spectrum);
            let wait = std::iter::repeat_n(0.0, (start - raw_start) as usize);
            wait.chain(taps[..taps.len() / 2].iter().map(|tap| tap * gain)).collect()
        });
        let lead_frames =
            (first_onset - if raw.is_some() { raw_start } else { start }).round() as usize;
        let short = Table::new(&aligned, &grid, &cut(last_onset + unit / 2, unit / 4, 1.0));
        let full = cut(last_onset + 3 * unit, unit, 1.0);
        let full = raw.unwrap_or_else(|| Table::new(&aligned, &grid, &full));
        Ok(Self {
            rate_hz,
            lead_frames,
            full: full.into(),
            short: short.into(),
            field,
            colour,
            ambisonic: Default::default(),
        })
    }

    /// The rate that it was prepared for.
    pub fn rate_hz(&self) -> u32 {
        self.rate_hz
    }

    /// The earliest onset of any response.
    pub fn latency_frames(&self) -> usize {
        self.lead_frames
    }

    /// An interpolator of the whole responses.
    pub fn full(&self) -> Interpolator {
        Interpolator::new(&self.full)
    }

    /// An interpolator of the first few milliseconds, equalised.
    pub fn short(&self) -> Interpolator {
        Interpolator::new(&self.short)
    }

    /// Filters for a sound field of up to seventh order. The first call for an order fits them.
    pub fn ambisonic(&self, order: usize) -> &AmbisonicFilters {
        let order = order.min(MAX_ORDER);
        let fit = || AmbisonicFilters::fit(self.full(), order, self.rate_hz.into());
        self.ambisonic[order].get_or_init(fit)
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
    pub fn colour(&self) -> Option<&[f32]> {
        self.colour.as_deref()
    }
}
