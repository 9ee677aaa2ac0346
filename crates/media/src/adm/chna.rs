//! The `chna` chunk, which says which track of the file each `audioTrackUID` is.

use super::{Fault, tidy};

const ENTRY_BYTES: usize = 40;

pub(super) struct Track {
    /// Counted from 1.
    pub number: usize,
    pub uid: String,
    /// The ID of an `audioTrackFormat`, or of an `audioChannelFormat`.
    pub format: String,
    pub pack: String,
}

pub(super) fn parse(chunk: &[u8]) -> Result<Vec<Track>, Fault> {
    let Some(([_, _, low, high], entries)) = chunk.split_first_chunk() else {
        return Ok(Vec::new());
    };
    let (count, entries) =
        (u16::from_le_bytes([*low, *high]), entries.as_chunks::<ENTRY_BYTES>().0);
    if entries.len() < count.into() {
        return Err(format!("its chna chunk holds {} of its {count} entries", entries.len()));
    }
    let text = |bytes: &[u8]| tidy(String::from_utf8_lossy(bytes).trim_matches('\0'));
    let track = |entry: &[u8; ENTRY_BYTES]| Track {
        number: u16::from_le_bytes([entry[0], entry[1]]).into(),
        uid: text(&entry[2..14]),
        format: text(&entry[14..28]),
        pack: text(&entry[28..39]),
    };
    // Writers reserve room with entries of zeros.
    Ok(entries.iter().take(u16::MAX.into()).map(track).filter(|track| track.number > 0).collect())
}
