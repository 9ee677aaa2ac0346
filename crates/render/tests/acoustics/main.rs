//! What the renderer's output must be, measured against physics and against the measured set.

mod bass;
mod formats;
mod headphones;
mod images;
mod late_field;
mod measure;
mod monitor;
mod motion;
mod objects;
mod rig;
mod speakers;
mod streaming;
mod wave_field;
