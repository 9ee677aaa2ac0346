//! The common definitions of ITU-R BS.2094, which a file may refer to without holding them.

use earfield_layout::adm::{Block, Mapping, SpeakerLabel, SpeakerMetadata};
use std::ops::RangeInclusive;

use super::blocks::Component;
use super::document::{Blocks, Channel, Pack};

/// The labels of AC_00010001 and those after it.
const SPEAKERS: &str = "M+030 M-030 M+000 LFE M+110 M-110 M+022 M-022 M+180 M+090 M-090 T+000 \
    U+030 U+000 U-030 U+110 U+180 U-110 U+090 U-090 B+000 B+045 B-045 M+060 M-060 M+135_Diff \
    M-135_Diff M+135 M-135 U+135 U-135 LFEL LFER U+045 U-045 M+SC M-SC M+045 M-045 UH+180";

const NORMALISATIONS: [&str; 3] = ["SN3D", "N3D", "FuMa"];

/// The type and the number in the key of an ID with this prefix.
fn split(key: &str, prefix: &str) -> Option<(u32, usize)> {
    let digits = key.strip_prefix(prefix)?.get(..8)?;
    u32::from_str_radix(digits, 16).ok().map(|both| (both >> 16, (both & 0xffff) as usize))
}

/// The channel that a common track format or stream format carries, which has the same digits.
pub(super) fn link(key: &str) -> Option<String> {
    let (kind, number) = split(key, "AT_").or_else(|| split(key, "AS_"))?;
    Some(format!("AC_{kind:04X}{number:04X}")).filter(|id| channel(id).is_some())
}

pub(super) fn channel(key: &str) -> Option<Channel> {
    let (name, blocks) = match split(key, "AC_")? {
        (1, number) => {
            let name = SPEAKERS.split_whitespace().nth(number.checked_sub(1)?)?;
            let label = SpeakerLabel::parse(name);
            let (azimuth_deg, elevation_deg) = match name {
                "LFE" => (0.0, -30.0),
                "M+022" => (22.5, 0.0),
                "M-022" => (-22.5, 0.0),
                // These are locked to the edges of the default screen.
                "M+SC" => (29.0, 0.0),
                "M-SC" => (-29.0, 0.0),
                _ => SpeakerLabel::parse(name.trim_end_matches("_Diff"))?.angles_deg(),
            };
            let metadata = SpeakerMetadata::at(label, azimuth_deg, elevation_deg);
            (name.into(), Blocks::Speaker([Block::lasting(metadata)].into()))
        }
        (4, number) => {
            let (normalisation, index) = (*NORMALISATIONS.get(number >> 8)?, number & 0xff);
            let count = if normalisation == "FuMa" { 16 } else { 121 };
            let acn = index.checked_sub(1).filter(|acn| *acn < count)?;
            let order = acn.isqrt();
            let degree = acn as isize - (order * order + order) as isize;
            let normalisation = Some(normalisation.into());
            let component = Component { order, degree, normalisation, gain: 1.0 };
            (format!("ACN{acn}"), Blocks::Component(Block::lasting(component)))
        }
        (5, 1 | 2) => ("binaural".into(), Blocks::Other("channels of the type Binaural")),
        (2, ..0x1000) => ("matrix".into(), Blocks::Other("channels of the type Matrix")),
        _ => return None,
    };
    Some(Channel { name, blocks })
}

/// The name and the labels of a pack of speakers.
fn speakers(number: usize) -> Option<(&'static str, [&'static str; 2])> {
    const FIVE: &str = "M+030 M-030 M+000 LFE M+110 M-110";
    const SEVEN: &str = "M+030 M-030 M+000 LFE M+090 M-090 M+135 M-135";
    Some(match number {
        0x01 => ("mono", ["M+000", ""]),
        0x02 => ("stereo", ["M+030 M-030", ""]),
        0x03 => ("5.1", [FIVE, ""]),
        0x04 => ("5.1.2", [FIVE, "U+030 U-030"]),
        0x05 => ("5.1.4", [FIVE, "U+030 U-030 U+110 U-110"]),
        0x07 => {
            ("10.2", ["M+000 M+030 M-030 U+045 U-045", "M+090 M-090 M+135 M-135 UH+180 LFEL LFER"])
        }
        0x08 => ("13.1", [SEVEN, "U+045 U-045 U+135 U-135 M+SC M-SC"]),
        0x09 => (
            "22.2",
            [
                "M+060 M-060 M+000 LFEL M+135 M-135 M+030 M-030 M+180 LFER M+090 M-090",
                "U+045 U-045 U+000 T+000 U+135 U-135 U+090 U-090 U+180 B+000 B+045 B-045",
            ],
        ),
        0x0a => ("3.0", ["M+030 M-030 M+000", ""]),
        0x0b => ("4.0", ["M+030 M-030 M+000", "M+180"]),
        0x0c => ("5.0", ["M+030 M-030 M+000", "M+110 M-110"]),
        0x0d => ("6.1", [FIVE, "M+180"]),
        0x0e => ("7.1 front", [FIVE, "M+045 M-045"]),
        0x0f => ("7.1", [SEVEN, ""]),
        0x10 => ("10.1", [FIVE, "U+030 U-030 U+110 U-110 B+000"]),
        0x11 => (
            "Auro-3D",
            [
                FIVE,
                "M+090 M-090 M+135_Diff M-135_Diff U+030 U-030 U+000 U+110 U-110 U+090 U-090 U+135 U-135",
            ],
        ),
        0x12 => ("5.1 with screen", [FIVE, "M+SC M-SC"]),
        0x13 => ("5.1.2 side", [FIVE, "U+090 U-090"]),
        0x14 => ("5.1.2 with screen", [FIVE, "U+090 U-090 M+SC M-SC"]),
        0x15 => ("5.1.4 with screen", [FIVE, "U+030 U-030 U+110 U-110 M+SC M-SC"]),
        0x16 => ("7.1.2", [SEVEN, "U+090 U-090"]),
        0x17 => ("7.1.4", [SEVEN, "U+045 U-045 U+135 U-135"]),
        _ => return None,
    })
}

/// The channel numbers of a pack of ambisonics.
fn components(number: usize) -> Option<Vec<usize>> {
    let n3d = |low: RangeInclusive<usize>, more: &[usize]| {
        Some(low.chain(more.iter().copied()).map(|acn| 0x101 + acn).collect())
    };
    match number {
        0x01..=0x06 | 0x11..=0x16 | 0x21..=0x23 => {
            let (first, order) = (((number >> 4) << 8) + 1, number & 0xf);
            Some((first..first + (order + 1) * (order + 1)).collect())
        }
        // Horizontal only, and of mixed order.
        0x111 => n3d(0..=1, &[3]),
        0x112 => n3d(0..=1, &[3, 4, 8]),
        0x210 => n3d(0..=4, &[8]),
        0x211 => n3d(0..=4, &[8, 9, 15]),
        0x310 => n3d(0..=5, &[7, 8]),
        _ => None,
    }
}

pub(super) fn pack(key: &str) -> Option<Pack> {
    let (kind, number) = split(key, "AP_")?;
    let (name, numbers) = match kind {
        1 => {
            let (name, labels) = speakers(number)?;
            let number = |label| SPEAKERS.split_whitespace().position(|own| own == label);
            let labels = labels.iter().flat_map(|labels| labels.split_whitespace());
            (name, labels.filter_map(number).map(|index| index + 1).collect())
        }
        4 => ("ambisonics", components(number)?),
        5 if number == 1 => ("binaural", vec![1, 2]),
        2 if number < 0x1000 => ("matrix", Vec::new()),
        _ => return None,
    };
    Some(Pack {
        name: name.into(),
        channels: numbers.iter().map(|number| format!("AC_{kind:04x}{number:04x}")).collect(),
        packs: Vec::new(),
        normalisation: None,
        mapping: mapping(key),
    })
}

/// BS.2127 has mapping rules for the packs that are systems of BS.2051, and for mono.
pub(super) fn mapping(key: &str) -> Mapping {
    match split(key, "AP_") {
        Some((1, 0x07)) => Mapping::SystemF,
        Some((1, 0x09)) => Mapping::SystemH,
        Some((1, 0x01..=0x05 | 0x08 | 0x0c | 0x0f | 0x10 | 0x17)) => Mapping::Usual,
        _ => Mapping::None,
    }
}
