//! Directions, poses, loudspeaker layouts, and the gains and delays of VBAP, ambisonics and wave
//! field synthesis. Nothing here touches a sample.
//!
//! Lengths are in metres and angles in degrees. x is front, y left and z up, from the sweet spot at
//! ear height. Azimuth is positive to the left and elevation upwards.
//!
//! ```
//! use earfield_layout::{Layout, Orientation, Spherical};
//!
//! let layout = Layout::preset("5.1", 2.0).unwrap();
//! let centre = &layout.speakers()[layout.find("C").unwrap()];
//! let head = Orientation::from_ypr([90.0, 0.0, 0.0]).unwrap();
//! let heard = Spherical::of(head.to_head(centre.position));
//! assert!((heard.azimuth_deg + 90.0).abs() < 1e-9);
//! ```

#[doc(hidden)]
pub mod adm;
pub mod ambisonics;
mod arrays;
mod channels;
mod directivity;
mod motion;
mod pose;
mod presets;
mod speaker;
mod sphere;
mod triangulation;
mod vbap;
mod wfs;

pub use arrays::Array;
pub use channels::{ChannelOrder, ChannelRoute, Fold, Label, Mix};
pub use directivity::Directivity;
pub use motion::Motion;
pub use pose::{Orientation, Spherical};
pub use presets::{preset_aliases, preset_names, presets_of};
pub use speaker::{Layout, LayoutError, MAX_SPEAKERS, Speaker};
#[doc(hidden)]
pub use sphere::sphere_points;
#[doc(hidden)]
pub use triangulation::{Corners, Triangulation};
pub use vbap::Vbap;
pub use wfs::{Drive, LEAST_ARRAY, WaveField};

/// A point or a direction.
pub type Vec3 = glam::DVec3;

/// The speed of sound in air at 20 °C, in metres a second.
pub const SPEED_OF_SOUND: f64 = 343.0;
