//! Sound propagation in a simulated room: the direct sound, image-source early reflections, and the
//! late reverb.

pub(crate) mod diffuse_field;
pub(crate) mod flight;
pub(crate) mod hrtf_paths;
pub(crate) mod network;
pub(crate) mod path;
pub(crate) mod path_filter;
pub(crate) mod reflection_bus;
pub(crate) mod reverb;
pub(crate) mod room;
pub(crate) mod scattering;
pub(crate) mod source;
pub(crate) mod walls;
