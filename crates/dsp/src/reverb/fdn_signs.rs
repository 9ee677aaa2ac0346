//! The signs of an FDN's input matrix.
//!
//! In a short decay, a bass octave holds only a few independent cycles. So most sign patterns give
//! bass that is some decibels too loud or too soft, or that decays unevenly, and two speakers would
//! differ. This module searches a few thousand patterns for orthogonal ones that do not.

use crate::kernels;
use crate::reverb::fdn::LINES;

/// One sign for each line, in the bits of a word.
pub(crate) type Signs = u32;

const TRIES: usize = 128;

/// The energy decay curve is compared at this many times, over the first two thirds of a response.
const CHECKS: usize = 8;

/// Row `row` of Sylvester's Hadamard matrix. Any two rows are orthogonal, and stay so when the same
/// signs are flipped in both.
pub(crate) fn orthogonal(row: usize, flips: Signs) -> Signs {
    (0..LINES).fold(flips, |signs, line| signs ^ ((row & line).count_ones() & 1) << line)
}

pub(crate) fn weight(signs: Signs, line: usize) -> f32 {
    (1.0 - 2.0 * (signs >> line & 1) as f32) / (LINES as f32).sqrt()
}

/// A fixed pseudo-random hash, so that a room sounds the same in every build.
pub(crate) fn scramble(seed: usize) -> u32 {
    (0..3).fold(seed as u32 + 1, |x, _| (x ^ x >> 15).wrapping_mul(0x9e37_79b1))
}

/// Signs for each input, orthogonal within each 32. Each of `bands` has, for every line, the
/// response from that line to the output.
pub(crate) fn choose(inputs: usize, bands: &[[Vec<f32>; LINES]]) -> Vec<Signs> {
    let rank = |seed| {
        let flips = scramble(100 + seed);
        let mut rows: Vec<_> = (0..LINES).map(|row| (0.0, orthogonal(row, flips))).collect();
        for band in bands {
            rows.iter_mut().zip(decay_errors(band, flips)).for_each(|(row, error)| row.0 += error);
        }
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        (rows.iter().take(inputs).map(|row| row.0).sum::<f32>(), rows)
    };
    let mut sets: Vec<_> = (0..TRIES).map(rank).collect();
    sets.sort_by(|a, b| a.0.total_cmp(&b.0));
    sets.iter().flat_map(|(_, rows)| rows).take(inputs).map(|(_, signs)| *signs).collect()
}

/// For each Hadamard row, how far its energy decay curve (Schroeder's backward integral) strays
/// from the mean of all rows, which is the ideal.
fn decay_errors(band: &[Vec<f32>; LINES], flips: Signs) -> [f32; LINES] {
    let frames = band[0].len();
    let mut rows = vec![0.0; LINES * frames];
    for (line, (row, response)) in rows.chunks_exact_mut(frames).zip(band).enumerate() {
        kernels::add_scaled(row, response, weight(flips, line));
    }
    kernels::hadamard(&mut rows, frames);
    let (mut errors, mut remaining, mut end) = ([0.0; LINES], [1e-30f32; LINES], frames);
    for start in (0..CHECKS).rev().map(|check| check * frames * 2 / 3 / CHECKS) {
        for (energy, row) in remaining.iter_mut().zip(rows.chunks_exact(frames)) {
            *energy += kernels::dot(&row[start..end], &row[start..end]);
        }
        let mean = remaining.iter().sum::<f32>() / LINES as f32;
        errors
            .iter_mut()
            .zip(remaining)
            .for_each(|(sum, energy)| *sum += (energy / mean).ln().powi(2));
        end = start;
    }
    errors
}
