//! A matrix mixer into 16 channels (third-order ambisonics), with a four-band EQ and a fixed filter
//! on each input.

use std::ops::Range;

use crate::filter::bank::write_rows;
use crate::filter::low_passes;
use crate::simd::vector::*;
use crate::{Aligned, Cascade, FilterBank};

const OUTPUTS: usize = LANES;

/// A signal's gains may step by this fraction from block to block, as they do when the listener
/// walks. A larger change is ramped within the block, at twice the cost.
const MAX_GAIN_STEP: f32 = 0.0015;

/// The gains of sixteen signals.
#[derive(Clone, Default)]
struct Gains {
    /// For each signal, its gain to each output channel.
    outputs: [Row; LANES],
    /// The EQ's weights for the input and for each state, with a lane for each signal.
    weights: [Row; 4],
}

/// Sixteen signals, whose filters run side by side.
#[derive(Clone, Default)]
#[repr(C, align(64))]
struct Group {
    /// The gains at the start of the next block, and those that they reach in `blocks_left`.
    gains: Gains,
    targets: Gains,
    states: [Row; 3],
    blocks_left: usize,
    signals: Range<usize>,
}

/// Groups that share the work of the fixed filters.
struct Section {
    groups: Vec<Group>,
    filters: FilterBank,
    /// If all its signals have the same fixed filter, that runs on the 16 channels of their mix.
    /// Otherwise there is one group, and a filter for each signal.
    is_uniform: bool,
}

/// Equalises each signal in four bands, and mixes it into 16 output channels.
pub struct BandMixer {
    sections: Vec<Section>,
    /// For each signal, its section, its group in that and its lane.
    places: Vec<[u32; 3]>,
    /// The gain and the pole of each low-pass.
    low_passes: [[f32; 2]; 3],
    ramp_blocks: usize,
    /// A group's planar block, which also holds the output, and the same with a vector for each
    /// frame.
    blocks: Aligned,
    columns: Aligned,
    /// The mix of one section and that of all, with a vector for each frame.
    section_sums: Aligned,
    sums: Aligned,
}

impl BandMixer {
    /// A silent mixer for blocks of `frames`, a multiple of 8. First-order low-passes split the
    /// bands at `corners`, which are in cycles per sample.
    pub fn new(signals: usize, corners: [f64; 3], frames: usize) -> Self {
        Self::with_filters(&vec![0; signals], &[Cascade::through()], corners, 1, frames)
    }

    /// Like [`Self::new`], with the index of a fixed filter for each signal. Neighbours with the
    /// same filter cost least. New gains are reached over `ramp_blocks`.
    pub fn with_filters(
        indices: &[usize],
        filters: &[Cascade],
        corners: [f64; 3],
        ramp_blocks: usize,
        frames: usize,
    ) -> Self {
        let section = |signals: Range<usize>, is_uniform| {
            let group = |first: usize| Group {
                signals: first..signals.end.min(first + LANES),
                ..Group::default()
            };
            let lanes = indices[signals.clone()].iter().cycle().take(LANES);
            Section {
                groups: signals.clone().step_by(LANES).map(group).collect(),
                filters: FilterBank::new(lanes.map(|index| &filters[*index])),
                is_uniform,
            }
        };
        let (mut sections, mut first) = (Vec::new(), 0);
        while let Some(run) = indices[first..].chunk_by(|a, b| a == b).next() {
            let end = indices.len().min(first + run.len().max(LANES));
            sections.push(section(first..end, end == first + run.len()));
            first = end;
        }
        let mut places = Vec::new();
        for (index, section) in (0..).zip(&sections) {
            for (place, group) in (0..).zip(&section.groups) {
                places.extend((0..group.signals.len() as u32).map(|lane| [index, place, lane]));
            }
        }
        // Transposing takes whole vectors, so the last may run into the padding.
        let block = || Aligned::zeros(LANES * frames.next_multiple_of(LANES));
        Self {
            sections,
            places,
            low_passes: corners.map(|cycles| low_passes::design(cycles).map(|x| x as f32)),
            ramp_blocks,
            blocks: block(),
            columns: block(),
            section_sums: Aligned::zeros(OUTPUTS * frames),
            sums: Aligned::zeros(OUTPUTS * frames),
        }
    }

    /// The signals that are mixed together. Their gains are best set in the same block.
    pub fn groups(&self) -> Vec<Range<usize>> {
        let groups = self.sections.iter().flat_map(|section| &section.groups);
        groups.map(|group| group.signals.clone()).collect()
    }

    /// Forgets the input so far, and sets every gain to 0.
    pub fn reset(&mut self) {
        for section in &mut self.sections {
            for group in &mut section.groups {
                *group = Group { signals: group.signals.clone(), ..Group::default() };
            }
            section.filters.reset();
        }
    }

    /// Sets a signal's gain in each band, lowest first, and to each output channel. They are
    /// reached by a ramp, or at once.
    #[inline]
    pub fn set_gains(
        &mut self,
        signal: usize,
        bands: [f32; 4],
        gains: [f32; OUTPUTS],
        at_once: bool,
    ) {
        let [section, place, lane] = self.places[signal].map(|index| index as usize);
        let group = &mut self.sections[section].groups[place];
        // A low-pass is its gain times the input, plus a multiple of a state that decays by its
        // pole.
        let mut weights = [bands[3], 0.0, 0.0, 0.0];
        for (band, [gain, pole]) in self.low_passes.into_iter().enumerate() {
            let step = gain * (bands[band] - bands[band + 1]);
            (weights[0], weights[band + 1]) = (weights[0] + step, step * (1.0 + pole));
        }
        let set = |to: &mut Gains| {
            to.outputs[lane] = gains;
            to.weights.iter_mut().zip(weights).for_each(|(lanes, weight)| lanes[lane] = weight);
        };
        set(&mut group.targets);
        match at_once {
            true => set(&mut group.gains),
            false => group.blocks_left = self.ramp_blocks,
        }
    }

    /// Mixes the next block, and returns it as planar audio. `read` writes a signal's block, or
    /// returns `false` if the signal is silent.
    pub fn mix(&mut self, mut read: impl FnMut(usize, &mut [f32]) -> bool) -> &[f32] {
        let frames = self.sums.len() / OUTPUTS;
        self.sums.fill(0.0);
        for section in 0..self.sections.len() {
            let mut is_sounding = false;
            for place in 0..self.sections[section].groups.len() {
                let mut count = 0;
                let signals = self.sections[section].groups[place].signals.clone();
                for ((lane, signal), block) in
                    signals.enumerate().zip(self.blocks.chunks_exact_mut(frames))
                {
                    match read(signal, block) {
                        true => count = lane + 1,
                        false => block.fill(0.0),
                    }
                }
                self.mix_group(section, place, count);
                is_sounding |= count > 0;
            }
            self.finish_section(section, is_sounding);
        }
        self.planar_sums()
    }

    /// Mixes the group that is in `blocks`, whose signals from `count` on are silent. Lanes with no
    /// signal hold any sound, and have weights of 0.
    fn mix_group(&mut self, section: usize, place: usize, mut count: usize) {
        let Section { groups, filters, is_uniform } = &mut self.sections[section];
        let (group, frames) = (&mut groups[place], self.sums.len() / OUTPUTS);
        if !*is_uniform && count < group.signals.len() && !filters.is_at_rest() {
            count = group.signals.len();
        }
        if count == 0 {
            (group.gains, group.blocks_left) = (group.targets.clone(), 0);
            group.states = Default::default();
            return;
        }
        let (poles, columns) =
            (self.low_passes.map(|[_, pole]| pole), self.columns.as_chunks_mut().0);
        let blocks = &self.blocks[..];
        match group.blocks_left {
            0 => {
                vectorised!(simd => group.equalise::<_, false>(simd, poles, blocks, frames, columns))
            }
            _ => {
                vectorised!(simd => group.equalise::<_, true>(simd, poles, blocks, frames, columns))
            }
        }
        let columns = &mut columns[..frames];
        if !*is_uniform {
            filters.process_columns(columns);
        }
        let sums = if *is_uniform { &mut self.section_sums } else { &mut self.sums };
        vectorised!(simd => group.add(simd, count, columns, sums.as_chunks_mut().0));
    }

    fn finish_section(&mut self, section: usize, is_sounding: bool) {
        let Section { filters, is_uniform, .. } = &mut self.sections[section];
        if *is_uniform && (is_sounding || !filters.is_at_rest()) {
            let (own, sums) = (self.section_sums.as_chunks_mut().0, self.sums.as_chunks_mut().0);
            filters.process_columns(own);
            vectorised!(simd => {
                for (own, sum) in own.iter_mut().zip(sums) {
                    (load(simd, sum) + load(simd, &std::mem::take(own))).store_array(sum);
                }
            });
        }
    }

    fn planar_sums(&mut self) -> &[f32] {
        let (columns, frames) = (self.sums.as_chunks::<LANES>().0, self.sums.len() / OUTPUTS);
        let (outputs, whole) = (&mut self.blocks[..OUTPUTS * frames], frames - frames % LANES);
        write_rows(&columns[..whole], outputs, frames);
        for (frame, column) in columns.iter().enumerate().skip(whole) {
            outputs[frame..].iter_mut().step_by(frames).zip(column).for_each(|(out, x)| *out = *x);
        }
        outputs
    }
}

impl Group {
    /// Transposes the planar `blocks` into `columns`, through the EQ.
    #[inline(always)]
    fn equalise<S: Simd, const RAMPS: bool>(
        &mut self,
        simd: S,
        poles: [f32; 3],
        blocks: &[f32],
        frames: usize,
        columns: &mut [Row],
    ) {
        let zero = splat(simd, 0.0);
        for (index, tile) in columns.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let (mut rows, blocks) =
                ([zero; LANES], &blocks[LANES * index..][..15 * frames + LANES]);
            for (lane, row) in rows.iter_mut().enumerate() {
                *row = load_first(simd, &blocks[lane * frames..]);
            }
            for (vector, column) in transposed(rows).iter().zip(tile) {
                vector.store_array(column);
            }
        }
        let (mut weights, mut steps, mut states) = ([zero; 4], [zero; 4], [zero; 3]);
        let share = 1.0 / (self.blocks_left.max(1) * frames) as f32;
        for n in 0..4 {
            weights[n] = load(simd, &self.gains.weights[n]);
            steps[n] = (load(simd, &self.targets.weights[n]) - weights[n]) * share;
        }
        for (state, row) in states.iter_mut().zip(&self.states) {
            *state = load(simd, row);
        }
        for column in &mut columns[..frames] {
            for n in 0..if RAMPS { 4 } else { 0 } {
                weights[n] += steps[n];
            }
            let x = load(simd, column);
            let mut y = weights[0] * x;
            for n in 0..3 {
                y = weights[n + 1].mul_add(states[n], y);
                states[n] = states[n].mul_add(poles[n], x);
            }
            y.store_array(column);
        }
        for (state, row) in states.iter().zip(&mut self.states) {
            flushed(simd, *state).store_array(row);
        }
        for (weights, row) in weights.iter().zip(&mut self.gains.weights) {
            weights.store_array(row);
        }
    }

    /// Moves the gains on by a block, and adds the first `count` signals to `sums`. `columns` is
    /// overwritten.
    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, count: usize, columns: &mut [Row], sums: &mut [Row]) {
        if self.blocks_left == 0 {
            return add_products(simd, columns, &self.gains.outputs[..count], sums);
        }
        let (share, mut is_large) = (1.0 / self.blocks_left as f32, false);
        let mut back = [Row::default(); LANES];
        let gains = self.gains.outputs.iter_mut().zip(&self.targets.outputs);
        for ((gains, targets), back) in gains.zip(&mut back) {
            let change = (load(simd, gains) - load(simd, targets)) * share;
            let new = load(simd, gains) - change;
            let excess = change.mul_sub(change, new * new * (MAX_GAIN_STEP * MAX_GAIN_STEP));
            is_large |= excess.reduce_sum() > 0.0;
            change.store_array(back);
            new.store_array(gains);
        }
        self.blocks_left -= 1;
        if self.blocks_left == 0 {
            self.gains.clone_from(&self.targets);
        }
        add_products(simd, columns, &self.gains.outputs[..count], sums);
        if is_large {
            let frames = columns.len() as f32;
            for (done, column) in (1..).zip(columns.iter_mut()) {
                (load(simd, column) * (1.0 - done as f32 / frames)).store_array(column);
            }
            add_products(simd, columns, &back[..count], sums);
        }
    }
}

/// Some frames of every output channel stay in registers while all signals are added to them.
#[inline(always)]
fn add_products<S: Simd>(simd: S, columns: &[Row], gains: &[Row], sums: &mut [Row]) {
    #[inline(always)]
    fn tiles<S: Simd, const N: usize>(simd: S, columns: &[Row], gains: &[Row], sums: &mut [Row]) {
        for (sums, columns) in
            sums.as_chunks_mut::<N>().0.iter_mut().zip(columns.as_chunks::<N>().0)
        {
            let mut tile = [splat(simd, 0.0); N];
            for (vector, sums) in tile.iter_mut().zip(&*sums) {
                *vector = load(simd, sums);
            }
            for (signal, gains) in (0..LANES).zip(gains) {
                for (vector, column) in tile.iter_mut().zip(columns) {
                    *vector = load(simd, gains).mul_add(column[signal], *vector);
                }
            }
            for (vector, sums) in tile.iter().zip(sums) {
                vector.store_array(sums);
            }
        }
    }
    match S::f32s::LEN {
        16 => tiles::<S, 8>(simd, columns, gains, sums),
        8 => tiles::<S, 4>(simd, columns, gains, sums),
        _ => tiles::<S, 2>(simd, columns, gains, sums),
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
        mixer.set_gains(10, bands, std::array::from_fn(|channel| channel as f32 + 1.0), true);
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
    fn a_fixed_filter_does_the_same_on_a_signal_and_on_a_mix() {
        let filters = [Cascade::low_pass(0.01), Cascade::low_pass(0.1)];
        let indices: Vec<_> = (0..70).map(|signal| usize::from(signal >= 40)).collect();
        for (signal, index) in indices.iter().enumerate() {
            let mut mixer = BandMixer::with_filters(&indices, &filters, CORNERS, 1, 24);
            mixer.set_gains(signal, [1.0; 4], [1.0; 16], true);
            let mut expected = [&[1.0; 24][..], &[0.0; 24]].concat();
            FilterBank::new([&filters[*index]]).process(&mut expected, 48);
            for (block, expected) in expected.chunks(24).enumerate() {
                let outputs = mixer.mix(|own, samples| {
                    samples.fill(1.0);
                    own == signal && block == 0
                });
                assert!(outputs.chunks(24).all(|channel| channel == expected), "{signal}");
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
