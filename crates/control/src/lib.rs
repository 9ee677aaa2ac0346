//! Text and packets in, changes to a scene out: settings, OSC and scores.
//!
//! A [`Session`] holds the present state. Everything that controls earfield, live or from a score,
//! is an OSC message handed to it.
//!
//! ```
//! use earfield_control::{Score, Session, Setup};
//!
//! let mut setup = Setup::default();
//! setup.layout = Some("5.1".into());
//! let mut session = Session::new(&setup)?;
//! for cue in Score::parse("0.0 /speaker/C/mute 1", "example".as_ref())?.cues() {
//!     session.handle(&cue.message)?;
//! }
//! assert!(session.scene().speakers()[2].mute);
//! # Ok::<(), earfield_control::Error>(())
//! ```

mod build;
mod config;
mod error;
mod files;
mod headphones;
mod import;
mod osc;
mod save;
mod score;
mod session;
mod settings;
mod table;
mod text;
mod tracker;
mod value;

pub use build::{FileMix, HrtfChoice};
pub use error::Error;
pub use files::Files;
pub use osc::packet::{Timed, decode, decode_opentrack};
pub use score::{Cue, Score};
pub use session::{Event, Request, Session, Setup, to_json};
pub use table::{OBJECT_PARAMETERS, PARAMETERS, Parameter, SPEAKER_PARAMETERS};
