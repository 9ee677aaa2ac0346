//! Finding the ADM's chunks in a WAV file, without reading them.

use earfield_layout::adm::Master;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Mutex;

use super::{Audio, Fault};

/// The most metadata that is read.
const LONGEST_BYTES: u64 = 256 << 20;

/// Real files have a few dozen chunks at most.
const MOST_CHUNKS: usize = 4096;

pub(crate) struct Chunks {
    file: File,
    /// The ID and the body of every chunk.
    all: Vec<([u8; 4], Range<u64>)>,
}

impl Chunks {
    /// `None` if the file has none of the ADM's chunks.
    pub fn find(file: File) -> io::Result<Option<Self>> {
        let (length, mut reader) = (file.metadata()?.len(), BufReader::new(&file));
        let (mut all, mut at, mut data_bytes) = (Vec::new(), 12u64, None);
        let mut read = |at: u64| {
            let mut bytes = [0; 8];
            reader.seek(SeekFrom::Start(at))?;
            reader.read_exact(&mut bytes).map(|()| bytes)
        };
        while at.saturating_add(8) <= length && all.len() < MOST_CHUNKS {
            let [a, b, c, d, size @ ..] = read(at)?;
            let (id, size) = ([a, b, c, d], u32::from_le_bytes(size));
            if !id.iter().all(|byte| (b' '..=b'~').contains(byte)) {
                break;
            }
            let size = match (&id, size) {
                (b"data", u32::MAX) => data_bytes.unwrap_or(u64::MAX),
                _ => size.into(),
            };
            if &id == b"ds64" {
                data_bytes = read(at + 16).ok().map(u64::from_le_bytes);
            }
            let end = (at + 8).saturating_add(size);
            all.push((id, at + 8..end));
            // Some writers leave out the byte that pads a chunk to an even length.
            let is_next = |[a, b, c, d, ..]: [u8; 8]| is_adm(&[a, b, c, d]);
            let is_padded = size % 2 == 1 && !read(end).is_ok_and(is_next);
            at = end.saturating_add(is_padded.into());
        }
        Ok(all.iter().any(|(id, _)| is_adm(id)).then_some(Self { file, all }))
    }

    fn body(&self, id: &[u8; 4]) -> Option<Range<u64>> {
        self.all.iter().find(|(own, _)| own == id).map(|(_, body)| body.clone())
    }

    pub fn read(&self, audio: Audio, warnings: &mut Vec<String>) -> Result<Option<Master>, Fault> {
        let length = self.file.metadata().map_err(|cause| cause.to_string())?.len();
        let file = Mutex::new(&self.file);
        let window = |id: &[u8; 4]| {
            let (body, name) = (self.body(id).unwrap_or_default(), id.escape_ascii());
            match (body.end - body.start, body.end) {
                (bytes, _) if bytes > LONGEST_BYTES => Err(format!(
                    "its {name} chunk has {} MiB, past the limit of {} MiB",
                    bytes.div_ceil(1 << 20),
                    LONGEST_BYTES >> 20
                )),
                (_, end) if end > length => Err(format!("its {name} chunk is cut short")),
                _ => Ok(Window { file: &file, at: body.start, body }),
            }
        };
        let (axml, mut chna) = (window(b"axml")?, Vec::new());
        window(b"chna")?.read_to_end(&mut chna).map_err(|cause| cause.to_string())?;
        if axml.body.is_empty() && self.body(b"bxml").or(self.body(b"sxml")).is_some() {
            return Err("it is in a bxml or sxml chunk, and only axml is read".into());
        }
        let master = super::parse(&chna, axml, audio, warnings)?;
        if master.is_some() && self.body(b"dbmd").is_some() {
            let what = "Dolby's binaural modes, trims and downmix settings (dbmd)";
            warnings.push(format!("not rendered: {what}"));
        }
        Ok(master)
    }
}

fn is_adm(id: &[u8; 4]) -> bool {
    matches!(id, b"axml" | b"chna" | b"bxml" | b"sxml")
}

/// The body of a chunk, as a stream of its own. Its clones may be on other threads.
#[derive(Clone)]
struct Window<'a> {
    file: &'a Mutex<&'a File>,
    body: Range<u64>,
    at: u64,
}

impl Read for Window<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().map_err(|_| io::Error::other("a reader failed"))?;
        file.seek(SeekFrom::Start(self.at))?;
        let count = (*file).take(self.body.end.saturating_sub(self.at)).read(bytes)?;
        self.at += count as u64;
        Ok(count)
    }
}

impl Seek for Window<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.at = match to {
            SeekFrom::Start(offset) => self.body.start.saturating_add(offset),
            SeekFrom::Current(offset) => self.at.saturating_add_signed(offset),
            SeekFrom::End(offset) => self.body.end.saturating_add_signed(offset),
        };
        Ok(self.at.saturating_sub(self.body.start))
    }
}

/// A WAV file for the library that reads its header. That keeps every chunk it does not know in
/// memory, and `axml` can be huge. So here `axml` is named as a second `ds64`, which it skips.
pub(crate) struct Veiled {
    pub file: File,
    at: u64,
    /// Where the IDs of such chunks are.
    ids: Vec<u64>,
}

impl Veiled {
    pub fn new(file: File, chunks: Option<&Chunks>) -> Self {
        let all = chunks.iter().flat_map(|chunks| &chunks.all);
        let xml = all.filter(|(id, _)| is_adm(id) && id != b"chna");
        Self { file, at: 0, ids: xml.map(|(_, body)| body.start - 8).collect() }
    }
}

impl Read for Veiled {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(bytes)?;
        for (place, letter) in self.ids.iter().flat_map(|&id| (id..).zip(*b"ds64")) {
            if (self.at..self.at + count as u64).contains(&place) {
                bytes[(place - self.at) as usize] = letter;
            }
        }
        self.at += count as u64;
        Ok(count)
    }
}

impl Seek for Veiled {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.at = self.file.seek(to)?;
        Ok(self.at)
    }
}
