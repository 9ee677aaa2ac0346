//! Equalising the headphones.

use earfield_dsp::{
    Aligned, Band, Bus, Cascade, Convolver, FilterBank, ResponseResampler, gain_of_db,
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
