//! HRTF interpolation: the pair of HRIRs for any direction.

use earfield_dsp::{Aligned, Bins, OddFft, shaping};
use earfield_layout::Vec3;
use std::sync::Arc;

use crate::Interpolation;
use crate::near_field::DistanceFilter;
use crate::table::Table;

/// What an interpolator remembers of one source.
#[derive(Clone, Copy, Debug, Default)]
pub struct InterpolatorState {
    triangle: usize,
    /// The same for the direction in which each ear sees a near source.
    ear_triangles: [usize; 2],
    nearest: Option<usize>,
    crossfade_frames: usize,
}

impl InterpolatorState {
    /// The crossfade that the latest HRIRs need. It is 0 unless phase truncation has just switched
    /// to another measurement's phase.
    pub fn crossfade_frames(&self) -> usize {
        self.crossfade_frames
    }
}

/// Gives the HRIRs for any direction, by the set's [`Interpolation`] with barycentric weights.
pub struct Interpolator {
    table: Arc<Table>,
    fft: OddFft,
    blend: Aligned,
    /// The filter of [`Self::responses`], in the order of the transform's bins.
    filter: Option<Aligned>,
    /// For the functional model, in each bin: an ear's phase beyond that of a pure delay, per
    /// second of ITD.
    excess_turns: Vec<f32>,
    /// With the near field on: its filter, and a spectrum for an ear's own direction.
    near_field: Option<(DistanceFilter, Aligned)>,
    responses: [Aligned; 2],
}

impl Interpolator {
    pub(crate) fn new(table: &Arc<Table>) -> Self {
        let (fft, buffer) = (OddFft::new(table.size), || Aligned::zeros(table.size));
        let excess = |cycles: &f64| {
            let hz = cycles * table.rate_hz;
            Some((0.5 * hz * table.grid.sphere.as_ref()?.excess(hz.abs()).unwrap_or(0.0)) as f32)
        };
        Self {
            table: table.clone(),
            blend: buffer(),
            filter: Some(buffer()),
            excess_turns: fft.cycles().iter().map_while(excess).collect(),
            near_field: None,
            responses: [buffer(), buffer()],
            fft,
        }
    }

    /// Lets [`Self::filtered_responses`] correct for the distance of near sources.
    #[doc(hidden)]
    pub fn with_near_field(mut self) -> Self {
        let filter = DistanceFilter::new(&self.table.grid.geometry, &self.fft, self.table.rate_hz);
        self.near_field = Some((filter, Aligned::zeros(self.table.size)));
        self
    }

    /// The transform whose spectra [`Self::filtered_responses`] takes.
    #[doc(hidden)]
    pub fn fft(&self) -> &OddFft {
        &self.fft
    }

    /// Whether the HRIRs change smoothly with the direction, and never switch to another
    /// measurement.
    #[doc(hidden)]
    pub fn is_continuous(&self) -> bool {
        !matches!(
            self.table.grid.method,
            Interpolation::PhaseTruncation(_) | Interpolation::Nearest
        )
    }

    /// The length of the HRIRs.
    pub fn taps(&self) -> usize {
        self.table.taps
    }

    /// The bin frequencies of the `filter` that [`Self::responses`] takes.
    pub fn frequencies_hz(&self) -> impl Iterator<Item = f64> + Clone + use<> {
        let bin_hz = self.table.rate_hz / self.table.size as f64;
        (0..self.table.size / 2).map(move |bin| (bin as f64 + 0.5) * bin_hz)
    }

    /// The left and right HRIR for a unit vector in the head's frame. `filter` is a spectrum that
    /// multiplies both, given as all its real parts and then all its imaginary parts. Keep one
    /// `state` for each source. Does not allocate.
    pub fn responses(
        &mut self,
        direction: Vec3,
        filter: Option<&[f32]>,
        state: &mut InterpolatorState,
    ) -> [&[f32]; 2] {
        let mut ordered = self.filter.take().expect("it is always put back");
        let size = self.table.size;
        for (bin, cycles) in self.fft.cycles().iter().enumerate() {
            let at = (cycles.abs() * size as f64) as usize;
            let [re, im] = &mut ordered.bins_mut()[bin / 16];
            (re[bin % 16], im[bin % 16]) = filter.map_or((1.0, 0.0), |parts| {
                (parts[at], parts[size / 2 + at] * cycles.signum() as f32)
            });
        }
        self.filtered_responses(direction, f64::INFINITY, ordered.bins(), state);
        self.filter = Some(ordered);
        self.latest()
    }

    /// Like [`Self::responses`], for a source at a distance, and with the filter as a spectrum of
    /// [`Self::fft`].
    #[doc(hidden)]
    pub fn filtered_responses(
        &mut self,
        direction: Vec3,
        distance_m: f64,
        filter: &[Bins],
        state: &mut InterpolatorState,
    ) -> [&[f32]; 2] {
        let is_continuous = self.is_continuous();
        let (table, blend) = (&*self.table, self.blend.bins_mut());
        let grid = &*table.grid;
        let mut corners = grid.triangles.locate(direction, &mut state.triangle);
        let nearest = || {
            let closeness = |corner: usize| grid.directions[corners[corner].0].dot(direction);
            (0..3).max_by(|&a, &b| closeness(a).total_cmp(&closeness(b))).unwrap_or(0)
        };
        // The weights of the phase and the onset, where they are not those of the magnitude.
        let mut phases = corners.map(|(_, weight)| weight);
        if let Interpolation::PhaseTruncation(_) | Interpolation::Nearest = grid.method {
            let corner = nearest();
            phases = std::array::from_fn(|other| f64::from(other == corner));
            let before = state.nearest.replace(corners[corner].0);
            match grid.method {
                Interpolation::PhaseTruncation(frames) => {
                    state.crossfade_frames = if before == state.nearest { 0 } else { frames }
                }
                _ => corners.iter_mut().zip(phases).for_each(|(corner, weight)| corner.1 = weight),
            }
        }
        let onsets = [0, 1].map(|side| {
            let each = corners.iter().map(|(at, _)| table.onset_frames(*at, side));
            each.zip(phases).map(|(onset, weight)| onset * weight).sum::<f64>()
        });
        let mut near_field = (self.near_field.as_mut())
            .and_then(|buffers| Some((buffers, grid.geometry.ears(direction, distance_m)?)));
        for (side, response) in self.responses.iter_mut().enumerate() {
            table.blend(blend, side, corners, phases, filter);
            let mut onset = onsets[side];
            if let Some(sphere) = &grid.sphere {
                let itd_seconds = sphere.itd_seconds(direction) * [1.0, -1.0][side];
                onset = 0.5 * (onsets[0] + onsets[1] - itd_seconds * table.rate_hz);
                shaping::rotate(blend, &self.excess_turns, itd_seconds as f32);
            }
            if let Some(((distance_filter, seen), ears)) = &mut near_field {
                let (ear, seen) = (&ears[side], seen.bins_mut());
                // A method that switches between measurements has no parallax, which would make it
                // switch at three times in place of one.
                if is_continuous {
                    let own = grid.triangles.locate(ear.direction, &mut state.ear_triangles[side]);
                    table.blend(seen, side, own, own.map(|(_, weight)| weight), filter);
                } else {
                    table.blend(seen, side, corners, phases, filter);
                }
                distance_filter.apply(ear, blend, seen);
                onset += ear.delay_seconds * table.rate_hz;
            }
            shaping::delay(&self.fft, blend, onset, 2.0 / table.size as f32);
            self.fft.inverse(blend, response);
        }
        self.latest()
    }

    fn latest(&self) -> [&[f32]; 2] {
        self.responses.each_ref().map(|response| &response[..self.table.taps])
    }
}
