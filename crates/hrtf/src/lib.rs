//! Reads, prepares and interpolates head-related transfer functions (HRTFs) and measured rooms.
//!
//! An [`HrtfSet`] holds the head-related impulse responses (HRIRs) as they were measured. [`Hrtf`]
//! is that set prepared for one sample rate, and an [`Interpolator`] gives its HRIRs for any
//! direction without allocating. A [`MeasuredRoom`] has binaural room impulse responses (BRIRs) or
//! ambisonic ones, and is prepared as [`RoomResponses`].
//!
//! ```
//! use earfield_hrtf::{Equalisation, Hrtf, HrtfSet};
//! use earfield_layout::Vec3;
//!
//! let hrtf = Hrtf::new(&HrtfSet::kemar(), 48_000, Equalisation::Diffuse)?;
//! let mut interpolator = hrtf.full();
//! let ears = interpolator.responses(Vec3::Y, None, &mut Default::default());
//! let [left, right] = ears.map(|taps| taps.iter().map(|x| x * x).sum::<f32>());
//! assert!(left > 10.0 * right);
//! # Ok::<(), earfield_hrtf::HrtfError>(())
//! ```

mod align;
mod ambisonic;
mod analyse;
mod built_in;
mod deprecated;
mod diffuse;
mod error;
mod grid;
mod hrirs;
mod interpolator;
mod measured;
mod method;
#[doc(hidden)]
pub mod model;
mod near_field;
mod prepare;
mod set;
mod sofa;
mod sphere;
mod survey;
mod table;
mod wav;

pub use ambisonic::AmbisonicFilters;
#[allow(deprecated)]
pub use deprecated::*;
pub use error::HrtfError;
pub use interpolator::{Interpolator, InterpolatorState};
#[doc(hidden)]
pub use measured::{BassImpulse, EVEN_BASS_HZ, Note, Place, SourceResponses, StoredRoom};
pub use measured::{
    MeasuredRoom, Recording, RoomFormat, RoomReading, RoomResponses, Take, hesuvi_channels,
};
pub use method::{Equalisation, FieldDecoder, HEAD_M, Interpolation, Preparation};
pub use model::{Factorisation, Model};
pub use prepare::Hrtf;
pub use set::{HrtfSet, Measurement, RATES_HZ};
pub use sofa::room_as_sofa;
#[doc(hidden)]
pub use sofa::{pose_as_sofa, shoebox_as_sofa};
pub use survey::{Survey, Warning};
#[doc(hidden)]
pub use wav::{is_wav, read_wav};
