//! WAV, RF64, BW64 and `.amb`.

use audioadapter_buffers::direct::InterleavedSlice;
use earfield_layout::Mix;
use earfield_layout::ambisonics::Convention;
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::Path;
use waveadapter::{WavParams, WavReader};

use super::pcm::{Encoding, Pcm};
use super::{Content, Fault, Opened, Samples, Unsupported, coded, ixml};
use crate::adm::{Chunks, Veiled};

/// What follows the format's code in the GUID of B-format.
const AMBISONIC: [u8; 14] = *b"\0\0\x21\x07\xd3\x11\x86\x44\xc8\xc1\xca\0\0\0";

/// How DTS and IEC 61937 (AC-3 for S/PDIF) start a frame, when they are stored as 16-bit samples.
const BITSTREAMS: [&[u8]; 3] = [b"\xff\x1f\x00\xe8", b"\xfe\x7f\x01\x80", b"\x72\xf8\x1f\x4e"];

/// Whether a file that starts with these bytes is some kind of WAV.
pub(super) fn is_wav(start: &[u8]) -> bool {
    [b"RIFF", b"RF64", b"BW64"].iter().any(|kind| start.starts_with(*kind))
        && start.get(8..12).is_none_or(|form| form == b"WAVE")
}

pub(super) fn open(file: File, path: &Path) -> Result<Opened, Fault> {
    let bytes = file.metadata()?.len();
    let adm = Chunks::find(File::open(path)?)?;
    let reader =
        WavReader::new(BufReader::with_capacity(1 << 16, Veiled::new(file, adm.as_ref())))?;
    let (params, channels) = (reader.params().clone(), reader.channels());
    let (frame_bytes, held) =
        (params.frame_bytes().max(1) as u64, bytes.saturating_sub(params.data_offset));
    let mut length = (!params.length_is_unknown()).then_some(params.data_length);
    let samples: Box<dyn Samples> = match encoding(&reader) {
        Some(encoding) => {
            let mut file = BufReader::with_capacity(1 << 16, reader.into_inner().into_inner().file);
            let mut start = Vec::new();
            file.seek(SeekFrom::Start(params.data_offset))?;
            (&mut file).take(1 << 16).read_to_end(&mut start)?;
            if is_bitstream(&params, &start) {
                return Err(Unsupported.into());
            }
            if length.is_some_and(|length| goes_on(&mut file, &params, held.saturating_sub(length)))
            {
                length = None;
            }
            Box::new(Pcm::new(file, params.data_offset, channels, encoding)?)
        }
        None if reader.sample_format().is_some() => Box::new(reader),
        None => return coded::open(path),
    };
    let frames = held.min(length.unwrap_or(held)) / frame_bytes;
    let mut opened = describe(&params, samples, Some(frames));
    opened.adm = adm;
    opened.promised_frames =
        (!params.length_is_unknown()).then_some(params.data_length / frame_bytes);
    Ok(opened)
}

/// Whether what claims to be stereo samples is coded surround, which would play as full-scale
/// noise.
pub(super) fn is_bitstream(params: &WavParams, samples: &[u8]) -> bool {
    let frames = |sync: &[u8]| {
        (0..samples.len()).step_by(2).filter(|&at| samples[at..].starts_with(sync)).count()
    };
    (params.channels(), params.frame_bytes()) == (2, 4)
        && BITSTREAMS.iter().any(|sync| frames(sync) > 2)
}

/// `None` for what is not plain samples, or is left to the library. That converts a sample at a
/// time, and knows neither B-format nor 20 bits. It keeps the single bytes, which are unsigned or
/// companded, and 24 bits at the bottom of 32.
pub(super) fn encoding<R: Read + Seek>(reader: &WavReader<R>) -> Option<Encoding> {
    let params = reader.params();
    let guid = params.fmt.sub_format();
    let code = guid.map_or(params.fmt.format_code, |guid| u16::from_le_bytes([guid[0], guid[1]]));
    let bytes = params.frame_bytes().checked_div(reader.channels())?;
    let is_low = reader.sample_format().is_some() && (params.fmt.bits_per_sample, bytes) == (24, 4);
    let encoding = Encoding { bytes, float: code == 3, big_endian: false };
    (matches!(code, 1 | 3) && bytes > 1 && !is_low && encoding.is_known()).then_some(encoding)
}

/// A file of these samples, with what its header says of them.
pub(super) fn describe(
    params: &WavParams,
    samples: Box<dyn Samples>,
    frames: Option<u64>,
) -> Opened {
    let mut warnings = Vec::new();
    let content = match params.fmt.sub_format() {
        Some(guid) if guid[2..] == AMBISONIC => Content::Field(Convention::Fuma),
        _ => labels(params, &mut warnings),
    };
    Opened {
        content,
        warnings,
        ..Opened::of(samples, params.channels(), params.sample_rate() as f64, frames)
    }
}

/// Track names win over the channel mask, which cannot state an order and is often only a default.
fn labels(params: &WavParams, warnings: &mut Vec<String>) -> Content {
    let (channels, mut of_mask, mut of_names) = (params.channels(), Vec::new(), Vec::new());
    let masked = Content::of_mask(params.channel_mask().unwrap_or(0), channels, &mut of_mask);
    let chunk = params.chunks().find(|chunk| &chunk.id == b"iXML");
    let named = match chunk.map_or(Ok(None), |chunk| ixml::track_names(&chunk.data, channels)) {
        Ok(names) => {
            names.map_or(Content::Unlabelled, |names| Content::of_names(&names, &mut of_names))
        }
        Err(cause) => {
            of_names.push(format!("its iXML track names cannot be read: {cause}"));
            Content::Unlabelled
        }
    };
    match (&masked, &named) {
        (Content::Labelled(mask), Content::Labelled(names)) if !names.contains(&None) => {
            let own = Mix::labelled(mask).own_layout();
            let speakers = own.and_then(|own| Mix::labelled(names).one_to_one(&own));
            if speakers.is_some_and(|speakers| speakers.is_sorted()) {
                return masked;
            }
            warnings.push(
                "its iXML track names and its channel mask disagree, and the names are used".into(),
            );
            named
        }
        (Content::Labelled(_), _) => masked,
        (_, Content::Labelled(_)) => {
            warnings.append(&mut of_names);
            named
        }
        _ => {
            warnings.extend(of_mask.into_iter().chain(of_names));
            Content::Unlabelled
        }
    }
}

/// Whether the `spare` bytes after the samples that the header counts are more samples. A recorder
/// that crashed leaves the count at 0, or where it last stood. They are not if the header's size of
/// the whole file covers them, or if they start as a chunk or a tag does: to play those would be a
/// burst of noise.
fn goes_on(file: &mut BufReader<File>, params: &WavParams, spare: u64) -> bool {
    let mut read =
        |at, bytes: &mut [u8]| file.seek(SeekFrom::Start(at)).and_then(|_| file.read_exact(bytes));
    let (end, mut whole, mut next) =
        (params.data_offset.saturating_add(params.data_length), [0; 4], [0; 9]);
    if spare < 1024 || read(4, &mut whole).and_then(|()| read(end, &mut next)).is_err() {
        return false;
    }
    let is_covered = params.data_length > 0
        && (end + 1..=end + spare).contains(&(u64::from(u32::from_le_bytes(whole)) + 7));
    let is_chunk = |start: &[u8]| {
        let size = u32::from_le_bytes([start[4], start[5], start[6], start[7]]);
        let is_named =
            start[..4].iter().all(|byte| byte.is_ascii_alphanumeric() || b" _".contains(byte));
        (is_named && u64::from(size) <= spare)
            || [&b"ID3"[..], b"TAG", b"APETAG"].iter().any(|tag| start.starts_with(tag))
    };
    !is_covered && !next.windows(8).any(is_chunk)
}

impl Samples for WavReader<BufReader<Veiled>> {
    fn read(&mut self, samples: &mut [f32]) -> Result<usize, Fault> {
        let (channels, frames) = (self.channels(), samples.len() / self.channels());
        Ok(self.read_into_float(&mut InterleavedSlice::new_mut(samples, channels, frames)?)?)
    }

    fn seek(&mut self, frame: u64) -> Result<(), Fault> {
        Ok(self.seek_to_frame(frame as usize)?)
    }
}
