//! Non-uniform partitioned convolution (overlap-save) for long impulse responses such as BRIRs,
//! with no latency and the same load in every block.
//!
//! The start of a response is in small partitions, which are computed at once. Later parts are in
//! larger ones, which cost less per tap. Their work is a list of small jobs, and each block does
//! its share of the list, so that the large FFTs do not pile up in one block.

use std::ops::Range;

use crate::convolution::partitioned_ir::{GROWTH, LEVELS, segment_taps, size};
use crate::kernels::{add_scaled, multiply_add, peak};
use crate::{BlockFft, PartitionedIr, raised_cosine};

/// One FFT takes about as long as this many spectral multiplications.
const TRANSFORM_JOBS: usize = 4;

/// Each output has three accumulators: for filters that stay, that fade out, and that fade in.
const ACCUMULATORS: usize = 3;

struct Input {
    /// A ring buffer of recent input.
    ring: Vec<f32>,
    quiet_frames: usize,
    /// The key of the filter set that was last chosen for this input.
    wanted: usize,
}

/// A uniformly partitioned convolver for the segment of the responses that has one partition size.
struct Level {
    index: usize,
    size: usize,
    partitions: usize,
    fft: BlockFft,
    /// For each input, a frequency-domain delay line with one spectrum for each partition.
    history: Vec<f32>,
    newest: usize,
    /// For each input, the filter keys that it fades from and to. They change only between fades.
    keys: Vec<[usize; 2]>,
    fade: Vec<f32>,
    sums: Vec<f32>,
    /// For each output, the block that is being computed, and the one that is being played.
    pending: Vec<f32>,
    playing: Vec<f32>,
}

/// A matrix convolver for long impulse responses. Every input has a set of filters, one for each
/// output, and can crossfade to another set. The caller owns the sets, and identifies them by keys.
pub struct NonUniformConvolver {
    inputs: Vec<Input>,
    levels: Vec<Level>,
    outputs: usize,
    step: usize,
    /// The write position in the inputs' ring buffers.
    now: usize,
    /// After this much silence, an input no longer affects the output and is skipped.
    memory_frames: usize,
}

impl NonUniformConvolver {
    /// A convolver for filters that are zero outside `taps`. `keys` has the initial filter set of
    /// each input.
    pub fn new(rate_hz: u32, keys: &[usize], outputs: usize, taps: Range<usize>) -> Self {
        let level = |index: usize| {
            let size = size(rate_hz, index);
            let segment = segment_taps(size, index, taps.end);
            let (partitions, length) =
                (segment.len().div_ceil(size), BlockFft::spectrum_len(2 * size));
            let fade_frames = if index == 0 { GROWTH * size } else { size };
            let fade = |frame| raised_cosine((frame as f32 + 0.5) / fade_frames as f32);
            (partitions > 0 && segment.end > taps.start).then(|| Level {
                index,
                size,
                partitions,
                fft: BlockFft::new(2 * size),
                history: vec![0.0; keys.len() * partitions * length],
                newest: 0,
                keys: keys.iter().map(|&key| [key; 2]).collect(),
                fade: (0..fade_frames).map(fade).collect(),
                sums: vec![0.0; outputs * ACCUMULATORS * length],
                pending: vec![0.0; outputs * size],
                playing: vec![0.0; outputs * size],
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

    /// The most filter sets that one input can be playing at once.
    pub const MOST_KEYS: usize = 2 * LEVELS;

    /// The length of the smallest partitions' crossfade, which is also how often they can change
    /// their filter set.
    pub fn fade_frames(&self) -> usize {
        GROWTH * self.step
    }

    /// Selects an input's filter set. Each partition size crossfades to it once its previous fade
    /// is over.
    pub fn choose(&mut self, input: usize, key: usize) {
        self.inputs[input].wanted = key;
    }

    /// Clears the signal history, and takes each input's chosen filters with no crossfade.
    pub fn reset(&mut self) {
        for input in &mut self.inputs {
            input.ring.fill(0.0);
            input.quiet_frames = usize::MAX;
        }
        for level in &mut self.levels {
            for samples in
                [&mut level.history, &mut level.sums, &mut level.pending, &mut level.playing]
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

    /// Convolves the planar `inputs` and adds the result to the planar `outputs`. The block length
    /// is a multiple of the smallest partition. `filters` looks up the set for an input and a key.
    pub fn process<'a>(
        &mut self,
        inputs: &[f32],
        outputs: &mut [f32],
        filters: impl Fn(usize, usize) -> &'a [PartitionedIr],
    ) {
        let (frames, step) = (outputs.len() / self.outputs, self.step);
        for at in (0..frames).step_by(step) {
            for (input, channel) in self.inputs.iter_mut().zip(inputs.chunks_exact(frames)) {
                let block = &channel[at..at + step];
                input.ring[self.now..][..step].copy_from_slice(block);
                input.quiet_frames =
                    if peak(block) == 0.0 { input.quiet_frames.saturating_add(step) } else { 0 };
            }
            let is_active = |input: &Input| input.quiet_frames <= self.memory_frames;
            for level in &mut self.levels {
                level.advance(&self.inputs, is_active, self.now, step, &filters);
                let playing = level.playing.chunks_exact(level.size);
                for (channel, playing) in outputs.chunks_exact_mut(frames).zip(playing) {
                    add_scaled(&mut channel[at..at + step], &playing[self.now % level.size..], 1.0);
                }
            }
            self.now =
                (self.now + step) % self.inputs.first().map_or(step, |input| input.ring.len());
        }
    }
}

impl Level {
    /// Does the share of this level's jobs that falls in the `step` frames from `now`.
    fn advance<'a>(
        &mut self,
        inputs: &[Input],
        is_active: impl Fn(&Input) -> bool,
        now: usize,
        step: usize,
        filters: impl Fn(usize, usize) -> &'a [PartitionedIr],
    ) {
        let (size, phase) = (self.size, now % self.size);
        if phase == 0 {
            self.newest = self.newest.checked_sub(1).unwrap_or(self.partitions - 1);
            std::mem::swap(&mut self.pending, &mut self.playing);
        }
        if now.is_multiple_of(self.fade.len()) {
            for (keys, input) in self.keys.iter_mut().zip(inputs) {
                *keys = [keys[1], input.wanted];
            }
        }
        // The first level takes the block that has just arrived, and the others the last complete
        // one.
        let end = if self.index == 0 { now + step } else { now - phase };
        let outputs = self.pending.len() / size;
        let (per_input, per_output) =
            (TRANSFORM_JOBS + outputs * self.partitions, 2 * TRANSFORM_JOBS);
        let (input_jobs, all) =
            (inputs.len() * per_input, inputs.len() * per_input + outputs * per_output);
        let jobs = all * phase / size..all * (phase + step) / size;

        for (index, input) in inputs.iter().enumerate().filter(|(_, input)| is_active(input)) {
            let first = index * per_input;
            if jobs.contains(&first) {
                self.transform(index, &input.ring, end);
            }
            let products = first + TRANSFORM_JOBS;
            let due = jobs.start.max(products)..jobs.end.min(first + per_input);
            if !due.is_empty() {
                let sets = self.keys[index].map(|key| filters(index, key));
                for job in due {
                    self.multiply(index, job - products, sets);
                }
            }
        }
        for output in
            (0..outputs).filter(|output| jobs.contains(&(input_jobs + output * per_output)))
        {
            self.finish(output, (now - phase) % self.fade.len());
        }
        if self.index == 0 {
            std::mem::swap(&mut self.pending, &mut self.playing);
        }
    }

    fn spectrum_len(&self) -> usize {
        BlockFft::spectrum_len(2 * self.size)
    }

    fn transform(&mut self, input: usize, ring: &[f32], end: usize) {
        let (size, length) = (self.size, self.spectrum_len());
        let block = |back: usize| &ring[(end + ring.len() - back * size) % ring.len()..][..size];
        let spectrum = &mut self.history[(input * self.partitions + self.newest) * length..];
        self.fft.forward(&[block(2), block(1)], &mut spectrum[..length]);
    }

    fn multiply(&mut self, input: usize, job: usize, sets: [&[PartitionedIr]; 2]) {
        let (output, partition, length) =
            (job / self.partitions, job % self.partitions, self.spectrum_len());
        let slot = input * self.partitions + (self.newest + partition) % self.partitions;
        let sums = if self.keys[input][0] == self.keys[input][1] { 0..1 } else { 1..ACCUMULATORS };
        for (sum, set) in sums.zip(sets) {
            let part = &set[output].0[self.index];
            let offset = partition.checked_sub(part.first).map(|kept| kept * length);
            if let Some(filter) = offset.and_then(|at| part.spectra.get(at..at + length)) {
                let sum = &mut self.sums[(output * ACCUMULATORS + sum) * length..][..length];
                multiply_add(sum, &self.history[slot * length..][..length], filter);
            }
        }
    }

    fn finish(&mut self, output: usize, faded_frames: usize) {
        let (size, length) = (self.size, self.spectrum_len());
        let pending = &mut self.pending[output * size..][..size];
        let sums = &mut self.sums[output * ACCUMULATORS * length..][..ACCUMULATORS * length];
        let (steady, fading) = sums.split_at_mut(length);
        // output = (steady + outgoing) + fade·(incoming − outgoing)
        if self.keys.iter().any(|[from, to]| from != to) {
            let (outgoing, incoming) = fading.split_at_mut(length);
            add_scaled(steady, outgoing, 1.0);
            add_scaled(incoming, outgoing, -1.0);
            let change = self.fft.inverse(incoming)[size..].iter().zip(&self.fade[faded_frames..]);
            pending.iter_mut().zip(change).for_each(|(out, (change, fade))| *out = change * fade);
            fading.fill(0.0);
        } else {
            pending.fill(0.0);
        }
        add_scaled(pending, &self.fft.inverse(steady)[size..], 1.0);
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
            let mut channel = [0.0; 64];
            convolver.process(&[block, block].concat(), &mut channel, |_, key| &sets[key]);
            output.extend(channel);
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
