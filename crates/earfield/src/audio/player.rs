//! Playing a programme into the inputs: a thread reads ahead into a ring, at the device's rate.

use audioadapter_buffers::direct::InterleavedSlice;
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use earfield_dsp::raised_cosine;
use rtrb::{Consumer, Producer, RingBuffer};
use rubato::{Async, FixedAsync, Resampler, SincInterpolationParameters, WindowFunction};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::Programme;
use crate::failure::{Failure, Result};

/// The most that is read at a time.
const READ_FRAMES: usize = 1024;

const AHEAD_SECONDS: f64 = 0.5;
const FADE_SECONDS: f64 = 0.01;

/// A programme, and the state of its transport. It outlives any one connection to a device.
pub struct Playlist {
    programme: Arc<Mutex<dyn Programme>>,
    looped: bool,
    rate: f64,
    /// It may be an estimate until the end has been read.
    length_frames: Arc<AtomicU64>,
    pub playing: bool,
    pub at_seconds: f64,
}

impl Playlist {
    pub fn once(programme: impl Programme + 'static) -> Self {
        Self {
            rate: programme.rate_hz().into(),
            length_frames: Arc::new(programme.frames().unwrap_or(0).into()),
            programme: Arc::new(Mutex::new(programme)),
            looped: false,
            playing: true,
            at_seconds: 0.0,
        }
    }

    pub fn looped(programme: impl Programme + 'static) -> Self {
        Self { looped: true, ..Self::once(programme) }
    }

    pub fn length_seconds(&self) -> f64 {
        self.length_frames.load(Relaxed) as f64 / self.rate
    }

    /// The place in the programme, once a player has counted so many seconds.
    pub fn place_at(&self, seconds: f64) -> f64 {
        let length = self.length_seconds();
        if self.looped { seconds % length } else { seconds.min(length) }
    }

    pub fn is_looped(&self) -> bool {
        self.looped
    }
}

/// Places in the ring count the frames that have ever gone through it.
#[derive(Default)]
struct Transport {
    playing: AtomicBool,
    /// Where the sound after the latest seek starts.
    fresh_from: AtomicU64,
    /// Where the programme ends, if it is not looped and the feeder has got there. Otherwise 0.
    ends_at: AtomicU64,
    played: AtomicU64,
}

/// The control thread's end.
pub struct Player {
    transport: Arc<Transport>,
    seeks: Option<Sender<f64>>,
    sought_seconds: f64,
    rate: f64,
    thread: Option<std::thread::JoinHandle<Result>>,
}

impl Player {
    pub fn start(playlist: &Playlist, rate_hz: u32) -> Result<(Self, Playhead)> {
        let programme = playlist.programme.lock().map_err(Failure::other)?;
        let (channels, rate) = (programme.channels(), f64::from(rate_hz));
        let ratio = rate / f64::from(programme.rate_hz());
        drop(programme);
        let sinc = SincInterpolationParameters::new(192, WindowFunction::BlackmanHarris2);
        let resampler = (ratio != 1.0)
            .then(|| Async::new_sinc(ratio, 1.0, &sinc, READ_FRAMES, channels, FixedAsync::Output));
        let (producer, ring) = RingBuffer::new(channels * (AHEAD_SECONDS * rate) as usize);
        let transport =
            Arc::new(Transport { playing: playlist.playing.into(), ..Transport::default() });
        let mut feeder = Feeder {
            programme: playlist.programme.clone(),
            looped: playlist.looped,
            resampler: resampler.transpose().map_err(Failure::other)?,
            ring: producer,
            channels,
            written: 0,
            at: 0,
            length_frames: playlist.length_frames.clone(),
            transport: transport.clone(),
        };
        feeder.seek(playlist.at_seconds)?;
        feeder.fill()?;
        let (seeks, asked) = crossbeam_channel::unbounded();
        let thread = std::thread::spawn(move || feeder.run(&asked));
        let playhead = Playhead {
            ring,
            transport: transport.clone(),
            buffers: vec![0.0; channels * Playhead::MOST_FRAMES],
            frame: vec![0.0; channels],
            played: 0,
            fade_frames: (FADE_SECONDS * rate) as usize,
            // The very start of a programme is played as it is.
            level: if playlist.playing && playlist.at_seconds == 0.0 {
                (FADE_SECONDS * rate) as usize
            } else {
                0
            },
        };
        Ok((
            Self {
                transport,
                seeks: Some(seeks),
                sought_seconds: playlist.at_seconds,
                rate,
                thread: Some(thread),
            },
            playhead,
        ))
    }

    pub fn set_playing(&self, playing: bool) {
        self.transport.playing.store(playing, Relaxed);
    }

    pub fn seek(&mut self, seconds: f64) {
        // Until the feeder says where the new sound starts, none that is in the ring is new.
        self.transport.fresh_from.store(u64::MAX, Relaxed);
        self.sought_seconds = seconds;
        let _ = self.seeks.as_ref().map(|seeks| seeks.send(seconds));
    }

    /// How long ago a programme that is not looped came to its end, if it has.
    pub fn seconds_past_end(&self) -> Option<f64> {
        let Transport { fresh_from, ends_at, played, .. } = &*self.transport;
        let end = Some(ends_at.load(Relaxed))
            .filter(|end| *end > 0 && *end >= fresh_from.load(Relaxed))?;
        Some(played.load(Relaxed).checked_sub(end)? as f64 / self.rate)
    }

    /// Why the programme could not be read on, once that has happened.
    pub fn take_failure(&mut self) -> Option<Failure> {
        self.thread.take_if(|thread| thread.is_finished())?.join().ok()?.err()
    }

    /// The place in the programme, counting on past its end.
    pub fn seconds(&self) -> f64 {
        let fresh = self
            .transport
            .played
            .load(Relaxed)
            .saturating_sub(self.transport.fresh_from.load(Relaxed));
        self.sought_seconds + fresh as f64 / self.rate
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        self.seeks = None;
        let _ = self.thread.take().map(std::thread::JoinHandle::join);
    }
}

struct Feeder {
    programme: Arc<Mutex<dyn Programme>>,
    looped: bool,
    resampler: Option<Async<f32>>,
    ring: Producer<f32>,
    channels: usize,
    written: u64,
    /// The programme's next frame.
    at: u64,
    length_frames: Arc<AtomicU64>,
    transport: Arc<Transport>,
}

impl Feeder {
    fn run(&mut self, seeks: &Receiver<f64>) -> Result {
        loop {
            match seeks.recv_timeout(Duration::from_millis(10)) {
                Ok(seconds) => self.seek(seeks.try_iter().last().unwrap_or(seconds))?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
            self.fill()?;
        }
    }

    fn seek(&mut self, seconds: f64) -> Result {
        let mut programme = self.programme.lock().map_err(Failure::other)?;
        let frame = (seconds * f64::from(programme.rate_hz())) as u64;
        programme.seek(frame)?;
        self.at = frame;
        self.transport.ends_at.store(0, Relaxed);
        self.resampler.iter_mut().for_each(Resampler::reset);
        self.transport.fresh_from.store(self.written, Relaxed);
        Ok(())
    }

    fn fill(&mut self) -> Result {
        let channels = self.channels;
        while self.ring.slots() >= READ_FRAMES * channels {
            let mut samples = self
                .read(self.resampler.as_ref().map_or(READ_FRAMES, Resampler::input_frames_next))?;
            if let Some(resampler) = &mut self.resampler {
                let input = InterleavedSlice::new(&samples, channels, samples.len() / channels)
                    .map_err(Failure::other)?;
                samples = resampler.process(&input, None).map_err(Failure::other)?.take_data();
            }
            self.ring.push_entire_slice(&samples).map_err(Failure::other)?;
            self.written += (samples.len() / channels) as u64;
        }
        Ok(())
    }

    /// Past the end comes the start again, or else silence.
    fn read(&mut self, frames: usize) -> Result<Vec<f32>> {
        let mut programme = self.programme.lock().map_err(Failure::other)?;
        let mut samples = vec![0.0; frames * self.channels];
        let (mut done, mut may_rewind) = (0, self.looped);
        while done < frames {
            let more = programme.read(&mut samples[done * self.channels..])?;
            (done, self.at) = (done + more, self.at + more as u64);
            if more > 0 {
                may_rewind = self.looped;
                continue;
            }
            if self.at > 0 {
                self.length_frames.store(self.at, Relaxed);
            }
            if !std::mem::take(&mut may_rewind) {
                let end = self.written + READ_FRAMES as u64;
                let _ = self.transport.ends_at.compare_exchange(0, end, Relaxed, Relaxed);
                break;
            }
            programme.seek(0)?;
            self.at = 0;
        }
        Ok(samples)
    }
}

/// The audio thread's end. It fades over every stop, start and seek, and before the ring runs dry.
pub struct Playhead {
    ring: Consumer<f32>,
    transport: Arc<Transport>,
    buffers: Vec<f32>,
    frame: Vec<f32>,
    played: u64,
    fade_frames: usize,
    /// From 0 to `fade_frames`.
    level: usize,
}

impl Playhead {
    /// The most that it gives at a time.
    pub const MOST_FRAMES: usize = 8192;

    /// Replaces each of the first inputs by its sum with the programme, and says how many.
    pub fn mix_into<'a>(&'a mut self, inputs: &mut [&'a [f32]], frames: usize) -> usize {
        let channels = self.frame.len();
        let stale = self.transport.fresh_from.load(Relaxed).saturating_sub(self.played);
        if self.level == 0 && stale > 0 && stale <= (self.ring.slots() / channels) as u64 {
            self.ring
                .read_chunk(stale as usize * channels)
                .into_iter()
                .for_each(|chunk| chunk.commit_all());
            self.played += stale;
        }
        let enough = self.ring.slots() / channels >= frames + self.fade_frames;
        let rising = enough && stale == 0 && self.transport.playing.load(Relaxed);
        for index in 0..frames {
            self.level = if rising {
                (self.level + 1).min(self.fade_frames)
            } else {
                self.level.saturating_sub(1)
            };
            if self.level > 0 && self.ring.pop_entire_slice(&mut self.frame).is_ok() {
                self.played += 1;
            } else {
                self.frame.fill(0.0);
            }
            let gain = raised_cosine(self.level as f32 / self.fade_frames as f32);
            for ((buffer, sample), input) in
                self.buffers.chunks_exact_mut(Self::MOST_FRAMES).zip(&self.frame).zip(&*inputs)
            {
                buffer[index] = gain * sample + input.get(index).unwrap_or(&0.0);
            }
        }
        self.transport.played.store(self.played, Relaxed);
        for (input, buffer) in inputs.iter_mut().zip(self.buffers.chunks_exact(Self::MOST_FRAMES)) {
            *input = &buffer[..frames];
        }
        channels
    }
}
