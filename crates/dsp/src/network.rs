//! A feedback delay network: many inputs in, two uncorrelated reverberations out.

use crate::{Cascade, FilterBank, kernels, octave_filter};

const LINES: usize = 32;

/// The decay is set in eight octaves from here.
const LOWEST_HZ: f64 = 125.0;

/// One sign for each line, in the bits of a word.
type Signs = u32;

/// Row `row` of Sylvester's Hadamard matrix. Any two rows are orthogonal, and stay so when the same
/// signs are flipped in both.
fn orthogonal_signs(row: usize, flips: Signs) -> Signs {
    (0..LINES).fold(flips, |signs, line| signs ^ ((row & line).count_ones() & 1) << line)
}

fn weight(signs: Signs, line: usize) -> f32 {
    (1.0 - 2.0 * (signs >> line & 1) as f32) / (LINES as f32).sqrt()
}

/// Thirty-two lines of prime lengths around a Hadamard matrix. That matrix mixes every line fully
/// into every other on each pass, where a Householder matrix this large would barely mix at all.
pub struct Network {
    lines: Vec<(Vec<f32>, usize)>,
    losses: Vec<Cascade>,
    banks: Vec<FilterBank>,
    /// What goes into each line in this block.
    inputs: Vec<f32>,
    rows: Vec<f32>,
    frames: usize,
}

impl Network {
    /// The lines are from a half to one and a half times `mean_frames` long, so echoes start at a
    /// half and keep an even flow from there. The shortest must hold a block of `frames`.
    pub fn new(
        mean_frames: f64,
        decay_seconds: impl Fn(f64) -> f64,
        rate_hz: f64,
        frames: usize,
    ) -> Self {
        let is_prime = |n: &usize| (2..=n.isqrt()).all(|factor| !n.is_multiple_of(factor));
        let mut lengths = Vec::new();
        for line in 0..LINES {
            // Uneven steps, since even ones would ring at one pitch.
            let place =
                (line as f64 + f64::from(scramble(line)) / f64::from(u32::MAX)) / LINES as f64;
            let least = ((mean_frames * (0.5 + place)) as usize)
                .max(*lengths.last().unwrap_or(&frames) + 1);
            lengths.extend((least..).find(is_prime));
        }
        // A pass that lost more than 30 dB would leave too little for the level to be set by.
        let shortest_seconds = 2.0 * mean_frames / rate_hz;
        let decays: Vec<_> =
            (0..8).map(|octave| decay_seconds(LOWEST_HZ * f64::from(1 << octave))).collect();
        let loss = |length: &usize| {
            let db = |decay: &f64| -60.0 * *length as f64 / rate_hz / decay.max(shortest_seconds);
            octave_filter(LOWEST_HZ, &decays.iter().map(db).collect::<Vec<_>>(), rate_hz)
        };
        let losses: Vec<_> = lengths.iter().map(loss).collect();
        Self {
            lines: lengths.iter().map(|&length| (vec![0.0; length], 0)).collect(),
            banks: losses.chunks(FilterBank::LANES).map(FilterBank::new).collect(),
            losses,
            inputs: vec![0.0; LINES * frames],
            rows: vec![0.0; LINES * frames],
            frames,
        }
    }

    /// The least `mean_frames` with which a decay this long has enough modes not to ring.
    pub fn least_mean_frames(decay_seconds: f64, rate_hz: f64) -> f64 {
        0.15 * decay_seconds * rate_hz / LINES as f64
    }

    /// The gain in energy from an input to an output, around a frequency in cycles a sample. Each
    /// pass keeps the lines' mean share, and an output hears one line's worth of it.
    pub fn power(&self, cycles: f64) -> f64 {
        let kept = self.losses.iter().map(|loss| loss.power(cycles)).sum::<f64>() / LINES as f64;
        kept / (1.0 - kept) / LINES as f64
    }

    /// Adds a block to an input. Each input enters the lines with its own signs, so one signal on
    /// several of them adds up in energy, as it would from several places in a room.
    pub fn feed(&mut self, input: usize, block: &[f32]) {
        let signs = orthogonal_signs(input % LINES, scramble(100 + input / LINES));
        for (line, row) in self.inputs.chunks_exact_mut(self.frames).enumerate() {
            kernels::add_scaled(row, block, weight(signs, line));
        }
    }

    /// Runs one block.
    pub fn process(&mut self, outputs: [&mut [f32]; 2]) {
        let frames = self.frames;
        for ((line, at), row) in self.lines.iter().zip(self.rows.chunks_exact_mut(frames)) {
            let (first, second) = row.split_at_mut(frames.min(line.len() - at));
            first.copy_from_slice(&line[*at..][..first.len()]);
            second.copy_from_slice(&line[..second.len()]);
        }
        for (bank, rows) in
            self.banks.iter_mut().zip(self.rows.chunks_mut(FilterBank::LANES * frames))
        {
            bank.process(rows, frames);
        }
        for (output, pattern) in outputs.into_iter().zip([0, 21]) {
            let signs = orthogonal_signs(pattern, scramble(99));
            output.fill(0.0);
            for (line, row) in self.rows.chunks_exact(frames).enumerate() {
                kernels::add_scaled(output, row, weight(signs, line));
            }
        }
        kernels::hadamard(&mut self.rows, frames);
        kernels::add_scaled(&mut self.rows, &self.inputs, 1.0);
        self.inputs.fill(0.0);
        for ((line, at), row) in self.lines.iter_mut().zip(self.rows.chunks_exact(frames)) {
            let (first, second) = row.split_at(frames.min(line.len() - *at));
            line[*at..][..first.len()].copy_from_slice(first);
            line[..second.len()].copy_from_slice(second);
            *at = (*at + frames) % line.len();
        }
    }
}

/// Bits that look random and never change, so that a room sounds the same in every build.
fn scramble(seed: usize) -> u32 {
    (0..3).fold(seed as u32 + 1, |x, _| (x ^ x >> 15).wrapping_mul(0x9e37_79b1))
}
