//! Writing WAV and RF64.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use waveadapter::{Chunk, SampleFormat, WavSpec, WavWriter};

use super::{Destination, SOFTWARE};

const BUFFER_BYTES: usize = 1 << 16;

pub(super) enum Wav {
    File { writer: WavWriter<BufWriter<File>>, is_rf64: bool },
    Stream(WavWriter<BufWriter<Box<dyn Write + Send>>>),
}

impl Wav {
    /// `bits` is `None` for float. A file that `is_long` may pass 4 GiB, and starts as RF64.
    pub fn new(
        destination: Destination,
        channels: usize,
        rate_hz: u32,
        bits: Option<u32>,
        is_long: bool,
    ) -> io::Result<Self> {
        let samples = match bits {
            Some(16) => SampleFormat::I16,
            Some(_) => SampleFormat::I24_3,
            None => SampleFormat::F32,
        };
        let (spec, chunks) = (WavSpec::new(channels, rate_hz as usize, samples), [software()]);
        let wav = match destination {
            Destination::File(file) => {
                let file = BufWriter::with_capacity(BUFFER_BYTES, file);
                let writer = match is_long {
                    true => WavWriter::new_rf64_with_chunks(file, spec, &chunks),
                    false => WavWriter::new_with_chunks(file, spec, &chunks),
                };
                writer.map(|writer| Self::File { writer, is_rf64: is_long })
            }
            Destination::Stream(out) => {
                let out = BufWriter::with_capacity(BUFFER_BYTES, out);
                WavWriter::new_streaming_with_chunks(out, spec, &chunks).map(Self::Stream)
            }
        };
        wav.map_err(io::Error::other)
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let written = match self {
            Self::File { writer, .. } => writer.write_raw_interleaved(bytes),
            Self::Stream(writer) => writer.write_raw_interleaved(bytes),
        };
        written.map_err(io::Error::other)
    }

    pub fn checkpoint(&mut self) -> io::Result<()> {
        match self {
            Self::File { writer, .. } => writer.update_header().map_err(io::Error::other),
            Self::Stream(_) => Ok(()),
        }
    }

    pub fn finish(self) -> io::Result<()> {
        match self {
            Self::File { writer, is_rf64 } => {
                let data = (writer.data_offset(), writer.data_bytes());
                let mut file = writer.finalize().map_err(io::Error::other)?.into_inner()?;
                if is_rf64 { make_plain(&mut file, data) } else { Ok(()) }
            }
            Self::Stream(writer) => writer.into_inner().map_err(io::Error::other)?.flush(),
        }
    }
}

/// The `INFO` list that names the program.
fn software() -> Chunk {
    let mut name = SOFTWARE.as_bytes().to_vec();
    name.resize((name.len() + 1).next_multiple_of(2), 0);
    let data = [b"INFOISFT", &(name.len() as u32).to_le_bytes()[..], &name].concat();
    Chunk { id: *b"LIST", data }
}

/// Turns RF64 that has stayed small enough into plain WAV, which more programs read.
fn make_plain(file: &mut File, (offset, bytes): (u64, u64)) -> io::Result<()> {
    let Ok(whole) = u32::try_from(offset + bytes.next_multiple_of(2) - 8) else { return Ok(()) };
    let sizes = [whole, bytes as u32].map(u32::to_le_bytes);
    for (at, word) in [(0, *b"RIFF"), (4, sizes[0]), (12, *b"JUNK"), (offset - 4, sizes[1])] {
        file.seek(SeekFrom::Start(at))?;
        file.write_all(&word)?;
    }
    Ok(())
}
