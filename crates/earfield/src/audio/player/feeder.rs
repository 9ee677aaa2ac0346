//! The thread that reads a programme ahead into the ring, at the device's rate.

use audioadapter_buffers::direct::InterleavedSlice;
use crossbeam_channel::{Receiver, RecvTimeoutError};
use earfield_dsp::raised_cosine;
use earfield_render::timecode;
use rtrb::Producer;
use rubato::{
    Async, Fft, FixedAsync, FixedSync, Resampler, SincInterpolationParameters, WindowFunction,
};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::{Cue, Transport, fold};
use crate::audio::Programme;
use crate::failure::{Failure, Result};

/// The most that is read at a time.
const READ_FRAMES: usize = 1024;

/// A part that is looped fades out and in over so long at its ends, which would otherwise click.
const JOIN_SECONDS: f64 = 0.005;

/// `None` for equal rates. The sinc filter would take a whole core for a master's 128 tracks, so a
/// master is resampled by FFT.
pub(super) fn resampler(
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

pub(super) struct Feeder {
    pub programme: Arc<Mutex<dyn Programme>>,
    pub looped: bool,
    pub resampler: Option<Box<dyn Resampler<f32>>>,
    pub ring: Producer<f32>,
    pub channels: usize,
    /// The samples in a frame of the ring, with any timecode.
    pub width: usize,
    /// The device's rate over the programme's.
    pub ratio: f64,
    /// The programme's frame at the latest seek, and its place in the ring.
    pub sought: (u64, u64),
    pub written: u64,
    /// The programme's next frame.
    pub at: u64,
    /// The frames between which the programme is repeated.
    pub part: Option<[u64; 2]>,
    /// The frame that reading last jumped to, if the sound there needs fading in.
    pub fades_in_at: Option<u64>,
    pub length_frames: Arc<AtomicU64>,
    pub transport: Arc<Transport>,
}

impl Feeder {
    pub fn run(&mut self, seeks: &Receiver<Cue>) -> Result {
        loop {
            match seeks.recv_timeout(Duration::from_millis(10)) {
                Ok(cue) => self.seek(seeks.try_iter().last().unwrap_or(cue))?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
            self.fill()?;
        }
    }

    pub fn seek(&mut self, cue: Cue) -> Result {
        let mut programme = self.programme.lock().map_err(Failure::other)?;
        let rate = f64::from(programme.rate_hz());
        let frame = (cue.seconds * rate) as u64;
        self.part = cue.part.map(|part| part.map(|seconds| (seconds * rate).round() as u64));
        // A resampler's delay would put the cut here after the start of the playhead's own fade.
        self.fades_in_at = Some(frame).filter(|frame| *frame > 0 && self.resampler.is_some());
        programme.seek(frame)?;
        (self.at, self.sought) = (frame, (frame, self.written));
        self.transport.ends_at.store(0, Relaxed);
        self.resampler.iter_mut().for_each(|resampler| resampler.reset());
        self.transport.fresh_from.store(self.written, Relaxed);
        Ok(())
    }

    pub fn fill(&mut self) -> Result {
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
        let part = self.part.map(|part| part.map(|frame| frame as f64 * self.ratio));
        fold(place, part, length, self.looped).round() as u64
    }

    /// Past the end of a looped part or programme comes its start again, and otherwise silence.
    fn read(&mut self, frames: usize) -> Result<Vec<f32>> {
        let mut programme = self.programme.lock().map_err(Failure::other)?;
        let mut samples = vec![0.0; frames * self.channels];
        let repeats = self.looped || self.part.is_some();
        let (mut done, mut may_rewind) = (0, repeats);
        let [start, end] = self.part.unwrap_or([0, u64::MAX]);
        while done < frames {
            let most = end.saturating_sub(self.at).min((frames - done) as u64) as usize;
            let space = &mut samples[done * self.channels..][..most * self.channels];
            let more = if most > 0 { programme.read(space)? } else { 0 };
            self.fade_joins(&mut space[..more * self.channels], programme.rate_hz(), end);
            (done, self.at) = (done + more, self.at + more as u64);
            if more > 0 {
                may_rewind = repeats;
                continue;
            }
            if self.at > 0 && most > 0 {
                self.length_frames.store(self.at, Relaxed);
            }
            if !std::mem::take(&mut may_rewind) {
                let end = self.written + READ_FRAMES as u64;
                let _ = self.transport.ends_at.compare_exchange(0, end, Relaxed, Relaxed);
                break;
            }
            programme.seek(start)?;
            (self.at, self.fades_in_at) = (start, self.part.map(|_| start));
        }
        Ok(samples)
    }

    /// `samples` start at the programme's next frame, and `end` is where the next jump is.
    fn fade_joins(&self, samples: &mut [f32], rate_hz: u32, end: u64) {
        let join_frames = (JOIN_SECONDS * f64::from(rate_hz)) as u64;
        for (at, frame) in (self.at..).zip(samples.chunks_exact_mut(self.channels)) {
            let from_join = (end - at).min(self.fades_in_at.map_or(u64::MAX, |start| at - start));
            if from_join < join_frames {
                let gain = raised_cosine(from_join as f32 / join_frames as f32);
                frame.iter_mut().for_each(|sample| *sample *= gain);
            }
        }
    }
}
