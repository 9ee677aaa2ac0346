//! Audio files of every kind that is read, as streams.

mod apple;
mod apple_layout;
mod coded;
mod content;
mod ffmpeg;
mod ixml;
mod pcm;
mod pipe;
mod source;
mod stem_names;
mod stems;
mod vorbis;
mod vorbis_sizes;
mod wav;

use earfield_layout::MAX_SPEAKERS;
use earfield_layout::adm::Master;
use earfield_layout::ambisonics::Convention;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use tracing::{info, warn};

use crate::adm::Audio;
use crate::{DASH, Error};
pub use content::Content;
use pipe::Piped;
use source::{Advice, Fault, Opened, Pending, Samples, Unsupported};
pub use stems::is_sibling_stem;

/// How a file is opened.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The audio track, counted from 1. Unless set, the file's default one.
    pub track: Option<usize>,
    /// Whether it will be read once from start to end. A pipe is then read as it comes, and cannot
    /// seek. Otherwise its length is found out first.
    pub read_once: bool,
}

/// The containers that are read without ffmpeg.
enum Kind {
    Wav,
    Apple,
    Ogg,
    Flac,
}

impl Kind {
    fn of(start: &[u8]) -> Option<Self> {
        match start.first_chunk()? {
            _ if wav::is_wav(start) => Some(Self::Wav),
            b"caff" | b"FORM" => Some(Self::Apple),
            b"OggS" => Some(Self::Ogg),
            b"fLaC" => Some(Self::Flac),
            _ => None,
        }
    }

    /// FLAC may start with an ID3 tag, as MP3 does.
    fn of_file(file: &mut File) -> std::io::Result<Option<Self>> {
        let mut read = |at| {
            let mut start = Vec::new();
            file.seek(SeekFrom::Start(at))?;
            file.take(12).read_to_end(&mut start)?;
            file.rewind().map(|()| start)
        };
        Ok(match &read(0)?[..] {
            [b'I', b'D', b'3', _, _, _, size @ .., _, _] => {
                let size = size.iter().fold(0, |size, &byte| size << 7 | u64::from(byte));
                read(10 + size)?.starts_with(b"fLaC").then_some(Self::Flac)
            }
            start => Self::of(start),
        })
    }
}

/// The decoders are other crates' code, and a fault of theirs must not end a daemon's playing.
fn guarded<T>(decode: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err("it is damaged".into()))
}

fn open_file(path: &Path, track: Option<usize>) -> Result<Opened, Fault> {
    let mut file = File::open(path)?;
    let own = guarded(|| match Kind::of_file(&mut file)? {
        Some(Kind::Wav) => wav::open(file, path),
        Some(Kind::Apple) => apple::open(file, path),
        Some(Kind::Ogg) => vorbis::open(file, path),
        Some(Kind::Flac) => coded::open(path),
        None => Err(Unsupported.into()),
    });
    match own {
        Err(fault) if fault.is::<Unsupported>() => ffmpeg::open(path, track),
        own => own.and_then(|opened| only_track(opened, track)),
    }
}

fn only_track(opened: Opened, track: Option<usize>) -> Result<Opened, Fault> {
    match track {
        None | Some(1) => Ok(opened),
        Some(number) => {
            let help = "it has only one, so leave out --track";
            Err(Advice(format!("has no audio track {number}"), help.into()).into())
        }
    }
}

/// A mix that is read as a stream: a file, a folder of mono stems, or a pipe.
pub struct AudioFile {
    path: PathBuf,
    file: Opened,
    stems: Vec<PathBuf>,
    /// What came through a pipe.
    _kept: Option<tempfile::NamedTempFile>,
    at: u64,
    /// Whether all frames up to `at` have been counted, and none skipped by an inexact seek.
    is_counting: bool,
    has_warned: bool,
}

impl AudioFile {
    /// [`DASH`] is standard input. WAV, FLAC, AIFF, CAF and Ogg Vorbis need no other program, and
    /// all else needs `ffmpeg`.
    pub fn open(source: &Path, options: Options) -> Result<Self, Error> {
        let path = if source == DASH { Path::new("standard input") } else { source };
        let kind = (source != DASH).then(|| source.metadata()).transpose();
        let kind = kind.map_err(|cause| Error::new(path, cause))?;
        let (mut kept, mut stems) = (None, Vec::new());
        let opened = match kind {
            Some(kind) if kind.is_file() => open_file(source, options.track),
            Some(kind) if kind.is_dir() => stems::open(source).and_then(|(opened, paths)| {
                stems = paths;
                only_track(opened, options.track)
            }),
            _ => pipe::open(source, options.read_once).and_then(|piped| match piped {
                Piped::Stream(opened) => only_track(opened, options.track),
                Piped::Kept(file) => open_file(kept.insert(file).path(), options.track),
            }),
        };
        let mut file = opened.map_err(|fault| explain(path, fault))?;
        if !(1..=MAX_SPEAKERS).contains(&file.channels) {
            let error = format!("has {} channels, and the limit is {MAX_SPEAKERS}", file.channels);
            return Err(Error::new(path, error));
        }
        if let (Some(0), Some(promised @ 1..)) = (file.frames, file.promised_frames) {
            return Err(Error::new(
                path,
                format_args!("is cut short: it holds none of its {promised} frames"),
            ));
        }
        if path.extension().is_some_and(|end| end.eq_ignore_ascii_case("amb")) {
            file.content = Content::Field(Convention::Fuma);
        }
        file.check_length();
        file.warnings.iter().for_each(|warning| warn!("{}: {warning}", path.display()));
        file.note.iter().for_each(|note| info!("{}: {note}", path.display()));
        let mut file = Self {
            path: path.into(),
            file,
            stems,
            _kept: kept,
            at: 0,
            is_counting: true,
            has_warned: false,
        };
        if !options.read_once && file.expected_frames().is_none() {
            let mut samples = vec![0.0; 4096 * file.channels()];
            while file.read(&mut samples)? > 0 {}
            file.seek(0)?;
        }
        Ok(file)
    }

    /// Its name, for messages.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// For a folder, the file of each channel.
    pub fn stems(&self) -> &[PathBuf] {
        &self.stems
    }

    /// What it says that its channels are.
    pub fn content(&self) -> &Content {
        &self.file.content
    }

    /// Reads its ADM metadata, if it has any, and warns of what in that is not rendered.
    #[doc(hidden)]
    pub fn read_adm(&self) -> Result<Option<Master>, Error> {
        let Some(chunks) = &self.file.adm else { return Ok(None) };
        let seconds = self.frames().unwrap_or(u64::MAX) as f64 / self.file.rate_hz;
        let mut warnings = Vec::new();
        let master = chunks.read(Audio { tracks: self.channels(), seconds }, &mut warnings);
        warnings.iter().for_each(|warning| warn!("{}: {warning}", self.path.display()));
        master.map_err(|cause| Error::new(&self.path, format_args!("in its ADM metadata, {cause}")))
    }

    /// Whether it has a chunk that may hold ADM metadata.
    #[doc(hidden)]
    pub fn may_have_adm(&self) -> bool {
        self.file.adm.is_some()
    }

    /// From 1 to 256.
    pub fn channels(&self) -> usize {
        self.file.channels
    }

    /// The sample rate, as the file states it.
    pub fn rate_hz(&self) -> u32 {
        self.file.rate_hz.round() as u32
    }

    /// Its length, if that is known exactly. It is once the end has been read.
    pub fn frames(&self) -> Option<u64> {
        self.file.frames
    }

    /// Its length, or failing that the container's estimate.
    pub fn expected_frames(&self) -> Option<u64> {
        self.file.frames.or(self.file.expected_frames)
    }

    /// Fills `samples` with interleaved frames, and says how many. 0 is the end.
    pub fn read(&mut self, samples: &mut [f32]) -> Result<usize, Error> {
        let (channels, all) = (self.channels(), self.frames().unwrap_or(u64::MAX));
        let wanted = all.saturating_sub(self.at).min((samples.len() / channels) as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        let read = guarded(|| self.file.samples.read(&mut samples[..wanted * channels]));
        let frames = read.map_err(|cause| {
            let seconds = self.at as f64 / self.file.rate_hz;
            Error::new(&self.path, format_args!("cannot be read past {seconds:.3} s: {cause}"))
        })?;
        self.at += frames as u64;
        if frames == 0 {
            self.reach_end()?;
        }
        Ok(frames)
    }

    fn reach_end(&mut self) -> Result<(), Error> {
        let (held, mut warnings) = (self.at, self.file.samples.take_warnings());
        if held == 0 && (self.expected_frames() > Some(0) || !warnings.is_empty()) {
            let cause = warnings.first().map_or("it is damaged or cut short", |warning| warning);
            return Err(Error::new(
                &self.path,
                format_args!("no sound can be decoded from it: {cause}"),
            ));
        }
        if let Some(all) = self.frames().filter(|all| held + self.file.slack_frames < *all) {
            warnings.push(format!("is cut short or damaged: it holds {held} of {all} frames"));
        }
        if !std::mem::replace(&mut self.has_warned, true) {
            warnings.iter().for_each(|warning| warn!("{}: {warning}", self.path.display()));
        }
        if self.is_counting {
            self.file.frames = Some(held);
        }
        Ok(())
    }

    /// Goes to a frame. Through ffmpeg that is only as exact as the container's timestamps.
    pub fn seek(&mut self, frame: u64) -> Result<(), Error> {
        let frame = frame.min(self.frames().unwrap_or(u64::MAX));
        if frame != self.at && Some(frame) != self.frames() {
            guarded(|| self.file.samples.seek(frame))
                .map_err(|cause| Error::new(&self.path, cause))?;
            self.is_counting = frame == 0;
        }
        self.at = frame;
        Ok(())
    }
}

fn explain(path: &Path, fault: Fault) -> Error {
    match fault.downcast::<Advice>() {
        Ok(advice) => Error::new(path, advice.0).with_help(advice.1),
        Err(cause) if path.is_dir() || cause.is::<std::io::Error>() => {
            Error::new(path, format_args!("cannot be read: {cause}"))
        }
        Err(cause) => Error::new(
            path,
            format_args!("is not a WAV file, or other audio, that can be read: {cause}"),
        ),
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
