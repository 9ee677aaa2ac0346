//! Audio files of every kind that is read, as streams.

mod apple;
mod coded;
mod pcm;
mod vorbis;
mod wav;

use earfield_control::Error;
use earfield_hrtf::RATES_HZ;
use earfield_layout::MAX_SPEAKERS;
use earfield_layout::ambisonics::Convention;
use std::fs::File;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use tracing::warn;

use super::Programme;
use crate::failure::Result;

/// Why a file cannot be read, in words that follow its name.
type Fault = Box<dyn std::error::Error>;

/// What a file says that its channels are.
#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    Unlabelled,
    /// For each channel, its bit in a WAV channel mask.
    Labelled(Vec<u32>),
    Field(Convention),
}

impl Content {
    fn of_mask(mask: u32) -> Self {
        Self::Labelled((0..u32::BITS).filter(|bit| mask >> bit & 1 == 1).collect())
    }
}

trait Samples: Send {
    /// Fills `samples` with interleaved frames, and says how many. 0 is the end.
    fn read(&mut self, samples: &mut [f32]) -> Result<usize, Fault>;
    fn seek(&mut self, frame: u64) -> Result<(), Fault>;
}

/// A decoded packet, and how many of its samples have been given out.
#[derive(Default)]
struct Pending {
    samples: Vec<f32>,
    given: usize,
}

impl Pending {
    fn is_empty(&self) -> bool {
        self.given == self.samples.len()
    }

    fn give(&mut self, samples: &mut [f32]) -> usize {
        let count = samples.len().min(self.samples.len() - self.given);
        samples[..count].copy_from_slice(&self.samples[self.given..][..count]);
        self.given += count;
        count
    }
}

struct Opened {
    samples: Box<dyn Samples>,
    channels: usize,
    rate_hz: f64,
    frames: u64,
    /// What the header says, where the file may hold less.
    promised_frames: Option<u64>,
    content: Content,
}

pub struct AudioFile {
    path: PathBuf,
    file: Opened,
    at: u64,
    /// The input that each channel goes to, where that is not its own number.
    pub(super) route: Option<Vec<usize>>,
}

impl AudioFile {
    pub fn open(path: &Path) -> Result<Self> {
        let fault = |message: String| Error::in_file(path, message);
        let (mut file, mut start) =
            (File::open(path).map_err(|c| fault(c.to_string()))?, Vec::new());
        let read = (&mut file).take(4).read_to_end(&mut start);
        read.and_then(|_| file.rewind()).map_err(|cause| fault(cause.to_string()))?;
        let opened = match &start[..] {
            b"RIFF" | b"RF64" | b"BW64" => wav::open(file, path),
            b"caff" | b"FORM" => apple::open(file, path),
            b"OggS" => vorbis::open(file, path),
            _ => coded::open(path),
        };
        let mut file = opened.map_err(|cause| {
            fault(format!(
                "is not a WAV file, or FLAC, AIFF, CAF or Ogg Vorbis, that can be read: {cause}"
            ))
            .with_help("convert it first: ffmpeg -i IN -c:a pcm_f32le OUT.wav")
        })?;
        let Opened { channels, rate_hz, frames, .. } = file;
        if !(1..=MAX_SPEAKERS).contains(&channels) {
            return Err(
                fault(format!("has {channels} channels, and the limit is {MAX_SPEAKERS}")).into()
            );
        }
        if !RATES_HZ.contains(&(rate_hz.round() as u32)) {
            let (low, high) = RATES_HZ.into_inner();
            return Err(
                fault(format!("has a rate of {rate_hz} Hz, outside {low} to {high} Hz")).into()
            );
        }
        if let Some(promised) = file.promised_frames.filter(|promised| frames < *promised) {
            warn!("{}: is cut short: it holds {frames} of {promised} frames", path.display());
        }
        if path.extension().is_some_and(|end| end.eq_ignore_ascii_case("amb")) {
            file.content = Content::Field(Convention::Fuma);
        }
        // One or two channels can be nothing but mono and stereo.
        if matches!(&file.content, Content::Labelled(bits) if bits.len() != channels || channels < 3)
        {
            file.content = Content::Unlabelled;
        }
        Ok(Self { path: path.into(), file, at: 0, route: None })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn content(&self) -> &Content {
        &self.file.content
    }
}

impl Programme for AudioFile {
    fn channels(&self) -> usize {
        self.file.channels
    }

    fn rate_hz(&self) -> u32 {
        self.file.rate_hz.round() as u32
    }

    fn frames(&self) -> u64 {
        self.file.frames
    }

    fn read(&mut self, samples: &mut [f32]) -> Result<usize> {
        let (channels, all) = (self.channels(), self.frames());
        let wanted = all.saturating_sub(self.at).min((samples.len() / channels) as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        let frames =
            self.file.samples.read(&mut samples[..wanted * channels]).map_err(|cause| {
                let seconds = self.at as f64 / self.file.rate_hz;
                Error::in_file(
                    &self.path,
                    format_args!("cannot be read past {seconds:.3} s: {cause}"),
                )
            })?;
        self.at += frames as u64;
        if frames == 0 {
            let (path, held) = (self.path.display(), self.at);
            warn!("{path}: is cut short or damaged: it holds {held} of {all} frames");
            self.file.frames = held;
        }
        if let Some(route) = &self.route {
            let mut labelled = [0.0; MAX_SPEAKERS];
            for frame in samples.chunks_exact_mut(channels).take(frames) {
                labelled[..channels].copy_from_slice(frame);
                route.iter().zip(&labelled).for_each(|(&input, sample)| frame[input] = *sample);
            }
        }
        Ok(frames)
    }

    fn seek(&mut self, frame: u64) -> Result {
        self.at = frame.min(self.frames());
        if self.at < self.frames() {
            self.file.samples.seek(self.at).map_err(|cause| Error::in_file(&self.path, cause))?;
        }
        Ok(())
    }
}
