//! Banks of IIR filters, eight to a SIMD vector. They are trapezoidal (TPT) state-variable filters,
//! which stay accurate in single precision even for 100 Hz at a rate of 384 kHz, where a
//! direct-form biquad does not.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use crate::Cascade;
use crate::filter::cascade::Section;
use crate::kernels::{Lanes, each, fma};
use crate::simd::transpose::{Tile, Transpose};

/// The number of frames that are transposed into vector lanes at a time.
const SPAN: usize = 128;

/// One second-order section of every filter in a bank, in state-space form.
#[derive(Clone, Default)]
#[repr(align(32))]
struct SectionLanes {
    /// The first state changes by these times itself, and times the input minus the second state.
    first: [Lanes; 2],
    /// The second state changes by this times the sum of the old and the new first state.
    corner: Lanes,
    /// The output's coefficients for the input and for both states.
    output: [Lanes; 3],
    state: [Lanes; 2],
}

#[derive(Clone)]
#[repr(align(32))]
struct Columns([Tile; SPAN / 8]);

/// Up to eight different filters that run side by side, one in each lane of a vector.
#[derive(Clone)]
pub struct FilterBank {
    gains: Lanes,
    sections: Vec<SectionLanes>,
}

impl FilterBank {
    /// The most filters in one bank.
    pub(crate) const LANES: usize = 8;

    /// Forgets the input so far.
    pub fn reset(&mut self) {
        self.sections.iter_mut().for_each(|lanes| lanes.state = Default::default());
    }

    /// A bank of these filters, at rest.
    pub fn new<'a>(filters: impl IntoIterator<Item = &'a Cascade>) -> Self {
        let filters: Vec<_> = filters.into_iter().collect();
        let depth = filters.iter().map(|f| f.sections.len()).max().unwrap_or(0);
        let mut bank =
            Self { gains: Lanes::default(), sections: vec![SectionLanes::default(); depth] };
        for (lane, filter) in filters.iter().enumerate() {
            bank.gains[lane] = filter.gain as f32;
            for (index, lanes) in bank.sections.iter_mut().enumerate() {
                let section = filter.sections.get(index).unwrap_or(&Section::IDENTITY);
                let g = section.corner;
                let a = 1.0 / (1.0 + g * (g + section.damping));
                let (band, low) = ([g * a, a, -g * a], [g * g * a, g * a, 1.0 - g * g * a]);
                let gain = if index + 1 == depth { filter.gain } else { 1.0 };
                for i in 0..3 {
                    let direct = section.direct * f64::from(i == 0);
                    let output = direct + section.band * band[i] + section.low * low[i];
                    lanes.output[i][lane] = (gain * output) as f32;
                }
                (lanes.first[0][lane], lanes.first[1][lane]) =
                    ((2.0 * (a - 1.0)) as f32, (2.0 * g * a) as f32);
                lanes.corner[lane] = g as f32;
            }
        }
        bank
    }

    /// Filters planar audio in place, with one channel of `frames` for each filter. `frames` is a
    /// multiple of 8.
    pub fn process(&mut self, channels: &mut [f32], frames: usize) {
        self.run(None, channels, frames);
    }

    /// With a `shared` input, every filter reads that, and `channels` is only written.
    fn run(&mut self, shared: Option<&[f32]>, channels: &mut [f32], frames: usize) {
        if self.sections.is_empty() {
            for (channel, gain) in channels.chunks_exact_mut(frames).zip(self.gains) {
                if let Some(block) = shared {
                    channel.copy_from_slice(block);
                }
                channel.iter_mut().for_each(|sample| *sample *= gain);
            }
            return;
        }
        for start in (0..frames).step_by(SPAN) {
            let shared = shared.map(|block| &block[start..]);
            run_span(
                &mut self.sections,
                shared,
                &mut channels[start..],
                frames,
                SPAN.min(frames - start),
            );
        }
    }
}

/// Any number of filters, in as many banks as they need.
#[derive(Clone)]
pub struct Filters(Vec<FilterBank>);

impl Filters {
    /// These filters, at rest.
    pub fn new<'a>(filters: impl IntoIterator<Item = &'a Cascade>) -> Self {
        let filters: Vec<_> = filters.into_iter().collect();
        Self(filters.chunks(FilterBank::LANES).map(|run| FilterBank::new(run.to_vec())).collect())
    }

    /// Forgets the input so far.
    pub fn reset(&mut self) {
        self.0.iter_mut().for_each(FilterBank::reset);
    }

    /// Filters planar audio in place, with one channel of `frames` for each filter. `frames` is a
    /// multiple of 8.
    pub fn process(&mut self, channels: &mut [f32], frames: usize) {
        for (bank, channels) in
            self.0.iter_mut().zip(channels.chunks_mut(FilterBank::LANES * frames))
        {
            bank.run(None, channels, frames);
        }
    }

    /// Runs one block through every filter, and writes a channel of planar output for each.
    pub fn spread(&mut self, block: &[f32], channels: &mut [f32]) {
        for (bank, channels) in
            self.0.iter_mut().zip(channels.chunks_mut(FilterBank::LANES * block.len()))
        {
            bank.run(Some(block), channels, block.len());
        }
    }
}

/// Filters the first `count` samples of channels that start `stride` apart.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
fn run_span(
    sections: &mut [SectionLanes],
    shared: Option<&[f32]>,
    channels: &mut [f32],
    stride: usize,
    count: usize,
) {
    let mut columns = Columns([Tile::default(); _]);
    let tiles = &mut columns.0[..count / 8];
    if let Some(block) = shared {
        tiles.as_flattened_mut().iter_mut().zip(block).for_each(|(column, x)| *column = [*x; 8]);
    } else {
        Transpose::ToColumns(channels, stride, tiles).run();
    }
    // Each section depends on its own previous sample, so several run together to hide that wait.
    let (fused, mut rest) = (target_cfg_f!(target_feature = "fma"), &mut sections[..]);
    while !rest.is_empty() {
        let columns = tiles.as_flattened_mut();
        match rest.len() {
            1 => run_sections::<1>(fused, &mut rest, columns),
            2 => run_sections::<2>(fused, &mut rest, columns),
            3 | 6 => run_sections::<3>(fused, &mut rest, columns),
            5 => run_sections::<5>(fused, &mut rest, columns),
            _ => run_sections::<4>(fused, &mut rest, columns),
        }
    }
    Transpose::ToRows(tiles, channels, stride).run();
}

/// Takes `N` sections from the front of `rest`, and runs them with their states in registers.
#[inline(always)]
fn run_sections<const N: usize>(
    fused: bool,
    rest: &mut &mut [SectionLanes],
    columns: &mut [Lanes],
) {
    let sections = &mut rest.split_off_mut(..N).unwrap_or_default()[..N];
    let mut states: [[Lanes; 2]; N] = each!(n => sections[n].state);
    for column in columns {
        for (SectionLanes { first, corner, output, .. }, state) in sections.iter().zip(&mut states)
        {
            let (x, [p, q]) = (*column, *state);
            let kept: Lanes = each!(i => fma(fused, first[0][i], p[i], p[i]));
            let new: Lanes = each!(i => fma(fused, first[1][i], x[i] - q[i], kept[i]));
            *state = [new, each!(i => fma(fused, corner[i], p[i] + new[i], q[i]))];
            let held: Lanes = each!(i => fma(fused, output[1][i], p[i], output[2][i] * q[i]));
            *column = each!(i => fma(fused, output[0][i], x[i], held[i]));
        }
    }
    for (lanes, state) in sections.iter_mut().zip(states) {
        lanes.state = each!(n => each!(i => crate::flush(state[n][i])));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Fft;

    #[test]
    fn each_lane_has_its_own_textbook_response() {
        let filters = [
            Cascade::low_pass(1.0 / 64.0),
            Cascade::shelves(-3.0, [(1.0 / 64.0, -12.0)].into_iter()),
        ];
        let mut channels = vec![0.0; 2 * 4096];
        (channels[0], channels[4096]) = (1.0, 1.0);
        FilterBank::new(&filters).process(&mut channels, 4096);
        let expected = [[0.0, -3.01, -24.2], [-3.0, -9.0, -14.2]];
        for ((channel, filter), expected) in channels.chunks(4096).zip(&filters).zip(expected) {
            let spectrum = Fft::new(4096).spectrum(channel);
            for (bin, db) in [1, 64, 128].into_iter().zip(expected) {
                assert!((20.0 * spectrum[bin].norm().log10() - db).abs() < 0.15, "{bin}");
                let designed = filter.power(bin as f64 / 4096.0) as f32;
                assert!((spectrum[bin].norm_sqr() / designed - 1.0).abs() < 5e-6);
            }
        }
    }
}
