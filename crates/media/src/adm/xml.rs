//! Streams XML one small element at a time. No entity is expanded or fetched, other than the five
//! that XML itself defines and references to characters.

use quick_xml::events::attributes::Attributes;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, escape};
use std::borrow::Cow;
use std::io::BufRead;
use std::ops::Range;

use super::{Fault, tidy};

const MOST_LEVELS: usize = 64;

/// The most that one block, object or pack may hold.
const MOST_NODES: usize = 1 << 16;

/// Why XML could not be read, and whether it had turned out to be the ADM's by then.
pub(super) struct Broken {
    pub cause: Fault,
    pub is_adm: bool,
}

pub(super) struct Stream<R> {
    reader: Reader<R>,
    buffer: Vec<u8>,
    depth: usize,
    /// Whether the latest element was of the form `<name/>`, and has yet to be closed.
    is_empty: bool,
    /// Whether a fault was a byte that is not UTF-8.
    pub is_misencoded: bool,
    tree: Tree,
}

/// An element and all that is in it, in the order of the text. Its memory is used again.
#[derive(Default)]
struct Tree {
    text: String,
    nodes: Vec<Entry>,
}

struct Entry {
    name: Range<usize>,
    attributes: Range<usize>,
    /// The text before its first child.
    text: Range<usize>,
    /// How far below the first node it is.
    level: usize,
}

enum Step {
    Opened,
    Closed,
    Ended,
}

impl<R: BufRead> Stream<R> {
    pub fn new(text: R) -> Self {
        let (reader, buffer, tree) = (Reader::from_reader(text), Vec::new(), Tree::default());
        Self { reader, buffer, depth: 0, is_empty: false, is_misencoded: false, tree }
    }

    /// Goes into the next child of the open element, and gives its name and attributes. At the end
    /// of that element it comes out, and gives `None`.
    pub fn enter(&mut self) -> Result<Option<Node<'_>>, Fault> {
        self.tree.text.clear();
        self.tree.nodes.clear();
        let is_opened = matches!(self.step(self.depth + 1, false)?, Step::Opened);
        Ok(is_opened.then_some(Node { tree: &self.tree, index: 0 }))
    }

    /// Reads the rest of the element that was just entered, and comes out of it.
    pub fn finish(&mut self) -> Result<Node<'_>, Fault> {
        let (top, mut keeps_text) = (self.depth, true);
        while self.depth >= top {
            keeps_text = matches!(self.step(top, keeps_text)?, Step::Opened);
            if self.tree.nodes.len() > MOST_NODES {
                return Err(format!("an element of its XML holds more than {MOST_NODES} others"));
            }
        }
        Ok(Node { tree: &self.tree, index: 0 })
    }

    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Reads up to the next tag. `top` is the depth of the tree's first node.
    fn step(&mut self, top: usize, keeps_text: bool) -> Result<Step, Fault> {
        if std::mem::take(&mut self.is_empty) {
            self.depth -= 1;
            return Ok(Step::Closed);
        }
        loop {
            self.buffer.clear();
            let event = self.reader.read_event_into(&mut self.buffer).map_err(|cause| {
                self.is_misencoded = matches!(cause, quick_xml::Error::Encoding(_));
                let (at, cause) = (self.reader.buffer_position(), tidy(&cause.to_string()));
                format!("its XML is broken near byte {at}: {cause}")
            })?;
            match &event {
                Event::Start(tag) | Event::Empty(tag) => {
                    self.is_empty = matches!(event, Event::Empty(_));
                    self.depth += 1;
                    if self.depth > MOST_LEVELS {
                        let limit = format!("the limit of {MOST_LEVELS} levels");
                        return Err(format!("its XML is nested past {limit}"));
                    }
                    self.tree.open(tag, self.depth - top);
                    return Ok(Step::Opened);
                }
                Event::End(_) => {
                    self.depth = self.depth.saturating_sub(1);
                    return Ok(Step::Closed);
                }
                Event::Eof if self.depth == 0 => return Ok(Step::Ended),
                Event::Eof => return Err("its XML is cut short".into()),
                Event::Text(text) if keeps_text => self.tree.add_text(text),
                Event::CData(text) if keeps_text => self.tree.add_text(text),
                Event::GeneralRef(name) if keeps_text => {
                    let reference = format!("&{};", &**name);
                    self.tree.add_text(&escape::unescape(&reference).map_err(refuse_entity)?);
                }
                _ => {}
            }
        }
    }
}

fn refuse_entity(cause: escape::EscapeError) -> Fault {
    match cause {
        escape::EscapeError::UnrecognizedEntity(_, name) => {
            format!("it uses the XML entity &{};, and entities are never expanded", tidy(&name))
        }
        _ => "its XML has an & that starts no reference".into(),
    }
}

impl Tree {
    fn keep(&mut self, text: &str) -> Range<usize> {
        let start = self.text.len();
        self.text.push_str(text);
        start..self.text.len()
    }

    fn open(&mut self, tag: &BytesStart, level: usize) {
        let name = self.keep(tag.local_name().into_inner());
        let attributes = self.keep(tag.attributes_raw());
        self.nodes.push(Entry { name, text: attributes.end..attributes.end, attributes, level });
    }

    fn add_text(&mut self, text: &str) {
        let end = self.keep(text).end;
        if let Some(entry) = self.nodes.last_mut() {
            entry.text.end = end;
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    tree: &'a Tree,
    index: usize,
}

impl<'a> Node<'a> {
    fn entry(self) -> &'a Entry {
        &self.tree.nodes[self.index]
    }

    /// Without any prefix of a namespace.
    pub fn name(self) -> &'a str {
        &self.tree.text[self.entry().name.clone()]
    }

    pub fn text(self) -> &'a str {
        self.tree.text[self.entry().text.clone()].trim_ascii()
    }

    /// The values of some attributes, in one pass over them all.
    pub fn attributes<const N: usize>(
        self,
        names: [&str; N],
    ) -> Result<[Option<Cow<'a, str>>; N], Fault> {
        let mut values = [const { None }; N];
        let mut all = Attributes::new(&self.tree.text[self.entry().attributes.clone()], 0);
        for attribute in all.with_checks(false) {
            let attribute = attribute.map_err(|cause| {
                format!("an attribute of <{}> is broken: {cause}", tidy(self.name()))
            })?;
            if let Some(index) = names.iter().position(|name| *name == attribute.key.0) {
                values[index] = Some(match attribute.value.contains('&') {
                    false => attribute.value,
                    true => escape::unescape(&attribute.value)
                        .map_err(refuse_entity)?
                        .into_owned()
                        .into(),
                });
            }
        }
        Ok(values)
    }

    pub fn children(self) -> impl Iterator<Item = Node<'a>> {
        let (tree, level) = (self.tree, self.entry().level);
        let later = tree.nodes.iter().enumerate().skip(self.index + 1);
        let below = later.take_while(move |(_, entry)| entry.level > level);
        below
            .filter(move |(_, entry)| entry.level == level + 1)
            .map(move |(index, _)| Node { tree, index })
    }
}
