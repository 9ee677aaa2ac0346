//! Partitioned convolution of many inputs into two outputs, summed in the frequency domain.
//!
//! A filter changes by a crossfade that is linear from sample to sample. Over one block that is
//! `steady + ramp·change`, and both terms add up across convolvers, so any number of them needs
//! only two inverse transforms per output.

use crate::BlockFft;
use crate::kernels::{add_scaled, multiply_add, step_towards};

/// The sum of some convolvers' outputs for one block.
pub struct Bus {
    fft: BlockFft,
    steady: [Vec<f32>; 2],
    change: [Vec<f32>; 2],
    changing: bool,
}

impl Bus {
    /// A bus for blocks of `frames`.
    pub fn new(frames: usize) -> Self {
        let spectra = || [(); 2].map(|()| vec![0.0; BlockFft::spectrum_len(2 * frames)]);
        Self {
            fft: BlockFft::new(2 * frames),
            steady: spectra(),
            change: spectra(),
            changing: false,
        }
    }

    fn frames(&self) -> usize {
        self.fft.size() / 2
    }

    /// Writes the block to `outputs`, and empties the bus.
    pub fn drain(&mut self, outputs: &mut [impl AsMut<[f32]>; 2]) {
        let frames = self.frames();
        for (side, output) in outputs.iter_mut().map(AsMut::as_mut).enumerate() {
            output.copy_from_slice(&self.fft.inverse(&self.steady[side])[frames..]);
            self.steady[side].fill(0.0);
            if self.changing {
                let change = &self.fft.inverse(&self.change[side])[frames..];
                for (done, (out, x)) in (1..).zip(output.iter_mut().zip(change)) {
                    *out += x * (done as f32 / frames as f32);
                }
                self.change[side].fill(0.0);
            }
        }
        self.changing = false;
    }
}

/// Filters one input into both sides of a [`Bus`], with no latency.
pub struct Convolver {
    previous: Vec<f32>,
    /// A ring of the input's spectra, one for each partition.
    history: Vec<f32>,
    newest: usize,
    filter: [Vec<f32>; 2],
    /// What is added to `filter` in each block of a crossfade.
    step: [Vec<f32>; 2],
    steps_left: usize,
}

impl Convolver {
    /// A silent convolver for blocks of `frames` and filters of up to `taps`.
    pub fn new(frames: usize, taps: usize) -> Self {
        let spectra = || vec![0.0; taps.div_ceil(frames) * BlockFft::spectrum_len(2 * frames)];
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
        let (frames, length) = (bus.frames(), bus.steady[0].len());
        let scale = 1.0 / bus.fft.size() as f32;
        for ((taps, filter), step) in taps.iter().zip(&mut self.filter).zip(&mut self.step) {
            let mut partitions = taps.chunks(frames);
            for spectrum in step.chunks_exact_mut(length) {
                bus.fft.forward(&[partitions.next().unwrap_or_default()], spectrum);
            }
            step_towards(step, scale, filter, 1.0 / blocks.max(1) as f32);
            if blocks == 0 {
                add_scaled(filter, step, 1.0);
            }
        }
        self.steps_left = blocks;
    }

    /// Adds one block of `input`, filtered, to the bus.
    pub fn process(&mut self, input: &[f32], bus: &mut Bus) {
        let length = bus.steady[0].len();
        self.newest = self.newest.checked_sub(length).unwrap_or(self.history.len() - length);
        bus.fft.forward(&[&self.previous, input], &mut self.history[self.newest..][..length]);
        self.previous.copy_from_slice(input);

        let (oldest, newest) = self.history.split_at(self.newest);
        let inputs = newest.chunks_exact(length).chain(oldest.chunks_exact(length));
        for (partition, input) in inputs.enumerate() {
            for side in 0..2 {
                let filter = &mut self.filter[side][partition * length..][..length];
                multiply_add(&mut bus.steady[side], input, filter);
                if self.steps_left > 0 {
                    let step = &self.step[side][partition * length..][..length];
                    multiply_add(&mut bus.change[side], input, step);
                    add_scaled(filter, step, 1.0);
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
