//! Input that cannot be gone back in: standard input, a named pipe, or what ffmpeg decodes.

use std::fs::File;
use std::io::{Cursor, IsTerminal, Read, Write};
use std::path::Path;
use tempfile::NamedTempFile;
use waveadapter::{WavParams, WavReader};

use super::pcm::Encoding;
use super::{Fault, Kind, Opened, Samples, ffmpeg, wav};
use crate::DASH;

/// A WAV header is looked for in so many bytes.
const HEADER_BYTES: u64 = 1 << 16;

/// What is of no known kind must show ffprobe some sound in so many, or it might never end.
const PROBED_BYTES: u64 = 1 << 20;

/// Programs that do not know the length write 0, or about the most that the field can hold.
const HONEST_BYTES: std::ops::Range<u64> = 1..0x7fff_0000;

pub(super) enum Piped {
    Stream(Opened),
    /// All that came, in a file that lasts as long as this does.
    Kept(NamedTempFile),
}

/// Plain WAV is read as it comes, if the caller `goes_once` through it. All else is kept first.
pub(super) fn open(path: &Path, goes_once: bool) -> Result<Piped, Fault> {
    let mut pipe: Box<dyn Read + Send> = match path == DASH {
        true if std::io::stdin().is_terminal() => return Err("nothing is piped in".into()),
        true => Box::new(std::io::stdin()),
        false => Box::new(File::open(path)?),
    };
    let start = read_start(&mut pipe)?;
    if start.is_empty() {
        return Err("it is empty".into());
    }
    if let Some((params, encoding)) = plain_header(&start).filter(|_| goes_once) {
        let has_adm = params.chunks().any(|chunk| matches!(&chunk.id, b"chna" | b"axml"));
        if !has_adm && !goes_on(&start, &params) && !wav::is_bitstream(&params, &start) {
            let stream = Stream::new(start, pipe, &params, encoding);
            let length = params.data_length;
            let is_known = HONEST_BYTES.contains(&length) || length > u32::MAX.into();
            let frames = is_known.then(|| length / params.frame_bytes().max(1) as u64);
            return Ok(Piped::Stream(wav::describe(&params, Box::new(stream), frames)));
        }
    }
    let mut kept = NamedTempFile::new()?;
    kept.write_all(&start)?;
    // An MP4 file may describe its tracks only at its end.
    if Kind::of(&start).is_none() && start.get(4..8) != Some(b"ftyp") {
        std::io::copy(&mut (&mut pipe).take(PROBED_BYTES), &mut kept)?;
        ffmpeg::probe(kept.path())?;
    }
    std::io::copy(&mut pipe, &mut kept)?;
    Ok(Piped::Kept(kept))
}

/// Whether chunks follow the samples. They may hold their labels, or ADM metadata.
fn goes_on(start: &[u8], params: &WavParams) -> bool {
    let size = |at: usize, bytes: usize| {
        start.iter().skip(at).take(bytes).rfold(0, |size, &byte| size << 8 | u64::from(byte))
    };
    let is_64 = !start.starts_with(b"RIFF") && start.get(12..16) == Some(b"ds64");
    let (whole, unknown) =
        if is_64 { (size(20, 8), u64::MAX) } else { (size(4, 4), u32::MAX.into()) };
    let is_known =
        HONEST_BYTES.contains(&params.data_length) || (params.data_length > 0 && whole != unknown);
    is_known && whole > params.data_offset.saturating_add(params.data_length)
}

pub(super) fn read_start(pipe: &mut impl Read) -> std::io::Result<Vec<u8>> {
    let mut start = Vec::new();
    pipe.take(HEADER_BYTES).read_to_end(&mut start)?;
    Ok(start)
}

/// The header of a WAV stream of plain samples.
pub(super) fn plain_header(start: &[u8]) -> Option<(WavParams, Encoding)> {
    let header = WavReader::new(Cursor::new(start)).ok()?;
    Some((header.params().clone(), wav::encoding(&header)?))
}

pub(super) struct Stream {
    pipe: Box<dyn Read + Send>,
    channels: usize,
    encoding: Encoding,
    bytes: Vec<u8>,
}

impl Stream {
    /// `start` is what has been read of the pipe, from its header on.
    pub fn new(
        start: Vec<u8>,
        pipe: impl Read + Send + 'static,
        params: &WavParams,
        encoding: Encoding,
    ) -> Self {
        let mut start = Cursor::new(start);
        start.set_position(params.data_offset);
        Self {
            pipe: Box::new(start.chain(pipe)),
            channels: params.channels(),
            encoding,
            bytes: Vec::new(),
        }
    }
}

impl Samples for Stream {
    fn read(&mut self, samples: &mut [f32]) -> Result<usize, Fault> {
        self.bytes.clear();
        let wanted = samples.len() * self.encoding.bytes;
        let count = (&mut self.pipe).take(wanted as u64).read_to_end(&mut self.bytes)?;
        self.encoding.decode(&mut self.bytes, samples);
        Ok(count / self.encoding.bytes / self.channels)
    }

    fn seek(&mut self, _: u64) -> Result<(), Fault> {
        Err("a pipe cannot go back".into())
    }
}
