//! The audio thread's end of a player.

use earfield_dsp::{kernels, raised_cosine};
use earfield_render::timecode;
use rtrb::Consumer;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::{Playlist, TIMECODE_CHANNELS, Transport};

const FADE_SECONDS: f64 = 0.01;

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

    /// `width` counts the samples in a frame of the ring: the `channels`, and any timecode.
    pub(super) fn new(
        playlist: &Playlist,
        ring: Consumer<f32>,
        transport: Arc<Transport>,
        [channels, width]: [usize; 2],
        rate: f64,
    ) -> Self {
        let fade_frames = (FADE_SECONDS * rate) as usize;
        Self {
            ring,
            transport,
            buffers: vec![0.0; width * Self::STRIDE],
            batch: vec![0.0; width * Self::BATCH_FRAMES],
            channels,
            timecode: timecode((playlist.cue.seconds * rate) as u64),
            played: 0,
            fade_frames,
            // The very start of a programme is played as it is.
            level: if playlist.playing && playlist.cue.seconds == 0.0 { fade_frames } else { 0 },
        }
    }

    /// Whether it is stopped, and has faded out.
    pub(super) fn is_silent(&self) -> bool {
        self.level == 0
    }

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
