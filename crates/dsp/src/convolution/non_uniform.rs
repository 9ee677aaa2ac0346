//! Convolution with long responses, with no latency and the same work in every block.
//!
//! The start of a response is in small partitions, which are worked out at once. Later parts are in
//! larger ones, which cost less for each tap. Their work is a list of small jobs, and each block
//! does its share of the list, so no block has a large transform's worth more than another.

use std::ops::Range;

use crate::convolution::partitioned_ir::{GROWTH, LEVELS, size, span};
use crate::kernels::{add_scaled, multiply_add, peak};
use crate::{BlockFft, PartitionedIr, raised_cosine};

/// A transform takes about as long as so many products of spectra.
const TRANSFORM_JOBS: usize = 4;

/// The sums that an output has: of filters that stay, that fade out, and that fade in.
const SUMS: usize = 3;

struct Input {
    /// Its recent past.
    ring: Vec<f32>,
    quiet_frames: usize,
    /// The key of the filters that it should have.
    wanted: usize,
}

struct Level {
    index: usize,
    size: usize,
    partitions: usize,
    fft: BlockFft,
    /// For each input, a ring of spectra with one for each partition.
    history: Vec<f32>,
    newest: usize,
    /// For each input, the keys that it fades from and to. They change only between fades.
    keys: Vec<[usize; 2]>,
    fade: Vec<f32>,
    sums: Vec<f32>,
    /// For each output, the block that is being made, and the one that is being played.
    made: Vec<f32>,
    played: Vec<f32>,
}

/// Filters each of some inputs into each of some outputs. Every input has a set of filters, one for
/// each output, and can crossfade to another set. The caller keeps the sets, and knows them by
/// keys.
pub struct NonUniformConvolver {
    inputs: Vec<Input>,
    levels: Vec<Level>,
    outputs: usize,
    step: usize,
    /// The frames so far, within the rings.
    now: usize,
    /// After so much silence, nothing of an input is left anywhere.
    memory_frames: usize,
}

impl NonUniformConvolver {
    /// For filters that are silent outside `taps`. There is an input for each of the first `keys`.
    pub fn new(rate_hz: u32, keys: &[usize], outputs: usize, taps: Range<usize>) -> Self {
        let level = |index: usize| {
            let size = size(rate_hz, index);
            let own = span(size, index, taps.end);
            let (partitions, length) = (own.len().div_ceil(size), BlockFft::spectrum_len(2 * size));
            let fade_frames = if index == 0 { GROWTH * size } else { size };
            let fade = |frame| raised_cosine((frame as f32 + 0.5) / fade_frames as f32);
            (partitions > 0 && own.end > taps.start).then(|| Level {
                index,
                size,
                partitions,
                fft: BlockFft::new(2 * size),
                history: vec![0.0; keys.len() * partitions * length],
                newest: 0,
                keys: keys.iter().map(|&key| [key; 2]).collect(),
                fade: (0..fade_frames).map(fade).collect(),
                sums: vec![0.0; outputs * SUMS * length],
                made: vec![0.0; outputs * size],
                played: vec![0.0; outputs * size],
            })
        };
        let ring_frames = 3 * size(rate_hz, LEVELS - 1);
        let input =
            |&wanted| Input { ring: vec![0.0; ring_frames], quiet_frames: usize::MAX, wanted };
        Self {
            inputs: keys.iter().map(input).collect(),
            levels: (0..LEVELS).filter_map(level).collect(),
            outputs,
            step: size(rate_hz, 0),
            now: 0,
            memory_frames: taps.end + 2 * ring_frames,
        }
    }

    /// The most keys that one input can be playing at once.
    pub const MOST_KEYS: usize = 2 * LEVELS;

    /// How often the start of a response can take on another key. It fades for as long.
    pub fn fade_frames(&self) -> usize {
        GROWTH * self.step
    }

    /// Has an input fade to other filters, each part of them as soon as its last fade is over.
    pub fn choose(&mut self, input: usize, key: usize) {
        self.inputs[input].wanted = key;
    }

    /// Forgets the input so far, and takes each input's chosen filters with no crossfade.
    pub fn reset(&mut self) {
        for input in &mut self.inputs {
            input.ring.fill(0.0);
            input.quiet_frames = usize::MAX;
        }
        for level in &mut self.levels {
            for samples in [&mut level.history, &mut level.sums, &mut level.made, &mut level.played]
            {
                samples.fill(0.0);
            }
            for (keys, input) in level.keys.iter_mut().zip(&self.inputs) {
                *keys = [input.wanted; 2];
            }
            level.newest = 0;
        }
        self.now = 0;
    }

    /// Whether the filters under a key are being read, and so must not change.
    pub fn is_playing(&self, input: usize, key: usize) -> bool {
        self.levels.iter().any(|level| level.keys[input].contains(&key))
    }

    /// Adds to a row for each output what a row for each input gives. Rows are a multiple of the
    /// smallest partition. `filters` gives the set of an input and a key.
    pub fn process<'a>(
        &mut self,
        inputs: &[f32],
        outputs: &mut [f32],
        filters: impl Fn(usize, usize) -> &'a [PartitionedIr],
    ) {
        let (frames, step) = (outputs.len() / self.outputs, self.step);
        for at in (0..frames).step_by(step) {
            for (input, row) in self.inputs.iter_mut().zip(inputs.chunks_exact(frames)) {
                let block = &row[at..at + step];
                input.ring[self.now..][..step].copy_from_slice(block);
                input.quiet_frames =
                    if peak(block) == 0.0 { input.quiet_frames.saturating_add(step) } else { 0 };
            }
            let is_heard = |input: &Input| input.quiet_frames <= self.memory_frames;
            for level in &mut self.levels {
                level.advance(&self.inputs, is_heard, (self.now, step), &filters);
                let played = level.played.chunks_exact(level.size);
                for (row, played) in outputs.chunks_exact_mut(frames).zip(played) {
                    add_scaled(&mut row[at..at + step], &played[self.now % level.size..], 1.0);
                }
            }
            self.now =
                (self.now + step) % self.inputs.first().map_or(step, |input| input.ring.len());
        }
    }
}

impl Level {
    /// Does one step's share of the jobs.
    fn advance<'a>(
        &mut self,
        inputs: &[Input],
        is_heard: impl Fn(&Input) -> bool,
        (now, step): (usize, usize),
        filters: impl Fn(usize, usize) -> &'a [PartitionedIr],
    ) {
        let (size, phase) = (self.size, now % self.size);
        if phase == 0 {
            self.newest = self.newest.checked_sub(1).unwrap_or(self.partitions - 1);
            std::mem::swap(&mut self.made, &mut self.played);
        }
        if now.is_multiple_of(self.fade.len()) {
            self.keys.iter_mut().zip(inputs).for_each(|(keys, new)| *keys = [keys[1], new.wanted]);
        }
        // The first level takes the block that has just come, and the others the last whole one.
        let end = if self.index == 0 { now + step } else { now - phase };
        let outputs = self.made.len() / size;
        let (for_input, for_output) =
            (TRANSFORM_JOBS + outputs * self.partitions, 2 * TRANSFORM_JOBS);
        let (of_inputs, all) =
            (inputs.len() * for_input, inputs.len() * for_input + outputs * for_output);
        let jobs = all * phase / size..all * (phase + step) / size;

        for (index, input) in inputs.iter().enumerate().filter(|(_, input)| is_heard(input)) {
            let first = index * for_input;
            if jobs.contains(&first) {
                self.transform(index, &input.ring, end);
            }
            let products = first + TRANSFORM_JOBS;
            let own = jobs.start.max(products)..jobs.end.min(first + for_input);
            if !own.is_empty() {
                let sets = self.keys[index].map(|key| filters(index, key));
                own.for_each(|job| self.multiply(index, job - products, sets));
            }
        }
        for output in
            (0..outputs).filter(|output| jobs.contains(&(of_inputs + output * for_output)))
        {
            self.finish(output, (now - phase) % self.fade.len());
        }
        if self.index == 0 {
            std::mem::swap(&mut self.made, &mut self.played);
        }
    }

    fn length(&self) -> usize {
        BlockFft::spectrum_len(2 * self.size)
    }

    fn transform(&mut self, input: usize, ring: &[f32], end: usize) {
        let (size, length) = (self.size, self.length());
        let block = |back: usize| &ring[(end + ring.len() - back * size) % ring.len()..][..size];
        let spectrum = &mut self.history[(input * self.partitions + self.newest) * length..];
        self.fft.forward(&[block(2), block(1)], &mut spectrum[..length]);
    }

    fn multiply(&mut self, input: usize, job: usize, sets: [&[PartitionedIr]; 2]) {
        let (output, partition, length) =
            (job / self.partitions, job % self.partitions, self.length());
        let slot = input * self.partitions + (self.newest + partition) % self.partitions;
        let sums = if self.keys[input][0] == self.keys[input][1] { 0..1 } else { 1..SUMS };
        for (sum, set) in sums.zip(sets) {
            let part = &set[output].0[self.index];
            let own = partition.checked_sub(part.first).map(|kept| kept * length);
            if let Some(filter) = own.and_then(|at| part.spectra.get(at..at + length)) {
                let sum = &mut self.sums[(output * SUMS + sum) * length..][..length];
                multiply_add(sum, &self.history[slot * length..][..length], filter);
            }
        }
    }

    fn finish(&mut self, output: usize, faded_frames: usize) {
        let (size, length) = (self.size, self.length());
        let made = &mut self.made[output * size..][..size];
        let sums = &mut self.sums[output * SUMS * length..][..SUMS * length];
        let (steady, fading) = sums.split_at_mut(length);
        // What stays and what leaves, and then the fade times the difference.
        if self.keys.iter().any(|[from, to]| from != to) {
            let (leaving, coming) = fading.split_at_mut(length);
            add_scaled(steady, leaving, 1.0);
            add_scaled(coming, leaving, -1.0);
            let change = self.fft.inverse(coming)[size..].iter().zip(&self.fade[faded_frames..]);
            made.iter_mut().zip(change).for_each(|(out, (change, fade))| *out = change * fade);
            fading.fill(0.0);
        } else {
            made.fill(0.0);
        }
        add_scaled(made, &self.fft.inverse(steady)[size..], 1.0);
        steady.fill(0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Partitioner;

    #[test]
    fn it_equals_direct_convolution_before_and_after_a_change_and_a_silence() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut noise = |n| (0..n).map(|_| random.f32() - 0.5).collect::<Vec<f32>>();
        let mut responses = [noise(9000), noise(300), noise(7000)];
        responses[2][..700].fill(0.0);
        let mut input = noise(57_344);
        input[6000..32_000].fill(0.0);
        let mut partitioner = Partitioner::new(16_000);
        let sets = responses.each_ref().map(|taps| [partitioner.filter(taps)]);
        let (mut convolver, mut output) =
            (NonUniformConvolver::new(16_000, &[0, 1], 1, 0..9000), vec![]);
        for (index, block) in input.chunks(64).enumerate() {
            if index == 700 {
                convolver.choose(0, 2);
            }
            let mut row = [0.0; 64];
            convolver.process(&[block, block].concat(), &mut row, |_, key| &sets[key]);
            output.extend(row);
        }
        for n in (0..44_800).chain(51_200..input.len()).step_by(13) {
            let direct =
                |h: &[f32]| input[..=n].iter().rev().zip(h).map(|(x, h)| x * h).sum::<f32>();
            let expected =
                direct(&responses[if n < 44_800 { 0 } else { 2 }]) + direct(&responses[1]);
            assert!((output[n] - expected).abs() < 1e-4, "{n}: {} {expected}", output[n]);
        }
        assert!(!convolver.is_playing(0, 0) && convolver.is_playing(0, 2));
    }
}
