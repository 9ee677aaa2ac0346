//! The binaural renderer: a [`Scene`] and blocks of samples in, a headphone signal out. There is no
//! I/O, thread or system clock here.
//!
//! A [`Stage`] is the DSP state that renders one layout in one room. It is costly to build, and may
//! be built on any thread. The [`Renderer`] plays a stage, follows changes to the scene and
//! crossfades to the next stage, all without allocating.
//!
//! ```
//! use earfield_hrtf::{Equalisation, Hrtf, HrtfSet};
//! use earfield_layout::Layout;
//! use earfield_render::{Format, Options, Renderer, Scene, Stage};
//! use earfield_room::Room;
//!
//! let (layout, room) = (Layout::preset("stereo", 2.0).unwrap(), Room::preset("studio").unwrap());
//! let scene = Scene::new(layout, room, Options::default())?;
//! let hrtf = Hrtf::new(&HrtfSet::kemar(), 48_000, Equalisation::Diffuse)?;
//! let mut renderer = Renderer::new(Stage::new(&scene, &hrtf, Format::new(48_000, 256)));
//!
//! let (mut click, mut left, mut right) = ([0.0; 256], [0.0; 256], [0.0; 256]);
//! click[0] = 1.0;
//! renderer.process(&[click, [0.0; 256]], [&mut left, &mut right]);
//! let energy = |ear: [f32; 256]| ear.iter().map(|x| x * x).sum::<f32>();
//! assert!(energy(left) > 2.0 * energy(right));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adapter;
mod binaural;
mod even_bass;
mod feeds;
mod format;
mod listener;
mod monitor;
mod propagation;
mod renderer;
mod scene;
mod stage;

pub use earfield_dsp::{Band, BandShape};
#[doc(hidden)]
pub use feeds::adm::timecode::timecode;
pub use feeds::real_rig::FeedRenderer;
pub use format::Format;
pub use listener::Pose;
pub use monitor::Report;
pub use monitor::correction::{EarFilters, HeadphoneEq};
#[doc(hidden)]
pub use monitor::switches::Switches;
pub use renderer::Renderer;
pub use scene::{
    CROSSOVER_HZ, Command, DELAY_MS, Decoding, FlightTime, GAIN_DB, Input, InputFormat,
    OBJECT_REACH_M, ObjectState, Options, Panner, ReverbNetwork, RoomBass, SPREAD_DEG, Scene,
    SceneError, SpeakerChange, SpeakerState,
};
#[doc(hidden)]
pub use stage::{Job, Worker};
pub use stage::{Part, Stage};
