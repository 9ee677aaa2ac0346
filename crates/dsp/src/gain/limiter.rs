//! A look-ahead peak limiter for two channels.

use crate::kernels::peak;

/// A stereo-linked look-ahead limiter that keeps every sample under −1 dBFS. A signal that stays
/// below the ceiling passes bit for bit.
pub struct Limiter {
    /// The look-ahead buffer: each frame, with the gain envelope at its time.
    window: Vec<([f32; 2], f64)>,
    at: usize,
    window_sum: f64,
    envelope: f64,
    /// The factor by which the gain envelope may rise in one frame.
    release: f64,
    /// The release factor once the limiter is switched off.
    slow_release: f64,
    /// The release factor over the whole look-ahead window.
    window_release: f64,
    hold_frames: usize,
    hold_left: usize,
    idle_frames: usize,
}

impl Limiter {
    const CEILING: f32 = 0.891;
    const LOOK_AHEAD_SECONDS: f64 = 0.0005;
    /// Longer than half a cycle at 20 Hz, so that bass is turned down and not distorted.
    const HOLD_SECONDS: f64 = 0.05;
    const RELEASE_DB_PER_SECOND: f64 = 30.0;

    /// The release rate when the limiter is switched off during gain reduction.
    const SWITCHED_OFF_DB_PER_SECOND: f64 = 10.0;

    /// A limiter at rest.
    pub fn new(rate_hz: f64) -> Self {
        Self::with_times(rate_hz, Self::LOOK_AHEAD_SECONDS, Self::RELEASE_DB_PER_SECOND)
    }

    pub(crate) fn with_times(rate_hz: f64, look_ahead_seconds: f64, db_per_second: f64) -> Self {
        let frames = (look_ahead_seconds * rate_hz) as usize + 1;
        let release = crate::gain_of_db(db_per_second / rate_hz);
        Self {
            window: vec![([0.0; 2], 1.0); frames],
            at: 0,
            window_sum: frames as f64,
            envelope: 1.0,
            release,
            slow_release: crate::gain_of_db(Self::SWITCHED_OFF_DB_PER_SECOND / rate_hz),
            window_release: release.powi(frames as i32),
            hold_frames: (Self::HOLD_SECONDS * rate_hz) as usize,
            hold_left: 0,
            idle_frames: 0,
        }
    }

    /// Forgets the input so far, and any gain reduction.
    pub fn reset(&mut self) {
        self.window.fill(([0.0; 2], 1.0));
        (self.at, self.hold_left, self.idle_frames) = (0, 0, 0);
        (self.window_sum, self.envelope) = (self.window.len() as f64, 1.0);
    }

    /// The delay, which is the same whether it is enabled or not.
    pub fn latency_frames(&self) -> usize {
        self.window.len() - 1
    }

    /// Limits a block in place, and returns the lowest gain that it used.
    pub fn process(&mut self, [left, right]: [&mut [f32]; 2], enabled: bool) -> f32 {
        let ceiling = if enabled { Self::CEILING } else { f32::MAX };
        let frames = self.window.len();
        let mut lowest = 1f32;
        let is_idle = self.idle_frames >= frames && self.hold_left == 0;
        if is_idle && peak(left).max(peak(right)) <= ceiling && left.len() >= frames {
            self.delay_only(left, right);
            return lowest;
        }
        for (left, right) in left.iter_mut().zip(right) {
            let allowed = f64::from(ceiling) / f64::from(left.abs().max(right.abs()));
            let (frame, gain) = self.step([*left, *right], allowed, enabled);
            [*left, *right] = frame.map(|x| (x * gain).clamp(-ceiling, ceiling));
            lowest = lowest.min(gain);
        }
        lowest
    }

    /// Takes a frame and the highest gain that it allows. Returns the delayed frame and its gain.
    #[inline]
    pub(crate) fn step(&mut self, frame: [f32; 2], allowed: f64, enabled: bool) -> ([f32; 2], f32) {
        let frames = self.window.len();
        self.update_envelope(allowed, if enabled { self.release } else { self.slow_release });
        // The envelope is low enough for a peak from when it enters the window until it leaves, so
        // its mean over the window is too.
        self.window_sum += self.envelope - self.window[self.at].1;
        self.window[self.at] = (frame, self.envelope);
        self.at = if self.at + 1 == frames { 0 } else { self.at + 1 };
        if self.idle_frames >= frames {
            self.window_sum = frames as f64;
        }
        (self.window[self.at].0, (self.window_sum / frames as f64) as f32)
    }

    /// The fast path with no gain reduction, which only delays. The block is at least as long as
    /// the window.
    fn delay_only(&mut self, left: &mut [f32], right: &mut [f32]) {
        self.window.rotate_left(std::mem::take(&mut self.at));
        let late = self.latency_frames();
        for (side, ear) in [left, right].into_iter().enumerate() {
            ear.rotate_right(late);
            for (sample, (held, _)) in ear.iter_mut().zip(&mut self.window[1..]) {
                std::mem::swap(sample, &mut held[side]);
            }
        }
    }

    fn update_envelope(&mut self, allowed: f64, release: f64) {
        if allowed < (self.envelope * self.window_release).min(1.0) {
            self.envelope = self.envelope.min(allowed);
            self.hold_left = self.hold_frames;
        } else if self.hold_left > 0 {
            self.hold_left -= 1;
        } else {
            self.envelope = (self.envelope * release).min(1.0);
        }
        self.idle_frames = if self.envelope < 1.0 { 0 } else { self.idle_frames.saturating_add(1) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_is_turned_down_and_later_sound_passes_bit_for_bit() {
        let mut random = fastrand::Rng::with_seed(3);
        let level = |n| if (1000..9000).contains(&n) { 30.0 } else { 0.89 };
        let input: Vec<f32> = (0..96_000).map(|n| level(n) * (2.0 * random.f32() - 1.0)).collect();
        let (mut left, mut right) = (input.clone(), vec![0.001; 96_000]);
        let mut limiter = Limiter::new(48_000.0);
        assert!(limiter.process([&mut left, &mut right], true) < 0.03);
        let late = limiter.latency_frames();
        assert!(left.iter().all(|x| x.abs() < 10f32.powf(-1.0 / 20.0)));
        assert_eq!(left[late..1000], input[..1000 - late]);
        assert_eq!(left[80_000 + late..], input[80_000..96_000 - late]);
        // The quiet channel shows the gain. The loud one has it too, so nothing was clipped.
        for n in late..96_000 {
            assert!((left[n] - input[n - late] * right[n] / 0.001).abs() < 5e-7);
        }
    }

    #[test]
    fn loud_bass_keeps_its_shape() {
        let sine = |n: usize| (std::f32::consts::TAU * (n % 1600) as f32 / 1600.0).sin();
        let mut left: Vec<f32> = (0..48_000).map(|n| 8.0 * sine(n)).collect();
        let mut limiter = Limiter::new(48_000.0);
        limiter.process([&mut left, &mut vec![0.0; 48_000]], true);
        for (n, sample) in left.iter().enumerate().skip(4800) {
            assert!((sample - 0.891 * sine(n - limiter.latency_frames())).abs() < 5e-7);
        }
    }
}
