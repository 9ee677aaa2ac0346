//! What the readers of all formats have in common.

use std::fmt::{self, Display};

use super::Content;
use crate::adm::Chunks;

/// Why a file cannot be read, in words that follow "cannot be read:".
pub(super) type Fault = Box<dyn std::error::Error>;

/// A fault that is a whole sentence after the file's name, and then what to do about it.
#[derive(Debug)]
pub(super) struct Advice(pub String, pub String);

/// The fault of a file that may be sound, but is for ffmpeg to decode.
#[derive(Debug)]
pub(super) struct Unsupported;

impl Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Display for Unsupported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("its coding is not supported")
    }
}

impl std::error::Error for Advice {}
impl std::error::Error for Unsupported {}

pub(super) trait Samples: Send {
    /// Fills `samples` with interleaved frames, and says how many. 0 is the end.
    fn read(&mut self, samples: &mut [f32]) -> Result<usize, Fault>;
    fn seek(&mut self, frame: u64) -> Result<(), Fault>;

    /// What turned out to be amiss, once the end has been read.
    fn take_warnings(&mut self) -> Vec<String> {
        Vec::new()
    }
}

/// A decoded packet, and how many of its samples have been given out.
#[derive(Default)]
pub(super) struct Pending {
    pub samples: Vec<f32>,
    pub given: usize,
}

impl Pending {
    pub fn is_empty(&self) -> bool {
        self.given == self.samples.len()
    }

    pub fn give(&mut self, samples: &mut [f32]) -> usize {
        let count = samples.len().min(self.samples.len() - self.given);
        samples[..count].copy_from_slice(&self.samples[self.given..][..count]);
        self.given += count;
        count
    }
}

pub(super) struct Opened {
    pub samples: Box<dyn Samples>,
    pub channels: usize,
    pub rate_hz: f64,
    /// `None` where only decoding all of it would tell.
    pub frames: Option<u64>,
    /// A container's estimate for such a file.
    pub expected_frames: Option<u64>,
    /// What the header says, where the file may hold less or more.
    pub promised_frames: Option<u64>,
    /// By how much `frames` may be too high in a file that is whole.
    pub slack_frames: u64,
    pub content: Content,
    pub adm: Option<Chunks>,
    /// For the user, in words that follow the file's name.
    pub warnings: Vec<String>,
    pub note: Option<String>,
}

impl Opened {
    pub fn new(
        samples: impl Samples + 'static,
        channels: usize,
        rate_hz: f64,
        frames: Option<u64>,
    ) -> Self {
        Self::of(Box::new(samples), channels, rate_hz, frames)
    }

    pub fn of(
        samples: Box<dyn Samples>,
        channels: usize,
        rate_hz: f64,
        frames: Option<u64>,
    ) -> Self {
        Self {
            samples,
            channels,
            rate_hz,
            frames,
            expected_frames: None,
            promised_frames: None,
            slack_frames: 0,
            content: Content::Unlabelled,
            adm: None,
            warnings: Vec::new(),
            note: None,
        }
    }

    /// Warns if the file holds more or less than its header says.
    pub fn check_length(&mut self) {
        match self.frames.zip(self.promised_frames) {
            Some((frames, promised)) if frames < promised => {
                self.warnings.push(format!("is cut short: it holds {frames} of {promised} frames"))
            }
            Some((frames, promised)) if frames > promised => self.warnings.push(format!(
                "was not finished: it holds {frames} frames, and its header says {promised}"
            )),
            _ => {}
        }
    }
}
