//! Reading long XML on several threads, since a feature film's can take seconds.
//!
//! The text is cut where a channel seems to start, and each part is closed up into a document. A
//! cut in the wrong place, such as a comment, leaves a part broken. Then, as after any other fault,
//! the caller reads the whole in one piece, which also words the message.

use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};

use super::document::Document;
use super::notes::Notes;
use super::xml::Stream;

/// A shorter part is read in less than a twentieth of a second.
const LEAST_PART_BYTES: u64 = 4 << 20;
const MOST_PARTS: u64 = 4;

const CUT: &[u8] = b"<audioChannelFormat ";
const OPENING: &[u8] = b"<ebuCoreMain><coreMetadata><format><audioFormatExtended>";
const CLOSING: &[u8] = b"</audioFormatExtended>";

/// `None` for text that is short, or that cannot be read in this way.
pub(super) fn read(mut axml: impl Read + Seek + Clone + Send) -> Option<(Document, Notes)> {
    let length = axml.seek(SeekFrom::End(0)).ok()?;
    let count = (length / LEAST_PART_BYTES).min(MOST_PARTS);
    let cuts = (1..count).filter_map(|part| next_cut(axml.clone(), part * length / count));
    let mut cuts: Vec<_> = [0].into_iter().chain(cuts).chain([length]).collect();
    cuts.dedup();
    if cuts.len() < 3 {
        return None;
    }
    let parts = std::thread::scope(|scope| {
        let start = |ends: &[u64]| {
            let (axml, from, to) = (axml.clone(), ends[0], ends[1]);
            let work = move || read_part(axml, from, to, to == length);
            std::thread::Builder::new().spawn_scoped(scope, work).ok()
        };
        let threads: Vec<_> = cuts.windows(2).map(start).collect();
        threads.into_iter().map(|thread| thread?.join().ok()?).collect::<Option<Vec<_>>>()
    });
    let (mut whole, mut notes) = (Document::default(), Notes::default());
    for (document, more) in parts? {
        whole.append(document)?;
        notes.append(more);
    }
    Some((whole, notes))
}

fn next_cut(mut axml: impl Read + Seek, from: u64) -> Option<u64> {
    let mut text = Vec::new();
    axml.seek(SeekFrom::Start(from)).ok()?;
    axml.take(LEAST_PART_BYTES).read_to_end(&mut text).ok()?;
    let offset = (0..text.len()).find(|&at| text[at] == b'<' && text[at..].starts_with(CUT))?;
    Some(from + offset as u64)
}

fn read_part(
    mut axml: impl Read + Seek,
    from: u64,
    to: u64,
    is_last: bool,
) -> Option<(Document, Notes)> {
    axml.seek(SeekFrom::Start(from)).ok()?;
    let opening = if from == 0 { &[] } else { OPENING };
    let closing = if is_last { &[] } else { CLOSING };
    let text = opening.chain(axml.take(to - from)).chain(closing);
    let (mut text, mut notes) = (BufReader::with_capacity(1 << 16, text), Notes::default());
    let document = Document::from_stream(&mut Stream::new(&mut text), &mut notes).ok()?;
    (is_last || text.fill_buf().ok()?.is_empty()).then_some((document, notes))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Cursor;

    /// Six channels of 2 MiB each.
    fn long_xml() -> String {
        let channel = |number: usize| {
            let place = "<position coordinate='azimuth'>0</position><headLocked>1</headLocked>";
            format!(
                "<audioChannelFormat audioChannelFormatID='AC_0003100{number}'>{}\
                 <audioBlockFormat>{place}</audioBlockFormat></audioChannelFormat>",
                " ".repeat(2 << 20)
            )
        };
        let channels: String = (0..6).map(channel).collect();
        format!("<a><audioFormatExtended>{channels}</audioFormatExtended></a>")
    }

    #[test]
    fn the_parts_hold_each_channel_and_each_note_once() {
        let (document, notes) = read(Cursor::new(long_xml().as_bytes())).unwrap();
        assert_eq!(document.channels.len(), 6);
        let warnings: Vec<_> = notes.into_warnings().collect();
        assert_eq!(warnings, ["not rendered: headLocked, in AC_00031000 (and 5 more)"]);
    }

    #[test]
    fn a_cut_in_a_comment_or_an_id_in_two_parts_is_found_out() {
        let commented = long_xml()
            .replace("<audioChannelFormat audioChannelFormatID='AC_00031001", "<!--&")
            .replace("</audioFormatExtended>", "--></audioFormatExtended>");
        assert!(read(Cursor::new(commented.as_bytes())).is_none());
        let document = Document::read(Cursor::new(commented.as_bytes()), &mut Notes::default());
        assert_eq!(document.ok().map(|document| document.channels.len()), Some(1));
        let repeated = long_xml().replace("AC_00031005", "AC_00031000");
        assert!(read(Cursor::new(repeated.as_bytes())).is_none());
    }
}
