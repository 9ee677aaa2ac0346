//! Uniformly partitioned overlap-save convolution of many inputs into two outputs, summed in the
//! frequency domain.
//!
//! A filter that changes is a polynomial in time, of first or second degree. So is the output over
//! one block, and its coefficients add up across convolvers. Any number of them needs only one
//! inverse transform for each power and output.

use std::ops::Range;

use crate::simd::vector::*;
use crate::{Aligned, Bins, OddFft};

/// The most coefficients of a polynomial in time.
const POWERS: usize = 3;

/// A stereo frequency-domain bus, which sums the outputs of [`Convolver`]s for one block.
pub struct Bus {
    fft: OddFft,
    frames: usize,
    /// A spectrum for each power and output, and how many of the powers are in use.
    sums: Aligned,
    powers: usize,
    /// Scratch for two spectra, and for a transform's samples.
    spectra: Aligned,
    samples: Aligned,
}

/// The size of the transform for blocks of `frames`.
fn size_for(frames: usize) -> usize {
    2 * frames.next_power_of_two().max(2 * LANES)
}

impl Bus {
    /// A bus for blocks of `frames`. A power of two is fastest.
    pub fn new(frames: usize) -> Self {
        let size = size_for(frames);
        Self {
            fft: OddFft::new(size),
            frames,
            sums: Aligned::zeros(2 * POWERS * size),
            powers: 0,
            spectra: Aligned::zeros(2 * size),
            samples: Aligned::zeros(size),
        }
    }

    /// Writes the block to `outputs`, and empties the bus.
    pub fn drain(&mut self, outputs: &mut [impl AsMut<[f32]>; 2]) {
        let [left, right] = outputs;
        self.drain_into([left.as_mut(), right.as_mut()]);
    }

    fn drain_into(&mut self, outputs: [&mut [f32]; 2]) {
        let (size, frames) = (self.fft.size(), self.frames);
        for (side, output) in outputs.into_iter().enumerate() {
            output.fill(0.0);
            for power in (0..self.powers).rev() {
                let sum = &self.sums.bins()[(2 * power + side) * size / 32..][..size / 32];
                self.fft.inverse(sum, &mut self.samples);
                let block = &self.samples[size - frames..];
                vectorised!(_simd => {
                    let step = 1.0 / frames as f32;
                    for ((out, x), done) in output.iter_mut().zip(block).zip(1..frames as i32 + 1) {
                        *out = *out * (done as f32 * step) + x;
                    }
                });
            }
        }
        self.sums[..2 * std::mem::take(&mut self.powers) * size].fill(0.0);
    }

    /// Transforms a partition of both filters into `spectra`.
    fn transform(&mut self, taps: [&[f32]; 2], partition: usize) {
        let (size, frames) = (self.fft.size(), self.frames);
        let (padded, zeros) = self.samples.split_at_mut(size / 2);
        zeros.fill(0.0);
        for (taps, spectrum) in taps.iter().zip(self.spectra.bins_mut().chunks_exact_mut(size / 32))
        {
            let mut taps = taps.get(partition * frames..).unwrap_or_default();
            taps = &taps[..frames.min(taps.len())];
            if taps.len() < padded.len() {
                padded.fill(0.0);
                padded[..taps.len()].copy_from_slice(taps);
                taps = padded;
            }
            self.fft.forward([taps, zeros], spectrum);
        }
    }
}

/// How far some partitions of a filter are through a change.
#[derive(Clone, Copy, PartialEq)]
struct Change {
    /// The coefficients in use: 1 at rest, 2 in a crossfade and 3 in a glide.
    powers: usize,
    done_blocks: usize,
    blocks: usize,
    /// Whether the filter comes to rest at the end of these blocks.
    is_last: bool,
}

impl Change {
    const REST: Self = Self { powers: 1, done_blocks: 0, blocks: 1, is_last: true };

    fn share(self) -> f32 {
        self.done_blocks as f32 / self.blocks as f32
    }
}

/// What a filter does next. The numbers are counts of blocks.
#[derive(Clone, Copy)]
enum Step {
    Jump,
    Crossfade(usize),
    /// One span of a quadratic B-spline, whose next control point is this share of the way to the
    /// new filter.
    Glide(usize, f32),
    /// Stays as it is now.
    Hold,
}

/// Convolves one input with a pair of filters, such as HRIRs, into a [`Bus`]. It has no latency.
pub struct Convolver {
    frames: usize,
    /// The overlap-save window, and whether its second half is the older.
    window: Aligned,
    is_flipped: bool,
    /// The frequency-domain delay line: a ring of input spectra, one for each partition.
    history: Aligned,
    newest: usize,
    partitions: usize,
    /// The filters, as a polynomial in the share of their change that is done. The order is by
    /// power, vector of bins, partition and output.
    filter: Aligned,
    /// The change of the first partition, and that of the others.
    changes: [Change; 2],
}

impl Convolver {
    /// A silent convolver for blocks of `frames` and filters of up to `taps`.
    pub fn new(frames: usize, taps: usize) -> Self {
        Self::with_powers(frames, taps, 2)
    }

    /// Like [`Self::new`], for one that can also [`Self::glide`].
    #[doc(hidden)]
    pub fn gliding(frames: usize, taps: usize) -> Self {
        Self::with_powers(frames, taps, POWERS)
    }

    fn with_powers(frames: usize, taps: usize, powers: usize) -> Self {
        let (size, partitions) = (size_for(frames), taps.div_ceil(frames).max(1));
        Self {
            frames,
            window: Aligned::zeros(size),
            is_flipped: false,
            history: Aligned::zeros(if partitions > 1 { partitions * size } else { 0 }),
            newest: 0,
            partitions,
            filter: Aligned::zeros(powers * 2 * partitions * size),
            changes: [Change::REST; 2],
        }
    }

    /// Crossfades to a pair of filters over the next `blocks`, or at once if that is 0.
    pub fn set_filter(&mut self, bus: &mut Bus, taps: [&[f32]; 2], blocks: usize) {
        self.set_parts(bus, taps, blocks, Some(blocks));
    }

    /// Like [`Self::set_filter`], but the first partition fades over `blocks` and the later ones
    /// over `rest`. If `rest` is `None`, the later partitions are not updated.
    #[doc(hidden)]
    pub fn set_parts(
        &mut self,
        bus: &mut Bus,
        taps: [&[f32]; 2],
        blocks: usize,
        rest: Option<usize>,
    ) {
        for (part, blocks) in [Some(blocks), rest].into_iter().enumerate() {
            let Some(blocks) = blocks else { continue };
            let step = if blocks == 0 { Step::Jump } else { Step::Crossfade(blocks) };
            self.change(bus, part, Some(taps), step);
        }
    }

    /// Moves `share` of the way to a pair of filters, over twice `blocks`. Called once in `blocks`,
    /// it makes a quadratic B-spline, so that neither the filter nor its rate of change ever jumps.
    #[doc(hidden)]
    pub fn glide(&mut self, bus: &mut Bus, taps: [&[f32]; 2], blocks: usize, share: f32) {
        for part in 0..2 {
            self.change(bus, part, Some(taps), Step::Glide(blocks, share));
        }
    }

    /// The first partition, or the others.
    fn range(&self, part: usize) -> Range<usize> {
        if part == 0 { 0..1 } else { 1..self.partitions }
    }

    /// Starts the next step of the first partition, or of the others.
    fn change(&mut self, bus: &mut Bus, part: usize, taps: Option<[&[f32]; 2]>, step: Step) {
        let now = self.changes[part];
        for partition in self.range(part) {
            if let Some(taps) = taps {
                bus.transform(taps, partition);
            }
            vectorised!(simd => self.restart(simd, bus.spectra.bins(), partition, now, step));
        }
        self.changes[part] = match step {
            Step::Jump | Step::Hold => Change::REST,
            Step::Crossfade(blocks) => Change { powers: 2, blocks, ..Change::REST },
            Step::Glide(blocks, _) => {
                Change { powers: 3, done_blocks: 0, blocks, is_last: taps.is_none() }
            }
        };
    }

    /// Writes the polynomial that starts from a partition's present value.
    #[inline(always)]
    fn restart<S: Simd>(
        &mut self,
        simd: S,
        new: &[Bins],
        partition: usize,
        now: Change,
        step: Step,
    ) {
        let (count, scale) = (new.len() / 2, 2.0 / self.window.len() as f32);
        let (zero, share) = (ComplexVector::splat(simd, [0.0; 2]), now.share());
        let (values, rest) = self.filter.bins_mut().split_at_mut(2 * count * self.partitions);
        let (slopes, bends) = rest.split_at_mut(values.len());
        for (side, new) in new.chunks_exact(count).enumerate() {
            for (vector, new) in new.iter().enumerate() {
                let at = 2 * (vector * self.partitions + partition) + side;
                let (mut value, mut slope) = (ComplexVector::load(simd, &values[at]), zero);
                if now.powers > 1 {
                    slope = ComplexVector::load(simd, &slopes[at]);
                    value = value.plus_scaled(slope, share);
                }
                if now.powers > 2 {
                    let bend = ComplexVector::load(simd, &bends[at]);
                    value = value.plus_scaled(bend, share * share);
                    slope = slope.plus_scaled(bend, 2.0 * share);
                }
                let new = ComplexVector::load(simd, new).scaled(scale);
                match step {
                    Step::Jump => value = new,
                    Step::Crossfade(_) => new.minus(value).store(&mut slopes[at]),
                    Step::Glide(_, towards) => {
                        // The latest control point is where the filter would come to rest.
                        let further = new.minus(value).plus_scaled(slope, -0.5);
                        further
                            .scaled(0.5 * towards)
                            .plus_scaled(slope, -0.5)
                            .store(&mut bends[at]);
                        slope.store(&mut slopes[at]);
                    }
                    Step::Hold => {}
                }
                value.store(&mut values[at]);
            }
        }
    }

    /// Forgets the input so far, and keeps the filters.
    pub fn reset(&mut self) {
        self.window.fill(0.0);
        self.history.fill(0.0);
        self.newest = 0;
    }

    /// Makes both filters silent at once.
    pub fn clear_filter(&mut self) {
        self.filter.fill(0.0);
        self.changes = [Change::REST; 2];
    }

    /// The buffer to write the next input block to, before [`Self::process_input`].
    #[doc(hidden)]
    #[inline]
    pub fn input(&mut self) -> &mut [f32] {
        let (size, frames) = (self.window.len(), self.frames);
        if size == 2 * frames {
            self.is_flipped = !self.is_flipped;
        } else {
            self.window.copy_within(frames.., 0);
        }
        self.latest_input()
    }

    /// The block that [`Self::input`] gave last, to be changed before it is processed.
    #[doc(hidden)]
    pub fn latest_input(&mut self) -> &mut [f32] {
        let start = if self.is_flipped { 0 } else { self.window.len() - self.frames };
        &mut self.window[start..][..self.frames]
    }

    /// Adds one block of `input`, filtered, to the bus.
    pub fn process(&mut self, input: &[f32], bus: &mut Bus) {
        self.input().copy_from_slice(input);
        self.process_input(bus);
    }

    /// Convolves the block that was written to [`Self::input`], and adds it to the bus.
    #[doc(hidden)]
    pub fn process_input(&mut self, bus: &mut Bus) {
        for (part, change) in self.changes.into_iter().enumerate() {
            if change.done_blocks == change.blocks {
                let step =
                    if change.is_last { Step::Hold } else { Step::Glide(change.blocks, 0.0) };
                self.change(bus, part, None, step);
            }
        }
        // One partition needs no history, so the bus's scratch spectrum is used, which stays in
        // cache.
        let (first, second) = self.window.split_at(self.window.len() / 2);
        let history = if self.history.is_empty() { &mut bus.spectra } else { &mut self.history };
        self.newest = self.newest.checked_sub(1).unwrap_or(self.partitions - 1);
        let spectrum = &mut history.bins_mut()[self.newest * first.len() / LANES..];
        let halves = if self.is_flipped { [second, first] } else { [first, second] };
        bus.fft.forward(halves, &mut spectrum[..first.len() / LANES]);

        let [head, tail] = self.changes;
        if head == tail || self.partitions == 1 {
            self.add(bus, 0..self.partitions, head);
        } else {
            self.add(bus, self.range(0), head);
            self.add(bus, self.range(1), tail);
        }
        for change in &mut self.changes {
            change.done_blocks += usize::from(change.powers > 1);
        }
    }

    fn add(&self, bus: &mut Bus, partitions: Range<usize>, change: Change) {
        bus.powers = bus.powers.max(change.powers);
        match (change.powers, self.partitions) {
            (1, 1) => vectorised!(simd => self.multiply::<_, 1, true>(simd, bus, 0..1, change)),
            (2, 1) => vectorised!(simd => self.multiply::<_, 2, true>(simd, bus, 0..1, change)),
            (1, _) => {
                vectorised!(simd => self.multiply::<_, 1, false>(simd, bus, partitions, change))
            }
            (2, _) => {
                vectorised!(simd => self.multiply::<_, 2, false>(simd, bus, partitions, change))
            }
            _ => vectorised!(simd => self.multiply::<_, 3, false>(simd, bus, partitions, change)),
        }
    }

    /// Adds the products of some partitions and their inputs to the bus, for a filter with `N`
    /// powers.
    #[inline(always)]
    fn multiply<S: Simd, const N: usize, const IS_SINGLE: bool>(
        &self,
        simd: S,
        bus: &mut Bus,
        range: Range<usize>,
        change: Change,
    ) {
        let (count, partitions) =
            (self.window.len() / 32, if IS_SINGLE { 1 } else { self.partitions });
        let history = if self.history.is_empty() { &bus.spectra } else { &self.history }.bins();
        let (pairs, sums) = (self.filter.bins().as_chunks::<2>().0, bus.sums.bins_mut());
        let mut filters = [pairs; N];
        for (power, filter) in filters.iter_mut().enumerate() {
            *filter = &pairs[power * count * partitions..][..count * partitions];
        }
        let (share, speed) = (change.share(), 1.0 / change.blocks as f32);
        for vector in 0..count {
            let mut products = [[ComplexVector::splat(simd, [0.0; 2]); POWERS]; 2];
            for partition in range.clone() {
                let age = if IS_SINGLE { 0 } else { self.newest + partition };
                let age = if age < partitions { age } else { age - partitions };
                let input = ComplexVector::load(simd, &history[age * count + vector]);
                for (power, filter) in filters.iter().enumerate() {
                    for (sums, bins) in
                        products.iter_mut().zip(&filter[vector * partitions + partition])
                    {
                        let filter = ComplexVector::load(simd, bins);
                        sums[power] = match IS_SINGLE {
                            true => input.times(filter),
                            false => sums[power].plus_product(input, filter),
                        };
                    }
                }
            }
            // From powers of the change's share to powers of the block's.
            for (side, [value, slope, bend]) in products.into_iter().enumerate() {
                let terms = match N {
                    1 => [value; 3],
                    2 => [value.plus_scaled(slope, share), slope, slope],
                    _ => {
                        let mean = slope.plus_scaled(bend, share);
                        [value.plus_scaled(mean, share), mean.plus_scaled(bend, share), bend]
                    }
                };
                for power in 0..N {
                    let sum = &mut sums[(2 * power + side) * count + vector];
                    let gain = [1.0, speed, speed * speed][power];
                    ComplexVector::load(simd, sum).plus_scaled(terms[power], gain).store(sum);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Plays noise through an old and a new filter, and compares the left output with their mix.
    fn check(
        frames: usize,
        change: impl Fn(&mut Convolver, &mut Bus, [&[f32]; 2]),
        faded: fn(f32) -> f32,
    ) {
        let mut random = fastrand::Rng::with_seed(1);
        let mut noise = |n| (0..n).map(|_| random.f32() - 0.5).collect::<Vec<f32>>();
        let (input, old, new) = (noise(12 * frames), noise(100), noise(70));
        let (mut bus, mut convolver) = (Bus::new(frames), Convolver::gliding(frames, 100));
        convolver.set_filter(&mut bus, [&old, &new], 0);
        let (mut left, mut right) = (input.clone(), input.clone());
        for at in (0..input.len()).step_by(frames) {
            if at == 4 * frames {
                change(&mut convolver, &mut bus, [&new, &new]);
            }
            convolver.process(&input[at..at + frames], &mut bus);
            bus.drain(&mut [&mut left[at..at + frames], &mut right[at..at + frames]]);
        }
        for n in 0..input.len() {
            let direct =
                |h: &[f32]| input[..=n].iter().rev().zip(h).map(|(x, h)| x * h).sum::<f32>();
            let faded = faded(((n + 1) as f32 / frames as f32 - 4.0).max(0.0));
            assert!((left[n] - direct(&old) * (1.0 - faded) - direct(&new) * faded).abs() < 1e-5);
            assert!((right[n] - direct(&new)).abs() < 1e-5);
        }
    }

    #[test]
    fn it_equals_a_crossfade_of_two_direct_convolutions() {
        for frames in [8, 32, 48, 128, 256] {
            check(frames, |it, bus, new| it.set_filter(bus, new, 3), |t| (t / 3.0).min(1.0));
        }
    }

    #[test]
    fn a_glide_is_two_parabolas() {
        for frames in [32, 128] {
            let faded =
                |t: f32| if t < 2.0 { t * t / 8.0 } else { 1.0 - (4.0 - t).max(0.0).powi(2) / 8.0 };
            check(frames, |it, bus, new| it.glide(bus, new, 2, 1.0), faded);
        }
    }
}
