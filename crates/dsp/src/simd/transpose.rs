//! Transposition between eight planar channels (rows) and vectors of one frame each (columns), so
//! that eight filters can run in one vector.

use crate::kernels::{Lanes, each};

pub(crate) type Tile = [Lanes; 8];

/// A transposition of up to eight rows. The `usize` is the stride from one row to the next.
pub(crate) enum Transpose<'a> {
    /// Where a row is missing, the last takes its place.
    ToColumns(&'a [f32], usize, &'a mut [Tile]),
    ToRows(&'a [Tile], &'a mut [f32], usize),
}

impl Transpose<'_> {
    pub fn run(self) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx") {
            // SAFETY: the function needs only AVX, which the processor has. It is written by hand
            // because the compiler moves the plain version's numbers one at a time.
            #[allow(unsafe_code)]
            return unsafe { self.with_avx() };
        }
        self.portable()
    }

    fn portable(self) {
        self.apply(|tile| each!(row => each!(column => tile[column][row])))
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx")]
    fn with_avx(self) {
        self.apply(|tile| transpose_with_avx(tile))
    }

    #[inline(always)]
    fn apply(self, transpose: impl Fn(Tile) -> Tile) {
        match self {
            Self::ToColumns(rows, stride, tiles) => {
                let (last, count) = (rows.len().div_ceil(stride) - 1, tiles.len());
                let rows: [&[Lanes]; 8] =
                    each!(lane => &rows[lane.min(last) * stride..].as_chunks().0[..count]);
                for (index, tile) in tiles.iter_mut().enumerate() {
                    *tile = transpose(each!(lane => rows[lane][index]));
                }
            }
            Self::ToRows(tiles, rows, stride) => {
                let mut rows = rows.chunks_mut(stride).map(|row| row.as_chunks_mut().0);
                let mut rows: [&mut [Lanes]; 8] =
                    std::array::from_fn(|_| rows.next().unwrap_or_default());
                for (index, tile) in tiles.iter().enumerate() {
                    for (row, piece) in rows.iter_mut().zip(transpose(*tile)) {
                        if let Some(out) = row.get_mut(index) {
                            *out = piece;
                        }
                    }
                }
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx")]
#[inline]
fn transpose_with_avx(tile: Tile) -> Tile {
    use std::arch::x86_64::*;
    let rows: [__m256; 8] = bytemuck::cast(tile);
    let (mut pairs, mut quads, mut columns) = (rows, rows, rows);
    for i in [0, 2, 4, 6] {
        pairs[i] = _mm256_unpacklo_ps(rows[i], rows[i + 1]);
        pairs[i + 1] = _mm256_unpackhi_ps(rows[i], rows[i + 1]);
    }
    for (to, from) in [(0, 0), (2, 1), (4, 4), (6, 5)] {
        quads[to] = _mm256_shuffle_ps::<0x44>(pairs[from], pairs[from + 2]);
        quads[to + 1] = _mm256_shuffle_ps::<0xee>(pairs[from], pairs[from + 2]);
    }
    for i in 0..4 {
        columns[i] = _mm256_permute2f128_ps::<0x20>(quads[i], quads[i + 4]);
        columns[i + 4] = _mm256_permute2f128_ps::<0x31>(quads[i], quads[i + 4]);
    }
    bytemuck::cast(columns)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chosen_version_equals_the_plain_one_and_comes_back() {
        let rows: Vec<_> = (0..5 * 16).map(|n| n as f32).collect();
        let (mut tiles, mut back) = ([[Tile::default(); 2]; 2], vec![0.0; rows.len()]);
        Transpose::ToColumns(&rows, 16, &mut tiles[0]).run();
        Transpose::ToColumns(&rows, 16, &mut tiles[1]).portable();
        Transpose::ToRows(&tiles[0], &mut back, 16).run();
        assert!(tiles[0] == tiles[1] && tiles[0][1][1][2] == 41.0 && back == rows);
    }
}
