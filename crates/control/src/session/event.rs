//! What handling a message gives back.

use rosc::OscMessage;
use std::path::PathBuf;

use super::AbxRequest;

/// What a message led to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// An answer for the sender.
    Reply(OscMessage),
    /// The value at this address has changed. [`Session::query`] gives it.
    Changed(String),
    /// Something that only a running daemon can do.
    Request(Request),
}

/// What a message asks of the daemon.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Request {
    /// Call [`Session::save`] with this name.
    Save(Option<String>),
    /// Call [`Session::save_profile`].
    SaveProfile,
    /// Send changes, meters and status to the sender, at this port or else its own.
    Subscribe(Option<u16>),
    /// Stop that.
    Unsubscribe(Option<u16>),
    /// Answer with `/status`.
    Status,
    /// Answer with `/meters`.
    Meters,
    /// Go on playing the file.
    Play,
    /// Pause the file.
    Stop,
    /// Go to this many seconds into the file.
    Seek(f64),
    /// Answer with the place in the file.
    Position,
    /// Play this file in place of any other. It lies inside the folders that messages may use.
    Load(PathBuf),
    /// Start the file that was opened for [`Self::Load`]. The session has changed to suit it.
    #[doc(hidden)]
    PlayLoaded(PathBuf),
    /// Answer with the name and the length of the file.
    File,
    /// Repeat the file between these seconds, or stop doing so.
    Loop(Option<[f64; 2]>),
    /// Answer with the part that is repeated.
    LoopRange,
    /// Answer with `/loudness`.
    Loudness,
    /// Start the integrated loudness and the true peak afresh.
    ResetLoudness,
    /// Take a step of a blind comparison.
    #[doc(hidden)]
    Abx(AbxRequest),
}
