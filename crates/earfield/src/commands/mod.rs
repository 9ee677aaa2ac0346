//! One file for each command.

mod check;
mod demo;
mod list;
mod render;
mod run;
mod table;

pub use check::check;
pub use demo::demo;
pub use list::list;
pub use render::render;
pub use run::run;
