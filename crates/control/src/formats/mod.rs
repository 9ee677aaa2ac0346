//! The text that users bring: configs, options, profiles, layouts, headphone equalisers and scores.

pub(crate) mod config;
mod headphones;
mod import;
pub(crate) mod measured;
pub(crate) mod options;
pub(crate) mod profile;
pub(crate) mod save;
pub(crate) mod score;
mod text;
