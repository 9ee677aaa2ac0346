//! Plain samples at some place in a file, for the headers that no library's reader takes.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};

use super::{Fault, Samples};

/// Integers are signed, and fill their bytes from the top.
#[derive(Clone, Copy)]
pub(super) struct Encoding {
    pub bytes: usize,
    pub float: bool,
    pub big_endian: bool,
}

pub(super) struct Pcm {
    file: BufReader<File>,
    start: u64,
    channels: usize,
    encoding: Encoding,
    bytes: Vec<u8>,
}

impl Pcm {
    pub fn new(
        file: BufReader<File>,
        start: u64,
        channels: usize,
        encoding: Encoding,
    ) -> Result<Self, Fault> {
        if !matches!((encoding.float, encoding.bytes), (true, 4 | 8) | (false, 1..=8)) {
            return Err(format!("its samples have {} bytes", encoding.bytes).into());
        }
        let mut pcm = Self { file, start, channels, encoding, bytes: Vec::new() };
        pcm.seek(0)?;
        Ok(pcm)
    }
}

impl Samples for Pcm {
    fn read(&mut self, samples: &mut [f32]) -> Result<usize, Fault> {
        let Encoding { bytes, float, big_endian } = self.encoding;
        self.bytes.resize(samples.len() * bytes, 0);
        self.file.read_exact(&mut self.bytes)?;
        for (sample, own) in samples.iter_mut().zip(self.bytes.chunks_exact_mut(bytes)) {
            if !big_endian {
                own.reverse();
            }
            let bits = own.iter().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
            *sample = match (float, bytes) {
                (true, 4) => f32::from_bits(bits as u32),
                (true, _) => f64::from_bits(bits) as f32,
                (false, _) => (bits << (64 - 8 * bytes)) as i64 as f32 / -(i64::MIN as f32),
            };
        }
        Ok(samples.len() / self.channels)
    }

    fn seek(&mut self, frame: u64) -> Result<(), Fault> {
        let offset = frame * (self.channels * self.encoding.bytes) as u64;
        self.file.seek(SeekFrom::Start(self.start + offset))?;
        Ok(())
    }
}
