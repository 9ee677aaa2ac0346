//! The table of truncated, time-aligned HRTFs that an interpolator reads.

use earfield_dsp::shaping::{self, PolarBins};
use earfield_dsp::{Aligned, Bins, OddFft, raised_cosine};
use earfield_layout::{Triangulation, Vec3};
use std::sync::Arc;

use crate::hrirs::Hrirs;
use crate::near_field::Geometry;
use crate::sphere::SphericalHead;
use crate::{HrtfError, Interpolation};

/// The window that cuts HRIRs to length.
pub(crate) struct Truncation {
    pub taps: usize,
    pub fade_in: usize,
    pub fade_out: usize,
    pub gain: f32,
}

impl Truncation {
    pub fn window(&self) -> Vec<f32> {
        let fade = |n: usize, frames: usize| raised_cosine((n + 1) as f32 / (frames + 1) as f32);
        let weight = |n| self.gain * fade(n, self.fade_in) * fade(self.taps - 1 - n, self.fade_out);
        (0..self.taps).map(weight).collect()
    }
}

/// The directions and the interpolation method, which a set's tables share.
#[derive(Debug)]
pub(crate) struct Grid {
    pub directions: Vec<Vec3>,
    pub triangles: Triangulation,
    pub method: Interpolation,
    /// For the functional model.
    pub sphere: Option<SphericalHead>,
    pub geometry: Geometry,
}

impl Grid {
    pub fn new(
        directions: Vec<Vec3>,
        method: Interpolation,
        sphere: Option<SphericalHead>,
        geometry: Geometry,
    ) -> Result<Arc<Self>, HrtfError> {
        let triangles = Triangulation::new(&directions).ok_or(HrtfError::Unsupported {
            expected: "directions that triangles can join",
            found: "a degenerate grid".into(),
        })?;
        Ok(Arc::new(Self { directions, triangles, method, sphere, geometry }))
    }
}

/// HRTF spectra without their onset delays, for each direction and ear.
#[derive(Debug)]
pub(crate) struct Table {
    pub grid: Arc<Grid>,
    /// As [`PolarBins`] of an [`OddFft`] of `size`.
    spectra: Aligned,
    onsets_frames: Vec<f64>,
    /// For each direction, the indices of its two spectra and onsets.
    pairs: Vec<[usize; 2]>,
    /// Whether the spectra are blended as complex numbers.
    pub is_linear: bool,
    pub size: usize,
    pub taps: usize,
    pub rate_hz: f64,
}

impl Table {
    pub fn new(hrirs: &Hrirs, grid: &Arc<Grid>, cut: &Truncation, rate_hz: f64) -> Self {
        // Zero padding, so that a shifted onset does not wrap around into the taps.
        let size = (cut.taps + cut.taps / 4).next_power_of_two().max(256);
        let (mut fft, mut spectrum, length) =
            (OddFft::new(size), Aligned::zeros(size), size / 2 * 3);
        let window = cut.window();

        let (mut spectra, mut taps) =
            (Aligned::zeros(hrirs.distinct.len() * length), vec![0.0; size]);
        for ((onset, samples), polar) in hrirs.distinct.iter().zip(spectra.chunks_exact_mut(length))
        {
            for (tap, (x, weight)) in taps.iter_mut().zip(samples.iter().zip(&window)) {
                *tap = x * weight;
            }
            fft.forward([&taps[..size / 2], &taps[size / 2..]], spectrum.bins_mut());
            shaping::delay(&fft, spectrum.bins_mut(), -onset, 1.0);
            shaping::with_magnitudes(spectrum.bins(), polar.as_chunks_mut().0.as_chunks_mut().0);
        }
        let onsets_frames = hrirs.distinct.iter().map(|(onset, _)| *onset).collect();
        let (grid, pairs) = (grid.clone(), hrirs.pairs.clone());
        Self {
            grid,
            spectra,
            onsets_frames,
            pairs,
            is_linear: false,
            size,
            taps: cut.taps,
            rate_hz,
        }
    }

    /// Writes one ear's HRTF between three directions, times `filter`. Each direction comes with
    /// the weight of its magnitude, and `phases` are those of its phase.
    pub fn blend(
        &self,
        out: &mut [Bins],
        side: usize,
        corners: [(usize, f64); 3],
        phases: [f64; 3],
        filter: &[Bins],
    ) {
        let weights = [corners.map(|(_, weight)| weight), phases]
            .map(|weights| weights.map(|weight| earfield_dsp::flush(weight as f32)));
        let spectra = corners.map(|(at, _)| self.spectrum(at, side));
        match self.is_linear {
            true => shaping::blend_linearly(out, spectra, weights[0], filter),
            false => shaping::blend(out, spectra, weights, filter),
        }
    }

    fn spectrum(&self, direction: usize, side: usize) -> &[PolarBins] {
        let count = self.size / 32;
        &self.spectra.as_chunks().0.as_chunks().0[self.pairs[direction][side] * count..][..count]
    }

    pub fn onset_frames(&self, direction: usize, side: usize) -> f64 {
        self.onsets_frames[self.pairs[direction][side]]
    }
}
