//! The sizes that Vorbis headers declare. lewton allocates whatever they say, and a failed
//! allocation ends the process, so they are checked first.

/// Values in all codebooks together. Those of libvorbis have well under a million.
const MAX_VALUES: u64 = 1 << 22;

/// A header's fields, lowest bit first.
struct Bits<'a> {
    bytes: &'a [u8],
    at: u64,
}

impl<'a> Bits<'a> {
    /// Starts after the header's type and the word "vorbis".
    fn of(header: &'a [u8]) -> Self {
        Self { bytes: header, at: 7 * 8 }
    }

    fn skip(&mut self, count: u64) -> Option<()> {
        self.at += count;
        (self.at <= 8 * self.bytes.len() as u64).then_some(())
    }

    fn read(&mut self, count: u32) -> Option<u64> {
        let first = self.at;
        self.skip(count.into())?;
        let bit = |at: u64| u64::from(self.bytes[(at / 8) as usize] >> (at % 8) & 1);
        Some((first..self.at).rev().fold(0, |number, at| number << 1 | bit(at)))
    }

    fn skip_text(&mut self) -> Option<()> {
        let bytes = self.read(32)?;
        self.skip(8 * bytes)
    }
}

/// Whether both headers hold what they declare, and the codebooks are of a usual size.
pub(super) fn are_sound(comments: &[u8], setup: &[u8]) -> bool {
    skip_comments(Bits::of(comments)).and(skip_codebooks(Bits::of(setup))).is_some()
}

fn skip_comments(mut bits: Bits) -> Option<()> {
    bits.skip_text()?;
    (0..bits.read(32)?).try_for_each(|_| bits.skip_text())
}

/// As in section 3.2.1 of the Vorbis I specification.
fn skip_codebooks(mut bits: Bits) -> Option<()> {
    let mut all_values = 0;
    for _ in 0..=bits.read(8)? {
        let (_sync, dimensions, entries) = (bits.read(24)?, bits.read(16)?, bits.read(24)?);
        all_values += entries * dimensions;
        if dimensions == 0 || all_values > MAX_VALUES {
            return None;
        }
        skip_lengths(&mut bits, entries)?;
        let fits = |side: &u64| side.checked_pow(dimensions as u32).is_some_and(|n| n <= entries);
        let values = match bits.read(4)? {
            0 => continue,
            1 => (1..).take_while(fits).count() as u64,
            _ => entries * dimensions,
        };
        bits.skip(64)?;
        let width = bits.read(4)? + 1;
        bits.skip(1 + values * width)?;
    }
    Some(())
}

/// Skips the lengths of a codebook's words, of which none may pass 32.
fn skip_lengths(bits: &mut Bits, entries: u64) -> Option<()> {
    let is_ordered = bits.read(1)? == 1;
    if is_ordered {
        let mut left = entries;
        for _ in bits.read(5)?..32 {
            left = left.checked_sub(bits.read(u64::BITS - left.leading_zeros())?)?;
        }
        return (left == 0).then_some(());
    }
    let is_sparse = bits.read(1)? == 1;
    (0..entries).try_for_each(|_| {
        let is_used = !is_sparse || bits.read(1)? == 1;
        bits.skip(if is_used { 5 } else { 0 })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn header(fields: &[(u64, u32)]) -> Vec<u8> {
        let bits =
            fields.iter().flat_map(|&(value, count)| (0..count).map(move |n| value >> n & 1));
        let bits: Vec<_> = bits.collect();
        let byte = |bits: &[u64]| bits.iter().rev().fold(0, |byte, bit| byte << 1 | *bit as u8);
        b"?vorbis".iter().copied().chain(bits.chunks(8).map(byte)).collect()
    }

    /// One ordered codebook of 2^`length` words of that length, over a lattice of two values.
    fn setup(length: u32, dimensions: u64) -> Vec<u8> {
        let entries = 1 << length;
        let book = [(0, 8), (0x56_4342, 24), (dimensions, 16), (entries, 24)];
        let lengths = [(1, 1), (u64::from(length) - 1, 5), (entries, length + 1)];
        header(&[&book[..], &lengths, &[(1, 4), (0, 64), (0, 5), (2, 2)]].concat())
    }

    #[test]
    fn headers_that_declare_more_than_they_hold_or_than_is_usual_are_refused() {
        let comments = |vendor, count, text| header(&[(vendor, 32), (count, 32), (text, 32)]);
        let (usual, most) = (comments(0, 1, 0), u32::MAX.into());
        assert!(are_sound(&usual, &setup(8, 8)));
        for boasting in [comments(most, 1, 0), comments(0, most, 0), comments(0, 1, most)] {
            assert!(!are_sound(&boasting, &setup(8, 8)));
        }
        for boasting in [setup(23, 65_535), setup(20, 20), setup(8, 0)] {
            assert!(!are_sound(&usual, &boasting));
        }
    }
}
