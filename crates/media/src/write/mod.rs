//! Writing WAV and FLAC, with no channel labels.

mod dither;
mod flac;
mod wav;

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use crate::Error;
use dither::Dither;
use flac::Flac;
use wav::Wav;

/// What every file names as the program that wrote it.
const SOFTWARE: &str = concat!("earfield ", env!("CARGO_PKG_VERSION"));

/// Extensions that promise a format which is not written.
const OTHER_FORMATS: &str = "aac ac3 aif aifc aiff alac amr ape au avi caf dff dsf dts eac3 ec3 m4a \
    m4b m4v mka mkv mlp mov mp2 mp3 mp4 mpc mxf oga ogg opus pcm raw snd spx thd tta w64 webm wma wv";

const MOST_FLAC_CHANNELS: usize = 8;

/// How a file is to be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileFormat {
    is_flac: bool,
    /// Of integer samples. `None` is 32-bit float.
    bits: Option<u32>,
}

impl FileFormat {
    /// FLAC if the name ends so, and otherwise WAV. 16 and 24 bits are dithered integers, and 32 is
    /// float. Unless `bits` says otherwise, WAV has 32 and FLAC 24.
    pub fn of(path: &Path, bits: Option<u32>) -> Result<Self, Error> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if OTHER_FORMATS.split_whitespace().any(|other| other == extension) {
            let error =
                Error::new(path, format_args!("earfield writes WAV and FLAC, not .{extension}"));
            return Err(error.with_help("end the name in .wav or .flac; ffmpeg can convert that"));
        }
        let is_flac = extension == "flac";
        match bits {
            Some(16 | 24) => Ok(Self { is_flac, bits }),
            None | Some(32) if !is_flac => Ok(Self { is_flac, bits: None }),
            None => Ok(Self { is_flac, bits: Some(24) }),
            Some(32) => Err(Error::new(path, "FLAC cannot hold 32-bit float")
                .with_help("use --bits 24, or write WAV")),
            Some(other) => {
                Err(Error::new(path, format_args!("can have 16, 24 or 32 bits, not {other}")))
            }
        }
    }

    /// Whether a file of this format can have so many channels.
    pub fn check_channels(self, path: &Path, channels: usize) -> Result<(), Error> {
        if self.is_flac && channels > MOST_FLAC_CHANNELS {
            let error =
                format!("FLAC holds {MOST_FLAC_CHANNELS} channels, and this needs {channels}");
            return Err(Error::new(path, error).with_help("write WAV"));
        }
        Ok(())
    }

    /// Whether samples past full scale are clipped.
    pub fn is_integer(self) -> bool {
        self.bits.is_some()
    }

    /// How many frames a file can take unless it was made for more: 4 GiB of plain WAV.
    pub fn most_plain_frames(self, channels: usize) -> u64 {
        let frame_bytes = u64::from(self.bits.unwrap_or(32) / 8) * channels as u64;
        if self.is_flac { u64::MAX } else { (u64::from(u32::MAX) - 4096) / frame_bytes }
    }
}

/// Where a writer's bytes go.
pub enum Destination {
    /// Its header is completed at the end.
    File(File),
    /// Its header cannot state a length.
    Stream(Box<dyn Write + Send>),
}

enum Encoder {
    Wav(Box<Wav>),
    Flac(Box<Flac>),
}

/// An audio file that grows.
pub struct AudioWriter {
    encoder: Encoder,
    dither: Option<Dither>,
    bytes: Vec<u8>,
    channels: usize,
    frames: u64,
}

impl AudioWriter {
    /// `most_frames` decides whether WAV must be RF64.
    pub fn new(
        destination: Destination,
        format: FileFormat,
        channels: usize,
        rate_hz: u32,
        most_frames: u64,
    ) -> io::Result<Self> {
        let encoder = match format.bits.filter(|_| format.is_flac) {
            Some(bits) => Encoder::Flac(Flac::new(destination, channels, rate_hz, bits)?.into()),
            None => {
                let is_long = most_frames > format.most_plain_frames(channels);
                Encoder::Wav(Wav::new(destination, channels, rate_hz, format.bits, is_long)?.into())
            }
        };
        let dither = format.bits.map(Dither::new);
        Ok(Self { encoder, dither, bytes: Vec::new(), channels, frames: 0 })
    }

    /// Adds whole interleaved frames.
    pub fn write(&mut self, samples: &[f32]) -> io::Result<()> {
        self.frames += (samples.len() / self.channels) as u64;
        self.bytes.clear();
        match &mut self.dither {
            Some(dither) => dither.quantise(samples, &mut self.bytes),
            None => self.bytes.extend(samples.iter().flat_map(|sample| sample.to_le_bytes())),
        }
        match &mut self.encoder {
            Encoder::Wav(wav) => wav.write(&self.bytes),
            Encoder::Flac(flac) => flac.write(&self.bytes),
        }
    }

    /// How many frames have been written.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// Makes the file playable as it stands, should the program be killed.
    pub fn checkpoint(&mut self) -> io::Result<()> {
        match &mut self.encoder {
            Encoder::Wav(wav) => wav.checkpoint(),
            // Each frame of FLAC is whole by itself.
            Encoder::Flac(_) => Ok(()),
        }
    }

    /// Completes the file.
    pub fn finish(self) -> io::Result<()> {
        match self.encoder {
            Encoder::Wav(wav) => wav.finish(),
            Encoder::Flac(flac) => flac.finish(),
        }
    }
}

/// Whether an [`AudioWriter`] wrote this file.
pub fn is_own_output(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = File::open(path).and_then(|file| file.take(192).read_to_end(&mut start));
    // Both formats put four bytes of length between a mark and the program's name.
    let names_earfield = |text: &[u8]| text.get(4..).is_some_and(|t| t.starts_with(b"earfield "));
    read.is_ok()
        && match start.starts_with(b"fLaC") {
            true => start.get(flac::VENDOR_OFFSET..).is_some_and(names_earfield),
            false => (0..start.len())
                .any(|at| start[at..].strip_prefix(b"ISFT").is_some_and(names_earfield)),
        }
}
