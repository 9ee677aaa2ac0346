//! A time-varying fractional delay line, read by Kaiser-windowed sinc interpolation.

use std::sync::LazyLock;

use crate::Aligned;
use crate::delay::sinc::windowed_sinc;
use crate::simd::vector::*;

/// Sixteen points keep the response within 0.1 dB up to 0.39 of the rate, at any fraction.
const POINTS: usize = LANES;
const PHASES: usize = 256;

/// The largest change of delay over 16 frames for which the kernel is interpolated linearly, and
/// not looked up for every frame. At 4 kHz the error is then under −69 dB.
const MAX_DRIFT: f64 = 0.1;

/// A polyphase table. Kernel `p` interpolates `p / PHASES` of a sample past its eighth point.
#[repr(align(64))]
struct Kernels([Row; PHASES + 1]);

static KERNELS: LazyLock<Kernels> = LazyLock::new(|| {
    Kernels(std::array::from_fn(|phase| {
        let centre = (POINTS / 2 - 1) as f64 + phase as f64 / PHASES as f64;
        let kernel: [f64; POINTS] =
            std::array::from_fn(|i| windowed_sinc(i as f64 - centre, POINTS as f64 / 2.0, 6.0));
        let sum: f64 = kernel.iter().sum();
        kernel.map(|weight| (weight / sum) as f32)
    }))
});

/// The quality of a delay line's interpolation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grade {
    /// 16 points, with a new kernel for every frame while the delay changes.
    Exact,
    /// 16 points, with the kernel interpolated over 16 frames while the delay changes slowly.
    Fine,
    /// Like `Fine`, or cheaper where the line allows that. It is flat within 0.3 dB up to a third
    /// of the sample rate.
    Coarse,
}

/// A line that a [`crate::Tap`] can read.
pub(crate) trait Read {
    /// Reads the latest block while the delay goes from `from` to `to`.
    fn read(&self, from: f64, to: f64, grade: Grade, out: &mut [f32]);
}

/// A delay line that is written a block at a time and read by any number of [`crate::Tap`]s.
#[derive(Clone)]
pub struct DelayLine {
    /// A ring, followed by a copy of its start so that no read has to wrap.
    samples: Aligned,
    ring: usize,
    /// Where the latest block starts.
    latest: usize,
    frames: usize,
    pub(super) per_frame: f64,
    longest: f64,
    kernels: &'static Kernels,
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
        self.write_with(|next| next.copy_from_slice(block));
    }

    pub(super) fn write_with(&mut self, fill: impl FnOnce(&mut [f32])) {
        self.latest = self.wrapped(self.latest + self.frames);
        fill(&mut self.samples[self.latest..][..self.frames]);
        if self.latest < 2 * self.frames {
            self.samples
                .copy_within(self.latest..self.latest + self.frames, self.ring + self.latest);
        }
    }

    /// The latest block at an integer delay, which needs no interpolation and so has no latency.
    #[inline(always)]
    pub(crate) fn block(&self, delay_frames: usize) -> &[f32] {
        &self.since(delay_frames.min(self.longest as usize))[..self.frames]
    }

    /// At least two blocks of samples, from `age` frames before the latest block.
    #[inline(always)]
    pub(super) fn since(&self, age: usize) -> &[f32] {
        &self.samples[self.wrapped(self.ring + self.latest - age)..]
    }

    #[inline(always)]
    pub(super) fn clamped(&self, delay_frames: f64) -> f64 {
        let positive = if delay_frames > 0.0 { delay_frames } else { 0.0 };
        if positive < self.longest { positive } else { self.longest }
    }

    /// The latest block, half a frame earlier than a tap with no delay reads it.
    pub(super) fn read_halves(&self, out: &mut [f32]) {
        let (kernel, input) = (&self.kernels.0[PHASES / 2], self.since(POINTS - 1));
        vectorised!(simd => filter_block(simd, kernel, input, out))
    }

    #[inline(always)]
    fn wrapped(&self, index: usize) -> usize {
        if index >= self.ring { index - self.ring } else { index }
    }

    /// The input from the first sample that the kernel needs at a position.
    #[inline(always)]
    fn around(&self, position: i64) -> &[f32] {
        &self.samples[self.wrapped((position >> 32) as usize)..]
    }

    #[inline(always)]
    fn kernel_at<S: Simd>(&self, simd: S, position: i64) -> Vector<S> {
        let phase = (position as u32 >> 24) as usize;
        let between = (position as u32 & 0xff_ffff) as f32 / (1 << 24) as f32;
        let (below, above) =
            (load(simd, &self.kernels.0[phase]), load(simd, &self.kernels.0[phase + 1]));
        (above - below).mul_add(between, below)
    }

    /// The kernel changes so little that a crossfade between its two ends is enough, for each
    /// vector.
    #[inline(always)]
    fn read_slowly<S: Simd>(&self, simd: S, mut position: i64, drift: i64, out: &mut [f32]) {
        let mut kernel = self.kernel_at(simd, position).to_array();
        for out in out.as_chunks_mut().0 {
            let last = position + LANES as i64 * drift;
            let [from] = filter(simd, &kernel, self.around(position));
            kernel = self.kernel_at(simd, last).to_array();
            let [to] = filter(simd, &kernel, self.around(last));
            (to - from).mul_add(ramp(simd, 0.0, 1.0 / LANES as f32), from).store_array(out);
            position = last + ((LANES as i64) << 32);
        }
    }

    /// With a kernel for every frame.
    #[inline(always)]
    fn read_exactly<S: Simd>(&self, simd: S, mut position: i64, drift: i64, out: &mut [f32]) {
        for out in out.as_chunks_mut().0 {
            let mut sums = [splat(simd, 0.0); LANES];
            for products in &mut sums {
                *products =
                    self.kernel_at(simd, position) * load_first(simd, self.around(position));
                position += (1 << 32) + drift;
            }
            // Adding neighbouring lanes four times leaves each frame's sum in its own lane.
            add_neighbours::<S, 8>(&mut sums);
            add_neighbours::<S, 4>(&mut sums);
            add_neighbours::<S, 2>(&mut sums);
            add_neighbours::<S, 1>(&mut sums);
            sums[0].store_array(out);
        }
    }
}

impl Read for DelayLine {
    fn read(&self, from: f64, to: f64, grade: Grade, out: &mut [f32]) {
        let (from, to) = (self.clamped(from), self.clamped(to));
        let slope = (to - from) * self.per_frame;
        let start = (self.ring + self.latest + 1 - POINTS) as f64 - from - slope;
        // The read position advances by one sample plus `drift` in each frame.
        let (start, drift) = (fixed_point(start), fixed_point(-slope));
        // Moving by less than this in a block leaves a step under −120 dB.
        if (to - from).abs() < 1e-6 {
            match start as u32 {
                0 => out.copy_from_slice(&self.around(start)[POINTS / 2 - 1..][..out.len()]),
                _ => vectorised!(simd => {
                    filter_block(simd, &self.kernel_at(simd, start).to_array(), self.around(start), out)
                }),
            }
        } else if grade != Grade::Exact && slope.abs() * LANES as f64 <= MAX_DRIFT {
            vectorised!(simd => self.read_slowly(simd, start, drift, out))
        } else {
            vectorised!(simd => self.read_exactly(simd, start, drift, out))
        }
    }
}

/// Positions are in 32.32 fixed point.
fn fixed_point(position: f64) -> i64 {
    // Adding and subtracting this rounds to an integer. `round` is a call on older processors.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    ((position * (1u64 << 32) as f64 + ROUNDER) - ROUNDER) as i64
}

#[inline(always)]
fn add_neighbours<S: Simd, const PAIRS: usize>(sums: &mut [Vector<S>; LANES]) {
    for pair in 0..PAIRS {
        let (even, odd) = sums[2 * pair].deinterleave(sums[2 * pair + 1]);
        sums[pair] = even + odd;
    }
}

/// `N` vectors of a FIR filter's output.
#[inline(always)]
fn filter<S: Simd, const N: usize>(simd: S, kernel: &Row, input: &[f32]) -> [Vector<S>; N] {
    let (input, mut sums) = (&input[..N * LANES + POINTS - 1], [splat(simd, 0.0); N]);
    for (point, weight) in kernel.iter().enumerate() {
        for (vector, sum) in sums.iter_mut().enumerate() {
            *sum = load_first(simd, &input[vector * LANES + point..]).mul_add(*weight, *sum);
        }
    }
    sums
}

#[inline(always)]
fn filter_block<S: Simd>(simd: S, kernel: &Row, input: &[f32], out: &mut [f32]) {
    for (index, out) in out.as_chunks_mut().0.as_chunks_mut::<2>().0.iter_mut().enumerate() {
        for (sum, out) in filter::<S, 2>(simd, kernel, &input[2 * LANES * index..]).iter().zip(out)
        {
            sum.store_array(out);
        }
    }
}
