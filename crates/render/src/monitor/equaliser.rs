//! The headphone EQ: parametric filters, convolution with an impulse response, or both.

use earfield_dsp::{Aligned, Bus, Convolver, Fft, FilterBank};

use super::climb::Hold;
use crate::{Format, HeadphoneEq};

/// The edges of the bass, the midrange and the treble.
const BAND_EDGES_HZ: [f64; 4] = [31.0, 250.0, 4000.0, 16_000.0];

#[derive(Default)]
pub(crate) struct Equaliser {
    /// With its planar buffer.
    parametric: Option<(FilterBank, Aligned)>,
    response: Option<([Convolver; 2], Bus)>,
    pub latency_frames: usize,
    pub tail_frames: usize,
    /// Its gain for pink noise in the bass, the midrange and the treble, in the louder ear.
    levels_db: [f64; 3],
    /// How much of a rise in `levels_db` is still held back.
    pub hold: Hold,
}

impl Equaliser {
    pub fn new(eq: Option<&HeadphoneEq>, format: Format) -> Self {
        let mut equaliser = Self::default();
        let Some(eq) = eq else { return equaliser };
        if let Some(cascades) = eq.cascades(format.rate()) {
            equaliser.parametric = Some((FilterBank::new(&cascades), format.planar_block(2)));
            equaliser.tail_frames = (0.2 * format.rate()) as usize;
        }
        if let Some([left, right]) = eq.impulse_responses(format.rate_hz) {
            let (mut bus, length) = (Bus::new(format.frames), left.len().max(right.len()).max(1));
            let convolvers = [[&left[..], &[]], [&[], &right[..]]].map(|taps| {
                let mut convolver = Convolver::new(format.frames, length);
                convolver.set_filter(&mut bus, taps, 0);
                convolver
            });
            let peak = (0..left.len()).max_by(|&a, &b| left[a].abs().total_cmp(&left[b].abs()));
            equaliser.response = Some((convolvers, bus));
            equaliser.latency_frames = peak.unwrap_or(0);
            equaliser.tail_frames += length;
        }
        equaliser.levels_db = equaliser.measure_levels(format);
        equaliser.reset();
        equaliser
    }

    /// Its length is a power of two.
    pub(super) fn impulse_response(&mut self, format: Format) -> [Vec<f32>; 2] {
        let frames = self.tail_frames.max(format.rate_hz as usize / 8).next_power_of_two();
        let mut responses = [Vec::new(), Vec::new()];
        while responses[0].len() < frames {
            let mut ears = [format.block(), format.block()];
            ears.iter_mut().for_each(|ear| ear[0] = f32::from(responses[0].is_empty()));
            self.process(&mut ears);
            responses.iter_mut().zip(ears).for_each(|(response, ear)| response.extend(ear));
        }
        responses
    }

    fn measure_levels(&mut self, format: Format) -> [f64; 3] {
        let responses = self.impulse_response(format);
        let fft = Fft::new(responses[0].len());
        let spectra = responses.map(|response| fft.spectrum(&response));
        let bin = |hz: f64| ((hz / format.rate() * fft.size() as f64) as usize).min(fft.bins() - 1);
        std::array::from_fn(|band| {
            let bins = bin(BAND_EDGES_HZ[band])..=bin(BAND_EDGES_HZ[band + 1]);
            let power = |bin: usize| spectra[0][bin].norm_sqr().max(spectra[1][bin].norm_sqr());
            let pink: f64 = bins.clone().map(|bin| 1.0 / bin as f64).sum();
            let shaped: f64 = bins.map(|bin| f64::from(power(bin)) / bin as f64).sum();
            10.0 * (shaped / pink).max(1e-12).log10()
        })
    }

    /// If the change was not requested, holds back the most that this EQ is louder in any band than
    /// the one it replaces. Returns that rise in dB.
    pub fn take_over_from(&mut self, old: &Self, is_unrequested: bool) -> f64 {
        let bands = self.levels_db.iter().zip(old.levels_db).map(|(new, old)| new - old);
        let rise_db = if is_unrequested { bands.fold(f64::MIN, f64::max) } else { 0.0 };
        self.hold = Hold::of(old.hold.db + rise_db);
        rise_db.max(0.0)
    }

    /// Whether it changes the signal at all.
    pub fn is_active(&self) -> bool {
        self.parametric.is_some() || self.response.is_some() || self.hold.is_active()
    }

    pub fn reset(&mut self) {
        if let Some((bank, _)) = &mut self.parametric {
            bank.reset();
        }
        if let Some((convolvers, _)) = &mut self.response {
            convolvers.iter_mut().for_each(Convolver::reset);
        }
    }

    pub fn process(&mut self, ears: &mut [Vec<f32>; 2]) {
        if let Some((bank, planar)) = &mut self.parametric {
            let frames = ears[0].len();
            for (channel, ear) in planar.chunks_mut(frames).zip(&*ears) {
                channel.copy_from_slice(ear);
            }
            bank.process(planar, frames);
            for (channel, ear) in planar.chunks(frames).zip(&mut *ears) {
                ear.copy_from_slice(channel);
            }
        }
        if let Some((convolvers, bus)) = &mut self.response {
            convolvers.iter_mut().zip(&*ears).for_each(|(own, ear)| own.process(ear, bus));
            bus.drain(ears);
        }
        ears.iter_mut().for_each(|ear| self.hold.apply(ear));
    }
}
