//! What a server needs from the program around it.

use earfield_engine::{Error, OscMessage};
use serde::Serialize;
use std::path::Path;

/// The program that owns the sound device, and perhaps plays a file.
pub trait Host {
    /// What `/status` says of the device.
    fn device(&self) -> Device {
        Device { name: None, late_callbacks: 0 }
    }

    /// The file player, if there is one.
    fn transport(&mut self) -> Option<&mut dyn Transport> {
        None
    }

    /// Whether `/transport/load` can give it a file to play.
    #[doc(hidden)]
    fn loads_files(&self) -> bool {
        false
    }

    /// Plays the file that the controller's file opener has opened, in place of any other.
    #[doc(hidden)]
    fn play_loaded(&mut self, _path: &Path) {}

    /// Hears of each change that was made, at its time: its message, or `None` for an edited file.
    fn note_change(&mut self, _seconds: f64, _message: Option<&OscMessage>) {}
}

/// A sound device.
#[derive(Clone, Copy, Debug)]
pub struct Device {
    /// Its back end, or `None` while it is lost.
    pub name: Option<&'static str>,
    /// How often sound was late, by the device's own account.
    pub late_callbacks: u64,
}

/// What the `/transport` addresses control.
pub trait Transport {
    /// Where the file is.
    fn state(&self) -> TransportState;
    /// Plays or pauses.
    fn set_playing(&mut self, playing: bool);
    /// Goes to so many seconds into the file.
    fn seek(&mut self, seconds: f64) -> Result<(), Error>;

    /// The file, if what is played is one.
    fn path(&self) -> Option<&Path> {
        None
    }

    /// The seconds between which the file is repeated, if a part of it is.
    fn loop_range(&self) -> Option<[f64; 2]> {
        None
    }

    /// Repeats a part of the file, or stops doing so.
    fn set_loop_range(&mut self, _seconds: Option<[f64; 2]>) -> Result<(), Error> {
        Err(Error::new("this player cannot loop a part of its file"))
    }
}

/// Where a file is.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct TransportState {
    /// Whether it is playing, and not paused.
    pub playing: bool,
    /// The place in it.
    pub seconds: f64,
    /// Its length.
    #[serde(rename = "length")]
    pub length_seconds: f64,
}
