//! Sound that does not come from or go to a device: audio files and the demo.

mod adm;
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
use player::TIMECODE_CHANNELS;
pub use player::{Cue, Deck, DeckControl, Player, Playhead, Playlist, deck};
pub use programme::{Programme, deinterleave};
pub use recorder::{Recorder, Recording};
pub use tour::Tour;
