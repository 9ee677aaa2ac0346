//! Sound that does not come from or go to a device: audio files and the demo.

mod guess;
mod input;
mod master;
mod output;
mod player;
mod programme;
mod recorder;
mod routing;
mod tour;

pub use input::InputFile;
pub use master::Master;
pub use output::{OutputFile, file_format};
pub use player::{Player, Playhead, Playlist};
pub use programme::Programme;
pub use recorder::{Recorder, Recording};
pub use tour::Tour;
