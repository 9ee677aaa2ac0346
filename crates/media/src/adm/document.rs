//! The elements of an `audioFormatExtended`, with their references not yet followed.

use earfield_layout::adm::{Block, Mapping, ObjectMetadata, SpeakerMetadata};
use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Seek};
use std::sync::Arc;

use super::blocks::{self, Component, Metadata, Speaker};
use super::notes::Notes;
use super::xml::{Broken, Node, Stream};
use super::{Fault, encoding, key, parts, tidy};

/// Elements by the keys of their IDs.
pub(super) type ById<T> = BTreeMap<String, T>;

#[derive(Default)]
pub(super) struct Document {
    pub programmes: ById<Group>,
    pub contents: ById<Group>,
    pub objects: ById<Object>,
    pub packs: ById<Arc<Pack>>,
    pub channels: ById<Channel>,
    /// The ID that each `audioStreamFormat` and `audioTrackFormat` leads on to.
    pub links: ById<String>,
    /// The stream that lists each `audioTrackFormat`, for one that names no stream itself.
    pub streams_of_tracks: ById<String>,
    /// What each `audioTrackUID` says of its format and its pack.
    pub uids: ById<[Option<String>; 2]>,
}

/// An `audioProgramme`, or an `audioContent`.
pub(super) struct Group {
    pub id: String,
    pub name: String,
    pub language: String,
    pub start_seconds: f64,
    pub members: Vec<String>,
}

#[derive(Default)]
pub(super) struct Object {
    pub id: String,
    pub name: String,
    pub start_seconds: f64,
    pub duration_seconds: Option<f64>,
    pub gain: f64,
    pub packs: Vec<String>,
    pub uids: Vec<String>,
    pub objects: Vec<String>,
    /// Objects that may be played in its stead, such as other languages.
    pub alternatives: Vec<String>,
}

pub(super) struct Pack {
    pub name: String,
    pub channels: Vec<String>,
    pub packs: Vec<String>,
    pub normalisation: Option<String>,
    pub mapping: Mapping,
}

#[derive(Clone)]
pub(super) struct Channel {
    pub name: String,
    pub blocks: Blocks,
}

#[derive(Clone)]
pub(super) enum Blocks {
    Object(Arc<[Block<ObjectMetadata>]>),
    Speaker(Arc<[Block<SpeakerMetadata>]>),
    Component(Block<Component>),
    /// A type that is not rendered, by its name.
    Other(&'static str),
}

impl Document {
    pub fn read(
        mut axml: impl Read + Seek + Clone + Send,
        notes: &mut Notes,
    ) -> Result<Self, Broken> {
        if let Some((document, own)) = parts::read(axml.clone()) {
            notes.append(own);
            return Ok(document);
        }
        let failed = |cause: std::io::Error| Broken { cause: cause.to_string(), is_adm: true };
        let mut text = BufReader::with_capacity(1 << 16, &mut axml);
        if !encoding::is_utf16(text.fill_buf().map_err(failed)?) {
            let mut stream = Stream::new(text);
            match Self::from_stream(&mut stream, notes) {
                Err(_) if stream.is_misencoded => *notes = Notes::default(),
                read => return read,
            }
        }
        let mut bytes = Vec::new();
        axml.rewind().and_then(|()| axml.read_to_end(&mut bytes)).map_err(failed)?;
        let text =
            encoding::to_utf8(&bytes, notes).map_err(|cause| Broken { cause, is_adm: false })?;
        Self::from_stream(&mut Stream::new(text.as_bytes()), notes)
    }

    /// Takes in the elements of a later part of the text. `None` if an ID is in both.
    pub fn append(&mut self, later: Self) -> Option<()> {
        fn append<T>(all: &mut ById<T>, later: ById<T>) -> Option<()> {
            later.into_iter().try_for_each(|(id, element)| insert(all, &id, element)).ok()
        }
        self.links.extend(later.links);
        self.streams_of_tracks.extend(later.streams_of_tracks);
        append(&mut self.programmes, later.programmes)?;
        append(&mut self.contents, later.contents)?;
        append(&mut self.objects, later.objects)?;
        append(&mut self.packs, later.packs)?;
        append(&mut self.channels, later.channels)?;
        append(&mut self.uids, later.uids)
    }

    pub fn from_stream(
        stream: &mut Stream<impl BufRead>,
        notes: &mut Notes,
    ) -> Result<Self, Broken> {
        let mut document = Self::default();
        loop {
            let node = stream.enter().map_err(|cause| Broken { cause, is_adm: false })?;
            if node.is_some_and(|node| node.name() == "audioFormatExtended") {
                // What follows this element is of no use, and is often padding that is not XML.
                let read = document.read_elements(stream, notes);
                return read.map(|()| document).map_err(|cause| Broken { cause, is_adm: true });
            }
            if stream.depth() == 0 {
                return Ok(document);
            }
        }
    }

    fn read_elements(
        &mut self,
        stream: &mut Stream<impl BufRead>,
        notes: &mut Notes,
    ) -> Result<(), Fault> {
        while let Some(head) = stream.enter()? {
            let kind = head.name().to_owned();
            let [id_name, name_name] = ["ID", "Name"].map(|end| format!("{kind}{end}"));
            let [id, uid, name] = head.attributes([&id_name, "UID", &name_name])?;
            let [id, name] = [id.or(uid), name].map(|text| tidy(&text.unwrap_or_default()));
            if kind == "audioChannelFormat" {
                let [label, definition] = head.attributes(["typeLabel", "typeDefinition"])?;
                let given = definition.or(label).map(|kind| kind.into_owned());
                let kind = given.unwrap_or_else(|| id.get(3..7).unwrap_or_default().into());
                let channel = read_channel(stream, &kind, &id, name, notes)?;
                insert(&mut self.channels, &id, channel)?;
            } else {
                let read = stream.finish().and_then(|node| self.add(node, &id, name, notes));
                read.map_err(|cause| format!("{id}: {cause}"))?;
            }
        }
        Ok(())
    }

    fn add(&mut self, node: Node, id: &str, name: String, notes: &mut Notes) -> Result<(), Fault> {
        let all = |name: &'static str| {
            let children = node.children().filter(move |child| child.name() == name);
            children.map(|child| tidy(child.text()))
        };
        let group = |members: &'static str| {
            let [start, language] = node.attributes(["start", "audioProgrammeLanguage"])?;
            Ok::<_, Fault>(Group {
                id: id.into(),
                name: name.clone(),
                language: tidy(&language.unwrap_or_default()),
                // It is only a label on the timeline, so a timecode here does no harm.
                start_seconds: start.and_then(|start| super::time::seconds(&start)).unwrap_or(0.0),
                members: all(members).collect(),
            })
        };
        match node.name() {
            "audioProgramme" => {
                for what in ["audioProgrammeReferenceScreen", "alternativeValueSetIDRef"] {
                    all(what).for_each(|_| notes.unrendered(what, id));
                }
                insert(&mut self.programmes, id, group("audioContentIDRef")?)
            }
            "audioContent" => insert(&mut self.contents, id, group("audioObjectIDRef")?),
            "audioObject" => insert(&mut self.objects, id, read_object(node, id, name, notes)?),
            "audioPackFormat" => {
                for child in node.children() {
                    if matches!(child.name(), "nfcRefDist" | "screenRef") {
                        blocks::note_unrendered(child, id, notes);
                    }
                }
                let pack = Pack {
                    name,
                    channels: all("audioChannelFormatIDRef").collect(),
                    packs: all("audioPackFormatIDRef").collect(),
                    normalisation: all("normalization").next(),
                    mapping: super::common::mapping(&key(id)),
                };
                insert(&mut self.packs, id, pack.into())
            }
            // Dolby's streams refer to a pack as well as to a channel, which BS.2076 forbids.
            "audioStreamFormat" => {
                let target =
                    all("audioChannelFormatIDRef").chain(all("audioPackFormatIDRef")).next();
                self.links.extend(target.map(|target| (key(id), target)));
                for track in all("audioTrackFormatIDRef") {
                    self.streams_of_tracks.insert(key(&track), id.into());
                }
                Ok(())
            }
            "audioTrackFormat" => {
                self.links.extend(all("audioStreamFormatIDRef").next().map(|to| (key(id), to)));
                Ok(())
            }
            "audioTrackUID" => {
                let format =
                    all("audioTrackFormatIDRef").chain(all("audioChannelFormatIDRef")).next();
                insert(&mut self.uids, id, [format, all("audioPackFormatIDRef").next()])
            }
            _ => Ok(()),
        }
    }
}

fn insert<T>(all: &mut ById<T>, id: &str, element: T) -> Result<(), Fault> {
    match all.insert(key(id), element) {
        _ if id.is_empty() => Err("an element has no ID".into()),
        Some(_) => Err(format!("two elements have the ID {id}")),
        None => Ok(()),
    }
}

fn read_object(node: Node, id: &str, name: String, notes: &mut Notes) -> Result<Object, Fault> {
    let [start, duration] = node.attributes(["start", "duration"])?;
    let mut object = Object {
        id: id.into(),
        name,
        start_seconds: blocks::seconds("start", start.as_deref())?.unwrap_or(0.0),
        duration_seconds: blocks::seconds("duration", duration.as_deref())?,
        gain: 1.0,
        ..Object::default()
    };
    for child in node.children() {
        match child.name() {
            "audioPackFormatIDRef" => object.packs.push(tidy(child.text())),
            "audioTrackUIDRef" => object.uids.push(tidy(child.text())),
            "audioObjectIDRef" => object.objects.push(tidy(child.text())),
            "audioComplementaryObjectIDRef" => object.alternatives.push(tidy(child.text())),
            "gain" => object.gain *= blocks::gain(child)?,
            "mute" if blocks::flag(child)? => object.gain = 0.0,
            // These are for a listener's menus, and the default is what is rendered.
            "mute" | "audioObjectLabel" | "audioComplementaryObjectGroupLabel" => {}
            "audioObjectInteraction" | "alternativeValueSet" => {}
            _ => blocks::note_unrendered(child, id, notes),
        }
    }
    Ok(object)
}

/// Reads the rest of an `audioChannelFormat`, a block at a time.
fn read_channel(
    stream: &mut Stream<impl BufRead>,
    kind: &str,
    id: &str,
    mut name: String,
    notes: &mut Notes,
) -> Result<Channel, Fault> {
    let blocks = match kind {
        "Objects" | "0003" => {
            let (blocks, is_low_passed) = read_blocks(stream, id, notes)?;
            if is_low_passed {
                notes.unrendered("the frequency of an object", id);
            }
            Blocks::Object(blocks.into())
        }
        "DirectSpeakers" | "0001" => {
            let (blocks, is_low_passed) = read_blocks::<Speaker>(stream, id, notes)?;
            name = blocks[0].metadata.1.clone().unwrap_or(name);
            let block = |block: Block<Speaker>| {
                let Block { start_seconds, end_seconds, ramp_seconds, metadata } = block;
                let is_lfe = metadata.0.is_lfe || is_low_passed;
                let metadata = SpeakerMetadata { is_lfe, ..metadata.0 };
                Block { start_seconds, end_seconds, ramp_seconds, metadata }
            };
            Blocks::Speaker(blocks.into_iter().map(block).collect())
        }
        "HOA" | "0004" => {
            let (mut blocks, _) = read_blocks(stream, id, notes)?;
            if blocks.len() > 1 {
                return Err(format!("{id} has {} blocks, and ambisonics takes one", blocks.len()));
            }
            Blocks::Component(blocks.swap_remove(0))
        }
        _ => {
            while stream.enter()?.is_some() {
                stream.finish()?;
            }
            Blocks::Other(match kind {
                "Matrix" | "0002" => "channels of the type Matrix",
                "Binaural" | "0005" => "channels of the type Binaural",
                _ => "channels of an unknown type",
            })
        }
    };
    Ok(Channel { name, blocks })
}

/// One or more blocks, and whether the channel's frequency marks it as an LFE channel.
fn read_blocks<T: Metadata>(
    stream: &mut Stream<impl BufRead>,
    id: &str,
    notes: &mut Notes,
) -> Result<(Vec<Block<T>>, bool), Fault> {
    let (mut all, mut is_low_passed, mut is_high_passed) = (Vec::new(), false, false);
    let in_channel = |cause: Fault| format!("{id}: {cause}");
    while stream.enter().map_err(in_channel)?.is_some() {
        let node = stream.finish().map_err(in_channel)?;
        match node.name() {
            "audioBlockFormat" => blocks::add(node, id, &mut all, notes)?,
            "frequency" => match node.attributes(["typeDefinition"]).map_err(in_channel)? {
                [Some(kind)] if kind == "highPass" => is_high_passed = true,
                _ => is_low_passed = node.text().parse().is_ok_and(|hz: f64| hz <= 200.0),
            },
            _ => {}
        }
    }
    if all.is_empty() {
        return Err(format!("{id} has no audioBlockFormat"));
    }
    blocks::join(&mut all);
    Ok((all, is_low_passed && !is_high_passed))
}
