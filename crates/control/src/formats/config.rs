//! Settings from TOML.

use std::ops::Range;
use std::path::Path;
use toml_edit::{Document, Item, TableLike};

use super::text::LIMIT_MIB;
use super::{headphones, import, text};
use crate::error::Origin;
use crate::schema::keys::{self, LAYOUT_SOURCES, PARAMETERS, all_keys};
use crate::schema::{Kind, Parameter};
use crate::settings::{Given, POINT, RoomFiles, Settings, Snapshot, Snapshots, Value};
use crate::{Error, Files};

/// The keys whose files are read when they are set.
pub(crate) const FILE_KEYS: [&Parameter; 5] = [
    keys::LAYOUT_FILE.row,
    keys::AMBISONICS_FILE.row,
    keys::ROOM_MEASURED.row,
    keys::OUTPUT_HEADPHONE_EQ.row,
    keys::OUTPUT_HEADPHONE_RESPONSE.row,
];

pub(crate) const SNAPSHOTS: &str = "snapshots";

/// The key of a snapshot that says whether it adds to the config.
pub(crate) const INHERIT: &str = "inherit";

/// Reads a config file.
pub(crate) fn read(path: &Path) -> Result<(Settings, Snapshots), Error> {
    Reader::in_file(path, &text::read(path, LIMIT_MIB)?, false).read()
}

/// Reads a file that has settings as a config does, and one table more, which is returned as it is.
pub(super) fn read_with_table(path: &Path, table: &str) -> Result<(Settings, Option<Item>), Error> {
    let text = text::read(path, LIMIT_MIB)?;
    let (settings, document) = Reader::in_file(path, &text, false).settings(table)?;
    let item = document.iter().find(|(key, _)| key.eq_ignore_ascii_case(table));
    Ok((settings, item.map(|(_, item)| item.clone())))
}

/// Reads a TOML file that is no config. Returns its entries, each with the line that it is on.
pub fn read_toml(path: &Path) -> Result<Vec<(String, Item, usize)>, Error> {
    let text = text::read(path, LIMIT_MIB)?;
    let reader = Reader::in_file(path, &text, false);
    let document = reader.document(&Origin::new(path.display()))?;
    let entry = |(key, item): (&str, &Item)| {
        let span = document.key(key).and_then(|key| key.span()).unwrap_or_default();
        (key.to_lowercase(), item.clone(), reader.line(span.start))
    };
    Ok(document.iter().map(entry).collect())
}

/// Reads a config that is in memory. It names files as `files` says.
pub(crate) fn parse(text: &str, files: Files) -> Result<(Settings, Snapshots), Error> {
    let text = text.trim_start_matches('\u{feff}');
    Reader { text, path: Some(Path::new("the config")), files, only_layout: false }.read()
}

/// Reads the file of a key's value again, and allows it what it was allowed before.
pub(crate) fn read_again(key: &Parameter, path: &Path, old: &Value) -> Result<Value, Error> {
    match old {
        Value::Headphones(_, file) => read_for(key, path, &file.files),
        Value::Measured(_, room) => Ok(Value::Measured(path.into(), room.read_again()?.into())),
        _ => read_for(key, path, &Files::here()),
    }
}

/// Reads the file that a key names. Of TOML it takes the `[layout]` table, so that any config can
/// lend its layout.
fn read_for(key: &Parameter, path: &Path, files: &Files) -> Result<Value, Error> {
    if key.is(keys::OUTPUT_HEADPHONE_EQ) {
        return Ok(Value::Headphones(path.into(), headphones::read(path, files)?));
    }
    if key.is(keys::OUTPUT_HEADPHONE_RESPONSE) {
        return Ok(Value::Headphones(path.into(), headphones::read_response(path, files)?));
    }
    let text = text::read(path, LIMIT_MIB)?;
    let settings = import::read(path, &text)
        .unwrap_or_else(|| Ok(Reader::in_file(path, &text, true).read()?.0))?;
    match (
        key.is(keys::LAYOUT_FILE),
        settings.has_layout(),
        settings.is_set(keys::IMPORTED_DECODER),
    ) {
        (true, true, _) | (false, _, true) => Ok(Value::Layout(path.into(), settings.into())),
        (true, _, true) => Err(Error::in_file(path, "has a decoder but no speakers").with_help(
            "choose its layout with --layout, and name this file with --set ambisonics.file=FILE",
        )),
        (true, ..) => Err(Error::in_file(path, "has no [[layout.speakers]] and no layout.preset")),
        (false, ..) => Err(Error::in_file(path, "has no AmbDec or IEM decoder")),
    }
}

/// Reads a list of speakers or objects that is written as one TOML value.
pub(super) fn parse_list(key: &Parameter, text: &str, origin: &Origin) -> Result<Value, Error> {
    let list = Item::Value(text.trim().parse().map_err(|_| not_a_list(key).at(origin))?);
    let reader = Reader { text: "", path: None, files: Files::here(), only_layout: false };
    reader.list(key, &list, origin)
}

/// Checks and sets a value. A file of [`FILE_KEYS`] is read now, so that the scene outlives it.
pub(crate) fn set(
    settings: &mut Settings,
    parameter: &'static Parameter,
    given: &Given,
    files: &Files,
    origin: &Origin,
) -> Result<(), Error> {
    if let Given::Text(name) = given
        && parameter.is(keys::ROOM_MEASURED)
        && !name.is_empty()
    {
        let path = files.resolve_file_or_folder(name).map_err(|error| error.at(origin))?;
        let room = RoomFiles::read(&path, files).map_err(|error| error.within(origin))?;
        settings.put(parameter, Value::Measured(path, room.into()), origin);
        return Ok(());
    }
    let value = match Value::check(parameter, given, files).map_err(|error| error.at(origin))? {
        Value::File(path) if parameter.is_one_of(&FILE_KEYS) => {
            read_for(parameter, &path, files).map_err(|error| error.within(origin))?
        }
        value => value,
    };
    settings.put(parameter, value, origin);
    Ok(())
}

/// Takes a value that was typed, where `[7,5, 5,5, 3]` is five numbers that were meant as three.
pub(super) fn set_typed(
    settings: &mut Settings,
    parameter: &'static Parameter,
    given: &Given,
    files: &Files,
    origin: &Origin,
) -> Result<(), Error> {
    set(settings, parameter, given, files, origin).map_err(|error| match (&parameter.kind, given) {
        (Kind::Triple(_), Given::Numbers(n)) if (4..=6).contains(&n.len()) => {
            error.with_help(POINT)
        }
        _ => error,
    })
}

fn not_a_list(Parameter { key, .. }: &Parameter) -> Error {
    Error::new(format_args!("{key} takes a list of tables"))
        .with_help(format_args!("start each one with [[{key}]]"))
}

struct Reader<'a> {
    text: &'a str,
    path: Option<&'a Path>,
    files: Files,
    only_layout: bool,
}

impl<'a> Reader<'a> {
    fn in_file(path: &'a Path, text: &'a str, only_layout: bool) -> Self {
        Self { text, path: Some(path), files: Files::beside(path), only_layout }
    }

    fn line(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    fn origin(&self, span: Option<Range<usize>>, otherwise: &Origin) -> Origin {
        match (self.path, span) {
            (Some(path), Some(span)) => Origin::line(path, self.line(span.start)),
            _ => otherwise.clone(),
        }
    }

    fn document(&self, file: &Origin) -> Result<Document<&'a str>, Error> {
        Document::parse(self.text).map_err(|fault| {
            let line =
                fault.span().and_then(|span| self.text.lines().nth(self.line(span.start) - 1));
            let error = Error::new(fault.message().trim().replace('\n', "; "));
            explain(error, line.unwrap_or("")).at(&self.origin(fault.span(), file))
        })
    }

    /// Reads all but the table that is `handled` elsewhere.
    fn settings(&self, handled: &str) -> Result<(Settings, Document<&'a str>), Error> {
        let mut settings = Settings::default();
        settings.origin = self.path.map(|path| Origin::new(path.display())).unwrap_or_default();
        let document = self.document(&settings.origin)?;
        // A later version's keys would only give misleading errors, so this comes first.
        let mut versions = document.iter().filter(|(key, _)| key.eq_ignore_ascii_case("version"));
        if let Some((_, version)) = versions.find(|(_, v)| given(v).numbers() != Some([1.0])) {
            let mut error = given(version).refuse("version", "the number 1");
            if given(version).numbers().is_some_and(|[number]| number > 1.0) {
                error = error.with_help("a later version needs a newer earfield");
            }
            return Err(error.at(&self.origin(version.span(), &settings.origin)));
        }
        drop(versions);
        self.table(document.as_table(), "", &mut settings, handled)?;
        Ok((settings, document))
    }

    fn read(&self) -> Result<(Settings, Snapshots), Error> {
        let (settings, document) = self.settings(SNAPSHOTS)?;
        let tables = document
            .iter()
            .filter(|(key, _)| key.eq_ignore_ascii_case(SNAPSHOTS) && !self.only_layout);
        let mut snapshots = Snapshots::new();
        for (_, item) in tables {
            for (name, item) in self.as_table(item, SNAPSHOTS, &settings.origin)?.iter() {
                snapshots.insert(name.into(), self.snapshot(item, &settings.origin)?);
            }
        }
        Ok((settings, snapshots))
    }

    fn as_table<'i>(
        &self,
        item: &'i Item,
        what: &str,
        file: &Origin,
    ) -> Result<&'i dyn TableLike, Error> {
        item.as_table_like()
            .ok_or_else(|| given(item).refuse(what, "a table").at(&self.origin(item.span(), file)))
    }

    fn snapshot(&self, item: &Item, file: &Origin) -> Result<Snapshot, Error> {
        let (table, mut own) = (self.as_table(item, "a snapshot", file)?, Settings::default());
        own.origin = self.origin(item.span(), file);
        self.table(table, "", &mut own, INHERIT)?;
        if let Some(key) = own.keys().find(|key| !Snapshot::holds(key)) {
            return Err(Error::new(format_args!("{} is not part of a snapshot", key.key))
                .at(own.origin_of(key)));
        }
        let inherit = table.iter().find(|(key, _)| key.eq_ignore_ascii_case(INHERIT));
        let inherit = inherit.map_or(Given::Flag(true), |(_, item)| given(item));
        let inherits = inherit
            .flag()
            .ok_or_else(|| inherit.refuse(INHERIT, "true or false").at(&own.origin))?;
        Ok(Snapshot { own, inherits, takes_profile: true })
    }

    /// Reads all keys but one that is `handled` elsewhere.
    fn table(
        &self,
        table: &dyn TableLike,
        prefix: &str,
        settings: &mut Settings,
        handled: &str,
    ) -> Result<(), Error> {
        for (name, item) in table.iter() {
            let key = format!("{prefix}{}", name.to_ascii_lowercase());
            let origin = self.origin(table.key(name).and_then(|k| k.span()), &settings.origin);
            let fail = |message: String| Err(Error::new(message).at(&origin));
            let section = format!("{key}.");
            let is_section = PARAMETERS.iter().any(|parameter| parameter.key.starts_with(&section));
            if key == "version"
                || key == handled
                || (self.only_layout && is_section && key != "layout")
            {
                continue;
            }
            if let Some(inner) =
                item.as_table_like().filter(|t| is_section || (prefix.is_empty() && !t.is_empty()))
            {
                self.table(inner, &section, settings, handled)?;
                continue;
            }
            let parameter = all_keys().find(|parameter| parameter.key == key).ok_or_else(|| {
                let known = all_keys().map(|parameter| parameter.key).chain(["version"]);
                Error::unknown("key", &key, known).at(&origin)
            })?;
            if settings.is_set(parameter) {
                return fail(format!("{key} is given twice"));
            } else if let Some(other) = settings.rival_of(parameter) {
                let what = if other.is_one_of(&LAYOUT_SOURCES) { "layout" } else { "headphone EQ" };
                return fail(format!("{key} and {} both give the {what}: keep one", other.key));
            } else if self.only_layout && parameter.is(keys::LAYOUT_FILE) {
                return fail("a layout file cannot name another".into());
            } else if let Kind::List(_) = parameter.kind {
                settings.put(parameter, self.list(parameter, item, &origin)?, &origin);
            } else {
                set_typed(settings, parameter, &given(item), &self.files, &origin)?;
            }
        }
        Ok(())
    }

    fn list(&self, key: &Parameter, list: &Item, origin: &Origin) -> Result<Value, Error> {
        let Kind::List(columns) = key.kind else { return Err(not_a_list(key)) };
        let tables: Option<Vec<(&dyn TableLike, _)>> = match list {
            Item::ArrayOfTables(tables) => {
                Some(tables.iter().map(|t| (t as _, t.span())).collect())
            }
            _ => list.as_array().and_then(|values| {
                values.iter().map(|v| Some((v.as_inline_table()? as _, v.span()))).collect()
            }),
        };
        let tables = tables.ok_or_else(|| not_a_list(key).at(origin))?;
        if tables.len() > earfield_layout::MAX_SPEAKERS {
            let (found, most) = (tables.len(), earfield_layout::MAX_SPEAKERS);
            let error = match key.is(keys::LAYOUT_SPEAKERS) {
                true => Error::new(earfield_layout::LayoutError::Count { found }),
                false => Error::new(format_args!("there may be {most} objects, and not {found}")),
            };
            return Err(error.at(origin));
        }
        let one = |(table, span): (&dyn TableLike, _)| {
            let mut one = Settings::default();
            one.origin = self.origin(span, origin);
            for (name, item) in table.iter() {
                let origin = self.origin(table.key(name).and_then(|k| k.span()), origin);
                let parameter =
                    Parameter::find(columns(), name).map_err(|error| error.at(&origin))?;
                set_typed(&mut one, parameter, &given(item), &self.files, &origin)?;
            }
            Ok(one)
        };
        tables.into_iter().map(one).collect::<Result<_, _>>().map(Value::List)
    }
}

fn given(item: &Item) -> Given {
    item.as_value().map_or_else(|| Given::Other("a table".into()), Given::from_toml)
}

/// Adds help for the usual slips in a line that is not TOML.
fn explain(error: Error, line: &str) -> Error {
    let value =
        line.split_once('=').map_or("", |(_, value)| value.split('#').next().unwrap_or("").trim());
    if value.contains(',') && value.replace(',', ".").parse::<f64>().is_ok() {
        error.with_help(POINT)
    } else if line.trim_start().starts_with("```") {
        error.with_help("take out the lines of backticks, which came with pasted text")
    } else if line.trim_start().starts_with('{') {
        error.with_help("JSON is read only as a layout or decoder, with nothing before its first {")
    } else if ["//", "/*", ";"].iter().any(|mark| line.trim_start().starts_with(mark)) {
        error.with_help("a comment starts with # in TOML, and JSON can have none")
    } else if line.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
        error.with_help(
            "the line has a no-break space, as pasted text often does: retype its spaces",
        )
    } else if line.contains(['“', '”', '‘', '’']) {
        error.with_help("use straight quotes")
    } else if value.starts_with('"') && value.contains('\\') {
        error.with_help("put a path with backslashes in single quotes")
    } else if value.starts_with(char::is_alphanumeric) && value.parse::<toml_edit::Value>().is_err()
    {
        error.with_help(format_args!("a name goes in quotes: \"{value:.60}\""))
    } else {
        error
    }
}
