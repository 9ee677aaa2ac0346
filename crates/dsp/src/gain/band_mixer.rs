//! A matrix mixer into 16 channels (third-order ambisonics), with a four-band EQ on each input.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use crate::filter::low_passes;
use crate::kernels::{Lanes, each, fma};
use crate::simd::transpose::Transpose;
use crate::{Aligned, flush};

const OUTPUTS: usize = 16;

/// A signal's gains may step by this fraction from block to block, as they do when the listener
/// walks. A larger change is ramped, at twice the cost.
const MAX_GAIN_STEP: f32 = 0.004;

/// A value for each output channel.
type OutputGains = [Lanes; 2];

/// Eight signals, whose filters run side by side.
#[derive(Clone, Default)]
#[repr(align(64))]
struct Group {
    gains: [OutputGains; 8],
    /// The previous block's gains, valid while `has_new_gains`.
    old_gains: [OutputGains; 8],
    /// The EQ's weights for the input and for each state, at the start and at the end of the block.
    weights: [[Lanes; 4]; 2],
    states: [Lanes; 3],
    has_new_gains: bool,
}

/// Equalises each signal in four bands, and mixes it into 16 output channels.
pub struct BandMixer {
    groups: Vec<Group>,
    /// The gain and the pole of each low-pass.
    low_passes: [[f32; 2]; 3],
    blocks: Aligned,
    columns: Aligned,
    /// The frames of the first eight output channels, interleaved, and then those of the other
    /// eight.
    sums: Aligned,
    outputs: Aligned,
}

impl BandMixer {
    /// A silent mixer for blocks of `frames`, a multiple of 8. First-order low-passes split the
    /// bands at `corners`, which are in cycles per sample.
    pub fn new(signals: usize, corners: [f64; 3], frames: usize) -> Self {
        Self {
            groups: vec![Group::default(); signals.div_ceil(8)],
            low_passes: corners.map(|cycles| low_passes::design(cycles).map(|x| x as f32)),
            blocks: Aligned::zeros(8 * frames),
            columns: Aligned::zeros(8 * frames),
            sums: Aligned::zeros(OUTPUTS * frames),
            outputs: Aligned::zeros(OUTPUTS * frames),
        }
    }

    /// Forgets the input so far, and sets every gain to 0.
    pub fn reset(&mut self) {
        self.groups.fill(Group::default());
    }

    /// Sets a signal's gain in each band, lowest first, and to each output channel. They are
    /// reached over the next block, or at once.
    #[inline]
    pub fn set_gains(
        &mut self,
        signal: usize,
        bands: [f32; 4],
        gains: [f32; OUTPUTS],
        at_once: bool,
    ) {
        let (group, lane) = (&mut self.groups[signal / 8], signal % 8);
        if !std::mem::replace(&mut group.has_new_gains, true) {
            group.old_gains = group.gains;
        }
        group.gains[lane] = bytemuck::cast(gains);
        // A low-pass is its gain times the input, plus a multiple of a state that decays by its
        // pole.
        let mut weights = [bands[3], 0.0, 0.0, 0.0];
        for (band, [gain, pole]) in self.low_passes.into_iter().enumerate() {
            let step = gain * (bands[band] - bands[band + 1]);
            (weights[0], weights[band + 1]) = (weights[0] + step, step * (1.0 + pole));
        }
        for end in &mut group.weights[usize::from(!at_once)..] {
            end.iter_mut().zip(weights).for_each(|(lanes, weight)| lanes[lane] = weight);
        }
        if at_once {
            group.old_gains[lane] = group.gains[lane];
        }
    }

    /// Mixes the next block, and returns it as planar audio. `read` writes a signal's block, or
    /// returns `false` if the signal is silent.
    pub fn mix(&mut self, mut read: impl FnMut(usize, &mut [f32]) -> bool) -> &[f32] {
        let (frames, poles) = (self.blocks.len() / 8, self.low_passes.map(|[_, pole]| pole));
        self.sums.fill(0.0);
        for (index, group) in self.groups.iter_mut().enumerate() {
            let mut is_heard = [false; 8];
            for (lane, block) in self.blocks.chunks_exact_mut(frames).enumerate() {
                is_heard[lane] = read(8 * index + lane, block);
            }
            if let Some(last) = is_heard.iter().rposition(|is_heard| *is_heard) {
                let silent = self.blocks.chunks_exact_mut(frames).zip(is_heard);
                silent.filter(|(_, is_heard)| !is_heard).for_each(|(block, _)| block.fill(0.0));
                let columns = self.columns.as_chunks_mut().0;
                Transpose::ToColumns(&self.blocks, frames, columns.as_chunks_mut().0).run();
                match group.has_new_gains {
                    true => filter::<true>(group, poles, columns),
                    false => filter::<false>(group, poles, columns),
                }
                add(group, last + 1, columns, self.sums.as_chunks_mut().0);
            } else {
                group.states = Default::default();
            }
            (group.weights[0], group.has_new_gains) = (group.weights[1], false);
        }
        for (sums, outputs) in self.sums.chunks(8 * frames).zip(self.outputs.chunks_mut(8 * frames))
        {
            Transpose::ToRows(bytemuck::cast_slice(sums), outputs, frames).run();
        }
        &self.outputs
    }
}

#[multiversion(targets("x86_64+avx+avx2+fma"))]
fn filter<const RAMPS: bool>(group: &mut Group, poles: [f32; 3], columns: &mut [Lanes]) {
    let (fused, frames) = (target_cfg_f!(target_feature = "fma"), columns.len());
    let ([mut weights, last], mut states) = (group.weights, group.states);
    let steps: [Lanes; 4] = each!(n => each!(i => (last[n][i] - weights[n][i]) / frames as f32));
    for column in columns {
        for (weights, steps) in weights.iter_mut().zip(&steps).filter(|_| RAMPS) {
            *weights = each!(i => weights[i] + steps[i]);
        }
        let x = *column;
        let mut y: Lanes = each!(i => weights[0][i] * x[i]);
        for n in 0..3 {
            y = each!(i => fma(fused, weights[n + 1][i], states[n][i], y[i]));
            states[n] = each!(i => fma(fused, poles[n], states[n][i], x[i]));
        }
        *column = y;
    }
    group.states = each!(n => each!(i => flush(states[n][i])));
}

#[multiversion(targets("x86_64+avx+avx2+fma"))]
fn add(group: &Group, count: usize, columns: &mut [Lanes], sums: &mut [Lanes]) {
    add_products(columns, &group.gains[..count], sums);
    if !group.has_new_gains {
        return;
    }
    let (old, new) = (&group.old_gains, &group.gains);
    let changes: [OutputGains; 8] = each!(n => each!(h => each!(i => old[n][h][i] - new[n][h][i])));
    let is_large = |(change, gains): (&OutputGains, &OutputGains)| {
        let excess =
            |h: usize, i: usize| change[h][i].powi(2) - (MAX_GAIN_STEP * gains[h][i]).powi(2);
        let both: Lanes = each!(i => excess(0, i) + excess(1, i));
        let half: [f32; 4] = each!(i => both[i] + both[i + 4]);
        (half[0] + half[2]) + (half[1] + half[3]) > 0.0
    };
    if changes.iter().zip(new).any(is_large) {
        let frames = columns.len() as f32;
        for (done, column) in (1..).zip(columns.iter_mut()) {
            *column = each!(i => column[i] * (1.0 - done as f32 / frames));
        }
        add_products(columns, &changes[..count], sums);
    }
}

/// Four frames of every output channel stay in registers while up to eight signals are added to
/// them.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
#[inline(never)]
fn add_products(columns: &[Lanes], gains: &[OutputGains], sums: &mut [Lanes]) {
    let fused = target_cfg_f!(target_feature = "fma");
    let (first, second) = sums.split_at_mut(columns.len());
    let halves = first.as_chunks_mut::<4>().0.iter_mut().zip(second.as_chunks_mut::<4>().0);
    for ((first, second), columns) in halves.zip(columns.as_chunks::<4>().0) {
        let mut tiles = [*first, *second];
        for (signal, gains) in (0..8).zip(gains) {
            for (tile, gains) in tiles.iter_mut().zip(gains) {
                for (sums, column) in tile.iter_mut().zip(columns) {
                    *sums = each!(i => fma(fused, column[signal], gains[i], sums[i]));
                }
            }
        }
        [*first, *second] = tiles;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Complex, Fft};

    const CORNERS: [f64; 3] = [1.0 / 128.0, 1.0 / 32.0, 1.0 / 8.0];

    #[test]
    fn each_output_has_each_signals_bands_and_gain() {
        let (bands, mut mixer) = ([1.0, 0.7, 0.3, 0.1], BandMixer::new(11, CORNERS, 1024));
        mixer.set_gains(2, [1.0; 4], [9.0; 16], true);
        mixer.set_gains(10, bands, each!(channel => channel as f32 + 1.0), true);
        let outputs = mixer.mix(|signal, block| {
            block.fill(0.0);
            block[0] = 1.0;
            signal == 10
        });
        for (channel, gain) in outputs.chunks(1024).zip(1..) {
            for (k, bin) in Fft::new(1024).spectrum(channel).iter().enumerate().take(500) {
                let warped = |cycles: f64| (std::f64::consts::PI * cycles).tan();
                let step = |n: usize| {
                    let ratio = warped(k as f64 / 1024.0) / warped(CORNERS[n]);
                    (bands[n] - bands[n + 1]) / Complex::new(1.0, ratio as f32)
                };
                let expected = (0..3).map(step).sum::<Complex>() + bands[3];
                assert!((bin / gain as f32 - expected).norm() < 1e-5);
            }
        }
    }

    #[test]
    fn changes_are_ramped_over_a_block() {
        let mut mixer = BandMixer::new(1, CORNERS, 32);
        mixer.set_gains(0, [1.0; 4], [1.0; 16], true);
        mixer.mix(|_, _| false);
        for (band, gain, from, to) in
            [(1.0, 3.0, 1.0, 3.0), (0.5, 3.0, 3.0, 1.5), (0.5, 3.0, 1.5, 1.5)]
        {
            mixer.set_gains(0, [band; 4], [gain; 16], false);
            let outputs = mixer.mix(|_, block| {
                block.fill(1.0);
                true
            });
            for (done, found) in (1..=32).cycle().zip(outputs) {
                assert!((found - from - (to - from) * done as f32 / 32.0).abs() < 1e-5);
            }
        }
    }
}
