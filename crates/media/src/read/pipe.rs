//! Input that cannot be gone back in: standard input, or a named pipe.

use std::fs::File;
use std::io::{Cursor, IsTerminal, Read};
use std::path::Path;
use tempfile::NamedTempFile;
use waveadapter::WavReader;

use super::pcm::Encoding;
use super::{Fault, Opened, Samples, UNKNOWN_FRAMES, wav};
use crate::replace::DASH;

/// A WAV header is looked for in so many bytes.
const HEADER_BYTES: u64 = 1 << 16;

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
    let mut start = Vec::new();
    (&mut pipe).take(HEADER_BYTES).read_to_end(&mut start)?;
    if !super::is_known(&start) {
        return Err(if start.is_empty() { "it is empty" } else { "its format is unknown" }.into());
    }
    let header = WavReader::new(Cursor::new(&start)).ok().filter(|_| goes_once);
    let plain = header.and_then(|header| Some((wav::encoding(&header)?, header.params().clone())));
    let mut start = Cursor::new(start);
    let Some((encoding, params)) = plain else {
        let mut kept = NamedTempFile::new()?;
        std::io::copy(&mut start.chain(pipe), &mut kept)?;
        return Ok(Piped::Kept(kept));
    };
    start.set_position(params.data_offset);
    let (channels, length) = (params.channels(), params.data_length);
    let is_known = HONEST_BYTES.contains(&length) || length > u32::MAX.into();
    let pipe = Box::new(start.chain(pipe));
    Ok(Piped::Stream(Opened {
        samples: Box::new(Stream { pipe, channels, encoding, bytes: Vec::new() }),
        channels,
        rate_hz: params.sample_rate() as f64,
        frames: if is_known { length / params.frame_bytes().max(1) as u64 } else { UNKNOWN_FRAMES },
        promised_frames: None,
        content: wav::content(&params),
    }))
}

struct Stream {
    pipe: Box<dyn Read + Send>,
    channels: usize,
    encoding: Encoding,
    bytes: Vec<u8>,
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
