//! Reads and writes audio files, with their channel labels, ADM metadata and loudness.
//!
//! Files are streamed, so memory does not grow with their length. What is amiss in a file that can
//! still be played is logged as a warning, through `tracing`.
//!
//! ```
//! use earfield_media::{AudioFile, AudioWriter, Destination, FileFormat, Options};
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("tone.flac");
//! let (format, file) = (FileFormat::of(&path, None)?, std::fs::File::create(&path)?);
//! let mut writer = AudioWriter::new(Destination::File(file), format, 1, 48_000, 4800)?;
//! writer.write(&[0.25; 4800])?;
//! writer.finish()?;
//!
//! let (mut file, mut samples) = (AudioFile::open(&path, Options::default())?, [0.0; 100]);
//! file.read(&mut samples)?;
//! assert!(file.frames() == Some(4800) && (samples[0] - 0.25).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[doc(hidden)]
pub mod adm;
mod error;
mod loudness;
mod normalise;
mod read;
mod surround_loudness;
mod write;

pub use error::Error;
pub use loudness::{Loudness, LoudnessMeter};
pub use normalise::{Normaliser, TRUE_PEAK_CEILING_DB};
pub use read::{AudioFile, Content, Options, is_sibling_stem};
#[doc(hidden)]
pub use surround_loudness::SurroundLoudnessMeter;
pub use write::{AudioWriter, Destination, FileFormat, is_own_output};

/// The name of standard input and output.
pub const DASH: &str = "-";
