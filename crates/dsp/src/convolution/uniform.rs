//! Uniformly partitioned overlap-save convolution of many inputs into two outputs, summed in the
//! frequency domain.
//!
//! A filter changes by a crossfade that is linear from sample to sample. Over one block that is
//! `steady + ramp·change`, and both terms add up across convolvers, so any number of them needs
//! only two inverse transforms per output.

use crate::kernels::{add_scaled, multiply_add, multiply_add_step, step_towards};
use crate::{Aligned, BlockFft};

/// A stereo frequency-domain bus, which sums the outputs of [`Convolver`]s for one block.
pub struct Bus {
    fft: BlockFft,
    steady: [Aligned; 2],
    change: [Aligned; 2],
    changing: bool,
    spectrum: Aligned,
}

impl Bus {
    /// A bus for blocks of `frames`.
    pub fn new(frames: usize) -> Self {
        let spectra = || [(); 2].map(|()| Aligned::zeros(BlockFft::spectrum_len(2 * frames)));
        Self {
            fft: BlockFft::new(2 * frames),
            steady: spectra(),
            change: spectra(),
            changing: false,
            spectrum: Aligned::zeros(BlockFft::spectrum_len(2 * frames)),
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

/// Convolves one input with a pair of filters, such as HRIRs, into a [`Bus`]. It has no latency.
pub struct Convolver {
    /// The last two input blocks, which are the overlap-save window.
    window: Aligned,
    /// The frequency-domain delay line: a ring of input spectra, one for each partition.
    history: Aligned,
    newest: usize,
    filter: [Aligned; 2],
    /// What is added to `filter` in each block of a crossfade.
    step: [Aligned; 2],
    /// The blocks left in the crossfade of the first partition, and in that of the others.
    steps_left: [usize; 2],
}

impl Convolver {
    /// A silent convolver for blocks of `frames` and filters of up to `taps`.
    pub fn new(frames: usize, taps: usize) -> Self {
        let spectra = || Aligned::zeros(taps.div_ceil(frames) * BlockFft::spectrum_len(2 * frames));
        Self {
            window: Aligned::zeros(2 * frames),
            history: if taps > frames { spectra() } else { Aligned::zeros(0) },
            newest: 0,
            filter: [spectra(), spectra()],
            step: [spectra(), spectra()],
            steps_left: [0; 2],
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
        let (frames, length) = (bus.frames(), bus.steady[0].len());
        let scale = 1.0 / bus.fft.size() as f32;
        for ((taps, filter), step) in taps.iter().zip(&mut self.filter).zip(&mut self.step) {
            let mut partitions = taps.chunks(frames);
            let times = std::iter::once(blocks).chain(rest.into_iter().cycle());
            for ((step, filter), blocks) in
                step.chunks_exact_mut(length).zip(filter.chunks_exact_mut(length)).zip(times)
            {
                bus.fft.forward(&[partitions.next().unwrap_or_default()], step);
                step_towards(step, scale, filter, 1.0 / blocks.max(1) as f32);
                if blocks == 0 {
                    add_scaled(filter, step, 1.0);
                }
            }
        }
        self.steps_left = [blocks, rest.unwrap_or(self.steps_left[1])];
    }

    /// Forgets the input so far, and keeps the filters.
    pub fn reset(&mut self) {
        self.window.fill(0.0);
        self.history.fill(0.0);
        self.newest = 0;
    }

    /// Makes both filters silent at once.
    pub fn clear_filter(&mut self) {
        self.filter.iter_mut().for_each(|filter| filter.fill(0.0));
        self.steps_left = [0; 2];
    }

    /// The buffer to write the next input block to, before [`Self::process_input`].
    #[doc(hidden)]
    pub fn input(&mut self) -> &mut [f32] {
        let frames = self.window.len() / 2;
        self.window.copy_within(frames.., 0);
        &mut self.window[frames..]
    }

    /// Adds one block of `input`, filtered, to the bus.
    pub fn process(&mut self, input: &[f32], bus: &mut Bus) {
        self.input().copy_from_slice(input);
        self.process_input(bus);
    }

    /// Convolves the block that was written to [`Self::input`], and adds it to the bus.
    #[doc(hidden)]
    pub fn process_input(&mut self, bus: &mut Bus) {
        let length = bus.steady[0].len();
        // One partition needs no history, so the bus's scratch spectrum is used, which stays in
        // cache.
        self.newest = self.newest.checked_sub(length).unwrap_or(self.filter[0].len() - length);
        let history = if self.history.is_empty() { &mut bus.spectrum } else { &mut self.history };
        bus.fft.forward(&[&self.window], &mut history[self.newest..][..length]);

        let (oldest, newest) = history.split_at(self.newest);
        let inputs = newest.chunks_exact(length).chain(oldest.chunks_exact(length));
        for (partition, input) in inputs.enumerate() {
            for side in 0..2 {
                let filter = &mut self.filter[side][partition * length..][..length];
                if self.steps_left[partition.min(1)] > 0 {
                    let step = &self.step[side][partition * length..][..length];
                    multiply_add_step(
                        [&mut bus.steady[side], &mut bus.change[side]],
                        input,
                        filter,
                        step,
                    );
                } else {
                    multiply_add(&mut bus.steady[side], input, filter);
                }
            }
        }
        bus.changing |= self.steps_left != [0; 2];
        self.steps_left = self.steps_left.map(|left| left.saturating_sub(1));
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
