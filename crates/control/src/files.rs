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

    /// Lets names lead into one more folder, after the others.
    pub(crate) fn allow(&mut self, folder: PathBuf) {
        if let Self::Inside(folders) = self
            && !folders.contains(&folder)
        {
            folders.push(folder);
        }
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
        self.resolve_to(name, Path::is_file)
    }

    /// As [`Self::resolve`], for what may also be a folder. Check its files with [`Self::allows`].
    pub(crate) fn resolve_file_or_folder(&self, name: &str) -> Result<PathBuf, Error> {
        self.resolve_to(name, |real| real.is_file() || real.is_dir())
    }

    /// Whether a file that was found in a folder may be read, wherever its links lead.
    #[doc(hidden)]
    pub fn allows(&self, file: &Path) -> bool {
        let Self::Inside(folders) = self else { return true };
        let mut folders = folders.iter().filter_map(|folder| folder.canonicalize().ok());
        file.canonicalize().is_ok_and(|real| folders.any(|folder| real.starts_with(folder)))
    }

    fn resolve_to(&self, name: &str, is_wanted: fn(&Path) -> bool) -> Result<PathBuf, Error> {
        let path = Self::with_home(name.as_ref());
        let folders = match self {
            Self::RelativeTo(folder) => return Ok(folder.join(path)),
            Self::Inside(folders) => folders.iter().filter_map(|folder| folder.canonicalize().ok()),
        };
        let folders: Vec<_> = folders.collect();
        let inside = |real: &PathBuf| folders.iter().any(|folder| real.starts_with(folder));
        let found: Vec<_> = folders
            .iter()
            .filter_map(|f| real_path(&f.join(&path), is_wanted))
            .filter(inside)
            .collect();
        found.iter().find(|path| path.exists()).or(found.first()).cloned().ok_or_else(|| {
            Error::new(format_args!("{name:?} is not in a folder that OSC may use"))
                .with_help("put it beside the config file, or start earfield with --allow FOLDER")
        })
    }
}

/// The path with every link followed. `None` for what is neither wanted nor a free name:
/// opening a pipe would hang, and a dangling link could lead anywhere.
fn real_path(path: &Path, is_wanted: fn(&Path) -> bool) -> Option<PathBuf> {
    if path.symlink_metadata().is_ok() {
        return path.canonicalize().ok().filter(|real| is_wanted(real));
    }
    let Component::Normal(name) = path.components().next_back()? else { return None };
    Some(path.parent()?.canonicalize().ok()?.join(name))
}
