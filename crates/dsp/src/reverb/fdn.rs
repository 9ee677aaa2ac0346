//! A feedback delay network (FDN) for late reverb, with Jot's absorption filter in each delay line.
//! It has many inputs and two uncorrelated outputs.

use crate::reverb::fdn_signs::{self, Signs, orthogonal, scramble, weight};
use crate::simd::vector::*;
use crate::{Aligned, Cascade, FilterBank, octave_filter};

pub(crate) const LINES: usize = 32;

const DESIGN_HZ: f64 = 48_000.0;

/// The RT60 is set in eight octave bands from this one up.
const LOWEST_HZ: f64 = 125.0;

/// With a longer RT60, the bass decays evenly enough with any input signs.
const UNEVEN_UP_TO_SECONDS: f64 = 1.6;

/// The lines' recent output is moved back once in this many blocks.
const RECENT_BLOCKS: usize = 4;

/// The RT60 in each octave band.
pub(super) fn decays_of(decay_seconds: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..8).map(|octave| decay_seconds(LOWEST_HZ * f64::from(1 << octave))).collect()
}

/// The loss of one pass through a line, in a network whose lines have this mean length.
pub(super) fn absorption_filter(
    frames: usize,
    mean_seconds: f64,
    decays: &[f64],
    rate_hz: f64,
) -> Cascade {
    // A pass that lost more than 30 dB would leave too little output to calibrate the level by.
    let db = |decay: &f64| -60.0 * frames as f64 / rate_hz / decay.max(2.0 * mean_seconds);
    octave_filter(LOWEST_HZ, &decays.iter().map(db).collect::<Vec<_>>(), rate_hz)
}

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
    /// The blocks that have been fed, and the input of each.
    inputs: Aligned,
    fed: Vec<usize>,
    fed_count: usize,
    line_blocks: Aligned,
    /// Each line's recent output, of which the latest block starts at `latest`. At least
    /// `spread_frames` come before that.
    recent: Aligned,
    latest: usize,
    spread_frames: usize,
    /// For each output and line, the delay and the gain of its tap.
    output_taps: [[(usize, f32); LINES]; 2],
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
        let decays = decays_of(decay_seconds);
        let model = Self::without_inputs(mean_seconds, &decays, DESIGN_HZ, 128);
        let uneven = [0, 1].into_iter().filter(|&octave| decays[octave] <= UNEVEN_UP_TO_SECONDS);
        let probe = |octave: usize| {
            let seconds = mean_seconds + 0.75 * decays[octave].max(2.0 * mean_seconds);
            let period_frames = DESIGN_HZ / LOWEST_HZ / f64::from(1 << octave);
            model.clone().probe(period_frames, (seconds * DESIGN_HZ) as usize)
        };
        let signs = fdn_signs::choose(inputs, &uneven.map(probe).collect::<Vec<_>>());
        let weights = signs.iter().map(|&signs| std::array::from_fn(|line| weight(signs, line)));
        Self::without_inputs(mean_seconds, &decays, rate_hz, frames).with_inputs(weights.collect())
    }

    fn with_inputs(self, weights: Vec<[f32; LINES]>) -> Self {
        let inputs = Aligned::zeros(weights.len() * self.frames);
        // A clone keeps only the length of a vector, so this one is never shortened.
        Self { fed: vec![0; weights.len()], inputs, weights, ..self }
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
        let loss = |&(length, rest): &(usize, f64)| {
            absorption_filter(length, mean_seconds, decays, rate_hz).delayed(rest)
        };
        let absorption_filters: Vec<_> = lengths.iter().map(loss).collect();
        // Echoes that took the same lines in another order leave them at the same moment, which
        // would make the outputs correlated and unequal. So each output taps each line with a delay
        // of up to 3 ms. These are close to whole frames at 44.1 kHz too.
        let fits = |frames: &f64| (frames * 44_100.0 / DESIGN_HZ + 0.125).fract() < 0.25;
        let mut tap_delays = (0..).map(f64::from).filter(fits);
        let tap_delays = [(); LINES]
            .map(|()| (tap_delays.next().unwrap_or(0.0) * rate_hz / DESIGN_HZ).round() as usize);
        let spread_frames = tap_delays[LINES - 1].next_multiple_of(LANES);
        let output_tap = |output: usize, line: usize| {
            // An odd stride visits every tap delay once, and a line's two outputs get different
            // ones.
            let index = (13 * line + 16 * output + 4 * output * line % 8) % LINES;
            (tap_delays[index], weight(output_signs(output), line))
        };
        Self {
            recent: Aligned::zeros(LINES * (spread_frames + RECENT_BLOCKS * frames)),
            latest: spread_frames,
            spread_frames,
            output_taps: [0, 1].map(|output| std::array::from_fn(|line| output_tap(output, line))),
            weights: Vec::new(),
            lines: lengths.iter().map(|&(length, _)| (vec![0.0; length], 0)).collect(),
            banks: absorption_filters.chunks(FilterBank::LANES).map(FilterBank::new).collect(),
            absorption_filters,
            inputs: Aligned::zeros(0),
            fed: Vec::new(),
            fed_count: 0,
            line_blocks: Aligned::zeros(LINES * frames),
            frames,
        }
    }

    /// The response from each line to the first output, in the octave whose period is given, at
    /// four samples a period. The feedback matrix is symmetric, so by reciprocity one run gives
    /// them all: a tone burst goes in with the output's signs and delays, and each line is
    /// recorded.
    fn probe(self, period_frames: f64, length: usize) -> [Vec<f32>; LINES] {
        let burst = |frame: usize| {
            let radians = std::f64::consts::TAU * frame as f64 / period_frames;
            (radians.sin() * (radians / 4.0).sin().powi(2)) as f32
        };
        let burst: Vec<_> = (0..(2.0 * period_frames) as usize).map(burst).collect();
        let one_each = (0..LINES).map(|line| std::array::from_fn(|own| f32::from(own == line)));
        let mut fdn = self.with_inputs(one_each.collect());
        let mut responses = [const { Vec::new() }; LINES];
        let stride = (period_frames / 4.0) as usize;
        for start in (0..length).step_by(fdn.frames) {
            for line in 0..if start < burst.len() + fdn.spread_frames { LINES } else { 0 } {
                let (delay, weight) = fdn.output_taps[0][line];
                for (frame, x) in (start..).zip(fdn.feed(line)) {
                    *x = weight * burst.get(frame.saturating_sub(delay)).unwrap_or(&0.0);
                }
            }
            fdn.read_lines();
            for (response, block) in
                responses.iter_mut().zip(fdn.line_blocks.chunks_exact(fdn.frames))
            {
                response.extend(
                    block
                        .iter()
                        .take(length - start)
                        .skip(start.next_multiple_of(stride) - start)
                        .step_by(stride),
                );
            }
            fdn.write_lines();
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
        let at = self.fed_count.min(self.fed.len() - 1);
        (self.fed[at], self.fed_count) = (input, at + 1);
        &mut self.inputs[at * self.frames..][..self.frames]
    }

    /// Silences the reverb at once.
    pub fn reset(&mut self) {
        for (line, at) in &mut self.lines {
            line.fill(0.0);
            *at = 0;
        }
        self.banks.iter_mut().for_each(FilterBank::reset);
        self.fed_count = 0;
        self.recent.fill(0.0);
    }

    /// Runs one block.
    pub fn process(&mut self, outputs: [&mut [f32]; 2]) {
        let frames = self.frames;
        self.read_lines();
        let stride = self.recent.len() / LINES;
        self.latest += frames;
        if self.latest == stride {
            for recent in self.recent.chunks_exact_mut(stride) {
                recent.copy_within(stride - self.spread_frames.., 0);
            }
            self.latest = self.spread_frames;
        }
        vectorised!(simd => self.tap_lines(simd, outputs));
        self.write_lines();
    }

    #[inline(always)]
    fn tap_lines<S: Simd>(&mut self, simd: S, outputs: [&mut [f32]; 2]) {
        let stride = self.recent.len() / LINES;
        for (recent, block) in
            self.recent.chunks_exact_mut(stride).zip(self.line_blocks.chunks_exact(self.frames))
        {
            for (to, from) in
                recent[self.latest..].as_chunks_mut().0.iter_mut().zip(block.as_chunks().0)
            {
                load(simd, from).store_array(to);
            }
        }
        let [first, second] = outputs.map(|output| output.as_chunks_mut().0);
        for (index, outputs) in first.iter_mut().zip(second).enumerate() {
            let mut sums = [splat(simd, 0.0); 2];
            for (line, recent) in (0..LINES).zip(self.recent.chunks_exact(stride)) {
                for (sum, taps) in sums.iter_mut().zip(&self.output_taps) {
                    let (delay, weight) = taps[line];
                    *sum = load_first(simd, &recent[self.latest + LANES * index - delay..])
                        .mul_add(weight, *sum);
                }
            }
            sums[0].store_array(outputs.0);
            sums[1].store_array(outputs.1);
        }
    }

    /// Applies the feedback matrix to `line_blocks`, and adds the inputs. Half the lines fit in the
    /// registers, so the first stage of the Hadamard transform is done as they are loaded.
    #[inline(always)]
    fn feed_back<S: Simd>(&mut self, simd: S) {
        const HALF: usize = LINES / 2;
        let (count, scale) = (self.frames / LANES, (LINES as f32).sqrt().recip());
        let (blocks, inputs) = (self.line_blocks.as_chunks_mut().0, self.inputs.as_chunks().0);
        for index in 0..count {
            for line in 0..HALF {
                let (low, high) = (line * count + index, (line + HALF) * count + index);
                let (a, b) = (load(simd, &blocks[low]), load(simd, &blocks[high]));
                (a + b).store_array(&mut blocks[low]);
                (a - b).store_array(&mut blocks[high]);
            }
            for first in [0, HALF] {
                let blocks = &mut blocks[first * count + index..][..=(HALF - 1) * count];
                let mut x = [splat(simd, 0.0); HALF];
                for (line, x) in x.iter_mut().enumerate() {
                    *x = load(simd, &blocks[line * count]);
                }
                x = butterflies(butterflies(butterflies(butterflies(x))));
                for x in &mut x {
                    *x = flushed(simd, *x * scale);
                }
                for (at, input) in self.fed[..self.fed_count].iter().enumerate() {
                    let block = load(simd, &inputs[at * count + index]);
                    for (x, weight) in x.iter_mut().zip(&self.weights[*input][first..first + HALF])
                    {
                        *x = block.mul_add(*weight, *x);
                    }
                }
                for (line, x) in x.iter().enumerate() {
                    x.store_array(&mut blocks[line * count]);
                }
            }
        }
        self.fed_count = 0;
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
        vectorised!(simd => self.feed_back(simd));
        for ((line, at), block) in self.lines.iter_mut().zip(self.line_blocks.chunks_exact(frames))
        {
            let (first, second) = block.split_at(frames.min(line.len() - *at));
            line[*at..][..first.len()].copy_from_slice(first);
            line[..second.len()].copy_from_slice(second);
            *at = if first.len() < line.len() - *at { *at + frames } else { second.len() };
        }
    }
}

/// One stage of a fast Walsh-Hadamard transform, in the form whose stages are all alike.
#[inline(always)]
fn butterflies<S: Simd, const N: usize>(x: [Vector<S>; N]) -> [Vector<S>; N] {
    let mut out = x;
    for pair in 0..N / 2 {
        (out[pair], out[pair + N / 2]) =
            (x[2 * pair] + x[2 * pair + 1], x[2 * pair] - x[2 * pair + 1]);
    }
    out
}
