//! Binaural ambisonic decoders: a ring of virtual speakers, and one that is designed by magnitude
//! least squares (MagLS).
//!
//! At low frequencies the filters are the least-squares fit of the HRTFs. Higher up no low order
//! can follow the phase, and a plain fit loses the treble. So there only the magnitudes are fitted,
//! each direction keeping the phase that the fit gave it one bin lower (Schörkhuber, Zaunschirm and
//! Höldrich's method).

use earfield_dsp::{Complex, Fft, kernels, raised_cosine};
use earfield_layout::ambisonics::{components, harmonics, order_of};
use earfield_layout::{Spherical, sphere_points};
use std::f32::consts::TAU;

use crate::model::CommonFilter;
use crate::{Interpolator, InterpolatorState};

/// The MagLS cut-off is this frequency times the order, where a head fills the region that the
/// order reconstructs. It is never above the range in which hearing uses the ITD.
const HZ_PER_ORDER: f64 = 620.0;
const HIGHEST_PHASE_HZ: f64 = 2000.0;

/// The time allowed for the filters' pre-ringing.
const LEAD_SECONDS: f64 = 0.000_7;

/// Binaural decoding filters: a pair for each ambisonic component, in ACN order with SN3D
/// normalisation.
#[derive(Debug)]
#[non_exhaustive]
pub struct AmbisonicFilters {
    /// Left and right.
    pub pairs: Vec<[Vec<f32>; 2]>,
    /// Their extra delay, relative to the HRIRs that they were fitted to.
    pub lead_frames: usize,
    /// The filter that must follow, if they are made of a model's short filters.
    #[doc(hidden)]
    pub common: Option<CommonFilter>,
}

struct Grid {
    shares: Vec<f32>,
    /// For each component, its value in N3D at every point.
    harmonics: Vec<Vec<f32>>,
}

impl AmbisonicFilters {
    pub(crate) fn fit(mut set: Interpolator, taps: usize, order: usize, rate_hz: u32) -> Self {
        let rate = f64::from(rate_hz);
        let points = sphere_points(10 + order);
        let to_n3d = |component| ((2 * order_of(component) + 1) as f32).sqrt();
        let encoded: Vec<_> = points.iter().map(|(point, _)| harmonics(*point, order)).collect();
        let values = |c| encoded.iter().map(|field| field[c] as f32 * to_n3d(c)).collect();
        let grid = Grid {
            shares: points.iter().map(|(_, share)| *share as f32).collect(),
            harmonics: (0..components(order)).map(values).collect(),
        };

        let (fft, lead_frames) = (Fft::new(2 * taps), (LEAD_SECONDS * rate) as usize);
        let (mut spectra, mut state, mut centre_frames) =
            ([Vec::new(), Vec::new()], InterpolatorState::default(), 0.0);
        for (point, share) in &points {
            for (ear, response) in spectra.iter_mut().zip(set.responses(*point, None, &mut state)) {
                ear.push(fft.spectrum(response));
                let peak = (0..response.len())
                    .max_by(|&a, &b| response[a].abs().total_cmp(&response[b].abs()));
                centre_frames += 0.5 * share * peak.unwrap_or(0) as f64;
            }
        }
        let phase_hz = (HZ_PER_ORDER * order as f64).clamp(HZ_PER_ORDER, HIGHEST_PHASE_HZ);
        let phase_bins = (phase_hz / rate * fft.size() as f64).ceil() as usize;
        let step = Complex::cis(-TAU * centre_frames as f32 / fft.size() as f32);
        let ears = spectra.map(|spectra| grid.fit(&spectra, phase_bins, step));

        let fade = |n: usize, frames: usize| raised_cosine((n + 1) as f32 / (frames + 1) as f32);
        let filter = |component: usize, ear: &Vec<Vec<Complex>>| {
            let mut samples = fft.samples(ear[component].clone());
            samples.rotate_right(lead_frames);
            let window =
                |n| to_n3d(component) * fade(n, lead_frames / 2) * fade(taps - n, taps / 8);
            (0..taps).map(|n| samples[n] * window(n)).collect()
        };
        let pair = |component| ears.each_ref().map(|ear| filter(component, ear));
        Self { pairs: (0..components(order)).map(pair).collect(), lead_frames, common: None }
    }

    /// Eight speakers around the horizon, with a basic first-order decoder, folded into a filter
    /// for each of W, Y and X. Those of Z are empty.
    pub(crate) fn of_ring(mut set: Interpolator, common: Option<CommonFilter>) -> Self {
        const SPEAKERS: i32 = 8;
        let mut pairs = [1, 1, 0, 1].map(|used| [(); 2].map(|()| vec![0.0; used * set.taps()]));
        for speaker in 0..SPEAKERS {
            let direction = Spherical::point(f64::from(360 / SPEAKERS * speaker), 0.0, 1.0);
            let responses = set.responses(direction, None, &mut InterpolatorState::default());
            for (pair, gain) in
                pairs.iter_mut().zip([1.0, 2.0 * direction.y, 0.0, 2.0 * direction.x])
            {
                for (filter, response) in pair.iter_mut().zip(responses) {
                    kernels::add_scaled(filter, response, (gain / f64::from(SPEAKERS)) as f32);
                }
            }
        }
        Self { pairs: pairs.into(), lead_frames: 0, common }
    }
}

impl Grid {
    /// Fits one ear's spectrum for each component. `step` is the phase rotation from one bin to the
    /// next that the mean delay gives.
    fn fit(&self, spectra: &[Vec<Complex>], phase_bins: usize, step: Complex) -> Vec<Vec<Complex>> {
        let mut fitted = vec![Vec::new(); self.harmonics.len()];
        let zeros = || vec![0.0f32; self.shares.len()];
        let ([mut re, mut im], [mut decoded_re, mut decoded_im]) =
            ([zeros(), zeros()], [zeros(), zeros()]);
        for bin in 0..spectra[0].len() {
            let mut wanted_power = 0.0;
            for (point, (spectrum, share)) in spectra.iter().zip(&self.shares).enumerate() {
                let decoded = Complex::new(decoded_re[point], decoded_im[point]) * step;
                let wanted = match bin < phase_bins {
                    true => spectrum[bin],
                    false => decoded * (spectrum[bin].norm() / decoded.norm().max(1e-20)),
                };
                (re[point], im[point]) = (wanted.re * share, wanted.im * share);
                wanted_power += spectrum[bin].norm_sqr() * share;
            }
            decoded_re.fill(0.0);
            decoded_im.fill(0.0);
            let mut power = 0.0;
            for (values, fitted) in self.harmonics.iter().zip(&mut fitted) {
                let weight = Complex::new(kernels::dot(values, &re), kernels::dot(values, &im));
                kernels::add_scaled(&mut decoded_re, values, weight.re);
                kernels::add_scaled(&mut decoded_im, values, weight.im);
                power += weight.norm_sqr();
                fitted.push(weight);
            }
            // Diffuse-field correction, which makes up for the energy that truncating the order
            // loses.
            let gain = (wanted_power / power.max(1e-30)).sqrt().min(2.0);
            fitted.iter_mut().for_each(|spectrum| spectrum[bin] *= gain);
        }
        fitted
    }
}
