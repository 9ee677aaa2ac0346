//! Designing a path's filter as a spectrum of [`OddFft`]: its EQ, and the interpolation of HRTFs.

use crate::simd::vector::*;
use crate::{Aligned, Bins, Fft, OddFft};

/// Sixteen bins of a spectrum, as [`Bins`] and then their magnitudes.
pub type PolarBins = [[f32; 16]; 3];

/// Where the complex sum falls under this share of the mean magnitude, [`blend`] starts to follow
/// it down. With less, the phase between two opposed measurements swings round so fast that a
/// turning head hears it.
const KNEE: f32 = 0.9;

/// Appends the magnitudes to a spectrum.
pub fn with_magnitudes(spectrum: &[Bins], out: &mut [PolarBins]) {
    for ([re, im], out) in spectrum.iter().zip(out) {
        *out = [*re, *im, std::array::from_fn(|i| (re[i] * re[i] + im[i] * im[i]).sqrt())];
    }
}

/// Multiplies a spectrum by a fractional delay of `frames`, and by a gain.
pub fn delay(fft: &OddFft, spectrum: &mut [Bins], frames: f64, gain: f32) {
    vectorised!(simd => delay_kernel(simd, fft.cycles(), spectrum, frames, gain))
}

/// A bin's frequency is that of its vector plus that of its lane, so few phasors are needed.
#[inline(always)]
fn delay_kernel<S: Simd>(simd: S, cycles: &[f64], spectrum: &mut [Bins], frames: f64, gain: f32) {
    // Whole turns are taken off in double precision, by adding and subtracting this.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    let turns = |cycles: f64| (((cycles * frames + ROUNDER) - ROUNDER) - cycles * frames) as f32;
    let (cycles, mut angles) = (cycles.as_chunks::<LANES>().0, Row::default());
    for (angle, own) in angles.iter_mut().zip(&cycles[0]) {
        *angle = turns(own - cycles[0][0]);
    }
    let of_lanes = ComplexVector::of_turns(simd, load(simd, &angles)).scaled(gain);
    for (spectrum, cycles) in spectrum.chunks_mut(LANES).zip(cycles.chunks(LANES)) {
        for (angle, cycles) in angles.iter_mut().zip(cycles) {
            *angle = turns(cycles[0]);
        }
        let mut firsts = Bins::default();
        ComplexVector::of_turns(simd, load(simd, &angles)).store(&mut firsts);
        for (bins, (re, im)) in spectrum.iter_mut().zip(firsts[0].iter().zip(&firsts[1])) {
            let by = of_lanes.times(ComplexVector::splat(simd, [*re, *im]));
            ComplexVector::load(simd, bins).times(by).store(bins);
        }
    }
}

/// Advances the phase of each bin by `turns_per_unit` times `units`.
pub fn rotate(spectrum: &mut [Bins], turns_per_unit: &[f32], units: f32) {
    vectorised!(simd => {
        for (bins, turns) in spectrum.iter_mut().zip(turns_per_unit.as_chunks().0) {
            let by = ComplexVector::of_turns(simd, load(simd, turns) * units);
            ComplexVector::load(simd, bins).times(by).store(bins);
        }
    })
}

/// Applies an EQ of `N` bands. For each vector of bins, `bands` has each band's weights and its
/// phases in turns. The gain is the sum of the weights times `gains`, and the phase that of the
/// phases times `nepers`.
pub fn equalise<const N: usize>(
    spectrum: &mut [Bins],
    bands: &[[Bins; N]],
    [gains, nepers]: [&[f32; N]; 2],
) {
    vectorised!(simd => {
        for (bins, bands) in spectrum.iter_mut().zip(bands) {
            let [mut gain, mut turns] = [splat(simd, 0.0); 2];
            for (band, [weights, phases]) in bands.iter().enumerate() {
                gain = load(simd, weights).mul_add(gains[band], gain);
                turns = load(simd, phases).mul_add(nepers[band], turns);
            }
            let by = ComplexVector::of_turns(simd, turns).scaled(gain);
            ComplexVector::load(simd, bins).times(by).store(bins);
        }
    })
}

/// Takes each bin of a spectrum its share of the way to another's.
pub fn crossfade(spectrum: &mut [Bins], other: &[Bins], shares: &[f32]) {
    vectorised!(simd => {
        for ((bins, other), shares) in spectrum.iter_mut().zip(other).zip(shares.as_chunks().0) {
            for (part, other) in bins.iter_mut().zip(other) {
                let own = load(simd, part);
                (load(simd, other) - own).mul_add(load(simd, shares), own).store_array(part);
            }
        }
    })
}

/// For each bin, the minimum phase in turns of a gain that is given in nepers. `fft` has twice the
/// size, so that its odd bins have the same frequencies.
pub fn minimum_phase_turns(bins: &OddFft, fft: &Fft, nepers: impl Fn(f64) -> f32) -> Aligned {
    let size = fft.size() as f64;
    let magnitudes: Vec<_> = (0..fft.bins()).map(|bin| nepers(bin as f64 / size).exp()).collect();
    let (spectrum, mut turns) = (fft.minimum_phase(&magnitudes), Aligned::zeros(bins.size() / 2));
    for (turns, cycles) in turns.iter_mut().zip(bins.cycles()) {
        let radians = spectrum[(cycles.abs() * size).round() as usize].arg();
        *turns = radians * cycles.signum() as f32 / std::f32::consts::TAU;
    }
    turns
}

/// Interpolates three spectra, such as HRTFs, without comb filtering, and multiplies by `filter`.
/// The result has the mean of the magnitudes, weighted by `levels`, and the phase of the complex
/// sum, weighted by `phases`. Where that sum nears zero its phase is undefined, so the result fades
/// to zero there and stays continuous in the weights.
pub fn blend(
    out: &mut [Bins],
    spectra: [&[PolarBins]; 3],
    weights: [[f32; 3]; 2],
    filter: &[Bins],
) {
    vectorised!(simd => blend_kernel(simd, out, spectra, weights, filter))
}

/// The weighted sum of three spectra, multiplied by `filter`.
pub fn blend_linearly(
    out: &mut [Bins],
    spectra: [&[PolarBins]; 3],
    weights: [f32; 3],
    filter: &[Bins],
) {
    let [a, b, c] = spectra;
    vectorised!(simd => {
        for ((out, filter), ((a, b), c)) in out.iter_mut().zip(filter).zip(a.iter().zip(b).zip(c)) {
            let (re, im) = (sum(simd, [a, b, c], 0, weights), sum(simd, [a, b, c], 1, weights));
            ComplexVector { re, im }.times(ComplexVector::load(simd, filter)).store(out);
        }
    })
}

#[inline(always)]
fn sum<S: Simd>(simd: S, of: [&PolarBins; 3], part: usize, weights: [f32; 3]) -> Vector<S> {
    let sum = load(simd, &of[1][part]).mul_add(weights[1], load(simd, &of[0][part]) * weights[0]);
    load(simd, &of[2][part]).mul_add(weights[2], sum)
}

#[inline(always)]
fn blend_kernel<S: Simd>(
    simd: S,
    out: &mut [Bins],
    [a, b, c]: [&[PolarBins]; 3],
    [levels, phases]: [[f32; 3]; 2],
    filter: &[Bins],
) {
    let knees = phases.map(|weight| weight * KNEE);
    for ((out, filter), ((a, b), c)) in out.iter_mut().zip(filter).zip(a.iter().zip(b).zip(c)) {
        let (re, im) = (sum(simd, [a, b, c], 0, phases), sum(simd, [a, b, c], 1, phases));
        // The sum is divided by its magnitude, which under the knee is raised by a parabola.
        let (norm, knee) = (re.mul_add(re, im * im).sqrt(), sum(simd, [a, b, c], 2, knees));
        let (lack, twice) = ((knee - norm).max(0.0), knee + knee);
        let divisor = twice.mul_add(norm, lack.mul_add(lack, 1e-30));
        let scale = sum(simd, [a, b, c], 2, levels) * twice / divisor;
        ComplexVector { re, im }.times(ComplexVector::load(simd, filter)).scaled(scale).store(out);
    }
}

/// The spectrum of a four-band EQ, times an attenuation that grows with distance, such as air's.
pub struct BandShaper {
    /// For each vector of bins, the three low-passes that split the bands.
    low_passes: Aligned,
    nepers_per_unit: Aligned,
}

impl BandShaper {
    /// The functions give the three low-passes and the attenuation at a frequency in cycles per
    /// sample.
    pub fn new(
        fft: &OddFft,
        low_passes: impl Fn(f64) -> [[f64; 2]; 3],
        nepers_per_unit: impl Fn(f64) -> f32,
    ) -> Self {
        let mut shaper = Self {
            low_passes: Aligned::zeros(3 * fft.size()),
            nepers_per_unit: Aligned::zeros(fft.size() / 2),
        };
        for (bin, cycles) in fft.cycles().iter().enumerate() {
            shaper.nepers_per_unit[bin] = nepers_per_unit(cycles.abs());
            let bands = &mut shaper.low_passes.bins_mut()[3 * (bin / LANES)..];
            for (bins, [re, im]) in bands.iter_mut().zip(low_passes(cycles.abs())) {
                (bins[0][bin % LANES], bins[1][bin % LANES]) =
                    (re as f32, (im * cycles.signum()) as f32);
            }
        }
        shaper
    }

    /// Writes the spectrum for the bands' `gains`, lowest first, and a distance. The attenuation is
    /// within 0.01 dB down to −40 dB.
    pub fn write(&self, out: &mut [Bins], gains: [f32; 4], units: f32) {
        vectorised!(simd => self.kernel(simd, out, gains, units))
    }

    #[inline(always)]
    fn kernel<S: Simd>(&self, simd: S, out: &mut [Bins], gains: [f32; 4], units: f32) {
        let bands = self.low_passes.bins().as_chunks::<3>().0;
        for ((out, bands), nepers) in
            out.iter_mut().zip(bands).zip(self.nepers_per_unit.as_chunks().0)
        {
            let mut sum = ComplexVector::splat(simd, [gains[3], 0.0]);
            for (band, bins) in bands.iter().enumerate() {
                sum =
                    sum.plus_scaled(ComplexVector::load(simd, bins), gains[band] - gains[band + 1]);
            }
            if units > 0.0 {
                // The series for a sixteenth of the exponent, squared four times.
                let x = (load(simd, nepers) * (-units / 16.0)).max(-1.0);
                let mut kept = splat(simd, 1.0 / 24.0);
                for term in [1.0 / 6.0, 0.5, 1.0, 1.0] {
                    kept = kept.mul_add(x, term);
                }
                for _ in 0..4 {
                    kept = kept * kept;
                }
                sum = sum.scaled(kept);
            }
            sum.store(out);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flat(re: f32, im: f32) -> [Bins; 8] {
        [[[re; 16], [im; 16]]; 8]
    }

    #[test]
    fn a_whole_delay_moves_an_impulse() {
        for size in [256, 1024] {
            let (fft, mut samples) = (OddFft::new(size), vec![0.0; size]);
            let mut spectrum = flat(1.0, 0.0).repeat(size / 256);
            delay(&fft, &mut spectrum, 150.25, 2.0 / size as f32);
            delay(&fft, &mut spectrum, -10.25, 1.0);
            fft.inverse(&spectrum, &mut samples);
            samples[140] -= 1.0;
            assert!(crate::kernels::peak(&samples) < 5e-7);
        }
    }

    #[test]
    fn attenuation_is_exponential() {
        let (fft, mut out) = (OddFft::new(256), flat(0.0, 0.0));
        BandShaper::new(&fft, |_| [[0.0; 2]; 3], |cycles| 4.6 * cycles as f32)
            .write(&mut out, [0.5; 4], 2.0);
        for (gain, cycles) in out.iter().flat_map(|[re, _]| re).zip(fft.cycles()) {
            assert!((f64::from(*gain) / (0.5 * (-9.2 * cycles.abs()).exp()) - 1.0).abs() < 1.2e-3);
        }
    }

    #[test]
    fn a_blend_of_different_phases_keeps_its_magnitude() {
        let ([mut a, mut b], mut out) = ([[PolarBins::default(); 8]; 2], flat(0.0, 0.0));
        with_magnitudes(&flat(2.0, 0.0), &mut a);
        with_magnitudes(&flat(1.0, 3f32.sqrt()), &mut b);
        blend(&mut out, [&a, &b, &b], [[0.5, 0.25, 0.25]; 2], &flat(1.0, 0.0));
        assert!((out[7][0][3] - 3f32.sqrt()).abs() < 0.002 && (out[7][1][3] - 1.0).abs() < 0.002);
    }
}
