//! A delay line at twice the sample rate, for a signal that many moving taps read.
//!
//! The half samples are interpolated once, by the 16-point sinc. A tap then needs only a cubic
//! between them, whose error is under −74 dB up to a twelfth of the rate, and 0.4 dB at a third of
//! it.

use std::hint::select_unpredictable;

use crate::delay::line::Read;
use crate::simd::vector::*;
use crate::{DelayLine, Grade};

/// A [`DelayLine`] that is cheap to read at a changing delay. It has the same latency.
pub struct OversampledLine {
    /// The samples, and the points halfway between them.
    lines: [DelayLine; 2],
}

impl OversampledLine {
    /// See [`DelayLine::new`].
    pub fn new(frames: usize, longest_frames: usize) -> Self {
        Self { lines: [(); 2].map(|()| DelayLine::new(frames, longest_frames)) }
    }

    /// See [`DelayLine::frames_held`].
    pub fn frames_held(&self) -> usize {
        self.lines[0].frames_held()
    }

    /// Fills it with silence.
    pub fn reset(&mut self) {
        self.lines.iter_mut().for_each(DelayLine::reset);
    }

    /// Adds the next block.
    pub fn write(&mut self, block: &[f32]) {
        let [whole, halves] = &mut self.lines;
        whole.write(block);
        halves.write_with(|block| whole.read_halves(block));
    }
}

impl Read for OversampledLine {
    /// A tap that is still, and not `Coarse`, gets the sinc.
    #[inline(always)]
    fn read(&self, from: f64, to: f64, grade: Grade, out: &mut [f32]) {
        vectorised!(simd => self.read_with(simd, from, to, grade, out))
    }
}

impl OversampledLine {
    #[inline(always)]
    fn read_with<S: Simd>(&self, simd: S, from: f64, to: f64, grade: Grade, out: &mut [f32]) {
        let [whole, halves] = &self.lines;
        let (from, to) = (whole.clamped(from), whole.clamped(to));
        if from == to && grade != Grade::Coarse {
            return whole.read(from, to, grade, out);
        }
        // A piece has one set of four points, and stays between the outer two if its delay changes
        // by at most a frame.
        let (slope, mut frames) = ((to - from) * whole.per_frame, out.len());
        while slope.abs() * frames as i32 as f64 > 1.0 {
            if !frames.is_multiple_of(4 * LANES) {
                return whole.read(from, to, Grade::Exact, out);
            }
            frames /= 2;
        }
        let (mut start, mut rest) = (0, out);
        while let Some(piece) = rest.split_off_mut(..frames) {
            // In half samples: the delay at the piece's first frame, and the first point before its
            // middle.
            let first = 2.0 * (from + slope * (start + 1) as i32 as f64);
            let point = (first + slope * (frames - 1) as i32 as f64) as i32 + 1;
            let age = point as usize / 2;
            let whole = &whole.since(age + DelayLine::LATENCY_FRAMES + point as usize % 2)[start..];
            let halves = &halves.since(age + 1)[start..];
            let [outer, inner] =
                select_unpredictable(point % 2 == 0, [halves, whole], [whole, halves]);
            let (t, step) = ((f64::from(point) - first) as f32, (-2.0 * slope) as f32);
            interpolate(simd, outer, inner, t, step, piece);
            start += frames;
        }
    }
}

/// Third-order Lagrange interpolation through points at −1, 0, 1 and 2, which alternate between
/// `outer` and `inner`. The position starts at `first`.
#[inline(always)]
fn interpolate<S: Simd>(
    simd: S,
    outer: &[f32],
    inner: &[f32],
    first: f32,
    step: f32,
    out: &mut [f32],
) {
    let t = ramp(simd, first, step);
    let mut factors = [t, t.mul_add(0.5, -0.5), t.mul_add(1.0 / 3.0, 1.0 / 3.0)];
    let steps = [1.0, 0.5, 1.0 / 3.0].map(|factor| factor * step * LANES as f32);
    let length = out.len();
    let (a, c) = (outer[..length].as_chunks().0, outer[1..=length].as_chunks().0);
    let (b, d) = (inner[..length].as_chunks().0, inner[1..=length].as_chunks().0);
    for (out, ((a, b), (c, d))) in
        out.as_chunks_mut().0.iter_mut().zip(a.iter().zip(b).zip(c.iter().zip(d)))
    {
        let (a, b, c, d) = (load(simd, a), load(simd, b), load(simd, c), load(simd, d));
        // Newton's form, through b, c, a and d.
        let rise = c - b;
        let (second, third) = (rise - (b - a), rise.mul_add(-3.0, d - a));
        let bend = third.mul_add(factors[2], second);
        bend.mul_add(factors[1], rise).mul_add(factors[0], b).store_array(out);
        for (factor, step) in factors.iter_mut().zip(steps) {
            *factor += step;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;

    #[test]
    fn a_sine_comes_out_at_its_delay_at_any_speed() {
        for (frames, cycles, most) in
            [(32, 1.0 / 12.0, 8e-4), (128, 0.01, 3e-4), (1024, 1.0 / 3.0, 0.047)]
        {
            for slope in [0.0, 0.003, -0.029, 0.029, 0.2] {
                let (mut line, mut out) = (OversampledLine::new(frames, 3000), vec![0.0; frames]);
                let delay = |n: usize| (1000.3 + slope * n as f64).clamp(0.0, 3000.0);
                for start in (0..49_152).step_by(frames) {
                    let sine = |n| (TAU * cycles * n as f64).sin() as f32;
                    line.write(&(start..start + frames).map(sine).collect::<Vec<_>>());
                    let (from, to) = (delay(start), delay(start + frames));
                    line.read(from, to, Grade::Coarse, &mut out);
                    for (n, found) in out.iter().enumerate().filter(|_| start > 3100) {
                        let delay = from + (to - from) * (n + 1) as f64 / frames as f64;
                        let expected = (TAU * cycles * ((start + n) as f64 - delay - 8.0)).sin();
                        assert!((f64::from(*found) - expected).abs() < most, "{frames} {slope}");
                    }
                }
            }
        }
    }
}
