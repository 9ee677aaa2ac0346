//! Plain samples at some place in a file.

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

impl Encoding {
    pub fn is_known(self) -> bool {
        matches!((self.float, self.bytes), (true, 4 | 8) | (false, 1..=4 | 8))
    }

    /// Uses up the bytes.
    pub fn decode(self, bytes: &mut [u8], samples: &mut [f32]) {
        let convert = match (self.float, self.bytes) {
            (true, 4) => convert::<4, true>,
            (true, _) => convert::<8, true>,
            (false, 1) => convert::<1, false>,
            (false, 2) => convert::<2, false>,
            (false, 3) => convert::<3, false>,
            (false, 4) => convert::<4, false>,
            (false, _) => convert::<8, false>,
        };
        convert(bytes, self.big_endian, samples);
    }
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
        if !encoding.is_known() {
            return Err(format!("its samples have {} bytes", encoding.bytes).into());
        }
        let mut pcm = Self { file, start, channels, encoding, bytes: Vec::new() };
        pcm.seek(0)?;
        Ok(pcm)
    }
}

impl Samples for Pcm {
    fn read(&mut self, samples: &mut [f32]) -> Result<usize, Fault> {
        self.bytes.resize(samples.len() * self.encoding.bytes, 0);
        self.file.read_exact(&mut self.bytes)?;
        self.encoding.decode(&mut self.bytes, samples);
        Ok(samples.len() / self.channels)
    }

    fn seek(&mut self, frame: u64) -> Result<(), Fault> {
        let offset = frame * (self.channels * self.encoding.bytes) as u64;
        self.file.seek(SeekFrom::Start(self.start + offset))?;
        Ok(())
    }
}

fn convert<const BYTES: usize, const FLOAT: bool>(
    bytes: &mut [u8],
    big_endian: bool,
    samples: &mut [f32],
) {
    let words = bytes.as_chunks_mut::<BYTES>().0;
    if big_endian {
        words.iter_mut().for_each(|word| word.reverse());
    }
    for (sample, word) in samples.iter_mut().zip(&*words) {
        let wide = if BYTES == 3 {
            // By shifts, since a copy of three bytes through memory stalls the load that follows
            // it.
            word.iter().fold(0, |wide: u64, &byte| wide >> 8 | u64::from(byte) << 56)
        } else {
            let mut wide = [0; 8];
            wide[8 - BYTES..].copy_from_slice(word);
            u64::from_le_bytes(wide)
        };
        let top = (wide >> 32) as u32;
        *sample = match (FLOAT, BYTES) {
            (true, 4) => f32::from_bits(top),
            (true, _) => f64::from_bits(wide) as f32,
            (false, _) => top as i32 as f32 / -(i32::MIN as f32),
        };
    }
}
