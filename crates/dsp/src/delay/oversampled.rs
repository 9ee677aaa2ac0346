//! A delay line at twice the sample rate, for a signal that many moving taps read.
//!
//! The half samples are interpolated once, by the 16-point sinc. A tap then needs only a cubic
//! between them, whose error is under −78 dB up to a twelfth of the rate, and which loses at most
//! 0.24 dB at a third of it.

use crate::delay::line::Read;
use crate::simd::vector::*;
use crate::{DelayLine, Grade};

/// The fastest change of delay that the cubic follows, in frames per frame: about 10 m/s. All
/// frames of a vector share their four points, so at this speed it extrapolates by half a step.
const MAX_SLOPE: f64 = 0.03;

/// Positions are in fixed point, with this many bits of fraction.
const FRACTION_BITS: u32 = 23;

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
    #[inline]
    fn read(&self, from: f64, to: f64, grade: Grade, out: &mut [f32]) {
        let [whole, halves] = &self.lines;
        let (from, to) = (whole.clamped(from), whole.clamped(to));
        let slope = (to - from) * whole.per_frame;
        if slope.abs() > MAX_SLOPE || (slope == 0.0 && grade != Grade::Coarse) {
            return whole.read(from, to, Grade::Fine, out);
        }
        // Both windows start at one time, which is before all that is read.
        let age = from.max(to) as i32 as usize + 2;
        let windows = [whole.since(age + DelayLine::LATENCY_FRAMES), halves.since(age)];
        // The position of the first vector's middle, in half samples and less its lane's number.
        let middle = 2.0 * (age as f64 - from - 8.5 * slope);
        vectorised!(simd => interpolate(simd, windows, middle, -2.0 * slope, out))
    }
}

/// Third-order Lagrange interpolation. The position moves by `drift` half samples more in each frame.
#[inline(always)]
fn interpolate<S: Simd>(simd: S, windows: [&[f32]; 2], middle: f64, drift: f64, out: &mut [f32]) {
    const ONE: i32 = 1 << FRACTION_BITS;
    let mut position = (middle * f64::from(ONE)) as i32;
    let step = (drift * f64::from(LANES as i32 * ONE)) as i32;
    let offsets = ramp(simd, -7.5 * drift as f32, drift as f32);
    let length = windows[0].len().min(windows[1].len());
    let windows = [&windows[0][..length], &windows[1][..length]];
    for (vector, out) in out.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        let point = (position >> FRACTION_BITS) as usize + 2 * LANES * vector;
        let (outer, inner) =
            if point % 2 == 0 { (windows[1], windows[0]) } else { (windows[0], windows[1]) };
        let (outer, inner) = (&outer[(point - 1) / 2..][..=LANES], &inner[point / 2..][..=LANES]);
        let (a, c) = (load_first(simd, outer), load_first(simd, &outer[1..]));
        let (b, d) = (load_first(simd, inner), load_first(simd, &inner[1..]));
        let t = splat(simd, (position % ONE) as f32).mul_add(1.0 / ONE as f32, offsets);
        // Newton's form, through b, c, a and d.
        let rise = c - b;
        let (second, third) = (rise - (b - a), rise.mul_add(-3.0, d - a));
        let bend = third.mul_add(t.mul_add(1.0 / 3.0, 1.0 / 3.0), second);
        bend.mul_add(t.mul_add(0.5, -0.5), rise).mul_add(t, b).store_array(out);
        position += step;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;

    #[test]
    fn a_sine_comes_out_at_its_delay_at_any_speed() {
        for (frames, cycles, most) in
            [(32, 1.0 / 12.0, 8e-4), (128, 0.01, 3e-4), (1024, 1.0 / 3.0, 0.046)]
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
