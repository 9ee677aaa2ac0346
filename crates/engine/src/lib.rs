//! The earfield engine: multichannel sound in, binaural sound out, controlled by OSC messages. It
//! is the one crate that an embedding program needs, and has no sockets, devices or command line.
//!
//! A [`Controller`] takes messages on any ordinary thread, reads files and builds what they call
//! for. Its [`Processor`] runs on the audio thread, and never allocates, locks or waits.
//!
//! ```
//! use earfield_engine::{Controller, Format, Mode, OscMessage, Processor, Session};
//!
//! let mut controller = Controller::new(Session::from_toml("layout.preset = '5.1'")?); let mut
//! processor = Processor::prepare(&mut controller, Format::new(48_000, 256), Mode::Offline)?;
//!
//! // Turning left moves the centre speaker to the right ear.
//! controller.send(OscMessage { addr: "/listener/yaw".into(), args: vec![90.0f32.into()] });
//! for outcome in controller.update() {
//!     outcome.result?;
//! }
//! let mut inputs = vec![vec![0.0; 24_000]; 6];
//! inputs[2][12_000] = 1.0;
//! let (mut left, mut right) = (vec![0.0; 24_000], vec![0.0; 24_000]);
//! processor.process(&inputs, [&mut left, &mut right]);
//!
//! let energy = |ear: &[f32]| ear.iter().map(|x| x * x).sum::<f32>();
//! assert!(energy(&right) > 2.0 * energy(&left));
//! # Ok::<(), earfield_engine::Error>(())
//! ```

mod controller;
mod hrtf_cache;
mod link;
#[doc(hidden)]
pub mod log;
mod loudness;
mod matching;
mod processor;
mod response;
mod score_renderer;
mod worker;

pub use controller::{Controller, Outcome};
pub use earfield_control::{Cue, Error, Event, Files, Request, Score, Session, Setup};
pub use earfield_layout::{Orientation, Vec3};
pub use earfield_render::{Format, Pose, Report, Scene};
#[doc(hidden)]
pub use hrtf_cache::HrtfCache;
pub use link::Statistics;
pub use loudness::Loudness;
#[doc(hidden)]
pub use matching::{Matching, Measured};
pub use processor::{Mode, Processor};
#[doc(hidden)]
pub use response::{Curves, ResponseProbe};
pub use rosc::{OscMessage, OscType};
#[doc(hidden)]
pub use score_renderer::{ScoreRenderer, take_due};
