//! Writing FLAC a frame at a time. The crate's own file writer cannot write to a pipe, and keeps a
//! seek point for every frame in memory.

use flac_codec::encode::{FlacStreamWriter, Options};
use flac_codec::metadata::{Block, Streaminfo, VorbisComment, write_blocks};
use std::io::{self, Seek, Write};
use std::num::NonZero;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{Destination, SOFTWARE};

const BLOCK_FRAMES: u16 = 4096;

/// Where the length of the vendor string is: after the mark, the stream's description, and the
/// header of the comments.
pub(super) const VENDOR_OFFSET: usize = 4 + 38 + 4;

pub(super) struct Flac {
    destination: Destination,
    encoder: FlacStreamWriter<Encoded>,
    encoded: Encoded,
    info: Streaminfo,
    checksum: md5::Context,
    /// Less than a block, between calls.
    samples: Vec<i32>,
    frames: u64,
}

/// The encoder never gives its writer back, so it writes to this shared buffer.
#[derive(Clone, Default)]
struct Encoded(Arc<Mutex<Vec<u8>>>);

impl Encoded {
    fn bytes(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Write for Encoded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Flac {
    pub fn new(
        destination: Destination,
        channels: usize,
        rate_hz: u32,
        bits: u32,
    ) -> io::Result<Self> {
        let unfit = || io::Error::other("FLAC cannot hold such samples");
        let info = Streaminfo {
            minimum_block_size: BLOCK_FRAMES,
            maximum_block_size: BLOCK_FRAMES,
            minimum_frame_size: None,
            maximum_frame_size: None,
            sample_rate: rate_hz,
            channels: u8::try_from(channels).ok().and_then(NonZero::new).ok_or_else(unfit)?,
            bits_per_sample: bits.try_into().map_err(|_| unfit())?,
            total_samples: None,
            md5: None,
        };
        let encoded = Encoded::default();
        let mut flac = Self {
            destination,
            encoder: FlacStreamWriter::new(encoded.clone(), Options::default()),
            encoded,
            info,
            checksum: md5::Context::new(),
            samples: Vec::new(),
            frames: 0,
        };
        flac.write_header()?;
        Ok(flac)
    }

    fn write_header(&mut self) -> io::Result<()> {
        // Without this, FLAC takes more than two channels for a surround layout.
        let no_labels = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x0000".to_owned();
        let fields = (self.info.channels.get() > 2).then_some(no_labels).into_iter().collect();
        let comments = VorbisComment { vendor_string: SOFTWARE.into(), fields };
        let blocks = [Block::Streaminfo(self.info.clone()), Block::VorbisComment(comments)];
        write_blocks(self.encoded.clone(), blocks).map_err(io::Error::other)?;
        self.pass_on()
    }

    fn pass_on(&mut self) -> io::Result<()> {
        let bytes = std::mem::take(&mut *self.encoded.bytes());
        match &mut self.destination {
            Destination::File(file) => file.write_all(&bytes),
            Destination::Stream(out) => out.write_all(&bytes).and_then(|()| out.flush()),
        }
    }

    /// Takes interleaved little-endian integers.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.checksum.consume(bytes);
        let width = u32::from(self.info.bits_per_sample) as usize / 8;
        self.samples.extend(bytes.chunks_exact(width).map(|word| {
            let mut wide = [0; 4];
            wide[4 - width..].copy_from_slice(word);
            i32::from_le_bytes(wide) >> (32 - 8 * width)
        }));
        let block = usize::from(BLOCK_FRAMES) * usize::from(self.info.channels.get());
        self.encode(self.samples.len() / block * block)
    }

    fn encode(&mut self, count: usize) -> io::Result<()> {
        let (channels, bits) = (self.info.channels.get(), self.info.bits_per_sample.into());
        for block in self.samples[..count].chunks(usize::from(BLOCK_FRAMES) * usize::from(channels))
        {
            let written = self.encoder.write(self.info.sample_rate, channels, bits, block);
            written.map_err(io::Error::other)?;
        }
        self.samples.drain(..count);
        self.frames += (count / usize::from(channels)) as u64;
        self.pass_on()
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.encode(self.samples.len())?;
        let Destination::File(file) = &mut self.destination else { return Ok(()) };
        file.rewind()?;
        self.info.total_samples = NonZero::new(self.frames);
        self.info.md5 = Some(self.checksum.clone().finalize().0);
        self.write_header()
    }
}
