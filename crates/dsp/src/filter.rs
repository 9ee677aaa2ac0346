//! Recursive filters. They are state-variable filters, which keep their accuracy in single
//! precision even at 100 Hz in 384 kHz, where a direct-form biquad does not.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use std::f64::consts::{PI, SQRT_2};

use crate::kernels::{Lanes, fma};

/// `H(s) = direct + (band·s + low)/(s² + damping·s + 1)`, with `s` in units of the corner.
#[derive(Clone, Copy, Debug)]
struct Section {
    /// tan(π·f/rate) at the corner.
    corner: f64,
    damping: f64,
    direct: f64,
    band: f64,
    low: f64,
}

impl Section {
    const IDENTITY: Self = Self { corner: 1.0, damping: 2.0, direct: 1.0, band: 0.0, low: 0.0 };

    fn power(&self, warped: f64) -> f64 {
        let w = warped / self.corner;
        let (re, im) = (1.0 - w * w, self.damping * w);
        let (top_re, top_im) = (self.direct * re + self.low, self.direct * im + self.band * w);
        (top_re * top_re + top_im * top_im) / (re * re + im * im)
    }
}

/// The design of a filter: a gain and second-order sections in series. Frequencies are given in
/// cycles a sample, that is hertz over the rate.
#[derive(Clone, Debug)]
pub struct Cascade {
    pub(crate) gain: f64,
    sections: Vec<Section>,
}

impl Cascade {
    /// A fourth-order Butterworth low-pass.
    pub fn low_pass(cycles: f64) -> Self {
        let section =
            |filter: Self, angle: f64| filter.then(cycles, 2.0 * angle.cos(), [0.0, 0.0, 1.0]);
        [PI / 8.0, 3.0 * PI / 8.0].into_iter().fold(Self::through(), section)
    }

    /// No filter at all.
    pub fn through() -> Self {
        Self { gain: 1.0, sections: Vec::new() }
    }

    /// Adds the section `(a·s² + b·s + c)/(s² + damping·s + 1)`, with `s` in units of `cycles`.
    pub(crate) fn then(mut self, cycles: f64, damping: f64, [a, b, c]: [f64; 3]) -> Self {
        let corner = (PI * cycles.min(0.49)).tan();
        self.sections.push(Section {
            corner,
            damping,
            direct: a,
            band: b - a * damping,
            low: c - a,
        });
        self
    }

    /// A gain, then high shelves given as their middle frequency and their rise in dB.
    pub(crate) fn shelves(gain_db: f64, shelves: impl Iterator<Item = (f64, f64)>) -> Self {
        let section = |(cycles, rise_db): (f64, f64)| {
            let root = crate::gain_of_db(rise_db / 2.0);
            Section {
                corner: (PI * cycles).tan() * root.sqrt(),
                damping: SQRT_2,
                direct: root * root,
                band: SQRT_2 * (1.0 - root) * root,
                low: 1.0 - root * root,
            }
        };
        let sections = shelves.filter(|(_, rise_db)| rise_db.abs() > 1e-9).map(section);
        Self { gain: crate::gain_of_db(gain_db), sections: sections.collect() }
    }

    /// The gain in energy at a frequency.
    pub fn power(&self, cycles: f64) -> f64 {
        let warped = (PI * cycles.min(0.4999)).tan();
        self.gain * self.gain * self.sections.iter().map(|s| s.power(warped)).product::<f64>()
    }
}

/// One section of every filter in a bank, in the state-space form of the trapezoidal filter.
#[derive(Clone, Default)]
#[repr(align(32))]
struct Stage {
    /// For the output and for the change in each state: the weights of the input and both states.
    weights: [[Lanes; 3]; 3],
    state: [Lanes; 2],
}

/// Up to eight different filters that run side by side, one in each lane of a vector.
#[derive(Clone)]
pub struct FilterBank {
    gains: Lanes,
    stages: Vec<Stage>,
}

impl FilterBank {
    /// The most filters in one bank.
    pub const LANES: usize = 8;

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
                let band = [g * a, a, -g * a];
                let low = [g * g * a, g * a, 1.0 - g * g * a];
                for i in 0..3 {
                    let own = |index| f64::from(i == index);
                    let output =
                        section.direct * own(0) + section.band * band[i] + section.low * low[i];
                    stage.weights[0][i][lane] = output as f32;
                    stage.weights[1][i][lane] = (2.0 * (band[i] - own(1))) as f32;
                    stage.weights[2][i][lane] = (2.0 * (low[i] - own(2))) as f32;
                }
            }
        }
        bank
    }

    /// Filters one row of `frames` for each filter, in place. `frames` is a multiple of 32.
    pub fn process(&mut self, rows: &mut [f32], frames: usize) {
        if self.stages.is_empty() {
            for (row, gain) in rows.chunks_exact_mut(frames).zip(self.gains) {
                row.iter_mut().for_each(|sample| *sample *= gain);
            }
            return;
        }
        for start in (0..frames).step_by(32) {
            let mut columns = [Lanes::default(); 32];
            for (lane, row) in rows.chunks_exact(frames).take(Self::LANES).enumerate() {
                for (column, sample) in columns.iter_mut().zip(&row[start..start + 32]) {
                    column[lane] = *sample;
                }
            }
            run_stages(self, &mut columns);
            for (lane, row) in rows.chunks_exact_mut(frames).take(Self::LANES).enumerate() {
                for (column, sample) in columns.iter().zip(&mut row[start..start + 32]) {
                    *sample = column[lane];
                }
            }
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

    /// Filters one row of `frames` for each filter, in place. `frames` is a multiple of 32.
    pub fn process(&mut self, rows: &mut [f32], frames: usize) {
        for (bank, rows) in self.0.iter_mut().zip(rows.chunks_mut(FilterBank::LANES * frames)) {
            bank.process(rows, frames);
        }
    }

    /// Filters one block through every filter, each into its row.
    pub fn spread(&mut self, block: &[f32], rows: &mut [f32]) {
        rows.chunks_exact_mut(block.len()).for_each(|row| row.copy_from_slice(block));
        self.process(rows, block.len());
    }
}

#[multiversion(targets("x86_64+avx+avx2+fma"))]
fn run_stages(bank: &mut FilterBank, columns: &mut [Lanes; 32]) {
    use std::array::from_fn;
    let fused = target_cfg_f!(target_feature = "fma");
    for column in columns {
        let mut x: Lanes = from_fn(|i| column[i] * bank.gains[i]);
        for Stage { weights, state } in &mut bank.stages {
            let [p, q] = *state;
            let mix = |w: &[Lanes; 3]| -> Lanes {
                from_fn(|i| fma(fused, w[0][i], x[i], fma(fused, w[1][i], p[i], w[2][i] * q[i])))
            };
            let (y, dp, dq) = (mix(&weights[0]), mix(&weights[1]), mix(&weights[2]));
            *state = [from_fn(|i| p[i] + dp[i]), from_fn(|i| q[i] + dq[i])];
            x = y;
        }
        *column = x;
    }
    for stage in &mut bank.stages {
        stage.state.as_flattened_mut().iter_mut().for_each(|s| *s = crate::flush(*s));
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
