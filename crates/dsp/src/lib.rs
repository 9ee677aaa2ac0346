//! Delay lines, filters and convolvers. Nothing here knows of space.
//!
//! Constructors allocate. Whatever processes samples does not, so it may run on an audio thread.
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

mod aligned;
mod band_filter;
mod band_mixer;
mod block_fft;
mod cascade;
mod convolver;
mod dc_blocker;
mod delay;
mod designs;
mod fft;
mod filter;
pub mod kernels;
mod limiter;
mod logarithm;
mod long_convolver;
mod long_filter;
mod low_passes;
mod mixer;
mod network;
mod network_signs;
mod parametric;
mod resample;
mod send;
mod sinc;
mod smooth;
mod tails;
mod tap;
mod transpose;
mod true_peak;
mod warp;

pub use aligned::Aligned;
pub use band_filter::octave_filter;
pub use band_mixer::BandMixer;
pub use block_fft::BlockFft;
pub use cascade::Cascade;
pub use convolver::{Bus, Convolver};
pub use dc_blocker::DcBlocker;
pub use delay::{DelayLine, Grade};
pub use fft::{Complex, Fft, delay_spectrum};
pub use filter::{FilterBank, Filters};
pub use limiter::Limiter;
pub use long_convolver::LongConvolver;
pub use long_filter::{LongFilter, Partitioner};
pub use low_passes::LowPasses;
pub use network::Network;
pub use parametric::{Band, BandShape};
pub use resample::ResponseResampler;
pub use send::Sends;
pub use smooth::{Fader, Smoother, raised_cosine};
pub use tails::Tails;
pub use tap::{Shift, Tap};
pub use true_peak::TruePeakLimiter;
pub use warp::{Oversampled, Warp};

/// The gain in pressure of a level in decibels.
pub fn gain_of_db(db: f64) -> f64 {
    10f64.powf(db / 20.0)
}

/// Zero for what is far too small to hear. Feedback would carry it down to denormal numbers, which
/// are slow on many processors.
#[inline(always)]
pub fn flush(sample: f32) -> f32 {
    if sample.abs() < 1e-15 { 0.0 } else { sample }
}
