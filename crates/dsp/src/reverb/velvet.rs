//! A diffuser of velvet noise: sparse FIR filters whose taps have random signs, and one random
//! place in each step of an even grid. It turns an impulse into a short, dense burst with no
//! feedback.

use crate::DelayLine;
use crate::reverb::fdn_signs::scramble;
use crate::simd::vector::*;

/// The taps of a filter in a second, and the most that one has. The two outputs are heard together,
/// which doubles the density.
const TAPS_PER_SECOND: f64 = 1500.0;
const MOST_TAPS: usize = 160;

/// The delay in frames, and the gain.
type Taps = Vec<(usize, f32)>;

/// Several inputs and two outputs. The filters from each input to each output are uncorrelated, and
/// have an energy of 1.
pub struct VelvetDiffuser {
    inputs: Vec<(DelayLine, [Taps; 2])>,
    frames: usize,
}

impl VelvetDiffuser {
    /// The filters are `seconds` long. `envelope` gives their relative amplitude at a time.
    pub fn new(
        inputs: usize,
        seconds: f64,
        envelope: impl Fn(f64) -> f64,
        rate_hz: f64,
        frames: usize,
    ) -> Self {
        let count = ((seconds * TAPS_PER_SECOND) as usize).clamp(1, MOST_TAPS);
        let filter = |seed: usize| {
            let tap = |step: usize| {
                let random = scramble(1000 + seed * MOST_TAPS + step);
                let place = step as f64 + f64::from(random << 1) / f64::from(u32::MAX);
                let at = place / count as f64 * seconds;
                (at, if random >> 31 == 0 { envelope(at) } else { -envelope(at) })
            };
            let taps: Vec<_> = (0..count).map(tap).collect();
            let norm = taps.iter().map(|(_, gain)| gain * gain).sum::<f64>().sqrt();
            taps.iter()
                .map(|(at, gain)| ((at * rate_hz).round() as usize, (gain / norm) as f32))
                .collect()
        };
        let line = DelayLine::new(frames, (seconds * rate_hz) as usize + 1);
        let input = |index: usize| (line.clone(), [2 * index, 2 * index + 1].map(filter));
        Self { inputs: (0..inputs).map(input).collect(), frames }
    }

    /// Forgets the input so far.
    pub fn reset(&mut self) {
        self.inputs.iter_mut().for_each(|(line, _)| line.reset());
    }

    /// Takes a planar block of the inputs, and writes the outputs.
    pub fn process(&mut self, inputs: &[f32], outputs: [&mut [f32]; 2]) {
        for ((line, _), block) in self.inputs.iter_mut().zip(inputs.chunks_exact(self.frames)) {
            line.write(block);
        }
        for (side, output) in outputs.into_iter().enumerate() {
            match self.frames.is_multiple_of(8 * LANES) {
                true => vectorised!(simd => self.convolve::<_, 8>(simd, side, output)),
                false => vectorised!(simd => self.convolve::<_, 2>(simd, side, output)),
            }
        }
    }

    /// Keeps `N` vectors of the output in registers.
    #[inline(always)]
    fn convolve<S: Simd, const N: usize>(&self, simd: S, side: usize, output: &mut [f32]) {
        for (index, rows) in output.as_chunks_mut().0.as_chunks_mut::<N>().0.iter_mut().enumerate()
        {
            let mut sums = [splat(simd, 0.0); N];
            for (line, filters) in &self.inputs {
                for &(delay_frames, gain) in &filters[side] {
                    let delayed = &line.block(delay_frames)[index * N * LANES..][..N * LANES];
                    for (sum, row) in sums.iter_mut().zip(delayed.as_chunks().0) {
                        *sum = load(simd, row).mul_add(gain, *sum);
                    }
                }
            }
            for (sum, row) in sums.iter().zip(rows) {
                sum.store_array(row);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::dot;

    #[test]
    fn the_filters_have_unit_energy_and_are_uncorrelated_at_any_block_size() {
        let filters = |frames: usize| {
            let responses = |input: usize| {
                let mut diffuser = VelvetDiffuser::new(3, 0.04, |_| 1.0, 48_000.0, frames);
                let [mut first, mut second] = [vec![0.0; 2048], vec![0.0; 2048]];
                let mut inputs = vec![0.0; 3 * frames];
                inputs[input * frames] = 1.0;
                for blocks in first.chunks_mut(frames).zip(second.chunks_mut(frames)) {
                    diffuser.process(&inputs, blocks.into());
                    inputs.fill(0.0);
                }
                [first, second]
            };
            (0..3).flat_map(responses).collect::<Vec<_>>()
        };
        let all = filters(128);
        assert!(all == filters(32) && all == filters(256));
        for (index, filter) in all.iter().enumerate() {
            assert!((dot(filter, filter) - 1.0).abs() < 0.04);
            assert!(all[..index].iter().all(|other| dot(filter, other).abs() < 0.1));
        }
    }
}
