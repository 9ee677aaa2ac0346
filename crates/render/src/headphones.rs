//! Equalising the headphones.

use earfield_dsp::{
    Aligned, Band, Bus, Cascade, Convolver, Fft, FilterBank, ResponseResampler, gain_of_db,
};

use crate::Format;

/// The correction for a pair of headphones. Each pair is left, then right.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum HeadphoneEq {
    /// A gain in dB, and filters.
    Parametric([(f64, Vec<Band>); 2]),
    /// Impulse responses of one length, at any rate.
    Response { rate_hz: u32, taps: [Vec<f32>; 2] },
}

/// The edges of the bass, the midrange and the treble.
const BAND_EDGES_HZ: [f64; 4] = [31.0, 250.0, 4000.0, 16_000.0];

#[allow(clippy::large_enum_variant)]
enum Filter {
    Parametric(FilterBank, Aligned),
    Response([Convolver; 2], Bus),
}

pub(crate) struct Headphones {
    filter: Filter,
    pub latency_frames: usize,
    pub tail_frames: usize,
}

impl Headphones {
    pub fn new(eq: &HeadphoneEq, format: Format) -> Self {
        match eq {
            HeadphoneEq::Parametric(sides) => {
                let design = |(db, bands): &(f64, Vec<Band>)| {
                    Cascade::of_bands(gain_of_db(*db), bands, format.rate())
                };
                let bank = FilterBank::new(&sides.each_ref().map(design));
                let tail_frames = (0.2 * format.rate()) as usize;
                Self {
                    filter: Filter::Parametric(bank, format.rows(2)),
                    latency_frames: 0,
                    tail_frames,
                }
            }
            HeadphoneEq::Response { rate_hz, taps } => {
                let [left, right] = taps.each_ref().map(|taps| match *rate_hz == format.rate_hz {
                    true => taps.clone(),
                    false => ResponseResampler::new((*rate_hz).into(), format.rate(), taps.len())
                        .resample(taps),
                });
                let (mut bus, length) =
                    (Bus::new(format.frames), left.len().max(right.len()).max(1));
                let convolvers = [[&left[..], &[]], [&[], &right[..]]].map(|taps| {
                    let mut convolver = Convolver::new(format.frames, length);
                    convolver.set_filter(&mut bus, taps, 0);
                    convolver
                });
                let peak = (0..left.len()).max_by(|&a, &b| left[a].abs().total_cmp(&left[b].abs()));
                let filter = Filter::Response(convolvers, bus);
                Self { filter, latency_frames: peak.unwrap_or(0), tail_frames: length }
            }
        }
    }

    /// The gain of an equaliser for pink noise in the bass, the midrange and the treble, in the
    /// louder ear.
    pub fn levels_db(eq: &HeadphoneEq, format: Format) -> [f64; 3] {
        let mut headphones = Self::new(eq, format);
        let fft =
            Fft::new(headphones.tail_frames.max(format.rate_hz as usize / 8).next_power_of_two());
        let mut responses = [Vec::new(), Vec::new()];
        while responses[0].len() < fft.size() {
            let mut ears = [format.block(), format.block()];
            ears.iter_mut().for_each(|ear| ear[0] = f32::from(responses[0].is_empty()));
            headphones.process(&mut ears);
            responses.iter_mut().zip(ears).for_each(|(response, ear)| response.extend(ear));
        }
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

    pub fn process(&mut self, ears: &mut [Vec<f32>; 2]) {
        match &mut self.filter {
            Filter::Parametric(bank, rows) => {
                let frames = ears[0].len();
                rows.chunks_mut(frames).zip(&*ears).for_each(|(row, ear)| row.copy_from_slice(ear));
                bank.process(rows, frames);
                rows.chunks(frames).zip(ears).for_each(|(row, ear)| ear.copy_from_slice(row));
            }
            Filter::Response(convolvers, bus) => {
                convolvers.iter_mut().zip(&*ears).for_each(|(own, ear)| own.process(ear, bus));
                bus.drain(ears);
            }
        }
    }
}
