//! The fixed arrays that VST3 keeps its strings in.

use std::ffi::c_char;

/// Cut to fit, with a zero at its end.
pub fn narrow<const N: usize>(text: &str) -> [c_char; N] {
    let mut array = [0; N];
    array[..N - 1].iter_mut().zip(text.bytes()).for_each(|(to, byte)| *to = byte as c_char);
    array
}

/// The same in UTF-16. It is cut between characters.
pub fn wide<const N: usize>(text: &str) -> [u16; N] {
    let (mut array, mut length) = ([0; N], 0);
    for character in text.chars() {
        if length + character.len_utf16() >= N {
            break;
        }
        length += character.encode_utf16(&mut array[length..]).len();
    }
    array
}

/// Reads up to 128 units of UTF-16.
///
/// # Safety
///
/// `text` is null, or can be read up to a zero or for 128 units.
pub unsafe fn read_wide(text: *const u16) -> Option<String> {
    if text.is_null() {
        return None;
    }
    // SAFETY: the iterator is lazy, so nothing after the first zero is read.
    let units = (0..128).map(|index| unsafe { text.add(index).read_unaligned() });
    Some(String::from_utf16_lossy(&units.take_while(|unit| *unit != 0).collect::<Vec<_>>()))
}
