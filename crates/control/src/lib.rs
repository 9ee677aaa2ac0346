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
mod error;
mod file_kind;
mod files;
mod formats;
mod osc;
mod schema;
mod session;
mod settings;
mod tracker;

pub use build::HrtfChoice;
pub use error::Error;
#[doc(hidden)]
pub use file_kind::FileKind;
pub use files::Files;
#[doc(hidden)]
pub use formats::config::read_toml;
pub use formats::score::{Cue, Score};
pub use osc::packet::{Timed, decode, decode_opentrack};
pub use schema::Parameter;
pub use schema::keys::PARAMETERS;
pub use schema::keys::object::OBJECT_PARAMETERS;
pub use schema::keys::speaker::SPEAKER_PARAMETERS;
#[doc(hidden)]
pub use session::{AbxRequest, Bookmark, Bus, Effort, KeptScene, Side, to_json};
pub use session::{Event, Request, Session, Setup};
pub use settings::FileMix;
#[doc(hidden)]
pub use tracker::{MidiDecoder, MidiTracker};
