//! Making sense of a command line that starts with a file and has no command.

use clap::{CommandFactory, Parser};
use std::ffi::OsString;
use std::path::Path;

use super::Cli;
use crate::overwrite::is_foreign;

impl Cli {
    /// `earfield mix.wav` plays the file, and `earfield mix.wav ears.wav` renders it.
    pub fn from_arguments() -> Self {
        let mut arguments: Vec<_> = std::env::args_os().collect();
        if arguments.get(1).is_some_and(is_file_name) {
            let is_output = |word: &OsString| {
                word == "-o"
                    || word.to_string_lossy().starts_with("--output=")
                    || word == "--output"
            };
            // With no command to say so, a second name is written to only if nothing can be lost.
            let is_free = |word: &OsString| is_file_name(word) && !is_foreign(word.as_ref());
            let renders = arguments.get(2).is_some_and(is_free) || arguments.iter().any(is_output);
            arguments.insert(1, if renders { "render" } else { "play" }.into());
        }
        Self::parse_from(arguments)
    }
}

/// A misspelt command has no dot or slash, and gets the usual suggestion.
fn is_file_name(word: &OsString) -> bool {
    let text = word.to_string_lossy();
    let is_command = text == "help" || Cli::command().find_subcommand(word).is_some();
    !is_command && !text.starts_with('-') && (text.contains(['.', '/']) || Path::new(word).exists())
}
