//! AIFF and CAF. Symphonia decodes what is compressed in them. Plain samples and channel layouts
//! are read here, since it knows few layouts, refuses a file that was cut short, and takes no CAF
//! of over 26 channels, which is how AmbiX stores fifth order and up.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use super::apple_layout::{self, words};
use super::pcm::{Encoding, Pcm};
use super::{Content, Fault, Opened, coded};

/// The chunks that are read are far shorter than this.
const LONGEST_CHUNK: u64 = 1 << 14;

#[derive(Default)]
struct Chunks {
    /// CAF's, or else AIFF's.
    description: Vec<u8>,
    common: Vec<u8>,
    layout: Vec<u8>,
    /// Whether it has ffmpeg's name in it, or for AIFF its order of chunks.
    is_ffmpegs: bool,
    /// Where the samples start, and how many bytes they have if that is known.
    data: Option<(u64, Option<u64>)>,
}

pub(super) fn open(file: File, path: &Path) -> Result<Opened, Fault> {
    let length = file.metadata()?.len();
    let mut file = BufReader::with_capacity(1 << 16, file);
    let (mut chunks, mut warnings) = (Chunks::read(&mut file, length)?, Vec::new());
    if chunks.is_ffmpegs {
        apple_layout::mend_ffmpegs(&mut chunks.layout, &mut warnings);
    }
    let plain = caf_format(&chunks.description).or_else(|| aiff_format(&chunks.common));
    let mut opened = match plain.zip(chunks.data) {
        Some(((channels, rate_hz, encoding), (start, bytes))) => {
            let frame_bytes = (channels as u64 * encoding.bytes as u64).max(1);
            let held = length.saturating_sub(start).min(bytes.unwrap_or(u64::MAX));
            let samples = Pcm::new(file, start, channels, encoding)?;
            let mut opened = Opened::new(samples, channels, rate_hz, Some(held / frame_bytes));
            opened.promised_frames = bytes.map(|bytes| bytes / frame_bytes);
            opened
        }
        None => coded::open(path)?,
    };
    let content = apple_layout::content(&chunks.layout, opened.channels, &mut warnings);
    if chunks.description.get(8..12) != Some(b"alac") {
        opened.content = content;
    } else if let (Content::Labelled(labels), false) = (content, chunks.is_ffmpegs)
        && labels[0].is_some_and(|first| first.name() == "C")
    {
        // Apple Lossless has an order of its own that starts with C, and its decoder undoes that.
        opened.content = Content::Labelled(coded::from_alac_order(&labels));
    }
    opened.warnings.extend(warnings);
    Ok(opened)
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
                b"chan" | b"CHAN" => {
                    chunks.is_ffmpegs |= !is_caf && at == 12;
                    body.read_to_end(&mut chunks.layout)?;
                }
                b"info" => {
                    let mut info = Vec::new();
                    body.read_to_end(&mut info)?;
                    chunks.is_ffmpegs = info.windows(12).any(|text| text == b"encoder\0Lavf");
                }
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
