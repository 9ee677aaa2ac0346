//! Writing the control that was taken as a score.

use earfield_control::{Files, Score};
use rosc::{OscMessage, OscType};
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::failure::{Failure, Result};

pub struct ScoreLog {
    path: PathBuf,
    file: BufWriter<File>,
    files: Files,
    fault: Option<std::io::Error>,
}

impl ScoreLog {
    pub fn create(path: &Path, files: Files) -> Result<Self> {
        let file = File::create(path).map_err(|cause| Failure::writing(path, cause))?;
        Ok(Self {
            path: path.into(),
            file: BufWriter::with_capacity(1 << 16, file),
            files,
            fault: None,
        })
    }

    pub fn add(&mut self, seconds: f64, mut message: OscMessage) {
        // A score names files from its own folder, and not from those that OSC may use.
        if let [OscType::String(name)] = &mut message.args[..]
            && name.contains('.')
            && let Some(path) = self.files.resolve(name).ok().filter(|path| path.is_file())
        {
            *name = path.display().to_string();
        }
        self.write(&Score::line(seconds, &message));
    }

    /// Marks a change that no message stands for.
    pub fn remark(&mut self, seconds: f64, text: &str) {
        self.write(&format!("# {seconds:.6} {text}"));
    }

    fn write(&mut self, line: &str) {
        // One write for each line, so that a kill leaves no half of one.
        self.fault =
            self.fault.take().or(self.file.write_all(format!("{line}\n").as_bytes()).err());
    }

    pub fn flush(&mut self) -> Result {
        let fault = self.fault.take().or(self.file.flush().err());
        fault.map_or(Ok(()), |cause| Err(Failure::writing(&self.path, cause)))
    }
}
