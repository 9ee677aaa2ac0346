//! Writing 32-bit float WAV, with no channel labels.

use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use tempfile::TempPath;
use waveadapter::{SampleFormat, WavError, WavSpec, WavWriter};

use crate::failure::{Failure, Result};

/// A WAV file that grows.
pub struct WavStream {
    /// For errors.
    path: PathBuf,
    writer: WavWriter<BufWriter<File>>,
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
        let writer = match frames > Self::most_plain_frames(channels) {
            true => WavWriter::new_rf64(file, spec),
            false => WavWriter::new(file, spec),
        };
        Ok(Self { path: path.into(), writer: writer.map_err(fault(path))?, bytes: Vec::new() })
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
        let buffered = self.writer.finalize().map_err(fault(&self.path))?;
        buffered.into_inner().map_err(|cause| Failure::writing(&self.path, cause.error()))
    }
}

fn fault(path: &Path) -> impl Fn(WavError) -> Failure {
    move |cause| Failure::writing(path, cause)
}

/// A WAV file that takes its name only once it is whole, so a failure leaves an older one alone.
pub struct WavOutput {
    pub stream: WavStream,
    /// The file being written, and the one that it will replace.
    rename: Option<(TempPath, PathBuf)>,
}

impl WavOutput {
    pub fn create(path: &Path, channels: usize, rate_hz: u32, frames: u64) -> Result<Self> {
        let fail = |cause: std::io::Error| Failure::writing(path, cause.kind());
        // A link stays a link, and a device such as /dev/null is written to, never replaced.
        let target = path.canonicalize().or_else(|_| std::path::absolute(path)).map_err(fail)?;
        let (file, rename) = if target.exists() && !target.is_file() {
            (File::create(&target).map_err(fail)?, None)
        } else {
            let mut builder = tempfile::Builder::new();
            builder.prefix(".earfield-").suffix(".part");
            // As any new file would be, and not private as a temporary one is.
            let create = |path: &Path| File::create_new(path);
            let (file, temporary) = builder
                .make_in(target.parent().unwrap_or(&target), create)
                .map_err(fail)?
                .into_parts();
            (file, Some((temporary, target)))
        };
        Ok(Self { stream: WavStream::new(file, path, channels, rate_hz, frames)?, rename })
    }

    pub fn finish(self) -> Result {
        let file = self.stream.finish()?;
        let Some((temporary, target)) = self.rename else { return Ok(()) };
        file.sync_all().map_err(|cause| Failure::writing(&target, cause))?;
        temporary.persist(&target).map_err(|cause| Failure::writing(&target, cause.error))
    }
}
