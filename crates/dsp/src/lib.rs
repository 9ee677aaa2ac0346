//! Delay lines, filters, convolvers, limiters and reverb: the signal processing under earfield's
//! binaural renderer, with no geometry in it.
//!
//! Multichannel blocks are planar: one slice holds each channel's frames, one channel after
//! another.
//!
//! Constructors allocate, and so do [`Fft`], [`ResponseResampler`] and [`TruePeakLimiter`]. The
//! other processors do not, so they may run on an audio thread.
//!
//! ```
//! use earfield_dsp::{Bus, Convolver};
//!
//! let mut bus = Bus::new(32);
//! let mut convolver = Convolver::new(32, 2);
//! convolver.set_filter(&mut bus, [&[0.0, 1.0], &[0.5, 0.0]], 0);
//! convolver.process(&[1.0; 32], &mut bus);
//!
//! let mut ears = [[0.0; 32]; 2];
//! bus.drain(&mut ears);
//! assert!(ears[0][0].abs() < 1e-6 && (ears[1][0] - 0.5).abs() < 1e-6);
//! ```

mod convolution;
mod delay;
mod deprecated;
mod filter;
mod gain;
#[doc(hidden)]
pub mod kernels;
mod reverb;
mod simd;
mod spectrum;

pub use convolution::non_uniform::NonUniformConvolver;
pub use convolution::partitioned_ir::{PartitionedIr, Partitioner};
pub use convolution::uniform::{Bus, Convolver};
pub use delay::line::{DelayLine, Grade};
#[doc(hidden)]
pub use delay::oversampled::OversampledLine;
pub use delay::resample::ResponseResampler;
pub use delay::tap::{IntegerTap, Tap};
#[allow(deprecated)]
pub use deprecated::*;
#[doc(hidden)]
pub use filter::all_pole::AllPole;
pub use filter::bank::{FilterBank, Filters};
pub use filter::cascade::Cascade;
pub use filter::dc_blocker::DcBlocker;
#[doc(hidden)]
pub use filter::low_passes::LowPasses;
pub use filter::octave::octave_filter;
pub use filter::parametric::{Band, BandShape};
#[doc(hidden)]
pub use gain::band_mixer::BandMixer;
pub use gain::limiter::Limiter;
#[doc(hidden)]
pub use gain::loudness::{LoudnessGate, LoudnessWindows};
#[doc(hidden)]
pub use gain::peak_meter::TruePeakMeter;
#[doc(hidden)]
pub use gain::send::Sends;
pub use gain::smooth::{Fader, Smoother, raised_cosine};
pub use gain::true_peak::TruePeakLimiter;
#[doc(hidden)]
pub use reverb::classic::ClassicReverb;
pub use reverb::fdn::Fdn;
#[doc(hidden)]
pub use reverb::tails::TailSynthesiser;
#[doc(hidden)]
pub use reverb::time_warp::{Oversampled, TimeWarp};
#[doc(hidden)]
pub use reverb::velvet::VelvetDiffuser;
#[doc(hidden)]
pub use simd::aligned::Aligned;
#[doc(hidden)]
pub use spectrum::block_fft::BlockFft;
#[doc(hidden)]
pub use spectrum::fft::delay_spectrum;
pub use spectrum::fft::{Complex, Fft};
#[doc(hidden)]
pub use spectrum::odd_fft::{Bins, OddFft};
#[doc(hidden)]
pub use spectrum::shaping;

/// Converts decibels to a linear amplitude gain.
pub fn gain_of_db(db: f64) -> f64 {
    10f64.powf(db / 20.0)
}

const FLUSHED_BELOW: f32 = 1e-15;

/// Flushes samples far below hearing to zero. Feedback would carry them down to denormal numbers,
/// which are slow on many processors.
#[inline(always)]
#[doc(hidden)]
pub fn flush(sample: f32) -> f32 {
    if sample.abs() < FLUSHED_BELOW { 0.0 } else { sample }
}
