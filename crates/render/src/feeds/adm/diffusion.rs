//! The decorrelation filters of BS.2127, and the delay that keeps the direct sound in step with
//! them.

use earfield_dsp::{Bus, Complex, Convolver, Fft, kernels};
use std::f64::consts::TAU;
use std::panic::{RefUnwindSafe, UnwindSafe};

use crate::Format;

const TAPS: usize = 512;

/// The middle of a filter.
pub(super) const LATENCY_FRAMES: usize = (TAPS - 1) / 2;

struct Decorrelator {
    convolver: Convolver,
    /// For how many more frames it rings. After that it sleeps.
    ringing_frames: usize,
}

pub(super) struct Diffusion {
    frames: usize,
    /// For each speaker, the direct sound that is not yet due, and room for a block.
    delays: Vec<Vec<f32>>,
    /// One for each speaker, or none if nothing is diffuse. Two at a time share the stereo bus.
    decorrelators: Vec<Decorrelator>,
    bus: Bus,
    pair: [Vec<f32>; 2],
}

// A `FeedRenderer` is released with these. The FFT's plans never change, but do not say so.
impl UnwindSafe for Diffusion {}
impl RefUnwindSafe for Diffusion {}

impl Diffusion {
    pub fn new(speakers: usize, seeds: &[u32], format: Format) -> Self {
        let (mut bus, fft) = (Bus::new(format.frames), Fft::new(TAPS));
        let decorrelator = |(speaker, seed): (usize, &u32)| {
            let (mut convolver, taps) =
                (Convolver::new(format.frames, TAPS), all_pass(&fft, *seed));
            let mut sides = [&[][..]; 2];
            sides[speaker % 2] = &taps;
            convolver.set_filter(&mut bus, sides, 0);
            Decorrelator { convolver, ringing_frames: 0 }
        };
        Self {
            frames: format.frames,
            delays: vec![vec![0.0; LATENCY_FRAMES + format.frames]; speakers],
            decorrelators: seeds.iter().enumerate().map(decorrelator).collect(),
            bus,
            pair: [format.block(), format.block()],
        }
    }

    pub fn reset(&mut self) {
        self.delays.iter_mut().for_each(|delay| delay.fill(0.0));
        self.decorrelators.iter_mut().for_each(|one| one.convolver.reset());
    }

    pub fn tail_frames(&self) -> usize {
        if self.decorrelators.is_empty() { LATENCY_FRAMES } else { TAPS - 1 }
    }

    /// Adds the planar direct and diffuse signals of each speaker to its feed.
    pub fn process(&mut self, direct: &[f32], diffuse: &[f32], feeds: &mut [f32]) {
        let frames = self.frames;
        let speakers = direct.chunks_exact(frames).zip(feeds.chunks_exact_mut(frames));
        for (delay, (direct, feed)) in self.delays.iter_mut().zip(speakers) {
            delay.copy_within(frames.., 0);
            delay[LATENCY_FRAMES..].copy_from_slice(direct);
            kernels::add_scaled(feed, &delay[..frames], 1.0);
        }
        let pairs = diffuse.chunks(2 * frames).zip(feeds.chunks_mut(2 * frames));
        for (decorrelators, (diffuse, feeds)) in self.decorrelators.chunks_mut(2).zip(pairs) {
            let mut is_sounding = false;
            for (one, block) in decorrelators.iter_mut().zip(diffuse.chunks_exact(frames)) {
                if kernels::peak(block) > 0.0 {
                    one.ringing_frames = TAPS + 2 * frames;
                }
                if one.ringing_frames > 0 {
                    one.ringing_frames = one.ringing_frames.saturating_sub(frames);
                    one.convolver.process(block, &mut self.bus);
                    is_sounding = true;
                }
            }
            if is_sounding {
                self.bus.drain(&mut self.pair);
                for (feed, block) in feeds.chunks_exact_mut(frames).zip(&self.pair) {
                    kernels::add_scaled(feed, block, 1.0);
                }
            }
        }
    }
}

/// A filter with a flat spectrum and random phases. The recommendation names the generator, so
/// every renderer has the same filters.
fn all_pass(fft: &Fft, seed: u32) -> Vec<f32> {
    let mut random = rand_mt::Mt::new(seed);
    let mut spectrum = vec![Complex::new(1.0, 0.0); fft.bins()];
    for bin in &mut spectrum[1..TAPS / 2] {
        let turn = f64::from(random.next_u32()) / (1u64 << 32) as f64;
        *bin = Complex::from_polar(1.0, (TAU * turn) as f32);
    }
    fft.samples(spectrum)
}
