//! Reading an `audioBlockFormat` of each type.

use earfield_layout::Vec3;
use earfield_layout::adm::{
    self, Block, Bounded, Modifiers, ObjectMetadata, SpeakerLabel, SpeakerMetadata, Zone,
};
use std::ops::RangeInclusive;

use super::notes::Notes;
use super::xml::Node;
use super::{Fault, tidy, time};

/// Times are written with five decimals, so blocks that meet may seem this far apart.
const ROUNDING_SECONDS: f64 = 2.05e-5;

/// The edges of BS.2127's default screen, which is 58° wide with an aspect ratio of 1.78.
const SCREEN_EDGES_DEG: [f64; 2] = [29.0, 17.297089];

const ANY: RangeInclusive<f64> = -1e6..=1e6;
const POSITIVE: RangeInclusive<f64> = 0.0..=1e6;
const SHARE: RangeInclusive<f64> = 0.0..=1.0;

/// Up to +60 dB. More is a mistake, and a dangerous one.
const GAIN: RangeInclusive<f64> = -1000.0..=1000.0;

/// The elements of a block that never change the sound of speakers.
const IMMATERIAL: [&str; 2] = ["importance", "headphoneVirtualise"];

/// A channel of ambisonics.
#[derive(Clone)]
pub(super) struct Component {
    pub order: usize,
    pub degree: isize,
    pub normalisation: Option<String>,
    pub gain: f64,
}

fn number(what: &str, text: &str, range: RangeInclusive<f64>) -> Result<f64, Fault> {
    match text.trim_ascii().parse() {
        Ok(number) if range.contains(&number) => Ok(number),
        Ok(_) => {
            let (least, most) = range.into_inner();
            Err(format!("its {what} is {}, outside {least} to {most}", tidy(text)))
        }
        Err(_) => Err(format!("its {what} is {:?}, which is not a number", tidy(text))),
    }
}

fn value(node: Node, range: RangeInclusive<f64>) -> Result<f64, Fault> {
    number(node.name(), node.text(), range)
}

pub(super) fn flag(node: Node) -> Result<bool, Fault> {
    match node.text() {
        "1" | "true" => Ok(true),
        "0" | "false" => Ok(false),
        text => Err(format!("its {} is {:?}, and not 0 or 1", node.name(), tidy(text))),
    }
}

pub(super) fn gain(node: Node) -> Result<f64, Fault> {
    match node.attributes(["gainUnit"])? {
        [Some(unit)] if unit.eq_ignore_ascii_case("dB") => {
            Ok(earfield_dsp::gain_of_db(value(node, f64::NEG_INFINITY..=60.0)?))
        }
        _ => value(node, GAIN),
    }
}

pub(super) fn seconds(what: &str, text: Option<&str>) -> Result<Option<f64>, Fault> {
    let refuse = |text| format!("its {what} is {:?}, which is not a time", tidy(text));
    text.map(|text| time::seconds(text).ok_or_else(|| refuse(text))).transpose()
}

/// Notes an element that the renderer does not act on, unless it is switched off.
pub(super) fn note_unrendered(node: Node, id: &str, notes: &mut Notes) {
    if !IMMATERIAL.contains(&node.name()) && node.text().parse() != Ok(0.0) {
        notes.unrendered(node.name(), id);
    }
}

/// A type of block.
pub(super) trait Metadata: Sized {
    /// The block's metadata, and how long its gains take to arrive.
    fn read(node: Node, id: &str, notes: &mut Notes) -> Result<(Self, f64), Fault>;
}

/// Reads the next block of a channel.
pub(super) fn add<T: Metadata>(
    node: Node,
    channel_id: &str,
    blocks: &mut Vec<Block<T>>,
    notes: &mut Notes,
) -> Result<(), Fault> {
    let attributes = node.attributes(["audioBlockFormatID", "rtime", "duration"]);
    let [id, start, duration] = attributes.map_err(|cause| format!("{channel_id}: {cause}"))?;
    let id = id.as_deref().filter(|id| id.len() < 64 && !id.contains(char::is_control));
    let id = id.unwrap_or(channel_id);
    let mut read = || {
        let start_seconds = seconds("rtime", start.as_deref())?.unwrap_or(0.0);
        let length = seconds("duration", duration.as_deref())?.unwrap_or(f64::INFINITY);
        let (metadata, ramp_seconds) = T::read(node, id, notes)?;
        Ok(Block { start_seconds, end_seconds: start_seconds + length, ramp_seconds, metadata })
    };
    let block = read().map_err(|cause: Fault| format!("{id}: {cause}"))?;
    let overlaps = |last: &Block<T>| match last.end_seconds {
        f64::INFINITY => block.start_seconds <= last.start_seconds,
        end_seconds => block.start_seconds < end_seconds - ROUNDING_SECONDS,
    };
    if blocks.last().is_some_and(overlaps) {
        let rule = "each block is played until the next in time starts";
        notes.add("overlap", format_args!("{id} overlaps the block before it; {rule}"));
    }
    blocks.push(block);
    Ok(())
}

/// Puts a channel's blocks in order, ends each no later than the next starts, and closes the gaps
/// that are only rounding.
pub(super) fn join<T>(blocks: &mut [Block<T>]) {
    if !blocks.is_sorted_by_key(|block| block.start_seconds) {
        blocks.sort_by(|a, b| a.start_seconds.total_cmp(&b.start_seconds));
    }
    let mut next_seconds = f64::INFINITY;
    for block in blocks.iter_mut().rev() {
        if next_seconds < block.end_seconds + ROUNDING_SECONDS {
            block.end_seconds = next_seconds;
        }
        if block.end_seconds.is_infinite() && block.ramp_seconds.is_infinite() {
            block.ramp_seconds = 0.0;
        }
        next_seconds = block.start_seconds;
    }
}

/// The `position` elements of a block.
#[derive(Default)]
struct Position {
    is_cartesian: Option<bool>,
    /// For each coordinate: its value, its least and its most.
    numbers: [[Option<f64>; 3]; 3],
}

impl Position {
    fn add(&mut self, node: Node, id: &str, notes: &mut Notes) -> Result<(), Fault> {
        let [name, bound, edge] = node.attributes(["coordinate", "bound", "screenEdgeLock"])?;
        let name = name.unwrap_or_default();
        let (is_cartesian, axis, range) = match &*name {
            "X" | "x" => (true, 0, ANY),
            "Y" | "y" => (true, 1, ANY),
            "Z" | "z" => (true, 2, ANY),
            "azimuth" => (false, 0, -360.0..=360.0),
            "elevation" => (false, 1, -90.0..=90.0),
            "distance" => (false, 2, POSITIVE),
            _ => return Err(format!("it has the unknown coordinate {:?}", tidy(&name))),
        };
        if *self.is_cartesian.get_or_insert(is_cartesian) != is_cartesian {
            return Err("it has both polar and Cartesian coordinates".into());
        }
        let mut number = number(&name, node.text(), range)?;
        match (edge.as_deref(), is_cartesian, axis) {
            (None, ..) => {}
            (Some("left"), false, 0) | (Some("top"), false, 1) => number = SCREEN_EDGES_DEG[axis],
            (Some("right"), false, 0) | (Some("bottom"), false, 1) => {
                number = -SCREEN_EDGES_DEG[axis]
            }
            _ => notes.unrendered("screenEdgeLock on a Cartesian position", id),
        }
        let place = ["min", "max"].iter().position(|own| bound.as_deref() == Some(own));
        self.numbers[axis][place.map_or(0, |place| place + 1)] = Some(number);
        Ok(())
    }

    /// Pro Tools leaves out a Z of 0.
    fn coordinates(&self) -> Option<(bool, [Bounded; 3])> {
        let is_cartesian = self.is_cartesian?;
        let usual =
            if is_cartesian { [None, None, Some(0.0)] } else { [None, Some(0.0), Some(1.0)] };
        let [a, b, c] = [0, 1, 2].map(|axis| {
            let [value, least, most] = self.numbers[axis];
            let value = value.or(usual[axis])?;
            Some(Bounded { value, range: [least, most].map(|bound| bound.unwrap_or(value)) })
        });
        Some((is_cartesian, [a?, b?, c?]))
    }
}

const NO_POSITION: &str = "it has no position, or only part of one";

impl Metadata for ObjectMetadata {
    fn read(node: Node, id: &str, notes: &mut Notes) -> Result<(Self, f64), Fault> {
        let (mut object, mut position) = (Self::at(Vec3::ZERO, false), Position::default());
        let (mut modifiers, mut ranges) = (Modifiers::default(), [45.0, 0.0]);
        let mut ramp_seconds = f64::INFINITY;
        for child in node.children() {
            match child.name() {
                "position" => position.add(child, id, notes)?,
                "cartesian" => object.is_cartesian = flag(child)?,
                "width" => object.extent[0] = value(child, POSITIVE)?,
                "height" => object.extent[1] = value(child, POSITIVE)?,
                "depth" => object.extent[2] = value(child, POSITIVE)?,
                "gain" => object.gain = gain(child)?,
                "diffuse" => object.diffuse = value(child, SHARE)?,
                "jumpPosition" if flag(child)? => {
                    let [length] = child.attributes(["interpolationLength"])?;
                    ramp_seconds = seconds("interpolationLength", length.as_deref())?.unwrap_or(0.);
                }
                "channelLock" if flag(child)? => {
                    let [reach] = child.attributes(["maxDistance"])?;
                    let reach = reach.map(|text| number("maxDistance", &text, POSITIVE));
                    modifiers.lock_distance = Some(reach.unwrap_or(Ok(f64::INFINITY))?);
                }
                "jumpPosition" | "channelLock" => {}
                "objectDivergence" => {
                    modifiers.divergence = value(child, SHARE)?;
                    let given = child.attributes(["azimuthRange", "positionRange"])?;
                    for (range, text) in ranges.iter_mut().zip(given) {
                        *range = text.map_or(Ok(*range), |text| number("range", &text, ANY))?;
                    }
                }
                "zoneExclusion" => {
                    modifiers.excluded = child.children().map(zone).collect::<Result<_, _>>()?
                }
                _ => note_unrendered(child, id, notes),
            }
        }
        let (has_xyz, coordinates) = position.coordinates().ok_or(NO_POSITION)?;
        let [a, b, c] = coordinates.map(|coordinate| coordinate.value);
        object.position = match has_xyz {
            true => Vec3::new(a, b, c).clamp(Vec3::NEG_ONE, Vec3::ONE),
            false => adm::polar(a, b, c),
        };
        if modifiers.divergence > 0.0 {
            modifiers.divergence_range = ranges[usize::from(object.is_cartesian)];
        }
        object.modifiers = (modifiers != Modifiers::default()).then(|| modifiers.into());
        Ok((object, ramp_seconds))
    }
}

fn zone(node: Node) -> Result<Zone, Fault> {
    let range = |names: [&str; 2]| {
        let [least, most] =
            node.attributes(names)?.map(|text| text.map(|t| number("zone", &t, ANY)));
        least.zip(most).map(|(least, most)| Ok::<_, Fault>([least?, most?])).transpose()
    };
    let cube = [range(["minX", "maxX"])?, range(["minY", "maxY"])?, range(["minZ", "maxZ"])?];
    match (cube, range(["minAzimuth", "maxAzimuth"])?, range(["minElevation", "maxElevation"])?) {
        ([Some(x), Some(y), Some(z)], ..) => Ok(Zone::Cartesian([x, y, z])),
        (_, Some(azimuth_deg), Some(elevation_deg)) => {
            Ok(Zone::Polar { azimuth_deg, elevation_deg })
        }
        _ => Err("a zone lacks some of its limits".into()),
    }
}

/// A channel of a bed, and the first label that it has in the file.
#[derive(Clone)]
pub(super) struct Speaker(pub SpeakerMetadata, pub Option<String>);

impl Metadata for Speaker {
    fn read(node: Node, id: &str, notes: &mut Notes) -> Result<(Self, f64), Fault> {
        let (mut speaker, mut position) =
            (SpeakerMetadata::at(None, 0.0, 0.0), Position::default());
        let mut name = None;
        for child in node.children() {
            match child.name() {
                "position" => position.add(child, id, notes)?,
                "speakerLabel" => {
                    let label = child.text().rsplit(':').next().unwrap_or_default();
                    speaker.labels.extend(SpeakerLabel::parse(child.text()));
                    // Dolby's is RC_LFE, with no frequency element to go by.
                    speaker.is_lfe |= label.to_ascii_uppercase().contains("LFE");
                    name.get_or_insert_with(|| tidy(label.strip_prefix("RC_").unwrap_or(label)));
                }
                "gain" => speaker.gain = gain(child)?,
                "cartesian" => {}
                _ => note_unrendered(child, id, notes),
            }
        }
        match (position.coordinates(), speaker.labels.first()) {
            (Some(given), _) => (speaker.is_cartesian, speaker.coordinates) = given,
            (None, Some(label)) => {
                let (azimuth_deg, elevation_deg) = label.angles_deg();
                speaker.coordinates = [azimuth_deg, elevation_deg, 1.0].map(Bounded::exactly);
            }
            (None, None) if speaker.is_lfe => {}
            (None, None) => return Err(NO_POSITION.into()),
        }
        Ok((Self(speaker, name), 0.0))
    }
}

impl Metadata for Component {
    fn read(node: Node, id: &str, notes: &mut Notes) -> Result<(Self, f64), Fault> {
        let (mut order, mut degree, mut normalisation, mut own_gain) = (None, None, None, 1.0);
        for child in node.children() {
            match child.name() {
                "order" => order = child.text().parse::<u8>().ok(),
                "degree" => degree = child.text().parse::<isize>().ok(),
                "normalization" => normalisation = Some(tidy(child.text())),
                "gain" => own_gain = gain(child)?,
                _ => note_unrendered(child, id, notes),
            }
        }
        let (order, degree) = (order.map(usize::from).zip(degree))
            .filter(|(order, degree)| degree.unsigned_abs() <= *order)
            .ok_or("it needs an order, and a degree that is no larger")?;
        Ok((Self { order, degree, normalisation, gain: own_gain }, 0.0))
    }
}
