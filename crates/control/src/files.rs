//! Where the name of a file leads, and where it may not.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use crate::Error;

/// How file names are resolved.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Files {
    /// For what the user wrote: any file, relative to this folder.
    RelativeTo(PathBuf),
    /// For what comes over the network: only files inside these folders.
    Inside(Vec<PathBuf>),
}

impl Files {
    /// Relative to the folder that `file` is in.
    pub fn beside(file: &Path) -> Self {
        Self::RelativeTo(file.parent().map(Path::to_owned).unwrap_or_default())
    }

    /// A path with the home folder in place of a first `~`.
    pub fn with_home(path: &Path) -> PathBuf {
        let home =
            path.strip_prefix("~").ok().and_then(|rest| Some(std::env::home_dir()?.join(rest)));
        home.unwrap_or_else(|| path.into())
    }

    pub(crate) fn here() -> Self {
        Self::RelativeTo(PathBuf::new())
    }

    /// The files with these endings that lie directly in an allowed folder, up to a menu's worth.
    pub(crate) fn list(&self, endings: &[&str]) -> Vec<String> {
        let Self::Inside(folders) = self else { return Vec::new() };
        let entries = folders.iter().filter_map(|folder| folder.read_dir().ok()).flatten();
        let names = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
        let fits = |name: &String| {
            let end = name.rsplit_once('.').map(|(_, end)| end.to_ascii_lowercase());
            end.is_some_and(|end| endings.contains(&&*end))
        };
        let sorted: BTreeSet<_> = names.filter(fits).collect();
        sorted.into_iter().take(200).collect()
    }

    /// The path for a name. The file need not exist yet. The refusal is the same whether a file
    /// outside exists or not, so it tells a stranger nothing.
    pub fn resolve(&self, name: &str) -> Result<PathBuf, Error> {
        let path = Self::with_home(name.as_ref());
        let folders = match self {
            Self::RelativeTo(folder) => return Ok(folder.join(path)),
            Self::Inside(folders) => folders.iter().filter_map(|folder| folder.canonicalize().ok()),
        };
        let folders: Vec<_> = folders.collect();
        let inside = |real: &PathBuf| folders.iter().any(|folder| real.starts_with(folder));
        let found: Vec<_> =
            folders.iter().filter_map(|f| real_path(&f.join(&path))).filter(inside).collect();
        found.iter().find(|path| path.exists()).or(found.first()).cloned().ok_or_else(|| {
            Error::new(format_args!("{name:?} is not in a folder that OSC may use"))
                .with_help("put it beside the config file, or start earfield with --allow FOLDER")
        })
    }
}

/// The path with every link followed. `None` for what is neither a plain file nor a free name:
/// opening a pipe would hang, and a dangling link could lead anywhere.
fn real_path(path: &Path) -> Option<PathBuf> {
    if path.symlink_metadata().is_ok() {
        return path.canonicalize().ok().filter(|real| real.is_file());
    }
    let Component::Normal(name) = path.components().next_back()? else { return None };
    Some(path.parent()?.canonicalize().ok()?.join(name))
}
