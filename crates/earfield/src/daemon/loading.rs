//! `/transport/load`: opening another mix on a worker thread, while the present one plays on.

use earfield_engine::{Error, Event, Session};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::audio::{InputFile, Playlist};
use crate::cli::Reading;
use crate::failure::Result;

/// The mixes that have been opened and not yet played, oldest first. Its clones share them.
#[derive(Clone)]
pub struct Loader {
    opened: Arc<Mutex<Vec<(PathBuf, Playlist)>>>,
    is_looped: bool,
}

impl Loader {
    pub fn new(is_looped: bool) -> Self {
        Self { opened: Arc::default(), is_looped }
    }

    /// Opens a mix, and changes a draft of the session to suit it.
    pub fn open(&self, draft: &mut Session, path: &Path) -> Result<Vec<Event>> {
        let reading = Reading { track: None, ignore_labels: false, programme: None };
        let mut input = InputFile::open(path, &reading, false)?;
        if let Some(stem) = input.file.stems().iter().find(|stem| !draft.files().allows(stem)) {
            return Err(Error::in_file(stem, "leads out of the folders that OSC may use").into());
        }
        let events = draft.take_file_of(&input.live_session(draft.setup_for_next_file())?)?;
        let playlist = if self.is_looped { Playlist::looped(input) } else { Playlist::once(input) };
        let playlist = playlist.with_timecode(draft.master().is_some()).of_file(path);
        self.lock().push((path.into(), playlist));
        Ok(events)
    }

    /// The mix that was opened for a path. Any before it belong to changes that were refused.
    pub fn take(&self, path: &Path) -> Option<Playlist> {
        let mut opened = self.lock();
        let place = opened.iter().rposition(|(own, _)| own == path)?;
        opened.drain(..=place).next_back().map(|(_, playlist)| playlist)
    }

    fn lock(&self) -> MutexGuard<'_, Vec<(PathBuf, Playlist)>> {
        self.opened.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
