//! The `earfield` program: the command line, audio files, the daemon and its back ends.

mod audio;
mod backend;
mod cli;
mod commands;
mod daemon;
mod failure;
mod folders;
mod log;
mod overwrite;
mod replace;
mod stop;

use std::process::ExitCode;

use cli::{Cli, Command};

/// In a debug build, an allocation in the audio callback ends the program.
#[cfg(debug_assertions)]
#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;

fn main() -> ExitCode {
    let command = Cli::from_arguments().command;
    log::start();
    let result = match command {
        Command::Run(arguments) => commands::run(&arguments),
        Command::Play(arguments) => commands::play(&arguments),
        Command::Render(arguments) => commands::render(&arguments),
        Command::Feeds(arguments) => commands::feeds(&arguments),
        Command::Demo(arguments) => commands::demo(&arguments),
        Command::Check(arguments) => commands::check(&arguments),
        Command::Hrtf(arguments) => commands::hrtf(&arguments),
        Command::Ir(arguments) => commands::ir(&arguments),
        Command::List(arguments) => commands::list(&arguments),
        Command::Completions(arguments) => commands::completions(&arguments),
        Command::Man => commands::man(),
    };
    result.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
