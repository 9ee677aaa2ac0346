//! Ambisonics up to order 7. Inside earfield a sound field is always in ACN channel order with SN3D
//! normalisation.

mod decoder;
mod design;
mod harmonics;
mod quality;
mod signal;

pub use decoder::{Decoder, NearField, Weights};
pub use design::Design;
#[doc(hidden)]
pub use harmonics::third_order;
pub use harmonics::{
    MAX_COMPONENTS, MAX_ORDER, Rotation, components, harmonics, order_of, spread_harmonics,
};
pub use quality::Quality;
pub use signal::{Convention, Signal};
