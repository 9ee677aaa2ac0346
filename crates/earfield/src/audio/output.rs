//! The audio file that a command writes: one that is replaced once it is whole, or a stream.

use earfield_media::{AudioWriter, Destination, FileFormat};
use std::path::{Path, PathBuf};

use crate::failure::{Failure, Result};
use crate::replace::{self, Replacement};

/// The format that a name and `--bits` ask for, if it can be written.
pub fn file_format(path: &Path, bits: Option<u32>, channels: usize) -> Result<FileFormat> {
    let format = FileFormat::of(path, bits)?;
    format.check_channels(path, channels)?;
    Ok(format)
}

pub struct OutputFile {
    pub path: PathBuf,
    writer: AudioWriter,
    replacement: Option<Replacement>,
}

impl OutputFile {
    pub fn create(
        path: &Path,
        format: FileFormat,
        channels: usize,
        rate_hz: u32,
        most_frames: u64,
    ) -> Result<Self> {
        let fail = |cause| Failure::writing(path, cause);
        let (destination, replacement) = match replace::Destination::open(path)? {
            replace::Destination::File(replacement) => {
                (Destination::File(replacement.file.try_clone().map_err(fail)?), Some(replacement))
            }
            replace::Destination::Stream(out) => (Destination::Stream(out), None),
        };
        let writer = AudioWriter::new(destination, format, channels, rate_hz, most_frames);
        Ok(Self { path: path.into(), writer: writer.map_err(fail)?, replacement })
    }

    /// Where a temporary file as large as this one is likely to fit.
    pub fn scratch_folder(&self) -> PathBuf {
        self.replacement.as_ref().map_or_else(std::env::temp_dir, |file| file.folder().into())
    }

    /// Adds whole interleaved frames.
    pub fn write(&mut self, samples: &[f32]) -> Result {
        self.writer.write(samples).map_err(|cause| Failure::writing(&self.path, cause))
    }

    pub fn finish(self) -> Result {
        self.writer.finish().map_err(|cause| Failure::writing(&self.path, cause))?;
        self.replacement.map_or(Ok(()), Replacement::finish)
    }
}
