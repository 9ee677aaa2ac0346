//! Two classic reverbs: Schroeder's parallel combs with series all-passes, and Jot's feedback delay
//! network at its smallest, with four lines. Each line has an absorption filter, which sets the
//! RT60.

use std::f64::consts::SQRT_2;

use crate::reverb::fdn::{absorption_filter, decays_of};
use crate::{Aligned, Fft, FilterBank, kernels};

/// The number of combs, or of lines in one network.
const LINES: usize = 4;

/// Schroeder's delays: combs from 30 to 45 ms, and two all-passes with this gain.
const COMB_SECONDS: [f64; LINES] = [0.0301, 0.0347, 0.0397, 0.0449];
const ALL_PASS_SECONDS: [f64; 2] = [0.005, 0.0017];
const ALL_PASS_GAIN: f32 = 0.7;

/// The four lines' lengths over their mean.
const LINE_RATIOS: [f64; LINES] = [0.69, 0.88, 1.11, 1.32];

/// Their feedback matrix, times √2. The second output has a network of its own, in which the lines
/// feed this matrix in reverse order.
const MATRIX: [[f32; LINES]; LINES] =
    [[0., 1., 1., 0.], [-1., 0., 0., -1.], [1., 0., 0., -1.], [0., 1., -1., 0.]];

/// Each output's signs for the lines.
const OUTPUT_SIGNS: [[f32; LINES]; 2] = [[1., 1., 1., 1.], [1., -1., 1., -1.]];

/// A ring buffer whose length is its delay.
#[derive(Clone)]
struct Ring {
    samples: Vec<f32>,
    at: usize,
}

impl Ring {
    /// The first prime length from `seconds` up, so that no two lines have echoes in common.
    fn new(seconds: f64, rate_hz: f64, least_frames: usize) -> Self {
        let is_prime = |n: &usize| (2..=n.isqrt()).all(|factor| !n.is_multiple_of(factor));
        let length = (least_frames.max((seconds * rate_hz) as usize)..).find(is_prime);
        Self { samples: vec![0.0; length.unwrap_or(least_frames)], at: 0 }
    }

    /// The oldest `frames`, in two parts.
    fn oldest(&mut self, frames: usize) -> [&mut [f32]; 2] {
        let (start, end) = self.samples.split_at_mut(self.at);
        let count = frames.min(end.len());
        [&mut end[..count], &mut start[..frames - count]]
    }

    fn all_pass(&mut self, block: &mut [f32]) {
        for sample in block {
            let delayed = self.samples[self.at];
            let fed = crate::flush(*sample + ALL_PASS_GAIN * delayed);
            (self.samples[self.at], *sample) = (fed, delayed - ALL_PASS_GAIN * fed);
            self.at = if self.at + 1 == self.samples.len() { 0 } else { self.at + 1 };
        }
    }
}

/// A reverb with one input, and two outputs that are uncorrelated.
#[derive(Clone)]
pub struct ClassicReverb {
    /// Four combs, or four lines for each output.
    lines: Vec<Ring>,
    bank: FilterBank,
    /// For each output. The network of four lines has none.
    all_passes: [Vec<Ring>; 2],
    /// How much of the first output is added to the second.
    leak: f32,
    /// For each output, the running sum of its power spectrum.
    summed_powers: [Vec<f64>; 2],
    /// Each line's output, and what goes into one.
    blocks: Aligned,
    fed: Vec<f32>,
}

impl ClassicReverb {
    /// Schroeder's reverb. `decay_seconds` gives the RT60 at a frequency.
    pub fn schroeder(decay_seconds: impl Fn(f64) -> f64, rate_hz: f64, frames: usize) -> Self {
        let all_passes = ALL_PASS_SECONDS.map(|seconds| Ring::new(seconds, rate_hz, 2)).to_vec();
        Self::new(&COMB_SECONDS, all_passes, &decays_of(decay_seconds), rate_hz, frames)
    }

    /// The network of four lines, whose mean length is `mean_seconds`.
    pub fn four_lines(
        mean_seconds: f64,
        decay_seconds: impl Fn(f64) -> f64,
        rate_hz: f64,
        frames: usize,
    ) -> Self {
        let lengths = LINE_RATIOS.map(|ratio| ratio * mean_seconds).repeat(2);
        Self::new(&lengths, Vec::new(), &decays_of(decay_seconds), rate_hz, frames)
    }

    fn new(
        lengths: &[f64],
        all_passes: Vec<Ring>,
        decays: &[f64],
        rate_hz: f64,
        frames: usize,
    ) -> Self {
        let lines: Vec<_> =
            lengths.iter().map(|seconds| Ring::new(*seconds, rate_hz, frames)).collect();
        let mean_seconds = lengths.iter().sum::<f64>() / lengths.len() as f64;
        let filter =
            |line: &Ring| absorption_filter(line.samples.len(), mean_seconds, decays, rate_hz);
        let absorption_filters: Vec<_> = lines.iter().map(filter).collect();
        let mut reverb = Self {
            bank: FilterBank::new(&absorption_filters),
            all_passes: [all_passes.clone(), all_passes],
            leak: 0.0,
            summed_powers: Default::default(),
            blocks: Aligned::zeros(lines.len() * frames),
            fed: vec![0.0; frames],
            lines,
        };
        let longest_seconds = decays.iter().fold(0.0, |a: f64, b| a.max(*b));
        reverb.measure(((0.5 * longest_seconds + 4.0 * mean_seconds) * rate_hz) as usize);
        reverb
    }

    /// With so few lines, the outputs' spectra and their correlation depend on which echoes
    /// coincide. So the impulse response is measured, and the outputs are made orthogonal.
    fn measure(&mut self, length: usize) {
        let frames = self.fed.len();
        let [mut input, mut first, mut second] =
            [(); 3].map(|()| vec![0.0; length.next_multiple_of(frames)]);
        input[0] = 1.0;
        for ((input, a), b) in
            input.chunks(frames).zip(first.chunks_mut(frames)).zip(second.chunks_mut(frames))
        {
            self.process(input, [a, b]);
        }
        self.reset();
        self.leak = -kernels::dot(&first, &second) / kernels::dot(&first, &first).max(1e-30);
        kernels::add_scaled(&mut second, &first, self.leak);
        let fft = Fft::new(first.len().next_power_of_two());
        self.summed_powers = [first, second].map(|response| {
            let add = |sum: &mut f64, bin: crate::Complex| {
                *sum += f64::from(bin.norm_sqr());
                Some(*sum)
            };
            fft.spectrum(&response).into_iter().scan(0.0, add).collect()
        });
    }

    /// The time from the input to the first echo.
    pub fn first_echo_frames(&self) -> usize {
        self.lines[0].samples.len()
    }

    /// The energy gain from the input to an output, over the octave around a frequency in cycles
    /// per sample.
    pub fn power(&self, output: usize, cycles: f64) -> f64 {
        let sums = &self.summed_powers[output];
        let bin = |cycles: f64| (2.0 * cycles * (sums.len() - 1) as f64) as usize;
        let low = bin(cycles.min(0.5) / SQRT_2);
        let high = bin((cycles * SQRT_2).min(0.5)).max(low + 1);
        ((sums[high] - sums[low]) / (high - low) as f64).max(1e-12)
    }

    /// Silences the reverb at once.
    pub fn reset(&mut self) {
        for ring in self.lines.iter_mut().chain(self.all_passes.iter_mut().flatten()) {
            ring.samples.fill(0.0);
        }
        self.bank.reset();
    }

    /// Runs one block.
    pub fn process(&mut self, input: &[f32], mut outputs: [&mut [f32]; 2]) {
        let (frames, has_matrix) = (input.len(), self.lines.len() > LINES);
        for (line, block) in self.lines.iter_mut().zip(self.blocks.chunks_exact_mut(frames)) {
            let [first, second] = line.oldest(frames);
            block[..first.len()].copy_from_slice(first);
            block[first.len()..].copy_from_slice(second);
        }
        self.bank.process(&mut self.blocks, frames);
        let block = |line: usize| &self.blocks[line % self.lines.len() * frames..][..frames];
        for (index, output) in outputs.iter_mut().enumerate() {
            output.fill(0.0);
            for (line, sign) in OUTPUT_SIGNS[index].iter().enumerate() {
                kernels::add_scaled(output, block(index * LINES + line), 0.5 * sign);
            }
            self.all_passes[index].iter_mut().for_each(|ring| ring.all_pass(output));
        }
        let [first, second] = outputs;
        kernels::add_scaled(second, first, self.leak);
        for (index, line) in self.lines.iter_mut().enumerate() {
            self.fed.copy_from_slice(input);
            for (column, sign) in MATRIX[index % LINES].iter().enumerate() {
                let (from, gain) = match (has_matrix, index < LINES) {
                    (false, _) => (column, f32::from(column == index)),
                    (true, true) => (column, sign * std::f32::consts::FRAC_1_SQRT_2),
                    (true, false) => {
                        (2 * LINES - 1 - column, sign * std::f32::consts::FRAC_1_SQRT_2)
                    }
                };
                kernels::add_scaled(&mut self.fed, &self.blocks[from * frames..], gain);
            }
            let samples = line.oldest(frames).into_iter().flatten();
            samples.zip(&self.fed).for_each(|(sample, fed)| *sample = crate::flush(*fed));
            line.at = (line.at + frames) % line.samples.len();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn schroeders_first_echo_goes_through_both_all_passes() {
        let mut reverb = ClassicReverb::schroeder(|_| 1.0, 48_000.0, 128);
        let (mut input, mut left) = (vec![0.0; 1664], vec![0.0; 1664]);
        input[0] = 1.0;
        for (input, left) in input.chunks(128).zip(left.chunks_mut(128)) {
            reverb.process(input, [left, &mut [0.0; 128]]);
        }
        // (z^−m − g)/(1 − g·z^−m) starts with −g, and has 1 − g² after m = 83 frames.
        let first = left.iter().position(|x| *x != 0.0).unwrap();
        assert_eq!(first, 1447);
        assert!((left[first + 83] / left[first] - 0.51 / -0.7).abs() < 1e-4);
    }
}
