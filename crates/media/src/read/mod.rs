//! Audio files of every kind that is read, as streams.

mod apple;
mod coded;
mod pcm;
mod pipe;
mod vorbis;
mod vorbis_sizes;
mod wav;

use earfield_control::Error;
use earfield_hrtf::{RATES_HZ, is_wav};
use earfield_layout::MAX_SPEAKERS;
use earfield_layout::ambisonics::Convention;
use std::fs::File;
use std::io::{Read, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use tracing::warn;

use super::{Programme, UNKNOWN_FRAMES};
use crate::failure::Result;
use crate::replace::DASH;
use pipe::Piped;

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
    /// What the header says, where the file may hold less or more.
    promised_frames: Option<u64>,
    content: Content,
}

/// Whether a file that starts so may be of a kind that is read.
fn is_known(start: &[u8]) -> bool {
    is_wav(start)
        || [&b"caff"[..], b"FORM", b"OggS", b"fLaC", b"ID3"]
            .iter()
            .any(|kind| start.starts_with(kind))
}

/// The decoders are other crates' code, and a fault of theirs must not end a daemon's playing.
fn guarded<T>(decode: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err("it is damaged".into()))
}

fn open_file(mut file: File, path: &Path) -> Result<Opened, Fault> {
    let mut start = Vec::new();
    (&mut file).take(4).read_to_end(&mut start)?;
    file.rewind()?;
    guarded(|| match &start[..] {
        _ if is_wav(&start) => wav::open(file, path),
        b"caff" | b"FORM" => apple::open(file, path),
        b"OggS" => vorbis::open(file, path),
        _ => coded::open(path),
    })
}

pub struct AudioFile {
    path: PathBuf,
    file: Opened,
    /// What came through a pipe.
    _kept: Option<tempfile::NamedTempFile>,
    at: u64,
    /// The input that each channel goes to, where that is not its own number.
    pub(super) route: Option<Vec<usize>>,
}

impl AudioFile {
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_as(path, false)
    }

    /// A pipe is then read as it comes, and cannot seek.
    pub fn open_to_read_once(path: &Path) -> Result<Self> {
        Self::open_as(path, true)
    }

    fn open_as(path: &Path, goes_once: bool) -> Result<Self> {
        let (source, path) = (path, if path == DASH { Path::new("standard input") } else { path });
        let fault = |message: String| Error::in_file(path, message);
        let kind = (source != DASH).then(|| source.metadata()).transpose();
        let kind = kind.map_err(|cause| fault(cause.to_string()))?;
        if kind.as_ref().is_some_and(|kind| kind.is_dir()) {
            return Err(fault("is a folder".into()).into());
        }
        let mut kept = None;
        let opened = match kind.filter(|kind| kind.is_file()) {
            Some(_) => {
                open_file(File::open(source).map_err(|cause| fault(cause.to_string()))?, source)
            }
            None => pipe::open(source, goes_once).and_then(|piped| match piped {
                Piped::Stream(opened) => Ok(opened),
                Piped::Kept(file) => open_file(file.reopen()?, kept.insert(file).path()),
            }),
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
        match (file.promised_frames.unwrap_or(frames), path.display()) {
            (promised, path) if frames < promised => {
                warn!("{path}: is cut short: it holds {frames} of {promised} frames")
            }
            (promised, path) if frames > promised => warn!(
                "{path}: was not finished: it holds {frames} frames, and its header says {promised}"
            ),
            _ => {}
        }
        if path.extension().is_some_and(|end| end.eq_ignore_ascii_case("amb")) {
            file.content = Content::Field(Convention::Fuma);
        }
        // One or two channels can be nothing but mono and stereo.
        if matches!(&file.content, Content::Labelled(bits) if bits.len() != channels || channels < 3)
        {
            file.content = Content::Unlabelled;
        }
        Ok(Self { path: path.into(), file, _kept: kept, at: 0, route: None })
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
        let frames = guarded(|| self.file.samples.read(&mut samples[..wanted * channels]))
            .map_err(|cause| {
                let seconds = self.at as f64 / self.file.rate_hz;
                Error::in_file(
                    &self.path,
                    format_args!("cannot be read past {seconds:.3} s: {cause}"),
                )
            })?;
        self.at += frames as u64;
        if frames == 0 && all == UNKNOWN_FRAMES {
            self.file.frames = self.at;
        } else if frames == 0 {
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
            guarded(|| self.file.samples.seek(self.at))
                .map_err(|cause| Error::in_file(&self.path, cause))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_decoders_panic_is_an_error_in_its_file() {
        let outcome = super::guarded::<()>(|| panic!("out of range"));
        assert_eq!(outcome.unwrap_err().to_string(), "it is damaged");
    }
}
