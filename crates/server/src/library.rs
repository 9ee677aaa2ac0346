//! The files that the page's menus list. Telling a file's kind may mean reading it, so a thread
//! does that, and only once for each version of a file.

use earfield_control::{FileKind, Files};
use serde::Serialize;
use std::collections::BTreeMap;
use std::panic::catch_unwind;
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::SystemTime;

/// No menu could show more of one folder.
const MOST_IN_A_FOLDER: usize = 500;

/// The version of each file that has been looked at, and what it was found to be.
type Known = BTreeMap<PathBuf, (Option<(SystemTime, u64)>, Option<FileKind>)>;

/// One entry of a menu.
#[derive(Clone, Serialize)]
pub struct Entry {
    name: String,
    /// What a message names it by.
    path: String,
    kind: &'static str,
}

impl Entry {
    /// `None` for a path that is not text, which no message could name.
    pub fn of(path: &Path, kind: FileKind) -> Option<Self> {
        let kind = match kind {
            FileKind::Mix => "mix",
            FileKind::Layout => "layout",
            FileKind::Room => "room",
            FileKind::Hrtf => "hrtf",
            FileKind::HeadphoneEq => "headphone_eq",
            FileKind::HeadphoneResponse => "headphone_response",
        };
        Some(Self { name: path.file_name()?.to_str()?.into(), path: path.to_str()?.into(), kind })
    }
}

#[derive(Default)]
pub struct Library {
    /// Where uploads are kept.
    pub uploads: Option<PathBuf>,
    known: Known,
    scan: Option<JoinHandle<Known>>,
}

impl Library {
    /// Starts to look through the folders again, unless that is still going on.
    pub fn refresh(&mut self, files: &Files) {
        if self.scan.is_some() {
            return;
        }
        let folders = match files {
            Files::Inside(folders) => folders.clone(),
            _ => self.uploads.iter().cloned().collect(),
        };
        let known = self.known.clone();
        self.scan = std::thread::Builder::new().spawn(move || scan(folders, &known)).ok();
    }

    /// Takes the result of a finished look, and says whether anything has changed.
    pub fn has_changed(&mut self) -> bool {
        match self.scan.take_if(|scan| scan.is_finished()).map(JoinHandle::join) {
            Some(Ok(known)) => std::mem::replace(&mut self.known, known) != self.known,
            _ => false,
        }
    }

    /// Waits for any look that is under way.
    pub fn finish(&mut self) {
        let _ = self.scan.take().map(JoinHandle::join);
    }

    pub fn entries(&self) -> Vec<Entry> {
        let kinds = self.known.iter().filter_map(|(path, (_, kind))| Entry::of(path, (*kind)?));
        let mut entries: Vec<_> = kinds.collect();
        entries.sort_by_cached_key(|entry| entry.name.to_lowercase());
        entries
    }
}

fn scan(folders: Vec<PathBuf>, before: &Known) -> Known {
    let (files, mut known) = (Files::Inside(folders.clone()), Known::new());
    for entries in folders.iter().filter_map(|folder| folder.canonicalize().ok()?.read_dir().ok()) {
        let entries = entries.filter_map(Result::ok);
        let shown = entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
        let mut paths: Vec<_> = shown.map(|entry| entry.path()).collect();
        paths.retain(|path| FileKind::check_name(path).is_ok() || path.is_dir());
        paths.sort();
        for path in paths.into_iter().take(MOST_IN_A_FOLDER).filter(|path| files.allows(path)) {
            // Opening a pipe would wait for ever.
            let Some(metadata) = path.metadata().ok().filter(|it| it.is_file() || it.is_dir())
            else {
                continue;
            };
            let version = metadata.modified().ok().map(|modified| (modified, metadata.len()));
            let kind = match before.get(&path) {
                Some((seen, kind)) if *seen == version => *kind,
                _ => catch_unwind(|| FileKind::of(&path, &files).ok()).ok().flatten(),
            };
            known.insert(path, (version, kind));
        }
    }
    known
}
