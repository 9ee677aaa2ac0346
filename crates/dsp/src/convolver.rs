//! Partitioned convolution of many inputs into two outputs, summed in the frequency domain.
//!
//! A filter changes by a crossfade that is linear from sample to sample. Over one block that is
//! `steady + ramp·change`, and both terms add up across convolvers, so any number of them needs
//! only two inverse transforms per output.

use crate::kernels::{add, multiply_add};
use crate::{Complex, Fft};

/// The sum of some convolvers' outputs for one block.
pub struct Bus {
    fft: Fft,
    steady: [Vec<Complex>; 2],
    change: [Vec<Complex>; 2],
    changing: bool,
}

impl Bus {
    /// A bus for blocks of `frames`.
    pub fn new(frames: usize) -> Self {
        let spectra = || [(); 2].map(|()| vec![Complex::ZERO; frames + 1]);
        Self { fft: Fft::new(2 * frames), steady: spectra(), change: spectra(), changing: false }
    }

    fn frames(&self) -> usize {
        self.fft.size() / 2
    }

    /// Writes the block to `outputs`, and empties the bus.
    pub fn drain(&mut self, outputs: &mut [impl AsMut<[f32]>; 2]) {
        let frames = self.frames();
        for (side, output) in outputs.iter_mut().map(AsMut::as_mut).enumerate() {
            output.copy_from_slice(&self.fft.inverse(&mut self.steady[side])[frames..]);
            self.steady[side].fill(Complex::ZERO);
            if self.changing {
                let change = &self.fft.inverse(&mut self.change[side])[frames..];
                for (done, (out, x)) in (1..).zip(output.iter_mut().zip(change)) {
                    *out += x * (done as f32 / frames as f32);
                }
                self.change[side].fill(Complex::ZERO);
            }
        }
        self.changing = false;
    }
}

/// Filters one input into both sides of a [`Bus`], with no latency.
pub struct Convolver {
    previous: Vec<f32>,
    /// A ring of the input's spectra, one for each partition.
    history: Vec<Complex>,
    newest: usize,
    filter: [Vec<Complex>; 2],
    /// What is added to `filter` in each block of a crossfade.
    step: [Vec<Complex>; 2],
    steps_left: usize,
}

impl Convolver {
    /// A silent convolver for blocks of `frames` and filters of up to `taps`.
    pub fn new(frames: usize, taps: usize) -> Self {
        let spectra = || vec![Complex::ZERO; taps.div_ceil(frames) * (frames + 1)];
        Self {
            previous: vec![0.0; frames],
            history: spectra(),
            newest: 0,
            filter: [spectra(), spectra()],
            step: [spectra(), spectra()],
            steps_left: 0,
        }
    }

    /// Crossfades to a pair of filters over the next `blocks`, or at once if that is 0.
    pub fn set_filter(&mut self, bus: &mut Bus, taps: [&[f32]; 2], blocks: usize) {
        let (frames, bins) = (bus.frames(), bus.fft.bins());
        let scale = 1.0 / bus.fft.size() as f32;
        for ((taps, filter), step) in taps.iter().zip(&mut self.filter).zip(&mut self.step) {
            let mut partitions = taps.chunks(frames);
            for spectrum in step.chunks_exact_mut(bins) {
                bus.fft.forward(&[partitions.next().unwrap_or_default()], spectrum);
            }
            let pairs = filter.iter_mut().zip(step);
            if blocks == 0 {
                pairs.for_each(|(now, wanted)| *now = *wanted * scale);
            } else {
                let share = 1.0 / blocks as f32;
                pairs.for_each(|(now, wanted)| *wanted = (*wanted * scale - *now) * share);
            }
        }
        self.steps_left = blocks;
    }

    /// Adds one block of `input`, filtered, to the bus.
    pub fn process(&mut self, input: &[f32], bus: &mut Bus) {
        let bins = bus.fft.bins();
        self.newest = self.newest.checked_sub(bins).unwrap_or(self.history.len() - bins);
        bus.fft.forward(&[&self.previous, input], &mut self.history[self.newest..][..bins]);
        self.previous.copy_from_slice(input);

        let (oldest, newest) = self.history.split_at(self.newest);
        let inputs = newest.chunks_exact(bins).chain(oldest.chunks_exact(bins));
        for (partition, input) in inputs.enumerate() {
            for side in 0..2 {
                let filter = &mut self.filter[side][partition * bins..][..bins];
                multiply_add(&mut bus.steady[side], input, filter);
                if self.steps_left > 0 {
                    let step = &self.step[side][partition * bins..][..bins];
                    multiply_add(&mut bus.change[side], input, step);
                    add(filter, step);
                }
            }
        }
        bus.changing |= self.steps_left > 0;
        self.steps_left = self.steps_left.saturating_sub(1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_equals_a_crossfade_of_two_direct_convolutions() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut noise = |n| (0..n).map(|_| random.f32() - 0.5).collect::<Vec<f32>>();
        let (input, old, new) = (noise(320), noise(100), noise(70));
        let mut bus = Bus::new(32);
        let mut convolver = Convolver::new(32, 100);
        convolver.set_filter(&mut bus, [&old, &new], 0);
        let (mut left, mut right) = (vec![0.0; 320], vec![0.0; 320]);
        for at in (0..320).step_by(32) {
            if at == 128 {
                convolver.set_filter(&mut bus, [&new, &new], 3);
            }
            convolver.process(&input[at..at + 32], &mut bus);
            bus.drain(&mut [&mut left[at..at + 32], &mut right[at..at + 32]]);
        }
        for n in 0..320 {
            let direct =
                |h: &[f32]| input[..=n].iter().rev().zip(h).map(|(x, h)| x * h).sum::<f32>();
            let faded = ((n as f32 - 127.0) / 96.0).clamp(0.0, 1.0);
            assert!((left[n] - direct(&old) * (1.0 - faded) - direct(&new) * faded).abs() < 1e-5);
            assert!((right[n] - direct(&new)).abs() < 1e-5);
        }
    }
}
