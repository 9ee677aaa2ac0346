//! How the program fails.

use earfield_control::Error;
use std::fmt::{self, Display};
use std::path::Path;
use std::process::ExitCode;

pub type Result<T = (), E = Failure> = std::result::Result<T, E>;

#[derive(Debug)]
pub enum Failure {
    /// What the user gave is at fault. Exit status 2.
    Input(Error),
    /// Something else is. Exit status 1.
    Other(Error),
}

impl Failure {
    pub fn other(message: impl Display) -> Self {
        Self::Other(Error::new(message))
    }

    pub fn writing(path: &Path, cause: impl Display) -> Self {
        Self::Other(Error::in_file(path, format_args!("cannot be written: {cause}")))
    }

    pub fn error(&self) -> &Error {
        let (Self::Input(error) | Self::Other(error)) = self;
        error
    }

    pub fn report(self) -> ExitCode {
        tracing::error!("{self}");
        ExitCode::from(if matches!(self, Self::Input(_)) { 2 } else { 1 })
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Input(error)
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.error())?;
        self.error().help().map_or(Ok(()), |help| write!(f, "\n  help: {help}"))
    }
}

impl std::error::Error for Failure {}

impl From<earfield_media::Error> for Failure {
    fn from(error: earfield_media::Error) -> Self {
        let own = Error::in_file(&error.path, error.message);
        Self::Input(match error.help {
            Some(help) => own.with_help(help),
            None => own,
        })
    }
}
