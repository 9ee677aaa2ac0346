//! A file for each command, and for what they share.

mod acoustics;
mod check;
mod demo;
mod feeds;
mod hrtf;
mod hrtf_models;
mod ir;
mod ir_charts;
mod list;
mod manual;
mod offline;
mod plot;
mod render;
mod run;
mod table;

pub use check::check;
pub use demo::demo;
pub use feeds::feeds;
pub use hrtf::hrtf;
pub use ir::ir;
pub use list::list;
pub use manual::{completions, man};
pub use render::render;
pub use run::{play, run};
