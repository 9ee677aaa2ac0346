//! The track names in a WAV file's `iXML` chunk.

use earfield_layout::Label;
use roxmltree::{Document, Node};

/// Real ones have a few kilobytes.
const LONGEST_BYTES: usize = 1 << 20;

/// The parser recurses, and a track list is four levels deep.
const MOST_OPEN_TAGS: usize = 64;

/// A name for each channel, or `None` if the chunk names no track.
pub(super) fn track_names(chunk: &[u8], channels: usize) -> Result<Option<Vec<String>>, String> {
    let text = decode(&chunk[..chunk.len().min(LONGEST_BYTES)]);
    // The rest of the chunk is often not well formed, and is of no use here.
    let Some(list) = between(&text, "<TRACK_LIST", "</TRACK_LIST>") else { return Ok(None) };
    let depths = list.split('<').skip(1).scan(0usize, |depth, tag| {
        let is_empty = tag.split('>').next().is_some_and(|inside| inside.ends_with('/'));
        *depth = if tag.starts_with('/') {
            depth.saturating_sub(1)
        } else {
            *depth + usize::from(!is_empty)
        };
        Some(*depth)
    });
    if depths.max() > Some(MOST_OPEN_TAGS) {
        return Err(format!("it is nested past the limit of {MOST_OPEN_TAGS} levels"));
    }
    let document = Document::parse(list).map_err(|cause| cause.to_string())?;
    let mut names = vec![String::new(); channels];
    let tracks = document.root_element().children().filter(|node| node.has_tag_name("TRACK"));
    for (listed, track) in tracks.enumerate() {
        // CHANNEL_INDEX is the recorder's input, and not the place in the file.
        let index = field(track, "INTERLEAVE_INDEX").parse::<usize>().unwrap_or(listed + 1);
        if let Some(name) = names.get_mut(index.wrapping_sub(1)) {
            *name = name_of(track).into();
        }
    }
    Ok(names.iter().any(|name| !name.is_empty()).then_some(names))
}

/// The label in a function such as `Ls-5.1`, or else in the name, or at the end of a name such as
/// `Mix.Ls`. Failing those, the name.
fn name_of<'a>(track: Node<'a, '_>) -> &'a str {
    let (name, function) = (field(track, "NAME"), field(track, "FUNCTION"));
    let (speaker, format) = function.split_once('-').unwrap_or((function, ""));
    let is_speakers = ["", "LCR", "LCRS", "5.1", "7.1", "GENERIC"].contains(&format);
    let last_word = name.rsplit(['.', '_', ' ', '-']).next().unwrap_or(name);
    let candidates = [if is_speakers { speaker } else { "" }, name, last_word];
    candidates.into_iter().find(|text| Label::parse(text).is_some()).unwrap_or(name)
}

fn field<'a>(track: Node<'a, '_>, tag: &str) -> &'a str {
    track
        .children()
        .find(|node| node.has_tag_name(tag))
        .and_then(|node| node.text())
        .unwrap_or("")
        .trim()
}

fn between<'a>(text: &'a str, start: &str, end: &str) -> Option<&'a str> {
    let from = &text[text.find(start)?..];
    Some(&from[..from.find(end)? + end.len()])
}

/// iXML may be in any Unicode encoding. Labels are ASCII, so a wrong guess costs nothing.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |word: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(
            &bytes.as_chunks().0.iter().map(|pair| word(*pair)).collect::<Vec<_>>(),
        )
    };
    match bytes {
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into(),
    }
}
