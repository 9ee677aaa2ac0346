//! A feedback delay network (FDN) for late reverb, with Jot's absorption filter in each delay line.
//! It has many inputs and two uncorrelated outputs.

use crate::gain::mixer::Mixer;
use crate::reverb::fdn_signs::{self, Signs, orthogonal, scramble, weight};
use crate::{Aligned, Cascade, FilterBank, kernels, octave_filter};

pub(crate) const LINES: usize = 32;

const DESIGN_HZ: f64 = 48_000.0;

/// The RT60 is set in eight octave bands from this one up.
const LOWEST_HZ: f64 = 125.0;

/// With a longer RT60, the bass decays evenly enough with any input signs.
const UNEVEN_UP_TO_SECONDS: f64 = 1.6;

fn output_signs(output: usize) -> Signs {
    orthogonal(21 * output, scramble(99))
}

/// An FDN reverb of 32 delay lines with prime lengths and a Hadamard feedback matrix. That matrix
/// mixes every line fully into every other on each pass, where a Householder matrix this large
/// would barely mix at all.
#[derive(Clone)]
pub struct Fdn {
    /// The input matrix: for each input, its gain into each line.
    weights: Vec<[f32; LINES]>,
    lines: Vec<(Vec<f32>, usize)>,
    /// Each line's absorption filter, which sets the RT60.
    absorption_filters: Vec<Cascade>,
    banks: Vec<FilterBank>,
    /// What goes into each line in this block.
    inputs: Mixer,
    line_blocks: Aligned,
    /// Each line's output in this block, and for `spread_frames` before it.
    recent: Vec<f32>,
    spread_frames: usize,
    /// Echoes that took the same lines in another order leave them at the same moment, which would
    /// make the outputs correlated and unequal. So each output taps each line with one of these
    /// delays, of up to 3 ms.
    tap_delays: [usize; LINES],
    frames: usize,
}

impl Fdn {
    /// `decay_seconds` gives the RT60 at a frequency. The lines are from 0.5 to 1.5 times
    /// `mean_seconds` long, so echoes start at half of it and keep an even density from there. The
    /// shortest line must hold a block of `frames`.
    ///
    /// The FDN is designed at 48 kHz and then scaled, so that a room has the same modes at any
    /// rate.
    pub fn new(
        inputs: usize,
        mean_seconds: f64,
        decay_seconds: impl Fn(f64) -> f64,
        rate_hz: f64,
        frames: usize,
    ) -> Self {
        let decays: Vec<_> =
            (0..8).map(|octave| decay_seconds(LOWEST_HZ * f64::from(1 << octave))).collect();
        let model = Self::without_inputs(mean_seconds, &decays, DESIGN_HZ, 128);
        let uneven = [0, 1].into_iter().filter(|&octave| decays[octave] <= UNEVEN_UP_TO_SECONDS);
        let probe = |octave: usize| {
            let seconds = mean_seconds + 0.75 * decays[octave].max(2.0 * mean_seconds);
            let period_frames = DESIGN_HZ / LOWEST_HZ / f64::from(1 << octave);
            model.clone().probe(period_frames, (seconds * DESIGN_HZ) as usize)
        };
        let signs = fdn_signs::choose(inputs, &uneven.map(probe).collect::<Vec<_>>());
        let weights = signs.iter().map(|&signs| std::array::from_fn(|line| weight(signs, line)));
        Self {
            weights: weights.collect(),
            ..Self::without_inputs(mean_seconds, &decays, rate_hz, frames)
        }
    }

    fn without_inputs(mean_seconds: f64, decays: &[f64], rate_hz: f64, frames: usize) -> Self {
        let is_prime = |n: &usize| (2..=n.isqrt()).all(|factor| !n.is_multiple_of(factor));
        let mut primes = Vec::new();
        for line in 0..LINES {
            // Uneven steps, since even ones would ring at one pitch.
            let place =
                (line as f64 + f64::from(scramble(line)) / f64::from(u32::MAX)) / LINES as f64;
            let least = (mean_seconds * DESIGN_HZ * (0.5 + place)) as usize;
            primes.extend((least.max(primes.last().unwrap_or(&0) + 1)..).find(is_prime));
        }
        // The fractional part of each length, from 0.5 to 1.5 frames, is made by an all-pass.
        let split = |prime: &usize| {
            let exact = (*prime as f64 * rate_hz / DESIGN_HZ).max(frames as f64 + 0.5);
            let whole = if exact.fract() == 0.0 { exact } else { (exact - 0.5).floor() };
            (whole as usize, exact - whole)
        };
        let lengths: Vec<_> = primes.iter().map(split).collect();
        // A pass that lost more than 30 dB would leave too little output to calibrate the level by.
        let shortest_seconds = 2.0 * mean_seconds;
        let loss = |(length, rest): &(usize, f64)| {
            let db = |decay: &f64| -60.0 * *length as f64 / rate_hz / decay.max(shortest_seconds);
            octave_filter(LOWEST_HZ, &decays.iter().map(db).collect::<Vec<_>>(), rate_hz)
                .delayed(*rest)
        };
        let absorption_filters: Vec<_> = lengths.iter().map(loss).collect();
        // The output taps use delays that are close to whole frames at 44.1 kHz too.
        let fits = |frames: &f64| (frames * 44_100.0 / DESIGN_HZ + 0.125).fract() < 0.25;
        let mut tap_delays = (0..).map(f64::from).filter(fits);
        let tap_delays = [(); LINES]
            .map(|()| (tap_delays.next().unwrap_or(0.0) * rate_hz / DESIGN_HZ).round() as usize);
        let spread_frames = tap_delays[LINES - 1];
        Self {
            recent: vec![0.0; LINES * (spread_frames + frames)],
            spread_frames,
            tap_delays,
            weights: Vec::new(),
            lines: lengths.iter().map(|&(length, _)| (vec![0.0; length], 0)).collect(),
            banks: absorption_filters.chunks(FilterBank::LANES).map(FilterBank::new).collect(),
            absorption_filters,
            inputs: Mixer::new(LINES, frames),
            line_blocks: Aligned::zeros(LINES * frames),
            frames,
        }
    }

    /// The response from each line to the first output, in the octave whose period is given, at
    /// four samples a period. The feedback matrix is symmetric, so by reciprocity one run gives
    /// them all: a tone burst goes in with the output's signs and delays, and each line is
    /// recorded.
    fn probe(mut self, period_frames: f64, length: usize) -> [Vec<f32>; LINES] {
        let burst = |frame: usize| {
            let radians = std::f64::consts::TAU * frame as f64 / period_frames;
            (radians.sin() * (radians / 4.0).sin().powi(2)) as f32
        };
        let burst: Vec<_> = (0..(2.0 * period_frames) as usize).map(burst).collect();
        let burst = |frame: usize| burst.get(frame).unwrap_or(&0.0);
        let mut responses = [const { Vec::new() }; LINES];
        let stride = (period_frames / 4.0) as usize;
        for start in (0..length).step_by(self.frames) {
            for line in 0..LINES {
                let (delay, weight) = (self.output_delay(0, line), weight(output_signs(0), line));
                let block = &mut self.inputs.outputs()[line * self.frames..][..self.frames];
                (start..)
                    .zip(block)
                    .for_each(|(frame, x)| *x = weight * burst(frame.saturating_sub(delay)));
            }
            self.read_lines();
            for (response, block) in
                responses.iter_mut().zip(self.line_blocks.chunks_exact(self.frames))
            {
                response.extend(
                    block
                        .iter()
                        .take(length - start)
                        .skip(start.next_multiple_of(stride) - start)
                        .step_by(stride),
                );
            }
            self.write_lines();
        }
        responses
    }

    /// The least `mean_seconds` that gives this RT60 enough modal density not to sound metallic.
    pub fn least_mean_seconds(decay_seconds: f64) -> f64 {
        0.15 * decay_seconds / LINES as f64
    }

    /// The energy gain from an input to an output, around a frequency in cycles per sample. Each
    /// pass keeps the mean power gain of the absorption filters, and an output has one line's share
    /// of the energy.
    pub fn power(&self, cycles: f64) -> f64 {
        let kept = self.absorption_filters.iter().map(|loss| loss.power(cycles)).sum::<f64>()
            / LINES as f64;
        kept / (1.0 - kept) / LINES as f64
    }

    /// The buffer to write an input's block to. Each input enters the lines with its own signs, so
    /// one signal on several inputs adds up in energy, as it would from several places in a room.
    pub fn feed(&mut self, input: usize) -> &mut [f32] {
        let (block, weights) = self.inputs.add();
        weights.copy_from_slice(&self.weights[input]);
        block
    }

    /// Silences the reverb at once.
    pub fn reset(&mut self) {
        for (line, at) in &mut self.lines {
            line.fill(0.0);
            *at = 0;
        }
        self.banks.iter_mut().for_each(FilterBank::reset);
        self.inputs.outputs().fill(0.0);
        self.recent.fill(0.0);
    }

    /// Runs one block.
    pub fn process(&mut self, outputs: [&mut [f32]; 2]) {
        let frames = self.frames;
        self.read_lines();
        let kept = self.spread_frames + frames;
        for (recent, block) in
            self.recent.chunks_exact_mut(kept).zip(self.line_blocks.chunks_exact(frames))
        {
            recent.copy_within(frames.., 0);
            recent[kept - frames..].copy_from_slice(block);
        }
        for (index, output) in outputs.into_iter().enumerate() {
            let signs = output_signs(index);
            output.fill(0.0);
            for (line, recent) in self.recent.chunks_exact(kept).enumerate() {
                let delayed = &recent[self.spread_frames - self.output_delay(index, line)..];
                kernels::add_scaled(output, delayed, weight(signs, line));
            }
        }
        self.write_lines();
    }

    fn output_delay(&self, output: usize, line: usize) -> usize {
        // An odd stride visits every tap delay once, and a line's two outputs get different ones.
        let index = (13 * line + 16 * output + 4 * output * line % 8) % LINES;
        self.tap_delays[index]
    }

    fn read_lines(&mut self) {
        let frames = self.frames;
        for ((line, at), block) in self.lines.iter().zip(self.line_blocks.chunks_exact_mut(frames))
        {
            let (first, second) = block.split_at_mut(frames.min(line.len() - at));
            first.copy_from_slice(&line[*at..][..first.len()]);
            second.copy_from_slice(&line[..second.len()]);
        }
        for (bank, line_blocks) in
            self.banks.iter_mut().zip(self.line_blocks.chunks_mut(FilterBank::LANES * frames))
        {
            bank.process(line_blocks, frames);
        }
    }

    fn write_lines(&mut self) {
        let frames = self.frames;
        kernels::hadamard(&mut self.line_blocks, frames);
        kernels::add_scaled(&mut self.line_blocks, self.inputs.outputs(), 1.0);
        self.inputs.outputs().fill(0.0);
        for ((line, at), block) in self.lines.iter_mut().zip(self.line_blocks.chunks_exact(frames))
        {
            let (first, second) = block.split_at(frames.min(line.len() - *at));
            line[*at..][..first.len()].copy_from_slice(first);
            line[..second.len()].copy_from_slice(second);
            *at = (*at + frames) % line.len();
        }
    }
}
