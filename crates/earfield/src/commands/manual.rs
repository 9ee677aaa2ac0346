//! `earfield completions` and `earfield man`

use clap::CommandFactory;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use super::table::print;
use crate::cli::{Cli, Completions};
use crate::failure::{Failure, Result};

pub fn completions(arguments: &Completions) -> Result {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut Cli::command(), "earfield", &mut script);
    print(String::from_utf8_lossy(&script).trim_end())
}

/// One page, with a section for each command.
pub fn man() -> Result {
    print(page().map_err(Failure::other)?.trim_end())
}

fn page() -> std::io::Result<String> {
    let mut cli = Cli::command().disable_help_subcommand(true);
    cli.build();
    let (whole, mut page) = (Man::new(cli.clone()), Vec::new());
    whole.render_title(&mut page)?;
    whole.render_name_section(&mut page)?;
    whole.render_synopsis_section(&mut page)?;
    let mut section = |title: &str, text: &str, more: &str| {
        Roff::new().control("SH", [title]).text([roman(text)]).to_writer(&mut page)?;
        page.extend(more.bytes());
        std::io::Result::Ok(())
    };
    for command in cli.get_subcommands() {
        let (own, mut parts) = (Man::new(command.clone()), Vec::new());
        own.render_synopsis_section(&mut parts)?;
        own.render_options_section(&mut parts)?;
        let about = command.get_about().map(ToString::to_string).unwrap_or_default();
        let parts = String::from_utf8_lossy(&parts).replace(".SH ", ".SS ");
        section(&format!("earfield {}", command.get_name()).to_uppercase(), &about, &parts)?;
    }
    section("EXIT STATUS", "0 when done, 2 for bad input, and 1 for any other failure.", "")?;
    section("SEE ALSO", "The manual in /usr/share/doc/earfield, or in docs/ of the source.", "")?;
    whole.render_extra_section(&mut page)?;
    Ok(String::from_utf8_lossy(&page).into())
}
