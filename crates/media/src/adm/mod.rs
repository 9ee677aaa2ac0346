//! Reads the ADM metadata of a BW64 or WAV file (ITU-R BS.2076 and BS.2088).
//!
//! The XML is streamed, and only what rendering needs of it is kept.

mod blocks;
mod chna;
mod chunks;
mod common;
mod document;
mod encoding;
mod notes;
mod parts;
mod resolve;
mod time;
mod xml;

use earfield_layout::adm::Master;
use std::io::{Read, Seek};

pub(crate) use chunks::{Chunks, Veiled};
use document::Document;
use notes::Notes;

/// What is wrong with the metadata, with the ID of the element at fault.
type Fault = String;

/// The audio that the metadata describes.
#[derive(Clone, Copy)]
pub struct Audio {
    pub tracks: usize,
    pub seconds: f64,
}

/// The programmes that the bodies of a `chna` and an `axml` chunk describe, or `None` if they hold
/// no ADM metadata. What the user should know is added to `warnings`.
pub fn parse(
    chna: &[u8],
    axml: impl Read + Seek + Clone + Send,
    audio: Audio,
    warnings: &mut Vec<String>,
) -> Result<Option<Master>, Fault> {
    let (tracks, mut notes) = (chna::parse(chna)?, Notes::default());
    let document = match Document::read(axml, &mut notes) {
        // The chunk is also used for other XML, such as a recording's ISRC.
        Err(xml::Broken { cause, is_adm: false }) if tracks.is_empty() => {
            warnings.push(format!("its axml chunk is not used: {cause}"));
            return Ok(None);
        }
        read => read.map_err(|broken| broken.cause)?,
    };
    if tracks.is_empty() && document.objects.is_empty() {
        return Ok(None);
    }
    let master = resolve::master(&document, tracks, audio, &mut notes)?;
    warnings.extend(notes.into_warnings());
    Ok(Some(master))
}

/// An ID as it is compared. Tools differ in the case of its hexadecimal digits.
fn key(id: &str) -> String {
    id.trim().to_ascii_uppercase()
}

/// Text from the file, made fit for a terminal and for an OSC message.
fn tidy(text: &str) -> String {
    text.trim().chars().map(|c| if c.is_control() { ' ' } else { c }).take(128).collect()
}
