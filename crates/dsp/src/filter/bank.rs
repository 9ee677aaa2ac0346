//! Running recursive filters, eight to a vector. They are state-variable filters, which keep their
//! accuracy in single precision even at 100 Hz in 384 kHz, where a direct-form biquad does not.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use crate::Cascade;
use crate::filter::cascade::Section;
use crate::kernels::{Lanes, each, fma};
use crate::simd::transpose::{Tile, Transpose};

/// The frames that are turned into columns at a time.
const SPAN: usize = 128;

/// One section of every filter in a bank, in the state-space form of the trapezoidal filter.
#[derive(Clone, Default)]
#[repr(align(32))]
struct Stage {
    /// The change in the first state, from itself and from the input less the second.
    first: [Lanes; 2],
    /// The change in the second state is this times the first one's sum of old and new.
    corner: Lanes,
    /// The output, from the input and from both states.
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
    stages: Vec<Stage>,
}

impl FilterBank {
    /// The most filters in one bank.
    pub(crate) const LANES: usize = 8;

    /// Forgets the input so far.
    pub fn reset(&mut self) {
        self.stages.iter_mut().for_each(|stage| stage.state = Default::default());
    }

    /// A bank of these filters, at rest.
    pub fn new<'a>(filters: impl IntoIterator<Item = &'a Cascade>) -> Self {
        let filters: Vec<_> = filters.into_iter().collect();
        let depth = filters.iter().map(|f| f.sections.len()).max().unwrap_or(0);
        let mut bank = Self { gains: Lanes::default(), stages: vec![Stage::default(); depth] };
        for (lane, filter) in filters.iter().enumerate() {
            bank.gains[lane] = filter.gain as f32;
            for (index, stage) in bank.stages.iter_mut().enumerate() {
                let section = filter.sections.get(index).unwrap_or(&Section::IDENTITY);
                let g = section.corner;
                let a = 1.0 / (1.0 + g * (g + section.damping));
                let (band, low) = ([g * a, a, -g * a], [g * g * a, g * a, 1.0 - g * g * a]);
                let gain = if index + 1 == depth { filter.gain } else { 1.0 };
                for i in 0..3 {
                    let direct = section.direct * f64::from(i == 0);
                    let output = direct + section.band * band[i] + section.low * low[i];
                    stage.output[i][lane] = (gain * output) as f32;
                }
                (stage.first[0][lane], stage.first[1][lane]) =
                    ((2.0 * (a - 1.0)) as f32, (2.0 * g * a) as f32);
                stage.corner[lane] = g as f32;
            }
        }
        bank
    }

    /// Filters one row of `frames` for each filter, in place. `frames` is a multiple of 8.
    pub fn process(&mut self, rows: &mut [f32], frames: usize) {
        self.run(None, rows, frames);
    }

    /// With a `shared` input, the rows are only written.
    fn run(&mut self, shared: Option<&[f32]>, rows: &mut [f32], frames: usize) {
        if self.stages.is_empty() {
            for (row, gain) in rows.chunks_exact_mut(frames).zip(self.gains) {
                shared.into_iter().for_each(|block| row.copy_from_slice(block));
                row.iter_mut().for_each(|sample| *sample *= gain);
            }
            return;
        }
        for start in (0..frames).step_by(SPAN) {
            let shared = shared.map(|block| &block[start..]);
            run_span(
                &mut self.stages,
                shared,
                &mut rows[start..],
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

    /// Filters one row of `frames` for each filter, in place. `frames` is a multiple of 8.
    pub fn process(&mut self, rows: &mut [f32], frames: usize) {
        for (bank, rows) in self.0.iter_mut().zip(rows.chunks_mut(FilterBank::LANES * frames)) {
            bank.run(None, rows, frames);
        }
    }

    /// Filters one block through every filter, each into its row.
    pub fn spread(&mut self, block: &[f32], rows: &mut [f32]) {
        for (bank, rows) in self.0.iter_mut().zip(rows.chunks_mut(FilterBank::LANES * block.len()))
        {
            bank.run(Some(block), rows, block.len());
        }
    }
}

/// Filters the first `count` samples of rows that start `stride` apart.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
fn run_span(
    stages: &mut [Stage],
    shared: Option<&[f32]>,
    rows: &mut [f32],
    stride: usize,
    count: usize,
) {
    let mut columns = Columns([Tile::default(); _]);
    let tiles = &mut columns.0[..count / 8];
    if let Some(block) = shared {
        tiles.as_flattened_mut().iter_mut().zip(block).for_each(|(column, x)| *column = [*x; 8]);
    } else {
        Transpose::ToColumns(rows, stride, tiles).run();
    }
    // A stage waits on its own last step, so several run together.
    let (fused, mut rest) = (target_cfg_f!(target_feature = "fma"), &mut stages[..]);
    while !rest.is_empty() {
        let columns = tiles.as_flattened_mut();
        match rest.len() {
            1 => run_stages::<1>(fused, &mut rest, columns),
            2 => run_stages::<2>(fused, &mut rest, columns),
            3 | 6 => run_stages::<3>(fused, &mut rest, columns),
            5 => run_stages::<5>(fused, &mut rest, columns),
            _ => run_stages::<4>(fused, &mut rest, columns),
        }
    }
    Transpose::ToRows(tiles, rows, stride).run();
}

/// Takes `N` stages from the front of `rest`, and runs them with their states in registers.
#[inline(always)]
fn run_stages<const N: usize>(fused: bool, rest: &mut &mut [Stage], columns: &mut [Lanes]) {
    let stages = &mut rest.split_off_mut(..N).unwrap_or_default()[..N];
    let mut states: [[Lanes; 2]; N] = each!(n => stages[n].state);
    for column in columns {
        for (Stage { first, corner, output, .. }, state) in stages.iter().zip(&mut states) {
            let (x, [p, q]) = (*column, *state);
            let kept: Lanes = each!(i => fma(fused, first[0][i], p[i], p[i]));
            let new: Lanes = each!(i => fma(fused, first[1][i], x[i] - q[i], kept[i]));
            *state = [new, each!(i => fma(fused, corner[i], p[i] + new[i], q[i]))];
            let held: Lanes = each!(i => fma(fused, output[1][i], p[i], output[2][i] * q[i]));
            *column = each!(i => fma(fused, output[0][i], x[i], held[i]));
        }
    }
    for (stage, state) in stages.iter_mut().zip(states) {
        stage.state = each!(n => each!(i => crate::flush(state[n][i])));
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
        let mut rows = vec![0.0; 2 * 4096];
        (rows[0], rows[4096]) = (1.0, 1.0);
        FilterBank::new(&filters).process(&mut rows, 4096);
        let expected = [[0.0, -3.01, -24.2], [-3.0, -9.0, -14.2]];
        for ((row, filter), expected) in rows.chunks(4096).zip(&filters).zip(expected) {
            let spectrum = Fft::new(4096).spectrum(row);
            for (bin, db) in [1, 64, 128].into_iter().zip(expected) {
                assert!((20.0 * spectrum[bin].norm().log10() - db).abs() < 0.15, "{bin}");
                let designed = filter.power(bin as f64 / 4096.0) as f32;
                assert!((spectrum[bin].norm_sqr() / designed - 1.0).abs() < 1e-3);
            }
        }
    }
}
