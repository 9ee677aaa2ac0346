//! Playing a programme into the inputs: a thread reads ahead into a ring, at the device's rate.

mod deck;
mod feeder;
mod playhead;

use crossbeam_channel::Sender;
use rtrb::RingBuffer;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::Programme;
use crate::failure::{Failure, Result};
pub use deck::{Deck, DeckControl, deck};
use feeder::{Feeder, resampler};
pub use playhead::Playhead;

/// The inputs after a programme's own that carry its timecode, if it has timed metadata.
pub(super) const TIMECODE_CHANNELS: usize = 2;

const AHEAD_SECONDS: f64 = 0.5;

/// A programme, and the state of its transport. It outlives any one connection to a device.
pub struct Playlist {
    programme: Arc<Mutex<dyn Programme>>,
    looped: bool,
    has_timecode: bool,
    rate: f64,
    /// It may be an estimate until the end has been read.
    length_frames: Arc<AtomicU64>,
    pub path: Option<PathBuf>,
    pub playing: bool,
    pub cue: Cue,
}

/// Where playing starts from, in seconds.
#[derive(Clone, Copy, Default)]
pub struct Cue {
    pub seconds: f64,
    /// The part that is repeated once its end is reached. It ends after `seconds`.
    pub part: Option<[f64; 2]>,
}

/// The place in a programme, once playing has counted on to `count`. All are in one unit.
fn fold(count: f64, part: Option<[f64; 2]>, length: f64, is_looped: bool) -> f64 {
    match part {
        Some([start, end]) if count >= end => start + (count - end) % (end - start),
        _ if is_looped => count % length,
        _ => count,
    }
}

impl Playlist {
    pub fn once(programme: impl Programme + 'static) -> Self {
        Self {
            rate: programme.rate_hz().into(),
            length_frames: Arc::new(programme.frames().unwrap_or(0).into()),
            programme: Arc::new(Mutex::new(programme)),
            looped: false,
            has_timecode: false,
            path: None,
            playing: true,
            cue: Cue::default(),
        }
    }

    pub fn looped(programme: impl Programme + 'static) -> Self {
        Self { looped: true, ..Self::once(programme) }
    }

    /// Whether the renderer is told each frame's place in the programme.
    pub fn with_timecode(self, has_timecode: bool) -> Self {
        Self { has_timecode, ..self }
    }

    /// Says which file the programme is.
    pub fn of_file(self, path: &Path) -> Self {
        Self { path: Some(path.canonicalize().unwrap_or(path.into())), ..self }
    }

    /// A time, moved to the start of the programme's frame that is nearest.
    pub fn on_a_frame(&self, seconds: f64) -> f64 {
        (seconds * self.rate).round() / self.rate
    }

    pub fn length_seconds(&self) -> f64 {
        self.length_frames.load(Relaxed) as f64 / self.rate
    }

    /// The place in the programme, once a player has counted so many seconds.
    pub fn place_at(&self, seconds: f64) -> f64 {
        let length = self.length_seconds();
        fold(seconds, self.cue.part, length, self.looped).min(length)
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
    seeks: Option<Sender<Cue>>,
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
            part: None,
            fades_in_at: None,
            length_frames: playlist.length_frames.clone(),
            transport: transport.clone(),
        };
        feeder.seek(playlist.cue)?;
        feeder.fill()?;
        let (seeks, asked) = crossbeam_channel::unbounded();
        let thread = std::thread::spawn(move || feeder.run(&asked));
        let playhead = Playhead::new(playlist, ring, transport.clone(), [channels, width], rate);
        Ok((
            Self {
                transport,
                seeks: Some(seeks),
                sought_seconds: playlist.cue.seconds,
                rate,
                thread: Some(thread),
            },
            playhead,
        ))
    }

    pub fn set_playing(&self, playing: bool) {
        self.transport.playing.store(playing, Relaxed);
    }

    pub fn seek(&mut self, cue: Cue) {
        // Until the feeder says where the new sound starts, none that is in the ring is new.
        self.transport.fresh_from.store(u64::MAX, Relaxed);
        self.sought_seconds = cue.seconds;
        let _ = self.seeks.as_ref().map(|seeks| seeks.send(cue));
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
