//! Noticing that a file was saved.
//!
//! It looks the files up by name, ten times a second. That costs next to nothing, and unlike the
//! system's notifications it works the same for editors that save by renaming, for links and on
//! network drives.

use std::path::PathBuf;
use std::time::SystemTime;

/// What tells one version of a file from the next. `None` while it is missing or empty, as it is
/// for a moment during a save.
type Stamp = Option<(SystemTime, u64)>;

#[derive(Default)]
pub struct Watch {
    /// Each file, as it was when last acted on and at the last look.
    files: Vec<(PathBuf, Stamp, Stamp)>,
}

impl Watch {
    /// Whether one of these has changed, and then held still from one look to the next. A file
    /// that is new to the watch counts as unchanged.
    pub fn has_changed(&mut self, paths: Vec<PathBuf>) -> bool {
        let mut changed = false;
        let look = |path: PathBuf| {
            let metadata = path.metadata().ok().filter(|metadata| metadata.len() > 0);
            let now =
                metadata.and_then(|metadata| Some((metadata.modified().ok()?, metadata.len())));
            let known = self.files.iter().find(|(known, ..)| *known == path);
            let (mut taken, seen) = known.map_or((now, now), |(_, taken, seen)| (*taken, *seen));
            if now.is_some() && now == seen && now != taken {
                (taken, changed) = (now, true);
            }
            (path, taken, now)
        };
        self.files = paths.into_iter().map(look).collect();
        changed
    }
}
