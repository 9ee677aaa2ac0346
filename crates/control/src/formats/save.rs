//! Writing settings into a TOML file, keeping its comments and all that has not changed.

use std::io::Write;
use std::path::Path;
use toml_edit::{Array, ArrayOfTables, Decor, DocumentMut, InlineTable, Item, Table, TableLike};

use super::{config, text};
use crate::schema::keys::all_keys;
use crate::schema::{Kind, Parameter};
use crate::settings::{Given, Settings, Snapshots, Value};
use crate::{Error, Files};

/// Writes a config. A new file starts as a copy of `template`.
pub(crate) fn write(
    (settings, snapshots): (&Settings, &Snapshots),
    path: &Path,
    template: Option<&Path>,
) -> Result<(), Error> {
    let check = |source: &Path| config::read(source).map(drop);
    rewrite(path, template, &check, |editor, root| {
        editor.update(root, settings);
        editor.put_snapshots(root, snapshots);
    })
}

/// Edits a TOML file, and replaces it in one step. A file that fails `check` is left alone: it may be
/// an edit in progress, or not earfield's at all.
pub(super) fn rewrite(
    path: &Path,
    template: Option<&Path>,
    check: &dyn Fn(&Path) -> Result<(), Error>,
    edit: impl FnOnce(&mut Editor, &mut Table),
) -> Result<(), Error> {
    let fail = |cause: std::io::Error| Error::in_file(path, cause);
    // A link stays a link, and the file behind it is replaced.
    let target = path.canonicalize().or_else(|_| std::path::absolute(path)).map_err(fail)?;
    let source = [Some(path), template].into_iter().flatten().find(|source| source.exists());
    let old_text = match source {
        Some(source) => check(source).and_then(|()| text::read(source, text::LIMIT_MIB))?,
        None => "version = 1\n".into(),
    };
    let mut document: DocumentMut =
        old_text.parse().map_err(|cause| Error::in_file(path, cause))?;
    let mut editor = Editor {
        files: Files::beside(path),
        folder: Some(path.parent().unwrap_or(Path::new(""))),
        orphans: String::new(),
    };
    edit(&mut editor, document.as_table_mut());
    let mut new_text = document.to_string() + &editor.orphans;
    if source
        .and_then(|source| std::fs::read(source).ok())
        .is_some_and(|bytes| bytes.contains(&b'\r'))
    {
        new_text = new_text.replace('\n', "\r\n");
    }

    let mut builder = tempfile::Builder::new();
    if let Some(permissions) = source.and_then(|source| Some(source.metadata().ok()?.permissions()))
    {
        builder.permissions(permissions);
    }
    let mut file = builder.tempfile_in(target.parent().unwrap_or(&target)).map_err(fail)?;
    file.write_all(new_text.as_bytes()).and_then(|()| file.as_file().sync_all()).map_err(fail)?;
    file.persist(&target).map(drop).map_err(|cause| fail(cause.error))
}

/// A new config, for no folder in particular.
pub(crate) fn to_text((settings, snapshots): (&Settings, &Snapshots)) -> String {
    let mut document = DocumentMut::new();
    document["version"] = toml_edit::value(1);
    let mut editor = Editor { files: Files::here(), folder: None, orphans: String::new() };
    editor.update(document.as_table_mut(), settings);
    editor.put_snapshots(document.as_table_mut(), snapshots);
    document.to_string()
}

pub(super) struct Editor<'a> {
    files: Files,
    /// Files inside it are named relative to it.
    folder: Option<&'a Path>,
    /// The comments of what was removed. They go to the end of the file.
    orphans: String,
}

impl Editor<'_> {
    fn put_snapshots(&mut self, root: &mut Table, snapshots: &Snapshots) {
        let name = spelling(root, config::SNAPSHOTS);
        let all =
            (!snapshots.is_empty() || root.contains_key(&name)).then(|| table_in(root, &name));
        let Some(all) = all else { return };
        let gone: Vec<_> = all
            .iter()
            .map(|(name, _)| name.to_owned())
            .filter(|name| !snapshots.contains_key(name))
            .collect();
        gone.iter().for_each(|name| self.remove(all, name));
        for (name, snapshot) in snapshots {
            let table = table_in(all, name);
            if !snapshot.inherits {
                table.insert(&spelling(table, config::INHERIT), toml_edit::value(false));
            }
            self.update(table, &snapshot.own);
        }
    }

    pub fn update(&mut self, root: &mut Table, settings: &Settings) {
        for key in all_keys() {
            let (section, name) = key.key.split_once('.').unwrap_or_default();
            let (section, value) = (spelling(root, section), settings.get(key));
            if value.is_some() && !root.contains_key(&section) {
                root.insert(&section, Item::Table(Table::new()));
            }
            let Some(item) = root.get_mut(&section) else { continue };
            let inline = item.is_inline_table();
            let Some(table) = item.as_table_like_mut() else { continue };
            match (value, &key.kind) {
                (Some(Value::List(tables)), Kind::List(columns)) => {
                    self.put_list(table, name, columns(), tables, inline)
                }
                _ => self.put(table, name, key, value),
            }
        }
    }

    fn put(
        &mut self,
        table: &mut dyn TableLike,
        name: &str,
        parameter: &Parameter,
        value: Option<&Value>,
    ) {
        let name = spelling(table, name);
        let Some(value) = value else { return self.remove(table, &name) };
        let mut new = self.toml(value);
        let Some(old) = table.get_mut(&name).and_then(Item::as_value_mut) else {
            table.insert(&name, Item::Value(new));
            return;
        };
        let meaning =
            |written| Value::check(parameter, &Given::from_toml(written), &self.files).ok();
        if meaning(old) != meaning(&new) {
            *new.decor_mut() = std::mem::take(old.decor_mut());
            self.adopt_comments_of(old);
            *old = new;
        }
    }

    fn put_list(
        &mut self,
        section: &mut dyn TableLike,
        name: &str,
        keys: &'static [Parameter],
        entries: &[Settings],
        inline: bool,
    ) {
        let name = spelling(section, name);
        let count = section.get(&name).map(|list| match list {
            Item::ArrayOfTables(tables) => tables.len(),
            _ => list.as_array().map_or(0, Array::len),
        });
        if count != Some(entries.len()) {
            self.remove(section, &name);
            let blanks = entries.iter();
            let list = match inline {
                true => toml_edit::value(blanks.map(|_| InlineTable::new()).collect::<Array>()),
                false => {
                    Item::ArrayOfTables(blanks.map(|_| Table::new()).collect::<ArrayOfTables>())
                }
            };
            section.insert(&name, list);
        }
        for (index, entry) in entries.iter().enumerate() {
            let table =
                section.get_mut(&name).and_then(|list| list.get_mut(index)?.as_table_like_mut());
            let Some(table) = table else { continue };
            for parameter in keys {
                self.put(table, parameter.key, parameter, entry.get(parameter));
            }
        }
    }

    pub fn remove(&mut self, table: &mut dyn TableLike, name: &str) {
        if let Some(key) = table.key(name) {
            self.adopt(key.leaf_decor());
        }
        match table.remove(name) {
            Some(Item::Value(value)) => self.adopt_comments_of(&value),
            Some(Item::ArrayOfTables(tables)) => {
                for table in &tables {
                    self.adopt(table.decor());
                    self.adopt_comments_in(table);
                }
            }
            Some(Item::Table(table)) => {
                self.adopt(table.decor());
                let mut table = table;
                let names: Vec<_> = table.iter().map(|(name, _)| name.to_owned()).collect();
                names.iter().for_each(|name| self.remove(&mut table, name));
            }
            _ => {}
        }
    }

    fn adopt_comments_of(&mut self, value: &toml_edit::Value) {
        self.adopt(value.decor());
        match value {
            toml_edit::Value::Array(array) => {
                array.iter().for_each(|value| self.adopt_comments_of(value));
                self.adopt(&Decor::new(array.trailing().clone(), ""));
            }
            toml_edit::Value::InlineTable(table) => self.adopt_comments_in(table),
            _ => {}
        }
    }

    fn adopt_comments_in(&mut self, table: &dyn TableLike) {
        for (keys, value) in table.get_values() {
            keys.iter().for_each(|key| self.adopt(key.leaf_decor()));
            self.adopt_comments_of(value);
        }
    }

    fn adopt(&mut self, decor: &Decor) {
        let texts =
            [decor.prefix(), decor.suffix()].into_iter().flatten().filter_map(|raw| raw.as_str());
        for comment in
            texts.flat_map(str::lines).map(str::trim).filter(|line| line.starts_with('#'))
        {
            self.orphans += comment;
            self.orphans += "\n";
        }
    }

    fn toml(&self, value: &Value) -> toml_edit::Value {
        let number =
            |n: f64| if n.fract() == 0.0 { toml_edit::Value::from(n as i64) } else { n.into() };
        let list = |numbers: &[f64]| {
            toml_edit::Value::Array(numbers.iter().copied().map(number).collect())
        };
        match value {
            Value::Flag(on) => (*on).into(),
            Value::Number(n) => number(*n),
            Value::Triple(numbers) => list(numbers),
            Value::Text(text) | Value::Material(_, Some(text)) => text.into(),
            Value::Material(material, None) => match material.absorption() {
                [first, rest @ ..] if rest == [first; 5] => number(first),
                all => list(&all),
            },
            Value::Materials(walls) => {
                let wall = |(material, name): &(_, Option<_>)| {
                    self.toml(&Value::Material(*material, name.clone()))
                };
                walls.iter().map(wall).collect::<Array>().into()
            }
            Value::Plan(plan) => {
                plan.corners().map(|corner| list(&corner)).collect::<Array>().into()
            }
            Value::File(path)
            | Value::Layout(path, _)
            | Value::Headphones(path, _)
            | Value::Measured(path, _) => {
                let absolute = |path: &Path| {
                    std::path::absolute(Path::new(".").join(path)).unwrap_or_default()
                };
                let path = absolute(path);
                let inside =
                    self.folder.and_then(|folder| path.strip_prefix(absolute(folder)).ok());
                inside.unwrap_or(&path).display().to_string().into()
            }
            Value::List(_) | Value::Decoder(_) => Array::new().into(),
        }
    }
}

/// The table under a name, made if need be, and in the form that can hold tables itself.
fn table_in<'t>(parent: &'t mut Table, name: &str) -> &'t mut Table {
    let item = parent.entry(name).or_insert(Item::None);
    *item = Item::Table(std::mem::take(item).into_table().unwrap_or_else(|_| {
        let mut table = Table::new();
        table.set_implicit(true);
        table
    }));
    item.as_table_mut().expect("it was just made one")
}

/// A key as the file spells it.
pub(super) fn spelling(table: &dyn TableLike, name: &str) -> String {
    table
        .iter()
        .map(|(key, _)| key)
        .find(|key| key.eq_ignore_ascii_case(name))
        .unwrap_or(name)
        .into()
}
