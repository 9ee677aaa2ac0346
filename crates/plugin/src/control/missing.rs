//! Files that a saved scene names, and that cannot be read now.
//!
//! Each is taken out of the scene so that the rest can open, and is put back when the scene is
//! saved. A snapshot that names one is taken out whole, since it would recall another sound.

use earfield_control::{PARAMETERS, Parameter};
use earfield_engine::{Error, Session};
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use toml_edit::{DocumentMut, Item, Table};

const SNAPSHOTS: &str = "snapshots";

/// What tells one version of a file from the next, or `None` while there is none.
type Stamp = Option<(SystemTime, u64)>;

#[derive(Clone)]
struct Mention {
    key: &'static Parameter,
    path: PathBuf,
    snapshot: Option<String>,
}

struct Absent {
    mention: Mention,
    /// The key's value, or the snapshot's table.
    item: Item,
    stamp: Stamp,
    /// Why it could not be read, if it is there.
    cause: Option<Error>,
}

#[derive(Default)]
pub struct Missing(Vec<Absent>);

impl Missing {
    /// Opens a scene with `open`, without the files that stand in the way.
    pub fn open(
        &mut self,
        mut scene: DocumentMut,
        open: impl Fn(&str) -> Result<Session, Error>,
    ) -> Result<Session, Error> {
        for mention in mentions(&scene).into_iter().filter(|one| stamp(&one.path).is_none()) {
            self.take_out(&mut scene, mention, None);
        }
        loop {
            let error = match open(&scene.to_string()) {
                Ok(session) => return Ok(session),
                Err(error) => error,
            };
            let text = error.to_string();
            let blamed = mentions(&scene)
                .into_iter()
                .find(|one| text.contains(&*one.path.to_string_lossy()));
            let Some(mention) = blamed else { return Err(error) };
            self.take_out(&mut scene, mention, Some(error));
        }
    }

    fn take_out(&mut self, scene: &mut DocumentMut, mention: Mention, cause: Option<Error>) {
        let (table, name) = mention.place();
        let table = scene.get_mut(table).and_then(Item::as_table_like_mut);
        if let Some(item) = table.and_then(|table| table.remove(name)) {
            self.0.push(Absent { stamp: stamp(&mention.path), mention, item, cause });
        }
    }

    /// Puts the names back, wherever nothing has taken their place.
    pub fn put_back(&self, scene: &mut DocumentMut) {
        for Absent { mention, item, .. } in &self.0 {
            let (table, name) = mention.place();
            let rivals = match mention.snapshot {
                Some(_) => vec![name],
                None => mention.key.with_rivals().into_iter().map(|key| split(key).1).collect(),
            };
            let table = scene.entry(table).or_insert_with(|| Table::new().into());
            if let Some(table) = table.as_table_like_mut()
                && !rivals.iter().any(|rival| table.contains_key(rival))
            {
                table.insert(name, item.clone());
            }
        }
    }

    /// Forgets the files that a message to this address has replaced.
    pub fn follow_message(&mut self, address: &str) {
        self.0.retain(|Absent { mention: Mention { key, snapshot, .. }, .. }| {
            let is_replaced = address == "/config/load"
                || address == format!("/{}/load", split(key).0)
                || key.with_rivals().iter().any(|rival| rival.address() == address);
            snapshot.is_some() || !is_replaced
        });
    }

    /// Forgets the snapshots that have been stored anew.
    pub fn follow_snapshots(&mut self, names: &[String]) {
        self.0.retain(|one| one.mention.snapshot.as_ref().is_none_or(|name| !names.contains(name)));
    }

    pub fn snapshots(&self) -> impl Iterator<Item = &String> {
        self.0.iter().filter_map(|one| one.mention.snapshot.as_ref())
    }

    /// Whether any of the files has appeared or changed since this was last asked.
    pub fn has_news(&mut self) -> bool {
        let look = |one: &mut Absent| {
            let now = stamp(&one.mention.path);
            std::mem::replace(&mut one.stamp, now) != now
        };
        self.0.iter_mut().map(look).filter(|is_new| *is_new).count() > 0
    }

    /// What the scene itself lacks.
    pub fn of_scene(&self) -> Option<Error> {
        self.describe(|snapshot| snapshot.is_none())
    }

    /// What one snapshot lacks, or with `None` what any does.
    pub fn of_snapshot(&self, name: Option<&str>) -> Option<Error> {
        self.describe(|snapshot| snapshot.is_some() && (name.is_none() || name == snapshot))
    }

    /// The names come first, since a host shows only the start of a long text.
    fn describe(&self, is_wanted: impl Fn(Option<&str>) -> bool) -> Option<Error> {
        let (mut names, mut details) = (Vec::new(), Vec::new());
        for one in self.0.iter().filter(|one| is_wanted(one.mention.snapshot.as_deref())) {
            let Mention { key, path, snapshot } = &one.mention;
            let name = path.file_name().unwrap_or(path.as_os_str()).display();
            let state = if one.cause.is_some() { "cannot be read" } else { "is missing" };
            names.push(format!("{name} {state}"));
            let owner = snapshot.as_ref().map(|name| format!(" of the snapshot {name:?}"));
            let detail = format!("{}{} is {}", key.key, owner.unwrap_or_default(), path.display());
            details.extend([Some(detail), one.cause.as_ref().map(Error::to_string)]);
        }
        let details: Vec<_> = details.into_iter().flatten().collect();
        let error = Error::new(format_args!("{} ({})", names.join(", "), details.join("; ")));
        (!names.is_empty()).then(|| error.with_help("put the file back, or choose another"))
    }
}

impl Mention {
    /// The table and the entry in it that are taken out.
    fn place(&self) -> (&str, &str) {
        self.snapshot.as_ref().map_or(split(self.key), |name| (SNAPSHOTS, name))
    }
}

fn split(key: &Parameter) -> (&'static str, &'static str) {
    key.key.split_once('.').unwrap_or_default()
}

/// Opening a pipe would hang, so that counts as missing.
fn stamp(path: &Path) -> Stamp {
    let metadata = path.metadata().ok().filter(|found| found.is_file() || found.is_dir())?;
    Some((metadata.modified().unwrap_or(SystemTime::UNIX_EPOCH), metadata.len()))
}

/// Every file that the scene and its snapshots name.
fn mentions(scene: &DocumentMut) -> Vec<Mention> {
    let snapshots = scene.get(SNAPSHOTS).and_then(Item::as_table_like);
    let snapshots = snapshots.into_iter().flat_map(|all| all.iter());
    let tables = snapshots.map(|(name, table)| (Some(name), table));
    let mut all = Vec::new();
    for (snapshot, table) in [(None, scene.as_item())].into_iter().chain(tables) {
        for key in PARAMETERS.iter().filter(|key| key.names_file()) {
            let (section, name) = split(key);
            if let Some(path) = table.get(section).and_then(|keys| keys.get(name)?.as_str()) {
                all.push(Mention { key, path: path.into(), snapshot: snapshot.map(Into::into) });
            }
        }
    }
    all
}
