//! Carrying sound from one device's clock to another's.
//!
//! The input callback fills a ring. The output callback empties it through a resampler, whose ratio
//! is steered to hold the ring at a level that just covers both callbacks' sizes.

use audioadapter_buffers::direct::{InterleavedSlice, SequentialSlice};
use earfield_dsp::raised_cosine;
use rtrb::{Consumer, Producer, RingBuffer};
use rubato::{
    Adjustable, Async, FixedAsync, Resampler, SincInterpolationParameters, WindowFunction,
};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// What is resampled at a time.
const CHUNK_FRAMES: usize = 128;

/// Kept in the ring for callbacks that come late. It grows each time that it was not enough.
const MARGIN_SECONDS: f64 = 0.005;
const MOST_MARGIN_SECONDS: f64 = 0.1;

/// How fast the level is pulled back, and how far the pitch may go for it: 0.3% is 5 cents.
const STEERING_SECONDS: f64 = 4.0;
const MOST_DRIFT: f64 = 0.003;

#[derive(Default)]
struct Arrivals {
    latest_nanos: AtomicU64,
    largest_frames: AtomicU64,
}

pub struct Inlet {
    ring: Producer<f32>,
    channels: usize,
    arrivals: Arc<Arrivals>,
}

impl Inlet {
    /// Takes interleaved frames, or drops them if the ring is full. `now` is on any steady clock.
    pub fn push(&mut self, samples: impl ExactSizeIterator<Item = f32>, now: Duration) {
        self.arrivals.largest_frames.fetch_max((samples.len() / self.channels) as u64, Relaxed);
        if let Ok(chunk) = self.ring.write_chunk_uninit(samples.len()) {
            chunk.fill_from_iter(samples);
        }
        self.arrivals.latest_nanos.store(now.as_nanos() as u64, Relaxed);
    }
}

pub struct Outlet {
    ring: Consumer<f32>,
    channels: usize,
    arrivals: Arc<Arrivals>,
    resampler: Async<f32>,
    rates: [f64; 2],
    interleaved: Vec<f32>,
    /// A planar block, and how much of it has been given out.
    chunk: Vec<f32>,
    given: usize,
    flowing: bool,
    largest_frames: usize,
    margin_seconds: f64,
    /// The level's error in seconds, smoothed, and the drift that has been learnt from it.
    error: f64,
    drift: f64,
}

pub fn bridge(channels: usize, input_hz: u32, output_hz: u32) -> (Inlet, Outlet) {
    let rates = [input_hz, output_hz].map(f64::from);
    let sinc = SincInterpolationParameters::new(96, WindowFunction::BlackmanHarris2);
    let resampler = Async::new_sinc(
        rates[1] / rates[0],
        1.01,
        &sinc,
        CHUNK_FRAMES,
        channels,
        FixedAsync::Output,
    );
    let resampler = resampler.expect("the rates are positive");
    let (producer, ring) = RingBuffer::new(channels * input_hz as usize);
    let arrivals = Arc::new(Arrivals::default());
    let outlet = Outlet {
        ring,
        channels,
        arrivals: arrivals.clone(),
        interleaved: vec![0.0; channels * resampler.input_frames_max()],
        resampler,
        rates,
        chunk: vec![0.0; channels * CHUNK_FRAMES],
        given: CHUNK_FRAMES,
        flowing: false,
        largest_frames: 0,
        margin_seconds: MARGIN_SECONDS,
        error: 0.0,
        drift: 0.0,
    };
    (Inlet { ring: producer, channels, arrivals }, outlet)
}

impl Outlet {
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// Call this first in each output callback, with its size and the time on the inlet's clock.
    pub fn steer(&mut self, frames: usize, now: Duration) {
        let [input_hz, output_hz] = self.rates;
        self.largest_frames = self.largest_frames.max(frames);
        let input_seconds = self.arrivals.largest_frames.load(Relaxed) as f64 / input_hz;
        let target = input_seconds
            + (self.largest_frames + 2 * CHUNK_FRAMES) as f64 / output_hz
            + self.margin_seconds;
        // Counting what the input device has gathered since its last callback takes the sawtooth
        // out of the level. Two clocks that nearly agree would make it a slow wobble in pitch.
        let gathered =
            now.saturating_sub(Duration::from_nanos(self.arrivals.latest_nanos.load(Relaxed)));
        let held = (self.ring.slots() / self.channels) as f64 / input_hz
            + (CHUNK_FRAMES - self.given) as f64 / output_hz;
        let mut error = held + gathered.as_secs_f64().min(input_seconds) - target;
        // So much is left only after the output has stalled, and steering would take minutes.
        if self.flowing && error > MOST_MARGIN_SECONDS + input_seconds {
            self.flowing = false;
        }
        if !self.flowing && error >= 0.0 {
            let excess = ((error * input_hz) as usize * self.channels).min(self.ring.slots());
            self.ring.read_chunk(excess).into_iter().for_each(|chunk| chunk.commit_all());
            self.resampler.reset();
            (self.flowing, self.error, error) = (true, 0.0, 0.0);
            self.refill(|frame| raised_cosine(frame as f32 / CHUNK_FRAMES as f32));
        }
        if self.flowing {
            let seconds = frames as f64 / output_hz;
            self.error += (error - self.error) * (8.0 * seconds / STEERING_SECONDS).min(1.0);
            self.drift = (self.drift + self.error * seconds / (4.0 * STEERING_SECONDS.powi(2)))
                .clamp(-MOST_DRIFT, MOST_DRIFT);
            let faster =
                (self.drift + self.error / STEERING_SECONDS).clamp(-MOST_DRIFT, MOST_DRIFT);
            let _ = self.resampler.set_resample_ratio_relative(1.0 / (1.0 + faster), true);
        }
    }

    /// Writes `frames` of each channel to a planar buffer, in which the channels are `stride` apart.
    pub fn pull(&mut self, planar: &mut [f32], stride: usize, frames: usize) {
        let mut done = 0;
        while done < frames {
            if self.given == CHUNK_FRAMES {
                // The last chunk before the ring runs dry fades out.
                let last = self.flowing
                    && self.ring.slots() < 2 * self.resampler.input_frames_next() * self.channels;
                self.refill(|frame| {
                    if last { raised_cosine(1.0 - frame as f32 / CHUNK_FRAMES as f32) } else { 1.0 }
                });
                if last {
                    (self.flowing, self.margin_seconds) =
                        (false, (2.0 * self.margin_seconds).min(MOST_MARGIN_SECONDS));
                }
            }
            let count = (frames - done).min(CHUNK_FRAMES - self.given);
            for (samples, chunk) in
                planar.chunks_exact_mut(stride).zip(self.chunk.chunks_exact(CHUNK_FRAMES))
            {
                samples[done..][..count].copy_from_slice(&chunk[self.given..][..count]);
            }
            (done, self.given) = (done + count, self.given + count);
        }
    }

    fn refill(&mut self, gain: impl Fn(usize) -> f32) {
        self.given = 0;
        if !self.flowing || self.resample().is_none() {
            return self.chunk.fill(0.0);
        }
        self.chunk
            .iter_mut()
            .enumerate()
            .for_each(|(index, sample)| *sample *= gain(index % CHUNK_FRAMES));
    }

    fn resample(&mut self) -> Option<()> {
        let frames = self.resampler.input_frames_next();
        let samples = &mut self.interleaved[..frames * self.channels];
        self.ring.pop_entire_slice(samples).ok()?;
        let input = InterleavedSlice::new(samples, self.channels, frames).ok()?;
        let mut output =
            SequentialSlice::new_mut(&mut self.chunk, self.channels, CHUNK_FRAMES).ok()?;
        self.resampler.process_into_buffer(&input, &mut output, None).ok().map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;

    /// Five minutes of a 1 kHz sine from a device whose clock is `ppm` fast, into callbacks of
    /// changing size. Unsteered, 300 ppm would gain or lose 90 ms in that time.
    #[test]
    fn a_tone_crosses_between_drifting_clocks_unbroken_and_the_delay_holds() {
        for (input_hz, ppm) in [(48_000, 300.0), (44_100, -300.0)] {
            let (mut inlet, mut outlet) = bridge(1, input_hz, 48_000);
            let true_hz = f64::from(input_hz) * (1.0 + ppm / 1e6);
            let mut random = fastrand::Rng::with_seed(4);
            let (mut pushed, mut heard, mut most_held) = (0, Vec::new(), 0);
            while heard.len() < 300 * 48_000 {
                let now = heard.len() as f64 / 48_000.0;
                while f64::from(pushed + 441) / true_hz <= now {
                    let sine = (pushed..pushed + 441)
                        .map(|n| (TAU * 1000.0 * f64::from(n) / true_hz).sin() as f32);
                    pushed += 441;
                    inlet.push(sine, Duration::from_secs_f64(f64::from(pushed) / true_hz));
                }
                let (frames, mut samples) = (random.usize(1..=500), [0.0; 500]);
                assert_no_alloc::assert_no_alloc(|| {
                    outlet.steer(frames, Duration::from_secs_f64(now));
                    outlet.pull(&mut samples, 500, frames);
                });
                heard.extend_from_slice(&samples[..frames]);
                most_held = most_held.max(outlet.ring.slots());
            }
            assert!(most_held < 48 * 35, "{most_held} frames");
            for (at, x) in heard.windows(3).enumerate().skip(4800) {
                let bend = f64::from(x[0] + x[2]) - 2.0 * (TAU / 48.0).cos() * f64::from(x[1]);
                assert!(bend.abs() < 2e-4, "{bend} at {at}");
            }
            let power = heard.iter().map(|x| f64::from(x * x)).sum::<f64>() / heard.len() as f64;
            assert!((power - 0.5).abs() < 0.001);
        }
    }
}
