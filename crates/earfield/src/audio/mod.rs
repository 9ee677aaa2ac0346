//! Sound that does not come from or go to a device: audio files and the demo.

mod file;
mod routing;
mod tour;
mod write;

pub use file::AudioFile;
pub use tour::Tour;
pub use write::{WavOutput, WavStream};

use earfield_control::{Error, Session};
use std::path::Path;

use crate::failure::Result;

/// Something to play into the inputs.
pub trait Programme: Send {
    fn channels(&self) -> usize;
    fn rate_hz(&self) -> u32;
    fn frames(&self) -> u64;
    /// Fills `samples` with interleaved frames, and says how many. 0 is the end.
    fn read(&mut self, samples: &mut [f32]) -> Result<usize>;
    fn seek(&mut self, frame: u64) -> Result;

    /// Like [`Self::read`], but it gives fewer only at the end, and silence for the rest.
    fn fill(&mut self, samples: &mut [f32]) -> Result<usize> {
        let (channels, mut frames) = (self.channels(), 0);
        while frames * channels < samples.len() {
            match self.read(&mut samples[frames * channels..])? {
                0 => break,
                more => frames += more,
            }
        }
        samples[frames * channels..].fill(0.0);
        Ok(frames)
    }

    fn seconds(&self) -> f64 {
        self.frames() as f64 / f64::from(self.rate_hz())
    }
}

/// Refuses to write over a file that the session reads, or one of `others`.
pub fn keep_apart(output: &Path, session: &Session, others: &[Option<&Path>]) -> Result {
    let Ok(real) = output.canonicalize() else { return Ok(()) };
    let settings = session.files_in_use();
    let given = others.iter().copied().chain([session.hrtf().file()]).flatten();
    let mut inputs = given.chain(settings.iter().map(|file| &**file));
    if inputs.any(|input| input.canonicalize().is_ok_and(|input| input == real)) {
        let error = Error::in_file(output, "is also an input, and would be lost");
        return Err(error.with_help("choose another name for the output").into());
    }
    Ok(())
}
