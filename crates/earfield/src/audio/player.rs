//! Playing a programme into the inputs: a thread reads ahead into a ring, at the device's rate.

use audioadapter_buffers::direct::InterleavedSlice;
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use earfield_dsp::{kernels, raised_cosine};
use earfield_render::timecode;
use rtrb::{Consumer, Producer, RingBuffer};
use rubato::{
    Async, Fft, FixedAsync, FixedSync, Resampler, SincInterpolationParameters, WindowFunction,
};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::Programme;
use crate::failure::{Failure, Result};

/// The most that is read at a time.
const READ_FRAMES: usize = 1024;

/// The inputs after a programme's own that carry its timecode, if it has timed metadata.
pub(super) const TIMECODE_CHANNELS: usize = 2;

const AHEAD_SECONDS: f64 = 0.5;
const FADE_SECONDS: f64 = 0.01;

/// A programme, and the state of its transport. It outlives any one connection to a device.
pub struct Playlist {
    programme: Arc<Mutex<dyn Programme>>,
    looped: bool,
    has_timecode: bool,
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
            has_timecode: false,
            playing: true,
            at_seconds: 0.0,
        }
    }

    pub fn looped(programme: impl Programme + 'static) -> Self {
        Self { looped: true, ..Self::once(programme) }
    }

    /// Whether the renderer is told each frame's place in the programme.
    pub fn with_timecode(self, has_timecode: bool) -> Self {
        Self { has_timecode, ..self }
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
        let resampler = resampler(programme.rate_hz(), rate_hz, channels, playlist.has_timecode)?;
        drop(programme);
        let width = channels + if playlist.has_timecode { TIMECODE_CHANNELS } else { 0 };
        let (producer, ring) = RingBuffer::new(width * (AHEAD_SECONDS * rate) as usize);
        let transport =
            Arc::new(Transport { playing: playlist.playing.into(), ..Transport::default() });
        let mut feeder = Feeder {
            programme: playlist.programme.clone(),
            looped: playlist.looped,
            resampler,
            ring: producer,
            channels,
            width,
            ratio,
            sought: (0, 0),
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
            buffers: vec![0.0; width * Playhead::STRIDE],
            batch: vec![0.0; width * Playhead::BATCH_FRAMES],
            channels,
            timecode: timecode((playlist.at_seconds * rate) as u64),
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

/// `None` for equal rates. The sinc filter would take a whole core for a master's 128 tracks, so a
/// master is resampled by FFT.
fn resampler(
    from_hz: u32,
    to_hz: u32,
    channels: usize,
    is_master: bool,
) -> Result<Option<Box<dyn Resampler<f32>>>> {
    // An FFT spans a common period of both rates, which is short only if they are usual ones.
    let is_usual = from_hz.is_multiple_of(100) && to_hz.is_multiple_of(100);
    Ok(if from_hz == to_hz {
        None
    } else if is_master && is_usual {
        let fft =
            Fft::new(from_hz as usize, to_hz as usize, READ_FRAMES, channels, FixedSync::Output);
        Some(Box::new(fft.map_err(Failure::other)?))
    } else {
        let ratio = f64::from(to_hz) / f64::from(from_hz);
        let filter = SincInterpolationParameters::new(192, WindowFunction::BlackmanHarris2);
        let sinc = Async::new_sinc(ratio, 1.0, &filter, READ_FRAMES, channels, FixedAsync::Output);
        Some(Box::new(sinc.map_err(Failure::other)?))
    })
}

struct Feeder {
    programme: Arc<Mutex<dyn Programme>>,
    looped: bool,
    resampler: Option<Box<dyn Resampler<f32>>>,
    ring: Producer<f32>,
    channels: usize,
    /// The samples in a frame of the ring, with any timecode.
    width: usize,
    /// The device's rate over the programme's.
    ratio: f64,
    /// The programme's frame at the latest seek, and its place in the ring.
    sought: (u64, u64),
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
        (self.at, self.sought) = (frame, (frame, self.written));
        self.transport.ends_at.store(0, Relaxed);
        self.resampler.iter_mut().for_each(|resampler| resampler.reset());
        self.transport.fresh_from.store(self.written, Relaxed);
        Ok(())
    }

    fn fill(&mut self) -> Result {
        let channels = self.channels;
        while self.ring.slots() >= READ_FRAMES * self.width {
            let mut samples = self
                .read(self.resampler.as_ref().map_or(READ_FRAMES, |one| one.input_frames_next()))?;
            if let Some(resampler) = &mut self.resampler {
                let input = InterleavedSlice::new(&samples, channels, samples.len() / channels)
                    .map_err(Failure::other)?;
                samples = resampler.process(&input, None).map_err(Failure::other)?.take_data();
            }
            for frame in samples.chunks_exact(channels) {
                self.ring.push_entire_slice(frame).map_err(Failure::other)?;
                if self.width > channels {
                    self.ring.push_entire_slice(&timecode(self.place())).map_err(Failure::other)?;
                }
                self.written += 1;
            }
        }
        Ok(())
    }

    /// Which frame of the programme, at the device's rate, goes into the ring next.
    fn place(&self) -> u64 {
        let delay = self.resampler.as_ref().map_or(0, |one| one.output_delay()) as f64;
        let since = (self.written - self.sought.1) as f64 - delay;
        let place = self.sought.0 as f64 * self.ratio + since;
        let length = self.length_frames.load(Relaxed) as f64 * self.ratio;
        (if self.looped { place % length } else { place }).round() as u64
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
    /// What it gives, with [`Self::STRIDE`] samples for each channel.
    buffers: Vec<f32>,
    /// Some frames from the ring.
    batch: Vec<f32>,
    /// Without those of the timecode.
    channels: usize,
    /// That of the latest frame. It stands still while the programme does.
    timecode: [f32; TIMECODE_CHANNELS],
    played: u64,
    fade_frames: usize,
    /// From 0 to `fade_frames`.
    level: usize,
}

impl Playhead {
    /// The most that it gives at a time.
    pub const MOST_FRAMES: usize = 8192;

    /// Not a power of two, at which all channels would compete for the same lines of the cache.
    const STRIDE: usize = Self::MOST_FRAMES + 16;

    /// So many frames of a large master stay in the cache while their channels are taken apart.
    const BATCH_FRAMES: usize = 32;

    /// Replaces each of the first inputs by its sum with the programme, and the next by any
    /// timecode, and says how many.
    pub fn mix_into<'a>(&'a mut self, inputs: &mut [&'a [f32]], frames: usize) -> usize {
        let width = self.batch.len() / Self::BATCH_FRAMES;
        let stale = self.transport.fresh_from.load(Relaxed).saturating_sub(self.played);
        if self.level == 0 && stale > 0 && stale <= (self.ring.slots() / width) as u64 {
            self.ring
                .read_chunk(stale as usize * width)
                .into_iter()
                .for_each(|chunk| chunk.commit_all());
            self.played += stale;
        }
        let enough = self.ring.slots() / width >= frames + self.fade_frames;
        let rising = enough && stale == 0 && self.transport.playing.load(Relaxed);
        for start in (0..frames).step_by(Self::BATCH_FRAMES) {
            let gains = &mut [0.0; Self::BATCH_FRAMES][..Self::BATCH_FRAMES.min(frames - start)];
            self.take_batch(rising, gains);
            for (channel, buffer) in self.buffers.chunks_exact_mut(Self::STRIDE).enumerate() {
                let buffer = &mut buffer[start..][..gains.len()];
                let samples = self.batch.chunks_exact(width).map(|frame| frame[channel]);
                if channel < self.channels {
                    for ((out, sample), gain) in buffer.iter_mut().zip(samples).zip(&*gains) {
                        *out = gain * sample;
                    }
                } else {
                    buffer.iter_mut().zip(samples).for_each(|(out, sample)| *out = sample);
                }
            }
        }
        self.transport.played.store(self.played, Relaxed);
        let buffers = self.buffers.chunks_exact_mut(Self::STRIDE);
        for (channel, (input, buffer)) in inputs.iter_mut().zip(buffers).enumerate() {
            if channel < self.channels {
                kernels::add_scaled(&mut buffer[..frames], input, 1.0);
            }
            *input = &buffer[..frames];
        }
        width
    }

    /// Takes a frame for each of `gains`, or silence, and writes the fade's gain for each.
    fn take_batch(&mut self, rising: bool, gains: &mut [f32]) {
        let width = self.batch.len() / Self::BATCH_FRAMES;
        let whole = &mut self.batch[..gains.len() * width];
        if rising && self.level == self.fade_frames && self.ring.pop_entire_slice(whole).is_ok() {
            let timecode = &whole[whole.len() - width + self.channels..];
            self.timecode[..timecode.len()].copy_from_slice(timecode);
            self.played += gains.len() as u64;
            return gains.fill(1.0);
        }
        for (frame, gain) in self.batch.chunks_exact_mut(width).zip(gains) {
            self.level = if rising {
                (self.level + 1).min(self.fade_frames)
            } else {
                self.level.saturating_sub(1)
            };
            *gain = raised_cosine(self.level as f32 / self.fade_frames as f32);
            let is_played = self.level > 0 && self.ring.pop_entire_slice(frame).is_ok();
            let (samples, timecode) = frame.split_at_mut(self.channels);
            if is_played {
                self.played += 1;
                self.timecode[..timecode.len()].copy_from_slice(timecode);
            } else {
                samples.fill(0.0);
                timecode.copy_from_slice(&self.timecode[..timecode.len()]);
            }
        }
    }
}
