//! A feedback delay network: many inputs in, two uncorrelated reverberations out.

use crate::gain::mixer::Mixer;
use crate::reverb::fdn_signs::{self, Signs, orthogonal, scramble, weight};
use crate::{Aligned, Cascade, FilterBank, kernels, octave_filter};

pub(crate) const LINES: usize = 32;

const DESIGN_HZ: f64 = 48_000.0;

/// The decay is set in eight octaves from here.
const LOWEST_HZ: f64 = 125.0;

/// A longer decay is even enough in the bass with any signs.
const UNEVEN_UP_TO_SECONDS: f64 = 1.6;

fn output_signs(output: usize) -> Signs {
    orthogonal(21 * output, scramble(99))
}

/// Thirty-two lines of prime lengths around a Hadamard matrix. That matrix mixes every line fully
/// into every other on each pass, where a Householder matrix this large would barely mix at all.
#[derive(Clone)]
pub struct Fdn {
    /// For each input, its weight in each line.
    weights: Vec<[f32; LINES]>,
    lines: Vec<(Vec<f32>, usize)>,
    losses: Vec<Cascade>,
    banks: Vec<FilterBank>,
    /// What goes into each line in this block.
    inputs: Mixer,
    rows: Aligned,
    /// What left each line in this block, and for `spread_frames` before it.
    recent: Vec<f32>,
    spread_frames: usize,
    /// Echoes that took the same lines in another order leave them at the same moment, which would
    /// make the outputs correlated and unequal. So each output hears each line with one of these
    /// delays, of up to 3 ms.
    places: [usize; LINES],
    frames: usize,
}

impl Fdn {
    /// The lines are from a half to one and a half times `mean_seconds` long, so echoes start at a
    /// half and keep an even flow from there. The shortest must hold a block of `frames`.
    ///
    /// It is designed at one rate and then scaled, so that a room has the same modes at any.
    pub fn new(
        inputs: usize,
        mean_seconds: f64,
        decay_seconds: impl Fn(f64) -> f64,
        rate_hz: f64,
        frames: usize,
    ) -> Self {
        let decays: Vec<_> =
            (0..8).map(|octave| decay_seconds(LOWEST_HZ * f64::from(1 << octave))).collect();
        let model = Self::unsigned(mean_seconds, &decays, DESIGN_HZ, 128);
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
            ..Self::unsigned(mean_seconds, &decays, rate_hz, frames)
        }
    }

    fn unsigned(mean_seconds: f64, decays: &[f64], rate_hz: f64, frames: usize) -> Self {
        let is_prime = |n: &usize| (2..=n.isqrt()).all(|factor| !n.is_multiple_of(factor));
        let mut primes = Vec::new();
        for line in 0..LINES {
            // Uneven steps, since even ones would ring at one pitch.
            let place =
                (line as f64 + f64::from(scramble(line)) / f64::from(u32::MAX)) / LINES as f64;
            let least = (mean_seconds * DESIGN_HZ * (0.5 + place)) as usize;
            primes.extend((least.max(primes.last().unwrap_or(&0) + 1)..).find(is_prime));
        }
        // What is left between whole frames, from a half to one and a half, goes to an all-pass.
        let split = |prime: &usize| {
            let exact = (*prime as f64 * rate_hz / DESIGN_HZ).max(frames as f64 + 0.5);
            let whole = if exact.fract() == 0.0 { exact } else { (exact - 0.5).floor() };
            (whole as usize, exact - whole)
        };
        let lengths: Vec<_> = primes.iter().map(split).collect();
        // A pass that lost more than 30 dB would leave too little for the level to be set by.
        let shortest_seconds = 2.0 * mean_seconds;
        let loss = |(length, rest): &(usize, f64)| {
            let db = |decay: &f64| -60.0 * *length as f64 / rate_hz / decay.max(shortest_seconds);
            octave_filter(LOWEST_HZ, &decays.iter().map(db).collect::<Vec<_>>(), rate_hz)
                .delayed(*rest)
        };
        let losses: Vec<_> = lengths.iter().map(loss).collect();
        // Delays that are next to whole frames at 44.1 kHz too.
        let fits = |frames: &f64| (frames * 44_100.0 / DESIGN_HZ + 0.125).fract() < 0.25;
        let mut places = (0..).map(f64::from).filter(fits);
        let places = [(); LINES]
            .map(|()| (places.next().unwrap_or(0.0) * rate_hz / DESIGN_HZ).round() as usize);
        let spread_frames = places[LINES - 1];
        Self {
            recent: vec![0.0; LINES * (spread_frames + frames)],
            spread_frames,
            places,
            weights: Vec::new(),
            lines: lengths.iter().map(|&(length, _)| (vec![0.0; length], 0)).collect(),
            banks: losses.chunks(FilterBank::LANES).map(FilterBank::new).collect(),
            losses,
            inputs: Mixer::new(LINES, frames),
            rows: Aligned::zeros(LINES * frames),
            frames,
        }
    }

    /// The response from each line to the first output, in the octave whose period is given, at
    /// four samples a period. The matrix is symmetric, so one run backwards gives them all: a
    /// burst goes in with the output's signs and delays, and each line is listened to.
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
                let row = &mut self.inputs.rows()[line * self.frames..][..self.frames];
                (start..)
                    .zip(row)
                    .for_each(|(frame, x)| *x = weight * burst(frame.saturating_sub(delay)));
            }
            self.read_lines();
            for (response, row) in responses.iter_mut().zip(self.rows.chunks_exact(self.frames)) {
                response.extend(
                    row.iter()
                        .take(length - start)
                        .skip(start.next_multiple_of(stride) - start)
                        .step_by(stride),
                );
            }
            self.write_lines();
        }
        responses
    }

    /// The least `mean_seconds` with which a decay this long has enough modes not to ring.
    pub fn least_mean_seconds(decay_seconds: f64) -> f64 {
        0.15 * decay_seconds / LINES as f64
    }

    /// The gain in energy from an input to an output, around a frequency in cycles a sample. Each
    /// pass keeps the lines' mean share, and an output hears one line's worth of it.
    pub fn power(&self, cycles: f64) -> f64 {
        let kept = self.losses.iter().map(|loss| loss.power(cycles)).sum::<f64>() / LINES as f64;
        kept / (1.0 - kept) / LINES as f64
    }

    /// Room for an input's block. Each input enters the lines with its own signs, so one signal on
    /// several of them adds up in energy, as it would from several places in a room.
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
        self.inputs.rows().fill(0.0);
        self.recent.fill(0.0);
    }

    /// Runs one block.
    pub fn process(&mut self, outputs: [&mut [f32]; 2]) {
        let frames = self.frames;
        self.read_lines();
        let kept = self.spread_frames + frames;
        for (recent, row) in self.recent.chunks_exact_mut(kept).zip(self.rows.chunks_exact(frames))
        {
            recent.copy_within(frames.., 0);
            recent[kept - frames..].copy_from_slice(row);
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
        // Odd steps visit every place once, and no line gets the same place twice.
        let place = (13 * line + 16 * output + 4 * output * line % 8) % LINES;
        self.places[place]
    }

    fn read_lines(&mut self) {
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
    }

    fn write_lines(&mut self) {
        let frames = self.frames;
        kernels::hadamard(&mut self.rows, frames);
        kernels::add_scaled(&mut self.rows, self.inputs.rows(), 1.0);
        self.inputs.rows().fill(0.0);
        for ((line, at), row) in self.lines.iter_mut().zip(self.rows.chunks_exact(frames)) {
            let (first, second) = row.split_at(frames.min(line.len() - *at));
            line[*at..][..first.len()].copy_from_slice(first);
            line[..second.len()].copy_from_slice(second);
            *at = (*at + frames) % line.len();
        }
    }
}
