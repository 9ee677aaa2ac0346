//! Writing 32-bit float WAV, with no channel labels.

use std::fs::File;
use std::io::{BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use waveadapter::{SampleFormat, WavError, WavSpec, WavWriter};

use crate::failure::{Failure, Result};
use crate::replace::{Destination, Replacement};

/// A WAV file that grows.
pub struct WavStream {
    /// For errors.
    path: PathBuf,
    writer: WavWriter<BufWriter<File>>,
    is_rf64: bool,
    bytes: Vec<[u8; 4]>,
}

impl WavStream {
    /// What a plain WAV file can hold, with room for its header.
    pub fn most_plain_frames(channels: usize) -> u64 {
        (u64::from(u32::MAX) - 4096) / (4 * channels as u64)
    }

    /// Writes RF64 if `frames` may be more than plain WAV holds.
    pub fn new(
        file: File,
        path: &Path,
        channels: usize,
        rate_hz: u32,
        frames: u64,
    ) -> Result<Self> {
        let (file, spec) = (
            BufWriter::with_capacity(1 << 16, file),
            WavSpec::new(channels, rate_hz as usize, SampleFormat::F32),
        );
        let is_rf64 = frames > Self::most_plain_frames(channels);
        let writer = match is_rf64 {
            true => WavWriter::new_rf64(file, spec),
            false => WavWriter::new(file, spec),
        };
        Ok(Self {
            path: path.into(),
            writer: writer.map_err(fault(path))?,
            is_rf64,
            bytes: Vec::new(),
        })
    }

    /// Adds whole interleaved frames.
    pub fn write(&mut self, samples: impl Iterator<Item = f32>) -> Result {
        self.bytes.clear();
        self.bytes.extend(samples.map(f32::to_le_bytes));
        self.writer.write_raw_interleaved(self.bytes.as_flattened()).map_err(fault(&self.path))
    }

    pub fn frames(&self) -> u64 {
        self.writer.frames_written() as u64
    }

    /// Makes the file whole as it stands, should the program be killed.
    pub fn checkpoint(&mut self) -> Result {
        self.writer.update_header().map_err(fault(&self.path))
    }

    pub fn finish(self) -> Result<File> {
        let data = (self.writer.data_offset(), self.writer.data_bytes());
        let buffered = self.writer.finalize().map_err(fault(&self.path))?;
        let mut file =
            buffered.into_inner().map_err(|cause| Failure::writing(&self.path, cause.error()))?;
        if self.is_rf64 {
            make_plain(&mut file, data).map_err(|cause| Failure::writing(&self.path, cause))?;
        }
        Ok(file)
    }
}

/// Turns RF64 that has stayed small enough into plain WAV, which more programs read.
fn make_plain(file: &mut File, (offset, bytes): (u64, u64)) -> std::io::Result<()> {
    let Ok(whole) = u32::try_from(offset + bytes - 8) else { return Ok(()) };
    let sizes = [whole, bytes as u32].map(u32::to_le_bytes);
    for (at, word) in [(0, *b"RIFF"), (4, sizes[0]), (12, *b"JUNK"), (offset - 4, sizes[1])] {
        file.seek(SeekFrom::Start(at))?;
        file.write_all(&word)?;
    }
    Ok(())
}

fn fault(path: &Path) -> impl Fn(WavError) -> Failure {
    move |cause| Failure::writing(path, cause)
}

/// The output of a command: a file that is replaced once it is whole, or a stream.
pub enum WavOutput {
    File(WavStream, Replacement),
    Stream(WavWriter<BufWriter<Box<dyn Write>>>, PathBuf),
}

impl WavOutput {
    /// `frames` is the most that will be written.
    pub fn create(path: &Path, channels: usize, rate_hz: u32, frames: u64) -> Result<Self> {
        Ok(match Destination::open(path)? {
            Destination::File(file, replacement) => {
                Self::File(WavStream::new(file, path, channels, rate_hz, frames)?, replacement)
            }
            Destination::Stream(out) => {
                let spec = WavSpec::new(channels, rate_hz as usize, SampleFormat::F32);
                let writer = WavWriter::new_streaming(BufWriter::with_capacity(1 << 16, out), spec);
                Self::Stream(writer.map_err(fault(path))?, path.into())
            }
        })
    }

    /// Adds whole interleaved frames.
    pub fn write(&mut self, samples: impl Iterator<Item = f32>) -> Result {
        match self {
            Self::File(file, _) => file.write(samples),
            Self::Stream(writer, path) => {
                let bytes: Vec<_> = samples.map(f32::to_le_bytes).collect();
                writer.write_raw_interleaved(bytes.as_flattened()).map_err(fault(path))
            }
        }
    }

    pub fn finish(self) -> Result {
        match self {
            Self::File(file, replacement) => replacement.finish(&file.finish()?),
            Self::Stream(writer, path) => {
                let mut out = writer.into_inner().map_err(fault(&path))?;
                out.flush().map_err(|cause| Failure::writing(&path, cause))
            }
        }
    }
}
