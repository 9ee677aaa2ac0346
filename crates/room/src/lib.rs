//! Room acoustics as numbers: shape, materials, air absorption, image sources and RT60. Nothing
//! here touches a sample.
//!
//! ```
//! use earfield_room::Room;
//!
//! let studio = Room::preset("studio").unwrap();
//! assert_eq!(studio.images(2).len(), 25);
//! assert!((studio.decay_seconds(1000.0) - 0.25).abs() < 0.03);
//! ```

mod air;
mod decay;
mod images;
mod material;
mod plan;
mod presets;
mod room;
mod routes;

pub use air::{Air, Cover};
pub use decay::MAX_DECAY_SECONDS;
pub use images::{Image, MAX_ORDER};
pub use material::{BANDS_HZ, Material};
pub use plan::{CORNERS, Plan};
pub use room::{Room, RoomError, SIDE_M, Surface};
