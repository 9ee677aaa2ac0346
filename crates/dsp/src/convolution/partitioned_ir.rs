//! Long impulse responses as spectra of partitions, which grow in size along the response.

use std::ops::Range;

use crate::BlockFft;

/// The number of partition sizes. Each is [`GROWTH`] times the one before.
pub(crate) const LEVELS: usize = 3;
pub(crate) const GROWTH: usize = 8;

/// The partitions of one level.
#[derive(Clone, Debug, Default)]
pub(crate) struct Segment {
    /// The number of silent partitions at the start, which are not stored.
    pub first: usize,
    pub spectra: Vec<f32>,
}

/// One impulse response, ready for a [`crate::NonUniformConvolver`] at the same rate.
#[derive(Clone, Debug)]
pub struct PartitionedIr(pub(crate) [Segment; LEVELS]);

/// Makes [`PartitionedIr`]s for one sample rate.
pub struct Partitioner([BlockFft; LEVELS]);

/// The size of a level's partitions: 64, 512 and 4096 frames at 44.1 and 48 kHz.
pub(crate) fn size(rate_hz: u32, level: usize) -> usize {
    (rate_hz as usize / 768).next_power_of_two().max(32) * GROWTH.pow(level as u32)
}

/// The range of a response's taps that one level convolves. Levels above the first start two
/// partitions in: one passes while the input is gathered, and one while it is processed.
pub(crate) fn segment_taps(size: usize, level: usize, taps: usize) -> Range<usize> {
    let end = if level + 1 < LEVELS { taps.min(2 * GROWTH * size) } else { taps };
    if level == 0 { 0..end } else { (2 * size).min(end)..end }
}

impl Partitioner {
    /// Plans the transforms.
    pub fn new(rate_hz: u32) -> Self {
        Self(std::array::from_fn(|level| BlockFft::new(2 * size(rate_hz, level))))
    }

    /// Partitions an impulse response, leaving out the silence at its start and its end.
    pub fn filter(&mut self, taps: &[f32]) -> PartitionedIr {
        let is_sound = |tap: &f32| *tap != 0.0;
        let end = taps.iter().rposition(is_sound).map_or(0, |last| last + 1);
        let mut filter = self.silent_filter(taps.iter().position(is_sound).unwrap_or(0)..end);
        self.refill(taps, &mut filter);
        filter
    }

    /// Allocates a silent filter that can hold these taps, to be filled by [`Self::refill`].
    pub fn silent_filter(&self, taps: Range<usize>) -> PartitionedIr {
        PartitionedIr(std::array::from_fn(|level| {
            let size = self.0[level].size() / 2;
            let segment = segment_taps(size, level, taps.end);
            let first = taps.start.saturating_sub(segment.start) / size;
            let count = segment.len().div_ceil(size).saturating_sub(first);
            Segment { first, spectra: vec![0.0; count * BlockFft::spectrum_len(2 * size)] }
        }))
    }

    /// Overwrites a filter with as much of another response as it can hold. Does not allocate.
    pub fn refill(&mut self, taps: &[f32], filter: &mut PartitionedIr) {
        for (level, (fft, part)) in self.0.iter_mut().zip(&mut filter.0).enumerate() {
            let (size, scale) = (fft.size() / 2, 1.0 / fft.size() as f32);
            let mut pieces =
                taps[segment_taps(size, level, taps.len())].chunks(size).skip(part.first);
            for spectrum in part.spectra.chunks_exact_mut(BlockFft::spectrum_len(2 * size)) {
                fft.forward(&[pieces.next().unwrap_or_default()], spectrum);
                spectrum.iter_mut().for_each(|value| *value *= scale);
            }
        }
    }
}
