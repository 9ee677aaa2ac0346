//! Programmes, with every reference followed: which track plays as what, and when.

use std::sync::Arc;

use super::{ObjectMetadata, SpeakerLabel, SpeakerMetadata, rig::Rig};
use crate::ambisonics::Signal;
use crate::{ChannelOrder, Label, Layout, Vec3};

/// The programmes of a file, in the order of their IDs. There is at least one.
#[derive(Clone, Debug, PartialEq)]
pub struct Master {
    pub programmes: Vec<Arc<Programme>>,
}

impl Master {
    /// The programme with an ID, a name, or a number counted from 1.
    pub fn find(&self, wanted: &str) -> Option<&Arc<Programme>> {
        let all = || self.programmes.iter();
        (all().find(|programme| programme.id.eq_ignore_ascii_case(wanted)))
            .or_else(|| all().find(|programme| programme.name == wanted))
            .or_else(|| all().find(|one| one.name.to_lowercase() == wanted.to_lowercase()))
            .or_else(|| all().nth(wanted.parse::<usize>().ok()?.checked_sub(1)?))
    }
}

/// Beds, objects and ambisonics that sound together.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Programme {
    pub id: String,
    pub name: String,
    pub language: String,
    /// How many inputs there are, whether or not they are all played.
    pub tracks: usize,
    /// Whether it comes from a file, and follows that file's time.
    pub is_timed: bool,
    /// The objects come first, so that their numbers do not depend on the beds.
    pub elements: Vec<Element>,
}

// Every number is finite or an infinity. With this, two `Arc`s of one programme compare at once.
impl Eq for Programme {}

/// One object, one bed or one ambisonic sound field.
#[derive(Clone, Debug, PartialEq)]
pub struct Element {
    /// The ID of its `audioObject`.
    pub id: String,
    pub name: String,
    /// The times of its blocks count from here.
    pub start_seconds: f64,
    /// It is silent from here on.
    pub end_seconds: f64,
    pub gain: f64,
    pub kind: Kind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Object {
        track: usize,
        blocks: Arc<[Block<ObjectMetadata>]>,
    },
    /// An object that is placed by messages.
    LiveObject {
        track: usize,
    },
    Bed(Vec<BedChannel>),
    Field(Vec<FieldChannel>),
}

/// Metadata for a stretch of time. A channel's blocks are in order and do not overlap, and it is
/// silent between them.
#[derive(Clone, Debug, PartialEq)]
pub struct Block<T> {
    pub start_seconds: f64,
    pub end_seconds: f64,
    /// How long the gains take to arrive, at most, if another block ends where this one starts.
    pub ramp_seconds: f64,
    pub metadata: T,
}

impl<T> Block<T> {
    /// A block that lasts as long as its element.
    pub fn lasting(metadata: T) -> Self {
        Self { start_seconds: 0.0, end_seconds: f64::INFINITY, ramp_seconds: 0.0, metadata }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct BedChannel {
    pub track: usize,
    /// Its speaker, as the file or the layout names it.
    pub name: String,
    pub mapping: Mapping,
    pub blocks: Arc<[Block<SpeakerMetadata>]>,
}

/// Which of BS.2127's mapping rules apply to a bed. They are for the systems of BS.2051.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mapping {
    None,
    Usual,
    /// 3+7+0, which has two LFE channels.
    SystemF,
    /// 9+10+3, or 22.2, which has two as well, and downmix gains of its own.
    SystemH,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FieldChannel {
    /// `None` for a component that is declared and silent, which the decoder still counts on.
    pub track: Option<usize>,
    /// Its ambisonic channel number (ACN).
    pub component: usize,
    /// Its gain, with the conversion to SN3D.
    pub gain: f64,
}

impl Programme {
    /// Adds a bed that was mixed for a layout, on the next inputs.
    pub fn add_bed(&mut self, name: &str, layout: &Layout, order: ChannelOrder) {
        let (labels, inputs) = (Rig::new(layout).labels(), layout.inputs_in(order));
        let has_two_lfes = labels.contains(&Some(SpeakerLabel::Lfe2));
        let channel = |(index, speaker): (usize, &crate::Speaker)| {
            let (azimuth_deg, elevation_deg) =
                super::angles(super::from_earfield(speaker.nominal()));
            let metadata = SpeakerMetadata::at(labels[index], azimuth_deg, elevation_deg);
            BedChannel {
                track: self.tracks + inputs[index],
                name: speaker.name.clone(),
                mapping: match labels.contains(&None) {
                    true => Mapping::None,
                    false if has_two_lfes => Mapping::SystemH,
                    false => Mapping::Usual,
                },
                blocks: [Block::lasting(SpeakerMetadata { is_lfe: speaker.lfe, ..metadata })]
                    .into(),
            }
        };
        let channels = layout.speakers().iter().enumerate().map(channel).collect();
        self.add(name.into(), Kind::Bed(channels), layout.inputs());
    }

    /// Adds an object that is placed by messages, on the next input.
    pub fn add_live_object(&mut self) {
        self.add(String::new(), Kind::LiveObject { track: self.tracks }, 1);
    }

    /// Adds an ambisonic sound field, on the next inputs.
    pub fn add_field(&mut self, name: &str, signal: Signal) {
        let channel =
            |(track, (component, gain))| FieldChannel { track: Some(track), component, gain };
        let channels: Vec<_> = (self.tracks..).zip(signal.channels()).map(channel).collect();
        let tracks = channels.len();
        self.add(name.into(), Kind::Field(channels), tracks);
    }

    fn add(&mut self, name: String, kind: Kind, tracks: usize) {
        let (id, end_seconds) = (String::new(), f64::INFINITY);
        self.insert(Element { id, name, start_seconds: 0.0, end_seconds, gain: 1.0, kind });
        self.tracks += tracks;
    }

    /// Puts an object after the other objects, and anything else last.
    pub fn insert(&mut self, element: Element) {
        let objects = self.elements.partition_point(Element::is_object);
        let place = if element.is_object() { objects } else { self.elements.len() };
        self.elements.insert(place, element);
    }

    /// A short name for an input: its speaker, its object's number or its ambisonic component.
    pub fn track_name(&self, wanted: usize) -> Option<String> {
        (1..).zip(&self.elements).find_map(|(number, element)| match &element.kind {
            Kind::Object { track, .. } | Kind::LiveObject { track } => {
                (*track == wanted).then(|| format!("object_{number}"))
            }
            Kind::Bed(all) => Some(all.iter().find(|one| one.track == wanted)?.name.clone()),
            Kind::Field(all) => {
                let channel = all.iter().find(|one| one.track == Some(wanted))?;
                Some(format!("ACN{}", channel.component))
            }
        })
    }

    /// The label of each input that is a channel of a bed.
    pub fn track_labels(&self) -> impl Iterator<Item = Option<Label>> {
        (0..self.tracks).map(|track| Label::parse(&self.track_name(track)?))
    }
}

impl Element {
    pub fn is_object(&self) -> bool {
        matches!(self.kind, Kind::Object { .. } | Kind::LiveObject { .. })
    }

    pub fn has_lfe(&self) -> bool {
        let is_lfe =
            |channel: &BedChannel| channel.blocks.iter().any(|block| block.metadata.is_lfe);
        matches!(&self.kind, Kind::Bed(channels) if channels.iter().any(is_lfe))
    }

    /// The inputs that it plays.
    pub fn tracks(&self) -> impl Iterator<Item = usize> {
        let (object, bed, field): (_, &[BedChannel], &[FieldChannel]) = match &self.kind {
            Kind::Object { track, .. } | Kind::LiveObject { track } => (Some(*track), &[], &[]),
            Kind::Bed(channels) => (None, channels, &[]),
            Kind::Field(channels) => (None, &[], channels),
        };
        let bed = bed.iter().map(|channel| channel.track);
        object.into_iter().chain(bed).chain(field.iter().filter_map(|channel| channel.track))
    }

    /// Where a file's object is shown at a time, in the ADM's coordinates. It is shown moving
    /// while its gains are ramped, and resting where it last or first is while it is silent.
    pub fn position_at(&self, seconds: f64) -> Option<Vec3> {
        let Kind::Object { blocks, .. } = &self.kind else { return None };
        let seconds = seconds - self.start_seconds;
        let index = blocks.partition_point(|block| block.start_seconds <= seconds).max(1) - 1;
        let block = blocks.get(index)?;
        let ramp_seconds = block.ramp_seconds.min(block.end_seconds - block.start_seconds);
        let (to, done) = (block.metadata.position, (seconds - block.start_seconds) / ramp_seconds);
        let before = blocks[..index].last().filter(|one| one.end_seconds == block.start_seconds);
        Some(before.filter(|_| done < 1.0).map_or(to, |one| one.metadata.position.lerp(to, done)))
    }
}
