//! Reading a delay line at a delay that may change.

use crate::delay::line::Read;
use crate::{DelayLine, Grade, OversampledLine, Smoother, raised_cosine};

const GLIDE_SECONDS: f64 = 0.015;
const FADE_SECONDS: f64 = 0.016;

/// A larger change of delay is crossfaded. This is the time that sound takes to travel 0.3 m.
const JUMP_SECONDS: f64 = 0.000_875;

/// A crossfade from an old delay to a new one.
#[derive(Clone, Copy, Debug)]
struct Fade {
    old_delay: f64,
    frames_left: usize,
    frames: usize,
}

impl Fade {
    fn new(rate_hz: f64, frames: usize) -> Self {
        let frames = ((FADE_SECONDS * rate_hz) as usize).next_multiple_of(frames);
        Self { old_delay: 0.0, frames_left: 0, frames }
    }

    fn start(&mut self, old_delay: f64) {
        (self.old_delay, self.frames_left) = (old_delay, self.frames);
    }

    fn apply(&mut self, new: &mut [f32], old: &[f32]) {
        for (new, old) in new.iter_mut().zip(old) {
            self.frames_left -= 1;
            *new += (*old - *new) * raised_cosine(self.frames_left as f32 / self.frames as f32);
        }
    }
}

/// A fractional read tap on a [`DelayLine`]. It glides through small changes of delay, which gives
/// Doppler shift, and crossfades over large ones, where a glide would chirp.
#[derive(Clone, Copy, Debug)]
pub struct Tap {
    delay: Smoother,
    target: f64,
    jump_frames: f64,
    must_jump: bool,
    fade: Fade,
    grade: Grade,
}

impl Tap {
    /// A tap at rest, for blocks of `frames`.
    pub fn new(delay_frames: f64, rate_hz: f64, frames: usize) -> Self {
        Self {
            delay: Smoother::new(delay_frames, GLIDE_SECONDS * rate_hz / frames as f64),
            target: delay_frames,
            jump_frames: JUMP_SECONDS * rate_hz,
            must_jump: false,
            fade: Fade::new(rate_hz, frames),
            grade: Grade::Exact,
        }
    }

    /// Sets the interpolation quality.
    pub fn of_grade(self, grade: Grade) -> Self {
        Self { grade, ..self }
    }

    /// The target delay.
    pub fn delay_frames(&self) -> f64 {
        self.target
    }

    /// Sets the target delay, which the tap glides or crossfades to.
    #[inline]
    pub fn set_delay(&mut self, delay_frames: f64) {
        self.must_jump |= (delay_frames - self.target).abs() > self.jump_frames;
        self.target = delay_frames;
    }

    /// Jumps to the target delay, with no glide or crossfade.
    pub fn settle(&mut self) {
        self.delay.jump_to(self.target);
        (self.must_jump, self.fade.frames_left) = (false, 0);
    }

    /// Advances the glide by one block without reading. Call it in place of [`Self::read`] while
    /// the tap is not heard.
    pub fn skip(&mut self) {
        if self.must_jump {
            self.settle();
        }
        self.delay.advance(self.target);
        self.fade.frames_left = 0;
    }

    /// Reads the line's latest block. `scratch` is as long as `out`.
    pub fn read(&mut self, line: &DelayLine, out: &mut [f32], scratch: &mut [f32]) {
        self.read_any(line, out, scratch);
    }

    /// The same as [`Self::read`].
    #[doc(hidden)]
    pub fn read_oversampled(
        &mut self,
        line: &OversampledLine,
        out: &mut [f32],
        scratch: &mut [f32],
    ) {
        self.read_any(line, out, scratch);
    }

    #[inline(always)]
    fn read_any(&mut self, line: &impl Read, out: &mut [f32], scratch: &mut [f32]) {
        if self.must_jump && self.fade.frames_left == 0 {
            let old_delay = self.delay.value();
            self.settle();
            self.fade.start(old_delay);
        }
        let from = self.delay.value();
        // A jump that waits for a crossfade to end must not start as a glide.
        let to = if self.must_jump { from } else { self.delay.advance(self.target) };
        line.read(from, to, self.grade, out);
        if self.fade.frames_left > 0 {
            line.read(self.fade.old_delay, self.fade.old_delay, self.grade, scratch);
            self.fade.apply(out, scratch);
        }
    }
}

/// An integer read tap on a [`DelayLine`], which has no interpolation latency. It crossfades over
/// every change of delay.
#[derive(Clone, Copy, Debug)]
pub struct IntegerTap {
    delay_frames: usize,
    fade: Fade,
}

impl IntegerTap {
    /// A tap at rest, for blocks of `frames`.
    pub fn new(delay_frames: usize, rate_hz: f64, frames: usize) -> Self {
        Self { delay_frames, fade: Fade::new(rate_hz, frames) }
    }

    /// Reads the line's latest block, crossfading to `delay_frames` if that has changed.
    pub fn read(&mut self, line: &DelayLine, delay_frames: usize, out: &mut [f32]) {
        if self.fade.frames_left == 0 && delay_frames != self.delay_frames {
            self.fade.start(std::mem::replace(&mut self.delay_frames, delay_frames) as f64);
        }
        out.copy_from_slice(line.block(self.delay_frames));
        if self.fade.frames_left > 0 {
            self.fade.apply(out, line.block(self.fade.old_delay as usize));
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
            assert!((x[0] + x[2] - 2.0 * (TAU * 0.099).cos() * x[1]).abs() < 6e-5);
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
