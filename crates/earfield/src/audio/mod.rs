//! Sound that does not come from or go to a device: audio files and the demo.

mod file;
mod programme;
mod routing;
mod tour;
mod write;

pub use file::AudioFile;
pub use programme::{Programme, UNKNOWN_FRAMES};
pub use tour::Tour;
pub use write::{WavOutput, WavStream};
