//! Why a file cannot be read or written.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

/// A file, what is wrong with it, and what to do.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Error {
    /// The file or folder.
    pub path: PathBuf,
    /// The cause, in words that follow the file's name.
    pub message: String,
    /// What to do about it, if that is known.
    pub help: Option<String>,
}

impl Error {
    pub(crate) fn new(path: &Path, message: impl Display) -> Self {
        Self { path: path.into(), message: message.to_string(), help: None }
    }

    pub(crate) fn with_help(self, help: impl Display) -> Self {
        Self { help: Some(help.to_string()), ..self }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.path.display(), self.message)
    }
}

impl std::error::Error for Error {}
