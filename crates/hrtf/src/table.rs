//! Prepared responses of one length, and `aligned` interpolation between them.

use earfield_dsp::{BlockFft, Complex, delay_spectrum, kernels, raised_cosine};
use earfield_layout::{Triangulation, Vec3};
use std::sync::Arc;

use crate::align::Aligned;

/// How responses are cut to length.
pub(crate) struct Cut {
    /// The time that becomes the first tap.
    pub start_frames: f64,
    pub taps: usize,
    pub fade_in: usize,
    pub fade_out: usize,
    pub gain: f32,
}

/// Spectra without their onsets, for each direction and ear.
#[derive(Debug)]
pub(crate) struct Table {
    grid: Arc<Triangulation>,
    spectra: Vec<f32>,
    onsets_frames: Vec<f64>,
    size: usize,
    taps: usize,
    rate_hz: f64,
}

impl Table {
    pub fn new(set: &Aligned, grid: &Arc<Triangulation>, cut: &Cut) -> Self {
        // Some room after the taps, so that a shifted onset does not wrap into them.
        let size = (cut.taps + cut.taps / 4).next_multiple_of(256);
        let (mut fft, length) = (BlockFft::new(size), BlockFft::spectrum_len(size));
        let fade = |n: usize, frames: usize| raised_cosine((n + 1) as f32 / (frames + 1) as f32);
        let window = |n| cut.gain * fade(n, cut.fade_in) * fade(cut.taps - 1 - n, cut.fade_out);
        let window: Vec<_> = (0..cut.taps).map(window).collect();

        let mut spectra = vec![0.0; 2 * set.pairs.len() * length];
        let mut onsets_frames = Vec::new();
        for (ear, spectrum) in set.pairs.iter().flatten().zip(spectra.chunks_exact_mut(length)) {
            let onset = ear.onset_frames - cut.start_frames;
            let mut whole = vec![Complex::ZERO; set.fft.bins()];
            delay_spectrum(&mut whole, onset, 1.0);
            whole.iter_mut().zip(&ear.spectrum).for_each(|(bin, by)| *bin *= by);
            let samples = set.fft.samples(whole);
            let taps: Vec<_> = samples.iter().zip(&window).map(|(x, w)| x * w).collect();
            fft.forward(&[&taps], spectrum);
            kernels::delay(spectrum, -onset, 1.0);
            onsets_frames.push(onset);
        }
        Self {
            grid: grid.clone(),
            spectra,
            onsets_frames,
            size,
            taps: cut.taps,
            rate_hz: set.rate_hz,
        }
    }
}

/// Gives the responses for any direction. Between measurements it blends magnitudes, what phase is
/// left without the onset, and the onset itself, so it is exact where the set was measured and
/// continuous everywhere.
pub struct Interpolator {
    table: Arc<Table>,
    fft: BlockFft,
    blend: Vec<f32>,
    responses: [Vec<f32>; 2],
}

impl Interpolator {
    pub(crate) fn new(table: &Arc<Table>) -> Self {
        Self {
            table: table.clone(),
            blend: vec![0.0; BlockFft::spectrum_len(table.size)],
            responses: [vec![0.0; table.taps], vec![0.0; table.taps]],
            fft: BlockFft::new(table.size),
        }
    }

    /// The length of its responses.
    pub fn taps(&self) -> usize {
        self.table.taps
    }

    /// The frequencies at which [`Self::responses`] takes gains.
    pub fn frequencies_hz(&self) -> impl Iterator<Item = f64> {
        (0..self.blend.len() / 2)
            .map(|bin| bin as f64 * self.table.rate_hz / self.table.size as f64)
    }

    /// The left and right responses to a unit vector in the head's frame, shaped by `gains`.
    /// `hint` speeds up the search: keep one for each source, starting at 0. Does not allocate.
    pub fn responses(&mut self, direction: Vec3, gains: &[f32], hint: &mut usize) -> [&[f32]; 2] {
        let (table, length) = (&*self.table, self.blend.len());
        let corners = table.grid.locate(direction, hint);
        let weights = corners.map(|(_, weight)| earfield_dsp::flush(weight as f32));
        for (side, response) in self.responses.iter_mut().enumerate() {
            let spectra =
                corners.map(|(at, _)| &table.spectra[(2 * at + side) * length..][..length]);
            let onset = corners.iter().map(|(at, w)| w * table.onsets_frames[2 * at + side]).sum();
            kernels::blend_spectra(&mut self.blend, spectra, weights, gains);
            kernels::delay(&mut self.blend, onset, 1.0 / table.size as f32);
            response.copy_from_slice(&self.fft.inverse(&self.blend)[..table.taps]);
        }
        [&self.responses[0], &self.responses[1]]
    }
}
