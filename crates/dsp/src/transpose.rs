//! Turning eight rows into columns and back, so that eight filters can run in one vector.

use std::array::from_fn;

use crate::kernels::Lanes;

pub(crate) type Tile = [Lanes; 8];

/// Transposes each tile.
pub(crate) fn transpose(tiles: &mut [Tile]) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx") {
        // SAFETY: the function needs only AVX, which the processor has. It is written by hand
        // because the compiler moves the plain version's numbers one at a time.
        #[allow(unsafe_code)]
        return unsafe { with_avx(tiles) };
    }
    plainly(tiles)
}

pub(crate) fn plainly(tiles: &mut [Tile]) {
    for tile in tiles {
        *tile = from_fn(|row| from_fn(|column| tile[column][row]));
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx")]
fn with_avx(tiles: &mut [Tile]) {
    use std::arch::x86_64::*;
    for tile in tiles {
        let rows: [__m256; 8] = bytemuck::cast(*tile);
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
        *tile = bytemuck::cast(columns);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chosen_version_equals_the_plain_one() {
        let mut tiles = [[from_fn(|row| from_fn(|column| (8 * row + column) as f32))]; 2];
        transpose(&mut tiles[0]);
        plainly(&mut tiles[1]);
        assert!(tiles[0] == tiles[1] && tiles[0][0][1][2] == 17.0);
    }
}
