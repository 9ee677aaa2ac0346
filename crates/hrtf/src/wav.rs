//! Impulse responses in WAV files.

use audioadapter_buffers::direct::InterleavedSlice;
use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek};
use std::path::Path;
use waveadapter::WavReader;

use crate::HrtfError;
use crate::measured::LONGEST_SECONDS;

/// What follows the format's code in the GUID of B-format, and in that of plain audio.
const B_FORMAT: &[u8; 14] = b"\0\0\x21\x07\xd3\x11\x86\x44\xc8\xc1\xca\0\0\0";
const PLAIN: &[u8; 14] = b"\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";

/// The marks are looked for in so many bytes at most.
const HEADER_BYTES: u64 = 1 << 16;

/// What a file's header says about its channels.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Marks {
    /// It is an `.amb` file, and so in FuMa.
    pub is_b_format: bool,
    /// earfield wrote it.
    pub is_own: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Wav {
    pub rate_hz: u32,
    pub channels: Vec<Vec<f32>>,
    pub marks: Marks,
}

/// Whether a file that starts with these bytes is some kind of WAV.
pub fn is_wav(start: &[u8]) -> bool {
    [b"RIFF", b"RF64", b"BW64"].iter().any(|kind| start.starts_with(*kind))
}

/// Reads a WAV file's sample rate and channels. Fails if it is longer than `most_frames`.
pub fn read_wav(path: &Path, most_frames: usize) -> Result<(u32, Vec<Vec<f32>>), HrtfError> {
    let wav = read(path, &|frames, _| {
        HrtfError::check_count("samples a channel", frames, most_frames as u64)
    })?;
    Ok((wav.rate_hz, wav.channels))
}

/// Reads a file that is no longer than a room's responses may be.
pub(crate) fn read_room(path: &Path) -> Result<Wav, HrtfError> {
    read(path, &|frames, rate_hz| match frames.div_ceil(rate_hz) {
        ..=LONGEST_SECONDS => Ok(()),
        seconds => Err(HrtfError::Mix {
            sign: format!("it lasts {seconds} s, past the limit of {LONGEST_SECONDS}"),
        }),
    })
}

pub(crate) fn channel_count(path: &Path) -> Option<usize> {
    Some(open(path).ok()?.channels())
}

fn unreadable(cause: impl ToString) -> HrtfError {
    HrtfError::Wav { reason: cause.to_string() }
}

fn open(path: &Path) -> Result<WavReader<BufReader<File>>, HrtfError> {
    // Opening a pipe could wait for ever.
    if !path.metadata()?.is_file() {
        return Err(unreadable("it is not a plain file"));
    }
    WavReader::new(BufReader::new(File::open(path)?)).map_err(unreadable)
}

/// `check_length` is given the frames and the rate before any sample is read.
fn read(
    path: &Path,
    check_length: &dyn Fn(u64, u64) -> Result<(), HrtfError>,
) -> Result<Wav, HrtfError> {
    let reader = open(path)?;
    let (count, rate_hz, params) =
        (reader.channels().max(1), reader.sample_rate(), reader.params());
    HrtfError::check_rate(rate_hz as f64)?;
    let held = path.metadata()?.len().saturating_sub(params.data_offset);
    let length = if params.length_is_unknown() { held } else { params.data_length.min(held) };
    let frames = length / params.frame_bytes().max(1) as u64;
    check_length(frames, rate_hz as u64)?;
    HrtfError::check_size([frames, count as u64, 8])?;

    let mut header = Vec::new();
    File::open(path)?.take(params.data_offset.min(HEADER_BYTES)).read_to_end(&mut header)?;
    let find = |mark: &[u8]| header.windows(mark.len()).position(|bytes| bytes == mark);
    let has_guid = params.fmt.sub_format().is_some_and(|guid| guid.ends_with(B_FORMAT));
    let is_amb = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("amb"));
    let is_own = find(b"ISFT").zip(find(b"earfield")).is_some_and(|(tag, name)| name == tag + 8);
    let channels = match find(B_FORMAT).filter(|_| has_guid) {
        // The WAV library knows only the plain GUIDs, so it reads a copy that has one.
        Some(at) => {
            HrtfError::check_size([params.data_offset + length])?;
            let mut bytes = Vec::new();
            File::open(path)?.take(params.data_offset + length).read_to_end(&mut bytes)?;
            bytes.iter_mut().skip(at).zip(PLAIN).for_each(|(byte, plain)| *byte = *plain);
            decode(WavReader::new(Cursor::new(bytes)).map_err(unreadable)?, frames as usize)?
        }
        None => decode(reader, frames as usize)?,
    };
    let marks = Marks { is_b_format: has_guid || is_amb, is_own };
    Ok(Wav { rate_hz: rate_hz as u32, channels, marks })
}

fn decode(
    mut reader: WavReader<impl Read + Seek>,
    frames: usize,
) -> Result<Vec<Vec<f32>>, HrtfError> {
    let count = reader.channels().max(1);
    let mut samples = vec![0f32; frames * count];
    let mut buffer = InterleavedSlice::new_mut(&mut samples, count, frames).map_err(unreadable)?;
    reader.read_into_float(&mut buffer).map_err(unreadable)?;
    let channel = |first| samples.iter().skip(first).step_by(count).copied().collect();
    Ok((0..count).map(channel).collect())
}
