//! XML that is not in UTF-8.

use super::Fault;
use super::notes::Notes;

/// Whether text that starts with these bytes is UTF-16.
pub(super) fn is_utf16(start: &[u8]) -> bool {
    matches!(start, [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [1..=255, 0, ..] | [0, 1..=255, ..])
}

/// Converts UTF-16, or text whose other bytes are taken as Latin-1. Only names can depend on that.
pub(super) fn to_utf8(bytes: &[u8], notes: &mut Notes) -> Result<String, Fault> {
    if is_utf16(bytes) {
        let is_little = matches!(bytes, [0xff, ..] | [_, 0, ..]);
        let word = if is_little { u16::from_le_bytes } else { u16::from_be_bytes };
        let words = bytes.as_chunks().0.iter().map(|pair| word(*pair));
        let text: Result<String, _> = char::decode_utf16(words).collect();
        return text.map_err(|_| "its XML is not valid UTF-16".into());
    }
    let declaration = String::from_utf8_lossy(&bytes[..bytes.len().min(100)]).to_lowercase();
    if !declaration.contains("8859-1") {
        notes.add("encoding", "its ADM metadata is not UTF-8, so names are read as Latin-1");
    }
    let pieces = bytes.utf8_chunks();
    let others = |bytes: &'_ [u8]| bytes.iter().map(|&byte| char::from(byte)).collect::<String>();
    Ok(pieces.map(|piece| piece.valid().to_owned() + &others(piece.invalid())).collect())
}
