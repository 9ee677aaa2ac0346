//! AIFF and CAF. Symphonia decodes what is compressed in them. Plain samples and channel layouts
//! are read here, since it knows few layouts, refuses a file that was cut short, and takes no CAF
//! of over 26 channels, which is how AmbiX stores fifth order and up.

use earfield_layout::ambisonics::Convention;
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use super::pcm::{Encoding, Pcm};
use super::{Content, Fault, Opened, coded};

/// The chunks that are read are far shorter than this.
const LONGEST_CHUNK: u64 = 1 << 14;

/// Core Audio's labels. Those up to 18 are the bits of a WAV mask, counted from 1.
const L: u32 = 1;
const R: u32 = 2;
const C: u32 = 3;
const LFE: u32 = 4;
const LS: u32 = 5;
const RS: u32 = 6;
const CS: u32 = 9;
const LRS: u32 = 33;
const RRS: u32 = 34;

/// The layout tags in common use, and the labels of their channels.
const TAGS: &[(u32, &[u32])] = &[
    (108, &[L, R, LS, RS]),
    (113, &[L, R, C]),
    (114, &[C, L, R]),
    (115, &[L, R, C, CS]),
    (116, &[C, L, R, CS]),
    (117, &[L, R, C, LS, RS]),
    (118, &[L, R, LS, RS, C]),
    (119, &[L, C, R, LS, RS]),
    (120, &[C, L, R, LS, RS]),
    (121, &[L, R, C, LFE, LS, RS]),
    (122, &[L, R, LS, RS, C, LFE]),
    (123, &[L, C, R, LS, RS, LFE]),
    (124, &[C, L, R, LS, RS, LFE]),
    (125, &[L, R, C, LFE, LS, RS, CS]),
    (126, &[L, R, C, LFE, LS, RS, 7, 8]),
    (128, &[L, R, C, LFE, LS, RS, LRS, RRS]),
    (132, &[L, R, LS, RS]),
    (133, &[L, R, LFE]),
    (189, &[L, R, C, LFE, LRS, RRS, LS, RS]),
];

#[derive(Default)]
struct Chunks {
    /// CAF's, or else AIFF's.
    description: Vec<u8>,
    common: Vec<u8>,
    layout: Vec<u8>,
    /// Where the samples start, and how many bytes they have if that is known.
    data: Option<(u64, Option<u64>)>,
}

pub(super) fn open(file: File, path: &Path) -> Result<Opened, Fault> {
    let length = file.metadata()?.len();
    let mut file = BufReader::with_capacity(1 << 16, file);
    let chunks = Chunks::read(&mut file, length)?;
    let content = content(&words(&chunks.layout));
    let plain = caf_format(&chunks.description).or_else(|| aiff_format(&chunks.common));
    let Some(((channels, rate_hz, encoding), (start, bytes))) = plain.zip(chunks.data) else {
        // Apple Lossless has an order of its own, which its decoder undoes.
        let (is_alac, coded) = (chunks.description.get(8..12) == Some(b"alac"), coded::open(path)?);
        return Ok(if is_alac { coded } else { Opened { content, ..coded } });
    };
    let frame_bytes = (channels as u64 * encoding.bytes as u64).max(1);
    Ok(Opened {
        samples: Box::new(Pcm::new(file, start, channels, encoding)?),
        channels,
        rate_hz,
        frames: length.saturating_sub(start).min(bytes.unwrap_or(u64::MAX)) / frame_bytes,
        promised_frames: bytes.map(|bytes| bytes / frame_bytes),
        content,
    })
}

/// The channels, rate and encoding of plain, packed samples.
fn caf_format(description: &[u8]) -> Option<(usize, f64, Encoding)> {
    let [high, low, format, flags, frame_bytes, _, channels, bits] = words(description)[..] else {
        return None;
    };
    let packed = u64::from(frame_bytes) * 8 == u64::from(channels) * u64::from(bits);
    let encoding =
        Encoding { bytes: bits as usize / 8, float: flags & 1 == 1, big_endian: flags & 2 == 0 };
    let rate_hz = f64::from_bits(u64::from(high) << 32 | u64::from(low));
    (format.to_be_bytes() == *b"lpcm" && packed).then_some((channels as usize, rate_hz, encoding))
}

fn aiff_format(common: &[u8]) -> Option<(usize, f64, Encoding)> {
    let number = |bytes| common.get(bytes).map(big_endian);
    let (float, big_endian) = match common.get(18..22).unwrap_or(b"NONE") {
        b"NONE" | b"twos" | b"in24" | b"in32" => (false, true),
        b"sowt" => (false, false),
        b"fl32" | b"FL32" | b"fl64" | b"FL64" => (true, true),
        _ => return None,
    };
    // The rate is an 80-bit float.
    let rate_hz = number(10..18)? as f64 * 2f64.powi(number(8..10)? as i32 - 16_446);
    let bytes = number(6..8)?.div_ceil(8) as usize;
    Some((number(0..2)? as usize, rate_hz, Encoding { bytes, float, big_endian }))
}

fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

impl Chunks {
    fn read(file: &mut BufReader<File>, length: u64) -> Result<Self, Fault> {
        let mut header = [0; 12];
        file.read_exact(&mut header)?;
        let is_caf = header.starts_with(b"caff");
        let (mut at, header_bytes) = if is_caf { (8u64, 12) } else { (12, 8) };
        let mut chunks = Self::default();
        while at.saturating_add(header_bytes) <= length {
            file.seek(SeekFrom::Start(at))?;
            let header = &mut header[..header_bytes as usize];
            file.read_exact(header)?;
            let size = big_endian(&header[4..]);
            let mut body = file.take(size.min(LONGEST_CHUNK));
            match &header[..4] {
                b"desc" => drop(body.read_to_end(&mut chunks.description)?),
                b"chan" | b"CHAN" => drop(body.read_to_end(&mut chunks.layout)?),
                // A count of edits comes first. A size of −1 reaches to the end of the file.
                b"data" => {
                    chunks.data =
                        Some((at + 16, (size != u64::MAX).then(|| size.saturating_sub(4))))
                }
                b"COMM" => drop(body.read_to_end(&mut chunks.common)?),
                // A writer that could not go back leaves the size at 0.
                b"SSND" => {
                    let mut skip = [0; 4];
                    file.read_exact(&mut skip)?;
                    let skip = 8 + big_endian(&skip);
                    chunks.data = Some((at + 8 + skip, size.checked_sub(skip)));
                    at = if size == 0 { length } else { at };
                }
                _ => {}
            }
            let padding = if is_caf { 0 } else { size % 2 };
            at = (at + header_bytes + padding).saturating_add(size);
        }
        Ok(chunks)
    }
}

fn words(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().map(|word| u32::from_be_bytes(*word)).collect()
}

/// From an `AudioChannelLayout`: a tag, a bitmap, a count, and five words for each channel.
fn content(layout: &[u32]) -> Content {
    let [tag, bitmap, _, described @ ..] = layout else { return Content::Unlabelled };
    let labels: Vec<_> = match tag >> 16 {
        0 => described.iter().copied().step_by(5).collect(),
        1 => return Content::of_mask(*bitmap),
        107 => return Content::Field(Convention::Fuma),
        190 => return Content::Field(Convention::Ambix),
        191 => return Content::Field(Convention::N3d),
        tag => TAGS.iter().filter(|(own, _)| *own == tag).flat_map(|(_, l)| l.to_vec()).collect(),
    };
    let bit = |label: &u32| match *label {
        LRS | RRS => Some(label - LRS + 4),
        LS | RS if labels.contains(&LRS) => Some(label - LS + 9),
        1..=18 => Some(label - 1),
        _ => None,
    };
    labels.iter().map(bit).collect::<Option<_>>().map_or(Content::Unlabelled, Content::Labelled)
}
