//! A time-varying fractional delay line, read by Kaiser-windowed sinc interpolation.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use std::sync::LazyLock;

use crate::Aligned;
use crate::delay::sinc::windowed_sinc;
use crate::kernels::{each, fma};

/// Sixteen points keep the response within 0.1 dB up to 0.39 of the rate, at any fraction.
const POINTS: usize = 16;
const PHASES: usize = 256;

/// The largest change of delay over 32 frames for which the kernel is interpolated linearly, and
/// not looked up for every frame. At 4 kHz the error is then under −65 dB.
const MAX_DRIFT: f64 = 0.2;

/// A polyphase table. Kernel `p` interpolates `p / PHASES` of a sample past its point `N/2 − 1`.
type Kernels<const N: usize> = [[f32; N]; PHASES + 1];

static KERNELS: LazyLock<(Kernels<POINTS>, Kernels<8>)> =
    LazyLock::new(|| (kernels(6.0), kernels(5.0)));

fn kernels<const N: usize>(beta: f64) -> Kernels<N> {
    std::array::from_fn(|phase| {
        let centre = (N / 2 - 1) as f64 + phase as f64 / PHASES as f64;
        let kernel: [f64; N] = each!(i => windowed_sinc(i as f64 - centre, N as f64 / 2.0, beta));
        let sum: f64 = kernel.iter().sum();
        kernel.map(|weight| (weight / sum) as f32)
    })
}

/// The quality of a delay line's interpolation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grade {
    /// 16 points, with a new kernel for every frame while the delay changes.
    Exact,
    /// 16 points, with the kernel interpolated over 32 frames while the delay changes slowly.
    Fine,
    /// Like `Fine` with 8 points, which is flat within 0.1 dB up to 0.3 of the sample rate.
    Coarse,
}

/// A delay line that is written a block at a time and read by any number of [`crate::Tap`]s.
pub struct DelayLine {
    /// A ring, followed by a copy of its start so that no read has to wrap.
    samples: Aligned,
    ring: usize,
    /// Where the latest block starts.
    latest: usize,
    frames: usize,
    per_frame: f64,
    longest: f64,
    kernels: &'static (Kernels<POINTS>, Kernels<8>),
}

impl DelayLine {
    /// Every read comes this many frames later than asked, since interpolation looks ahead.
    pub const LATENCY_FRAMES: usize = POINTS / 2;

    /// A silent line for blocks of `frames`, a multiple of 32. Delays are clamped to
    /// `longest_frames`.
    pub fn new(frames: usize, longest_frames: usize) -> Self {
        assert!(frames.is_multiple_of(32));
        let ring = (longest_frames + 2 * frames + POINTS).next_multiple_of(frames);
        Self {
            samples: Aligned::zeros(ring + 2 * frames),
            ring,
            latest: 0,
            frames,
            per_frame: 1.0 / frames as f64,
            longest: longest_frames as f64,
            kernels: &KERNELS,
        }
    }

    /// The length of the ring buffer, which is how long a sample stays in the line.
    pub fn frames_held(&self) -> usize {
        self.ring
    }

    /// Fills it with silence.
    pub fn reset(&mut self) {
        self.samples.fill(0.0);
        self.latest = 0;
    }

    /// Adds the next block.
    pub fn write(&mut self, block: &[f32]) {
        self.latest = self.wrapped(self.latest + self.frames);
        self.samples[self.latest..][..self.frames].copy_from_slice(block);
        if self.latest < 2 * self.frames {
            self.samples[self.ring + self.latest..][..self.frames].copy_from_slice(block);
        }
    }

    /// The latest block at an integer delay, which needs no interpolation and so has no latency.
    pub(crate) fn block(&self, delay_frames: usize) -> &[f32] {
        let start = self.ring + self.latest - delay_frames.min(self.longest as usize);
        &self.samples[self.wrapped(start)..][..self.frames]
    }

    /// Reads the latest block while the delay goes from `from` to `to`.
    pub(crate) fn read(&self, from: f64, to: f64, grade: Grade, out: &mut [f32]) {
        let [from, to] = [from.clamp(0.0, self.longest), to.clamp(0.0, self.longest)];
        let slope = (to - from) * self.per_frame;
        let start = (self.ring + self.latest + 1 - POINTS) as f64 - from - slope;
        let max_drift = if grade == Grade::Exact { 0 } else { fixed_point(MAX_DRIFT) };
        let (start, drift) = (fixed_point(start), fixed_point(-slope));
        match grade {
            Grade::Coarse => read(self, &self.kernels.1, start, drift, max_drift, out),
            _ => read(self, &self.kernels.0, start, drift, max_drift, out),
        }
    }

    #[inline(always)]
    fn wrapped(&self, index: usize) -> usize {
        if index >= self.ring { index - self.ring } else { index }
    }

    /// The input from the first sample that an `N`-point kernel needs at a position.
    #[inline(always)]
    fn around<const N: usize>(&self, position: i64) -> &[f32] {
        &self.samples[self.wrapped((position >> 32) as usize) + (POINTS - N) / 2..]
    }
}

/// Positions are in 32.32 fixed point.
fn fixed_point(position: f64) -> i64 {
    // Adding and subtracting this rounds to an integer. `round` is a call on older processors.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    ((position * (1u64 << 32) as f64 + ROUNDER) - ROUNDER) as i64
}

#[inline(always)]
fn kernel_at<const N: usize>(kernels: &Kernels<N>, position: i64) -> [f32; N] {
    let phase = (position as u32 >> 24) as usize;
    let between = (position as u32 & 0xff_ffff) as f32 / (1 << 24) as f32;
    let (below, above) = (&kernels[phase], &kernels[phase + 1]);
    each!(i => below[i] + (above[i] - below[i]) * between)
}

#[inline(always)]
fn filter<const N: usize>(fused: bool, kernel: &[f32; N], input: &[f32]) -> [f32; 32] {
    let (input, mut sums) = (&input[..32 + N - 1], [0.0; 32]);
    for (point, weight) in kernel.iter().enumerate() {
        for (sum, x) in sums.iter_mut().zip(&input[point..point + 32]) {
            *sum = fma(fused, *weight, *x, *sum);
        }
    }
    sums
}

/// Runs two FIR kernels at once, so that they share the loads of the input.
#[inline(always)]
fn filter_twice<const N: usize>(
    fused: bool,
    kernels: &[[f32; N]; 2],
    input: &[f32],
) -> [[f32; 32]; 2] {
    let (mut first, mut second) = ([0.0; 32], [0.0; 32]);
    for (point, x) in input[..32 + N - 1].windows(32).enumerate().take(N) {
        first = each!(i => fma(fused, kernels[0][point], x[i], first[i]));
        second = each!(i => fma(fused, kernels[1][point], x[i], second[i]));
    }
    [first, second]
}

/// Interpolates a block. The read position advances by one sample plus `drift` in each frame.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
fn read<const N: usize>(
    line: &DelayLine,
    kernels: &Kernels<N>,
    mut position: i64,
    drift: i64,
    max_drift: i64,
    out: &mut [f32],
) {
    let fused = target_cfg_f!(target_feature = "fma");
    // Touching every cache line first lets the cache misses overlap.
    let ahead = line.around::<N>(position)[..out.len() + 1].iter().step_by(16);
    std::hint::black_box(ahead.fold(0, |all, sample| all | sample.to_bits()));
    let mut kernel = kernel_at(kernels, position);
    for out in out.as_chunks_mut::<32>().0 {
        let (input, last) = (line.around::<N>(position), position + 32 * drift);
        if drift == 0 && position as u32 == 0 {
            out.copy_from_slice(&input[N / 2 - 1..][..32]);
        } else if drift == 0 {
            *out = filter(fused, &kernel, input);
        } else if (32 * drift).abs() <= max_drift {
            // The kernel changes so little that a crossfade between its two ends is enough.
            let ends = [kernel, kernel_at(kernels, last)];
            let [from, to] = if position >> 32 == last >> 32 {
                filter_twice(fused, &ends, input)
            } else {
                [filter(fused, &ends[0], input), filter(fused, &ends[1], line.around::<N>(last))]
            };
            kernel = ends[1];
            *out = each!(i => fma(fused, to[i] - from[i], i as f32 / 32.0, from[i]));
        } else {
            // Products first and sums afterwards, so that each loop fills whole vectors.
            let (mut products, mut at) = ([[0.0f32; 8]; 32], position);
            for products in &mut products {
                let (weights, input) = (kernel_at(kernels, at), &line.around::<N>(at)[..N]);
                let product = |i: usize| weights[i] * input[i];
                *products =
                    each!(i => if N > 8 { product(i) + product(i + N / 2) } else { product(i) });
                at += (1 << 32) + drift;
            }
            for (out, p) in out.iter_mut().zip(&products) {
                *out = ((p[0] + p[1]) + (p[2] + p[3])) + ((p[4] + p[5]) + (p[6] + p[7]));
            }
            kernel = kernel_at(kernels, last);
        }
        position = last + (32 << 32);
    }
}
