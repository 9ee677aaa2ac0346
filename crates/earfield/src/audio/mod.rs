//! Sound that does not come from or go to a device: audio files and the demo.

mod guess;
mod input;
mod master;
mod output;
mod programme;
mod routing;
mod tour;

pub use input::InputFile;
pub use master::Master;
pub use output::{OutputFile, file_format};
pub use programme::Programme;
pub use routing::log_routes;
pub use tour::Tour;
