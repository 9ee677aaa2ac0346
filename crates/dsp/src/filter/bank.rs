//! Banks of IIR filters, sixteen to a SIMD vector. They are trapezoidal (TPT) state-variable
//! filters, which stay accurate in single precision even for 100 Hz at a rate of 384 kHz, where a
//! direct-form biquad does not.

use crate::Cascade;
use crate::filter::cascade::Section;
use crate::simd::vector::*;

/// The number of frames that are transposed into vector lanes at a time.
const SPAN: usize = 128;

/// One second-order section of every filter in a bank, in state-space form.
#[derive(Clone, Default)]
#[repr(align(64))]
struct SectionLanes {
    /// The first state changes by these times itself, and times the input minus the second state.
    first: [Row; 2],
    /// The second state changes by this times the sum of the old and the new first state.
    corner: Row,
    /// The output's coefficients for the input and for both states.
    output: [Row; 3],
    state: [Row; 2],
}

#[derive(Clone)]
#[repr(align(64))]
struct Columns([Row; SPAN]);

/// Up to sixteen different filters that run side by side, one in each lane of a vector.
#[derive(Clone)]
pub struct FilterBank {
    gains: Row,
    sections: Vec<SectionLanes>,
}

impl FilterBank {
    /// The most filters in one bank.
    pub(crate) const LANES: usize = LANES;

    /// Forgets the input so far.
    pub fn reset(&mut self) {
        self.sections.iter_mut().for_each(|lanes| lanes.state = Default::default());
    }

    /// A bank of these filters, at rest.
    pub fn new<'a>(filters: impl IntoIterator<Item = &'a Cascade>) -> Self {
        let filters: Vec<_> = filters.into_iter().collect();
        let depth = filters.iter().map(|f| f.sections.len()).max().unwrap_or(0);
        let mut bank =
            Self { gains: Row::default(), sections: vec![SectionLanes::default(); depth] };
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
        if self.sections.is_empty() {
            for (channel, gain) in channels.chunks_exact_mut(frames).zip(self.gains) {
                channel.iter_mut().for_each(|sample| *sample *= gain);
            }
            return;
        }
        let (mut columns, whole) = (Columns([Row::default(); SPAN]), frames - frames % LANES);
        for start in (0..whole).step_by(SPAN) {
            let columns = &mut columns.0[..SPAN.min(whole - start)];
            vectorised!(simd => {
                for (index, tile) in columns.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
                    let vectors = to_columns(simd, &channels[start + LANES * index..], frames);
                    for (vector, column) in vectors.iter().zip(tile) {
                        vector.store_array(column);
                    }
                }
            });
            self.process_columns(columns);
            write_rows(columns, &mut channels[start..], frames);
        }
        for frame in whole..frames {
            let samples = channels[frame..].iter().step_by(frames);
            columns.0[0].iter_mut().zip(samples).for_each(|(lane, x)| *lane = *x);
            self.process_columns(&mut columns.0[..1]);
            let samples = channels[frame..].iter_mut().step_by(frames);
            samples.zip(columns.0[0]).for_each(|(x, lane)| *x = lane);
        }
    }

    /// Filters frames in place, each with a lane for every filter.
    pub(crate) fn process_columns(&mut self, columns: &mut [Row]) {
        if self.sections.is_empty() {
            return vectorised!(simd => {
                for column in columns {
                    (load(simd, column) * load(simd, &self.gains)).store_array(column);
                }
            });
        }
        // Each section depends on its own previous sample, so several run together to hide that
        // wait.
        let mut rest = &mut self.sections[..];
        while !rest.is_empty() {
            match rest.len() {
                1 => vectorised!(simd => run_sections::<_, 1>(simd, &mut rest, columns)),
                2 => vectorised!(simd => run_sections::<_, 2>(simd, &mut rest, columns)),
                3 | 6 => vectorised!(simd => run_sections::<_, 3>(simd, &mut rest, columns)),
                5 => vectorised!(simd => run_sections::<_, 5>(simd, &mut rest, columns)),
                _ => vectorised!(simd => run_sections::<_, 4>(simd, &mut rest, columns)),
            }
        }
    }

    /// Whether silence in gives silence out.
    pub(crate) fn is_at_rest(&self) -> bool {
        self.sections.iter().all(|lanes| lanes.state == [Row::default(); 2])
    }
}

/// Writes frames of 16 lanes to planar channels that start `stride` apart. There is a multiple of
/// 16 frames.
pub(crate) fn write_rows(columns: &[Row], channels: &mut [f32], stride: usize) {
    vectorised!(simd => {
        for (index, tile) in columns.as_chunks().0.iter().enumerate() {
            to_rows(simd, tile, &mut channels[LANES * index..], stride);
        }
    })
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
            bank.process(channels, frames);
        }
    }

    /// Runs one block through every filter, and writes a channel of planar output for each.
    pub fn spread(&mut self, block: &[f32], channels: &mut [f32]) {
        channels.chunks_exact_mut(block.len()).for_each(|channel| channel.copy_from_slice(block));
        self.process(channels, block.len());
    }

    /// Whether silence in gives silence out.
    #[doc(hidden)]
    pub fn is_at_rest(&self) -> bool {
        self.0.iter().all(FilterBank::is_at_rest)
    }
}

/// Takes `N` sections from the front of `rest`, and runs them with their states in registers.
#[inline(always)]
fn run_sections<S: Simd, const N: usize>(
    simd: S,
    rest: &mut &mut [SectionLanes],
    columns: &mut [Row],
) {
    let sections = &mut rest.split_off_mut(..N).unwrap_or_default()[..N];
    let mut states = [[splat(simd, 0.0); 2]; N];
    for (state, lanes) in states.iter_mut().zip(&*sections) {
        *state = [load(simd, &lanes.state[0]), load(simd, &lanes.state[1])];
    }
    for column in columns {
        let mut x = load(simd, column);
        for (SectionLanes { first, corner, output, .. }, state) in sections.iter().zip(&mut states)
        {
            let [p, q] = *state;
            let new = load(simd, &first[1]).mul_add(x - q, load(simd, &first[0]).mul_add(p, p));
            *state = [new, load(simd, corner).mul_add(p + new, q)];
            let held = load(simd, &output[1]).mul_add(p, load(simd, &output[2]) * q);
            x = load(simd, &output[0]).mul_add(x, held);
        }
        x.store_array(column);
    }
    for (lanes, [p, q]) in sections.iter_mut().zip(states) {
        lanes.state = [flushed(simd, p).to_array(), flushed(simd, q).to_array()];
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
        let mut short = [&[1.0][..], &[0.0; 23]].concat().repeat(2);
        FilterBank::new(&filters).process(&mut short, 24);
        assert_eq!(short, [&channels[..24], &channels[4096..4120]].concat());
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
