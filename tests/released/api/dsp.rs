//! The API of earfield-dsp at 300811f, as `scripts/released_api.py` wrote it.

use crate::Auto;
use earfield_dsp::kernels::{
    add_scaled, blend_spectra, delay, dot, multiply, peak, shape, sum_ramped,
};
use earfield_dsp::{
    Aligned, Band, BandMixer, BandShape, BlockFft, Bus, Cascade, Complex, Convolver, DelayLine,
    Fader, Fft, FilterBank, Filters, Grade, Limiter, LongConvolver, LongFilter, LowPasses, Network,
    Oversampled, Partitioner, ResponseResampler, Sends, Shift, Smoother, Tails, Tap, Warp,
    delay_spectrum, flush, gain_of_db, octave_filter, raised_cosine,
};
use num_complex::Complex32;
use std::convert::identity;
use std::fmt::Debug;
use std::ops::{Deref, DerefMut, Range};

const _: fn(Complex) -> Complex32 = identity;
implements!(LongFilter: Auto + Clone + Debug);
const _: fn(&mut [Complex], f64, f32) = delay_spectrum;
const _: fn(f32) -> f32 = flush;
const _: fn(f64) -> f64 = gain_of_db;
const _: fn(&mut [f32], &[f32], f32) = add_scaled;
const _: fn(&mut [f32], [&[f32]; 3], [[f32; 3]; 2]) = blend_spectra;
const _: fn(&mut [f32], f64, f32) = delay;
const _: fn(&[f32], &[f32]) -> f32 = dot;
const _: fn(&mut [f32], &[f32]) = multiply;
const _: fn(&[f32]) -> f32 = peak;
const _: fn(&mut [f32], &[f32], [f32; 4], &[f32], f32) = shape;
const _: fn(&mut [f32], &[f32], &[f32], &[f32]) = sum_ramped;
const _: fn(f64, &[f64], f64) -> Cascade = octave_filter;
const _: fn(f32) -> f32 = raised_cosine;

implements!(Aligned: Auto + Clone + Deref<Target = [f32]> + DerefMut);
const _: fn(usize) -> Aligned = Aligned::zeros;

const _: fn(Band) -> BandShape = |it| it.shape;
const _: fn(Band) -> f64 = |it| it.hz;
const _: fn(Band) -> f64 = |it| it.gain_db;
const _: fn(Band) -> f64 = |it| it.q;
const _: fn(Band) -> Band = |it| Band { shape: it.shape, hz: it.hz, gain_db: it.gain_db, q: it.q };
implements!(Band: Auto + Clone + Copy + Debug + PartialEq);

implements!(BandMixer: Auto);
const _: fn(&mut BandMixer, usize, [f32; 4], [f32; 16], bool) = BandMixer::aim;
fn call_band_mixer_mix(it: &mut BandMixer, read: impl FnMut(usize, &mut [f32]) -> bool) -> &[f32] {
    BandMixer::mix(it, read)
}
const _: fn(usize, [f64; 3], usize) -> BandMixer = BandMixer::new;

const _: BandShape = BandShape::Peak;
const _: BandShape = BandShape::LowShelf;
const _: BandShape = BandShape::HighShelf;
const _: BandShape = BandShape::LowPass;
const _: BandShape = BandShape::HighPass;
const _: BandShape = BandShape::BandPass;
const _: BandShape = BandShape::Notch;
const _: BandShape = BandShape::AllPass;
const _: fn(BandShape) -> bool = |it| {
    matches!(
        it,
        BandShape::Peak
            | BandShape::LowShelf
            | BandShape::HighShelf
            | BandShape::LowPass
            | BandShape::HighPass
            | BandShape::BandPass
            | BandShape::Notch
            | BandShape::AllPass
    )
};
implements!(BandShape: Auto + Clone + Copy + Debug + Eq + PartialEq);

implements!(BlockFft: Send + Sync + Unpin);
const _: fn(&mut BlockFft, &[&[f32]], &mut [f32]) = BlockFft::forward;
const _: for<'this> fn(&'this mut BlockFft, &[f32]) -> &'this [f32] = BlockFft::inverse;
const _: fn(usize) -> BlockFft = BlockFft::new;
const _: fn(usize) -> usize = BlockFft::spectrum_len;

implements!(Bus: Send + Sync + Unpin);
fn call_bus_drain(it: &mut Bus, outputs: &mut [impl AsMut<[f32]>; 2]) {
    Bus::drain(it, outputs)
}
const _: fn(usize) -> Bus = Bus::new;

implements!(Cascade: Auto + Clone + Debug);
const _: fn(f64, f64, f64) -> Cascade = Cascade::half_order_rise;
const _: fn(f64) -> [Cascade; 2] = Cascade::linkwitz_riley;
const _: fn(f64) -> Cascade = Cascade::low_pass;
const _: fn(usize, f64) -> Cascade = Cascade::near_field;
const _: fn(f64, &[Band], f64) -> Cascade = Cascade::of_bands;
const _: fn(f64) -> [Cascade; 2] = Cascade::phase_matched;
const _: fn() -> Cascade = Cascade::through;

implements!(Convolver: Auto);
const _: fn(&mut Convolver) -> &mut [f32] = Convolver::input;
const _: fn(usize, usize) -> Convolver = Convolver::new;
const _: fn(&mut Convolver, &[f32], &mut Bus) = Convolver::process;
const _: fn(&mut Convolver, &mut Bus) = Convolver::process_input;
const _: fn(&mut Convolver, &mut Bus, [&[f32]; 2], usize) = Convolver::set_filter;
const _: fn(&mut Convolver, &mut Bus, [&[f32]; 2], usize, Option<usize>) = Convolver::set_parts;

implements!(DelayLine: Auto);
const _: usize = DelayLine::LATENCY_FRAMES;
const _: fn(&DelayLine) -> usize = DelayLine::frames_held;
const _: fn(usize, usize) -> DelayLine = DelayLine::new;
const _: fn(&mut DelayLine, &[f32]) = DelayLine::write;

implements!(Fader: Auto + Clone + Copy + Debug);
const _: fn(&mut Fader, f64, &mut [f32]) = Fader::apply;
const _: fn(f64, f64) -> Fader = Fader::new;

implements!(Fft: Send + Sync + Unpin);
const _: fn(&Fft) -> usize = Fft::bins;
const _: fn(&Fft, &[f32]) -> Vec<Complex> = Fft::minimum_phase;
const _: fn(usize) -> Fft = Fft::new;
const _: fn(&Fft, Vec<Complex>) -> Vec<f32> = Fft::samples;
const _: fn(&Fft) -> usize = Fft::size;
const _: fn(&Fft, &[f32]) -> Vec<Complex> = Fft::spectrum;

implements!(FilterBank: Auto + Clone);
fn call_filter_bank_new<'a>(filters: impl IntoIterator<Item = &'a Cascade>) -> FilterBank {
    FilterBank::new(filters)
}
const _: fn(&mut FilterBank, &mut [f32], usize) = FilterBank::process;

implements!(Filters: Auto + Clone);
fn call_filters_new<'a>(filters: impl IntoIterator<Item = &'a Cascade>) -> Filters {
    Filters::new(filters)
}
const _: fn(&mut Filters, &mut [f32], usize) = Filters::process;
const _: fn(&mut Filters, &[f32], &mut [f32]) = Filters::spread;

const _: Grade = Grade::Exact;
const _: Grade = Grade::Fine;
const _: Grade = Grade::Coarse;
const _: fn(Grade) = |it| match it {
    Grade::Exact | Grade::Fine | Grade::Coarse => {}
};
implements!(Grade: Auto + Clone + Copy + Debug + Eq + PartialEq);

implements!(Limiter: Auto);
const _: fn(&Limiter) -> usize = Limiter::latency_frames;
const _: fn(f64) -> Limiter = Limiter::new;
const _: fn(&mut Limiter, [&mut [f32]; 2], bool) -> f32 = Limiter::process;

implements!(LongConvolver: Send + Sync + Unpin);
const _: usize = LongConvolver::MOST_KEYS;
const _: fn(&mut LongConvolver, usize, usize) = LongConvolver::choose;
const _: fn(&LongConvolver) -> usize = LongConvolver::fade_frames;
const _: fn(&LongConvolver, usize, usize) -> bool = LongConvolver::is_playing;
const _: fn(u32, &[usize], usize, Range<usize>) -> LongConvolver = LongConvolver::new;
fn call_long_convolver_process<'a>(
    it: &mut LongConvolver,
    inputs: &[f32],
    outputs: &mut [f32],
    filters: impl Fn(usize, usize) -> &'a [LongFilter],
) {
    LongConvolver::process(it, inputs, outputs, filters)
}

implements!(LowPasses: Auto);
const _: fn(&mut LowPasses, &[f32], &mut [f32]) = LowPasses::add;
const _: fn(usize, f64) -> LowPasses = LowPasses::new;

implements!(Network: Auto + Clone);
const _: fn(&mut Network, usize) -> &mut [f32] = Network::feed;
const _: fn(f64) -> f64 = Network::least_mean_seconds;
fn call_network_new(
    inputs: usize,
    mean_seconds: f64,
    decay_seconds: impl Fn(f64) -> f64,
    rate_hz: f64,
    frames: usize,
) -> Network {
    Network::new(inputs, mean_seconds, decay_seconds, rate_hz, frames)
}
const _: fn(&Network, f64) -> f64 = Network::power;
const _: fn(&mut Network, [&mut [f32]; 2]) = Network::process;

implements!(Oversampled: Auto + Clone + Debug);
const _: fn(&[f32]) -> Oversampled = Oversampled::new;
const _: fn(&Oversampled, &mut [f32]) = Oversampled::write;

implements!(Partitioner: Send + Sync + Unpin);
const _: fn(&mut Partitioner, &[f32]) -> LongFilter = Partitioner::filter;
const _: fn(u32) -> Partitioner = Partitioner::new;
const _: fn(&mut Partitioner, &[f32], &mut LongFilter) = Partitioner::refill;
const _: fn(&Partitioner, Range<usize>) -> LongFilter = Partitioner::room_for;

implements!(ResponseResampler: Auto);
const _: fn(f64, f64, usize) -> ResponseResampler = ResponseResampler::new;
const _: fn(&ResponseResampler, &[f32]) -> Vec<f32> = ResponseResampler::resample;

implements!(Sends: Auto + Clone);
fn call_sends_aim(it: &mut Sends, gains: impl IntoIterator<Item = f64>, at_once: bool) {
    Sends::aim(it, gains, at_once)
}
fn call_sends_fixed(gains: impl IntoIterator<Item = f64>) -> Sends {
    Sends::fixed(gains)
}
const _: fn(&Sends, usize) -> bool = Sends::is_silent;
const _: fn(&mut Sends, &[f32], &mut [f32]) = Sends::mix;
const _: fn(&mut Sends, usize, &[f32], &mut [f32]) = Sends::mix_one;
const _: fn(usize, f64) -> Sends = Sends::new;

implements!(Shift: Auto + Clone + Copy + Debug);
const _: fn(usize, f64, usize) -> Shift = Shift::new;
const _: fn(&mut Shift, &DelayLine, usize, &mut [f32]) = Shift::read;

implements!(Smoother: Auto + Clone + Copy + Debug);
const _: fn(&mut Smoother, f64) -> f64 = Smoother::advance;
const _: fn(f64) -> f64 = Smoother::fraction;
const _: fn(f64, f64) -> Smoother = Smoother::new;
const _: fn(&Smoother) -> f64 = Smoother::value;

implements!(Tails: Send + Sync + Unpin);
const _: fn(&mut Tails) -> Vec<Vec<f32>> = Tails::make;
const _: fn(&[&[Vec<f32>]], u32) -> Tails = Tails::new;

implements!(Tap: Auto + Clone + Copy + Debug);
const _: fn(&Tap) -> f64 = Tap::delay_frames;
const _: fn(f64, f64, usize) -> Tap = Tap::new;
const _: fn(Tap, Grade) -> Tap = Tap::of_grade;
const _: fn(&mut Tap, &DelayLine, &mut [f32], &mut [f32]) = Tap::read;
const _: fn(&mut Tap, f64) = Tap::set_delay;
const _: fn(&mut Tap) = Tap::settle;
const _: fn(&mut Tap) = Tap::skip;

implements!(Warp: Auto + Clone + Debug);
const _: fn(&[Vec<f32>], &[Vec<f32>], usize) -> Warp = Warp::between;
const _: fn(&Warp, &Oversampled, &Oversampled, f32, &mut [f32]) = Warp::blend;
