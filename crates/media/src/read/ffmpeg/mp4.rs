//! Finding a track's channel layout in an MP4 or QuickTime file.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

/// Real sample descriptions have a few hundred bytes.
const LONGEST_BYTES: u64 = 1 << 16;

/// The `stsd` box of an audio track, counted from 0.
pub(super) fn sample_description(path: &Path, index: usize) -> Option<Vec<u8>> {
    let mut file = File::open(path).ok()?;
    let whole = 0..file.metadata().ok()?.len();
    let movie = descend(&mut file, whole, &[b"moov"])?;
    let mut sounds = Vec::new();
    for track in children(&mut file, movie, b"trak") {
        let handler = descend(&mut file, track.clone(), &[b"mdia", b"hdlr"]);
        if read(&mut file, handler?)?.get(8..12) == Some(b"soun") {
            sounds.push(track);
        }
    }
    let description =
        descend(&mut file, sounds.get(index)?.clone(), &[b"mdia", b"minf", b"stbl", b"stsd"]);
    read(&mut file, description?)
}

/// The body of a box in a sample description. Where those start differs with the description's
/// version, so it is searched for by name.
pub(super) fn find<'a>(description: &'a [u8], name: &[u8; 4]) -> Option<&'a [u8]> {
    let at = description.windows(8).position(|header| header.ends_with(name))?;
    let size = u32::from_be_bytes(*description[at..].first_chunk()?) as usize;
    description.get(at + 8..at.checked_add(size)?)
}

fn descend(file: &mut File, body: Range<u64>, names: &[&[u8; 4]]) -> Option<Range<u64>> {
    names.iter().try_fold(body, |body, name| children(file, body, name).into_iter().next())
}

/// The bodies of the boxes of one name that lie directly in another's.
fn children(file: &mut File, within: Range<u64>, name: &[u8; 4]) -> Vec<Range<u64>> {
    let (mut at, mut found) = (within.start, Vec::new());
    while let Some(header) =
        read(file, at..within.end.min(at + 16)).filter(|header| header.len() >= 8)
    {
        let number =
            |bytes: &[u8]| bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte));
        let (header_bytes, size) = match number(&header[..4]) {
            0 => (8, within.end - at),
            1 => (16, number(&header[8..])),
            size => (8, size),
        };
        if !(header_bytes..=within.end - at).contains(&size) {
            break;
        }
        if header[4..8] == *name {
            found.push(at + header_bytes..at + size);
        }
        at += size;
    }
    found
}

fn read(file: &mut File, range: Range<u64>) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(range.start)).ok()?;
    file.take(range.end.saturating_sub(range.start).min(LONGEST_BYTES))
        .read_to_end(&mut bytes)
        .ok()?;
    Some(bytes)
}
