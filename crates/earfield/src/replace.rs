//! Output files that take their name only once they are whole, so that a failure leaves an older
//! one alone.

use earfield_control::Error;
use earfield_media::DASH;
use std::fs::File;
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use tempfile::TempPath;

use crate::failure::{Failure, Result};

/// Where an output goes.
pub enum Destination {
    File(Replacement),
    /// Standard output, a pipe or a device, which is written to and never replaced.
    Stream(Box<dyn Write + Send>),
}

/// A file that is being written, and the one that it will replace.
pub struct Replacement {
    pub file: File,
    temporary: TempPath,
    target: PathBuf,
}

impl Destination {
    pub fn open(path: &Path) -> Result<Self> {
        let fail = |cause: std::io::Error| match cause.kind() {
            std::io::ErrorKind::NotFound => Failure::writing(path, "its folder does not exist"),
            kind => Failure::writing(path, kind),
        };
        if path == DASH && std::io::stdout().is_terminal() {
            return Err(Error::new("the output is - and would go to the terminal")
                .with_help("pipe it into a program, or name a file")
                .into());
        } else if path == DASH {
            return Ok(Self::Stream(Box::new(std::io::stdout())));
        } else if path.exists() && !path.is_file() {
            return Ok(Self::Stream(Box::new(File::create(path).map_err(fail)?)));
        }
        // A link stays a link.
        let target = path.canonicalize().or_else(|_| std::path::absolute(path)).map_err(fail)?;
        let mut builder = tempfile::Builder::new();
        builder.prefix(".earfield-").suffix(".part");
        // As any new file would be, and not private as a temporary one is.
        let made =
            builder.make_in(target.parent().unwrap_or(&target), |path| File::create_new(path));
        let (file, temporary) = made.map_err(fail)?.into_parts();
        Ok(Self::File(Replacement { file, temporary, target }))
    }
}

impl Replacement {
    pub fn folder(&self) -> &Path {
        self.target.parent().unwrap_or(&self.target)
    }

    pub fn finish(self) -> Result {
        let Self { file, temporary, target } = self;
        file.sync_all().map_err(|cause| Failure::writing(&target, cause))?;
        temporary.persist(&target).map_err(|cause| Failure::writing(&target, cause.error))
    }
}

/// Writes a whole file.
pub fn write(path: &Path, bytes: &[u8]) -> Result {
    let fail = |cause| Failure::writing(path, cause);
    match Destination::open(path)? {
        Destination::File(mut replacement) => {
            replacement.file.write_all(bytes).map_err(fail)?;
            replacement.finish()
        }
        Destination::Stream(mut out) => {
            out.write_all(bytes).and_then(|()| out.flush()).map_err(fail)
        }
    }
}
