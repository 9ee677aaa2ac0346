//! Remembering the output device between runs, for when earfield starts as the default sink.

use std::path::PathBuf;

use super::headphones::Device;

fn path(name: &str) -> Option<PathBuf> {
    let folder = crate::folders::state()?;
    Some(folder.join(format!("{}.output.json", name.replace('/', "_"))))
}

pub fn recall(name: &str) -> Option<Device> {
    serde_json::from_slice(&std::fs::read(path(name)?).ok()?).ok()
}

/// If this fails, the next run starts on the session manager's choice.
pub fn remember(name: &str, device: &Device) -> Option<()> {
    let path = path(name)?;
    std::fs::create_dir_all(path.parent()?).ok()?;
    let mut file = tempfile::NamedTempFile::new_in(path.parent()?).ok()?;
    serde_json::to_writer(&mut file, device).ok()?;
    file.persist(path).ok().map(drop)
}
