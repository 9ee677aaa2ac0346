//! Fractional delays that can move.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use std::sync::LazyLock;

use crate::kernels::fma;
use crate::sinc::windowed_sinc;
use crate::{Smoother, raised_cosine};

/// Sixteen points keep the response within 0.1 dB up to 0.39 of the rate, at any fraction.
const POINTS: usize = 16;
const PHASES: usize = 256;
type Kernel = [f32; POINTS];

/// Row `p` interpolates `p / PHASES` of a sample past its eighth point.
static KERNELS: LazyLock<[Kernel; PHASES + 1]> = LazyLock::new(|| {
    std::array::from_fn(|phase| {
        let centre = (POINTS / 2 - 1) as f64 + phase as f64 / PHASES as f64;
        let row: [f64; POINTS] =
            std::array::from_fn(|i| windowed_sinc(i as f64 - centre, POINTS as f64 / 2.0, 6.0));
        let sum: f64 = row.iter().sum();
        row.map(|weight| (weight / sum) as f32)
    })
});

/// The recent past of a signal, written a block at a time and read by any number of [`Tap`]s.
pub struct DelayLine {
    /// A ring, followed by a copy of its start so that no read has to wrap.
    samples: Vec<f32>,
    ring: usize,
    /// Where the latest block starts.
    latest: usize,
    frames: usize,
    longest: f64,
    kernels: &'static [Kernel; PHASES + 1],
}

impl DelayLine {
    /// Every read comes this many frames later than asked, since interpolation looks ahead.
    pub const LATENCY_FRAMES: usize = POINTS / 2;

    /// A silent line for blocks of `frames`, a multiple of 32. Longer delays than `longest_frames`
    /// are held to that.
    pub fn new(frames: usize, longest_frames: usize) -> Self {
        assert!(frames.is_multiple_of(32));
        let ring = (longest_frames + 2 * frames + POINTS).next_multiple_of(frames);
        Self {
            samples: vec![0.0; ring + 2 * frames],
            ring,
            latest: 0,
            frames,
            longest: longest_frames as f64,
            kernels: &KERNELS,
        }
    }

    /// Adds the next block.
    pub fn write(&mut self, block: &[f32]) {
        self.latest = (self.latest + self.frames) % self.ring;
        self.samples[self.latest..][..self.frames].copy_from_slice(block);
        if self.latest < 2 * self.frames {
            self.samples[self.ring + self.latest..][..self.frames].copy_from_slice(block);
        }
    }

    /// Reads the latest block while the delay goes from `from` to `to`.
    fn read(&self, from: f64, to: f64, out: &mut [f32]) {
        let [from, to] = [from, to].map(|delay| delay.clamp(0.0, self.longest));
        let undelayed = (self.ring + self.latest + 1 - POINTS) as f64;
        if from == to {
            read_still(self, undelayed - to, out);
        } else {
            let slope = (to - from) / self.frames as f64;
            read_moving(self, undelayed - from - slope, 1.0 - slope, out);
        }
    }

    /// The first sample and the weights that interpolate at a position, given in 32.32 fixed point.
    #[inline(always)]
    fn kernel_at(&self, position: u64) -> (usize, Kernel) {
        let whole = (position >> 32) as usize;
        let phase = (position as u32 >> 24) as usize;
        let between = (position as u32 & 0xff_ffff) as f32 / (1 << 24) as f32;
        let (mut kernel, next) = (self.kernels[phase], &self.kernels[phase + 1]);
        for (weight, next) in kernel.iter_mut().zip(next) {
            *weight += (next - *weight) * between;
        }
        (if whole >= self.ring { whole - self.ring } else { whole }, kernel)
    }
}

fn fixed_point(position: f64) -> i64 {
    (position * (1u64 << 32) as f64).round() as i64
}

#[multiversion(targets("x86_64+avx+avx2+fma"))]
fn read_still(line: &DelayLine, position: f64, out: &mut [f32]) {
    let (first, kernel) = line.kernel_at(fixed_point(position) as u64);
    for (chunk, out) in out.as_chunks_mut::<32>().0.iter_mut().enumerate() {
        let input = &line.samples[first + 32 * chunk..][..32 + POINTS - 1];
        let mut sums = [0.0; 32];
        for (point, weight) in kernel.iter().enumerate() {
            for (sum, x) in sums.iter_mut().zip(&input[point..point + 32]) {
                *sum = fma(target_cfg_f!(target_feature = "fma"), *weight, *x, *sum);
            }
        }
        *out = sums;
    }
}

#[multiversion(targets("x86_64+avx+avx2+fma"))]
fn read_moving(line: &DelayLine, position: f64, speed: f64, out: &mut [f32]) {
    let (mut position, speed) = (fixed_point(position), fixed_point(speed));
    for out in out.as_chunks_mut::<32>().0 {
        // Products first and sums afterwards, so that each loop fills whole vectors.
        let mut products = [[0.0f32; 8]; 32];
        for products in &mut products {
            let (first, kernel) = line.kernel_at(position as u64);
            let input = &line.samples[first..first + POINTS];
            for (i, product) in products.iter_mut().enumerate() {
                *product = kernel[i] * input[i] + kernel[i + 8] * input[i + 8];
            }
            position += speed;
        }
        for (out, p) in out.iter_mut().zip(&products) {
            *out = ((p[0] + p[1]) + (p[2] + p[3])) + ((p[4] + p[5]) + (p[6] + p[7]));
        }
    }
}

/// Reads a [`DelayLine`] at a delay that may change. It glides through small changes, which gives
/// Doppler shift, and crossfades over large ones, where a glide would chirp.
#[derive(Clone, Copy, Debug)]
pub struct Tap {
    delay: Smoother,
    target: f64,
    jump_frames: f64,
    must_jump: bool,
    /// The delay that is fading out, and the frames left to do it in.
    old_delay: f64,
    fade_left: usize,
    fade_frames: usize,
}

impl Tap {
    const GLIDE_SECONDS: f64 = 0.015;
    const FADE_SECONDS: f64 = 0.016;
    /// The time that sound takes over 0.3 m.
    const JUMP_SECONDS: f64 = 0.000_875;

    /// A tap at rest, for blocks of `frames`.
    pub fn new(delay_frames: f64, rate_hz: f64, frames: usize) -> Self {
        Self {
            delay: Smoother::new(delay_frames, Self::GLIDE_SECONDS * rate_hz / frames as f64),
            target: delay_frames,
            jump_frames: Self::JUMP_SECONDS * rate_hz,
            must_jump: false,
            old_delay: 0.0,
            fade_left: 0,
            fade_frames: ((Self::FADE_SECONDS * rate_hz) as usize).next_multiple_of(frames),
        }
    }

    /// The delay that it has, or is heading for.
    pub fn delay_frames(&self) -> f64 {
        self.target
    }

    /// Heads for another delay.
    pub fn set_delay(&mut self, delay_frames: f64) {
        self.must_jump |= (delay_frames - self.target).abs() > self.jump_frames;
        self.target = delay_frames;
    }

    /// Takes a block's step in place of [`Self::read`], while nothing of it is heard.
    pub fn skip(&mut self) {
        if std::mem::take(&mut self.must_jump) {
            self.delay.jump_to(self.target);
        }
        self.delay.advance(self.target);
        self.fade_left = 0;
    }

    /// Reads the line's latest block. `scratch` is as long as `out`.
    pub fn read(&mut self, line: &DelayLine, out: &mut [f32], scratch: &mut [f32]) {
        if self.must_jump && self.fade_left == 0 {
            self.old_delay = self.delay.value();
            self.delay.jump_to(self.target);
            (self.must_jump, self.fade_left) = (false, self.fade_frames);
        }
        let from = self.delay.value();
        // A jump that waits for a crossfade to end must not start as a glide.
        let to = if self.must_jump { from } else { self.delay.advance(self.target) };
        line.read(from, to, out);
        if self.fade_left > 0 {
            line.read(self.old_delay, self.old_delay, scratch);
            for (new, old) in out.iter_mut().zip(scratch) {
                self.fade_left -= 1;
                *new +=
                    (*old - *new) * raised_cosine(self.fade_left as f32 / self.fade_frames as f32);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;

    /// A sine of `cycles` a sample through a tap whose delay is set before each block of 64.
    fn delayed_sine(cycles: f64, delay_at: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut line = DelayLine::new(64, 2000);
        let mut tap = Tap::new(delay_at(0), 48_000.0, 64);
        let mut all = Vec::new();
        for start in (0..48_000).step_by(64) {
            let mut block = [0.0; 64];
            line.write(
                &(start..start + 64)
                    .map(|n| (TAU * cycles * n as f64).sin() as f32)
                    .collect::<Vec<_>>(),
            );
            tap.set_delay(delay_at(start));
            tap.read(&line, &mut block, &mut [0.0; 64]);
            all.extend(block.map(f64::from));
        }
        all
    }

    #[test]
    fn a_fractional_delay_keeps_the_treble() {
        for delay in [0.0, 0.5, 77.25, 1999.9] {
            let out = delayed_sine(1.0 / 3.0, |_| delay);
            for (n, found) in out.iter().enumerate().skip(2100) {
                let expected = (TAU / 3.0 * (n as f64 - delay - 8.0)).sin();
                assert!((found - expected).abs() < 0.003, "{delay} at {n}");
            }
        }
    }

    #[test]
    fn a_growing_delay_lowers_the_pitch_by_dopplers_ratio() {
        let out = delayed_sine(0.1, |n| n as f64 * 0.01);
        // A pure sine obeys x[n−1] + x[n+1] = 2·cos(ω)·x[n].
        for x in out[24_000..].windows(3) {
            assert!((x[0] + x[2] - 2.0 * (TAU * 0.099).cos() * x[1]).abs() < 5e-4);
        }
    }

    #[test]
    fn jumps_in_quick_succession_neither_click_nor_chirp() {
        let out = delayed_sine(0.01, |n| (n / 500 * 777 % 1900) as f64);
        // A raised cosine of 768 frames between opposite phases leaves 4·sin(ω)·π/(2·768).
        for x in out[2100..].windows(3) {
            assert!((x[0] + x[2] - 2.0 * (TAU * 0.01).cos() * x[1]).abs() < 5.2e-4);
        }
    }
}
