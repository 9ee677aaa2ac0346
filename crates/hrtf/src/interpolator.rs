//! HRTF interpolation: the pair of HRIRs for any direction.

use earfield_dsp::{BlockFft, Complex, kernels};
use earfield_layout::Vec3;
use std::f64::consts::PI;
use std::sync::Arc;

use crate::Interpolation;
use crate::table::Table;

/// What an interpolator remembers of one source.
#[derive(Clone, Copy, Debug, Default)]
pub struct InterpolatorState {
    triangle: usize,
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
    fft: BlockFft,
    blend: Vec<f32>,
    /// For the functional model, in each of the lowest bins: an ear's phase beyond that of a pure
    /// delay, per second of ITD.
    excess_radians: Vec<f64>,
    responses: [Vec<f32>; 2],
}

impl Interpolator {
    pub(crate) fn new(table: &Arc<Table>) -> Self {
        let bin_hz = table.rate_hz / table.size as f64;
        let excess = |hz: f64| Some(PI * hz * table.grid.sphere.as_ref()?.excess(hz)?);
        Self {
            table: table.clone(),
            blend: vec![0.0; BlockFft::spectrum_len(table.size)],
            excess_radians: (0..table.size / 2).map_while(|k| excess(k as f64 * bin_hz)).collect(),
            responses: [vec![0.0; table.taps], vec![0.0; table.taps]],
            fft: BlockFft::new(table.size),
        }
    }

    /// The length of the HRIRs.
    pub fn taps(&self) -> usize {
        self.table.taps
    }

    /// The bin frequencies of the `filter` that [`Self::responses`] takes.
    pub fn frequencies_hz(&self) -> impl Iterator<Item = f64> + Clone + use<> {
        let bin_hz = self.table.rate_hz / self.table.size as f64;
        (0..self.blend.len() / 2).map(move |bin| bin as f64 * bin_hz)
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
        let (table, length) = (&*self.table, self.blend.len());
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
        let single = |weights: [f64; 3]| weights.map(|weight| earfield_dsp::flush(weight as f32));
        let weights = [single(corners.map(|(_, weight)| weight)), single(phases)];
        let onsets = [0, 1].map(|side| {
            let each = corners.iter().map(|(at, _)| table.onsets_frames[2 * at + side]);
            each.zip(phases).map(|(onset, weight)| onset * weight).sum::<f64>()
        });
        for (side, response) in self.responses.iter_mut().enumerate() {
            let spectra =
                corners.map(|(at, _)| &table.spectra[(2 * at + side) * length..][..length]);
            kernels::blend_spectra(&mut self.blend, spectra, weights);
            let mut onset = onsets[side];
            if let Some(sphere) = &grid.sphere {
                let itd_seconds = sphere.itd_seconds(direction) * [1.0, -1.0][side];
                onset = 0.5 * (onsets[0] + onsets[1] - itd_seconds * table.rate_hz);
                let (re, im) = self.blend.split_at_mut(length / 2);
                for ((re, im), radians) in re.iter_mut().zip(im).zip(&self.excess_radians) {
                    let shifted =
                        Complex::new(*re, *im) * Complex::cis((radians * itd_seconds) as f32);
                    (*re, *im) = (shifted.re, shifted.im);
                }
            }
            kernels::delay(&mut self.blend, onset, 1.0 / table.size as f32);
            if let Some(filter) = filter {
                kernels::multiply(&mut self.blend, filter);
            }
            response.copy_from_slice(&self.fft.inverse(&self.blend)[..table.taps]);
        }
        [&self.responses[0], &self.responses[1]]
    }
}
