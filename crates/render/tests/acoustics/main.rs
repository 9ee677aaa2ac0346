//! What the renderer's output must be, measured against physics and against the measured set.

mod adm;
mod bass;
mod comparing;
mod economy;
mod formats;
mod headphones;
mod images;
mod interpolation;
mod late_field;
mod measure;
mod measured;
mod models;
mod monitor;
mod motion;
mod networks;
mod objects;
mod published;
mod radiation;
mod rig;
mod shapes;
mod speakers;
mod streaming;
mod wave_field;
