//! SOFA files that hold transfer functions, as simulated HRTF sets do, turned into impulse responses.

use earfield_dsp::{Complex, Fft};
use hdf5_pure::Dataset;

use super::head::{Pairs, pairs_shape};
use super::{MAX_MEASUREMENTS, Sofa, malformed};
use crate::HrtfError;

/// The lowest frequency may be this high. What is missing below it is filled in.
const HIGHEST_START_HZ: f64 = 400.0;

/// How long before its loudest moment a set is made to start.
const LEAD_SECONDS: f64 = 0.002;

impl Sofa {
    pub(super) fn has_spectra(&self) -> bool {
        self.0.dataset("Data.IR").is_err() && self.0.dataset("Data.Real").is_ok()
    }

    pub(super) fn spectra(&self, name: &str) -> Result<(Dataset, Vec<usize>), HrtfError> {
        let (dataset, shape) =
            self.dataset(name)?.ok_or_else(|| malformed(format!("it has no {name}")))?;
        let count = shape.first().map_or(0, |count| *count as u64);
        HrtfError::check_count("measurements", count, MAX_MEASUREMENTS)?;
        Ok((dataset, shape))
    }

    /// The highest frequency is taken as half the sample rate.
    pub(super) fn pairs_of_spectra(&self) -> Result<Pairs, HrtfError> {
        let ((real, shape), (imaginary, other)) =
            (self.spectra("Data.Real")?, self.spectra("Data.Imag")?);
        let (count, bins) = pairs_shape(&shape)?;
        if other != shape {
            return Err(malformed("Data.Real and Data.Imag differ in shape"));
        }
        let hz = self
            .variable("N", &[bins])?
            .ok_or_else(|| malformed("it has no frequencies, N"))?
            .numbers;
        let (missing, rate_hz) = (missing_bins(&hz)?, 2.0 * hz[bins - 1]);
        HrtfError::check_rate(rate_hz)?;
        let taps = 2 * (missing + bins - 1);
        HrtfError::check_size([count, 2, taps, 8].map(|factor| factor as u64))?;
        let (fft, real) = (Fft::new(taps), real.read_f32().map_err(malformed)?);
        let imaginary = imaginary.read_f32().map_err(malformed)?;
        let response = |(real, imaginary): (&[f32], &[f32])| {
            // Below the lowest frequency, its level is held and its phase is that of a delay.
            let (level, phase) = Complex::new(real[0], imaginary[0]).to_polar();
            let low = (0..missing)
                .map(|bin| Complex::from_polar(level, phase * bin as f32 / missing as f32));
            let given = real.iter().zip(imaginary).map(|(re, im)| Complex::new(*re, *im));
            fft.samples(low.chain(given).collect())
        };
        let mut responses: Vec<_> =
            real.chunks_exact(bins).zip(imaginary.chunks_exact(bins)).map(response).collect();

        // Phases that are relative to the head's centre put the nearer ear's onset before time 0, which
        // the transform wraps round to the end.
        let energy = |tap: usize| responses.iter().map(|ear| ear[tap].powi(2)).sum::<f32>();
        let energies: Vec<f32> = (0..taps).map(energy).collect();
        let lead = ((LEAD_SECONDS * rate_hz) as usize).min(taps / 3);
        if energies[taps - lead..].iter().sum::<f32>() > 1e-4 * energies.iter().sum::<f32>() {
            let loudest = (0..taps).max_by(|a, b| energies[*a].total_cmp(&energies[*b]));
            let shift = (loudest.unwrap_or(0) + taps - lead) % taps;
            responses.iter_mut().for_each(|response| response.rotate_left(shift));
        }
        let mut responses = responses.into_iter();
        Ok((rate_hz, std::iter::from_fn(|| Some([responses.next()?, responses.next()?])).collect()))
    }
}

/// How many steps there are from 0 Hz to the first frequency.
fn missing_bins(hz: &[f64]) -> Result<usize, HrtfError> {
    let step = (hz[hz.len() - 1] - hz[0]) / (hz.len() - 1) as f64;
    let missing = (hz[0] / step).round();
    let is_even =
        (0..).zip(hz).all(|(bin, hz)| (hz / step - missing - f64::from(bin)).abs() < 0.01);
    if is_even && step >= 0.1 && (0.0..=HIGHEST_START_HZ).contains(&hz[0]) {
        return Ok(missing as usize);
    }
    Err(HrtfError::Unsupported {
        expected: "frequencies that are whole multiples of one step, from 400 Hz or below",
        found: format!("{} frequencies from {} to {} Hz", hz.len(), hz[0], hz[hz.len() - 1]),
    })
}
