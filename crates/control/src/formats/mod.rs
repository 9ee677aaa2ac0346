//! The text that users bring: configs, options, profiles, layouts, headphone equalisers and scores.

pub(crate) mod config;
pub(crate) mod headphones;
pub(crate) mod import;
pub(crate) mod options;
pub(crate) mod profile;
pub(crate) mod save;
pub(crate) mod score;
pub(crate) mod text;
