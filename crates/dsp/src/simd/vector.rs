//! Vectors of 16 floats, for kernels that need shuffles or must keep their values in registers.
//!
//! Such a kernel is generic over the instruction set, and is called through [`vectorised`]. It and
//! all that it calls must be `#[inline(always)]`, or they are compiled for the oldest processor.

use fearless_simd::f32x16;
pub(crate) use fearless_simd::prelude::*;

pub(crate) const LANES: usize = 16;

/// A vector in memory.
pub(crate) type Row = [f32; LANES];

/// A vector in registers: one of AVX-512, two of AVX2, or four of NEON or SSE.
pub(crate) type Vector<S> = f32x16<S>;

/// Evaluates an expression with the best instruction set that the processor has.
macro_rules! vectorised {
    ($simd:ident => $kernel:expr) => {
        fearless_simd::dispatch!(fearless_simd::Level::new(), $simd => $kernel)
    };
}
pub(crate) use vectorised;

#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, row: &Row) -> Vector<S> {
    Vector::load_array_ref(simd, row)
}

/// The vector at the start of a slice.
#[inline(always)]
pub(crate) fn load_first<S: Simd>(simd: S, samples: &[f32]) -> Vector<S> {
    Vector::from_slice(simd, &samples[..LANES])
}

#[inline(always)]
pub(crate) fn splat<S: Simd>(simd: S, value: f32) -> Vector<S> {
    Vector::splat(simd, value)
}

/// `first`, `first + step`, `first + 2·step` and so on.
#[inline(always)]
pub(crate) fn ramp<S: Simd>(simd: S, first: f32, step: f32) -> Vector<S> {
    const COUNT: Row = [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];
    load(simd, &COUNT).mul_add(step, first)
}

/// See [`crate::flush`].
#[inline(always)]
pub(crate) fn flushed<S: Simd>(simd: S, vector: Vector<S>) -> Vector<S> {
    vector.abs().simd_lt(crate::FLUSHED_BELOW).select(splat(simd, 0.0), vector)
}

/// Transposes 16 by 16 values. Four perfect shuffles exchange the bits of row and column.
#[inline(always)]
pub(crate) fn transposed<S: Simd>(rows: [Vector<S>; LANES]) -> [Vector<S>; LANES] {
    #[inline(always)]
    fn shuffled<S: Simd>(rows: [Vector<S>; LANES]) -> [Vector<S>; LANES] {
        let mut out = rows;
        for row in 0..LANES / 2 {
            (out[2 * row], out[2 * row + 1]) = rows[row].interleave(rows[row + LANES / 2]);
        }
        out
    }
    shuffled(shuffled(shuffled(shuffled(rows))))
}

/// Turns 16 frames of up to 16 planar channels, which start `stride` apart, into a vector for each
/// frame. Where a channel is missing, the last takes its place.
#[inline(always)]
pub(crate) fn to_columns<S: Simd>(simd: S, channels: &[f32], stride: usize) -> [Vector<S>; LANES] {
    let (mut rows, mut start) = ([splat(simd, 0.0); LANES], 0);
    for row in &mut rows {
        *row = load_first(simd, &channels[start..]);
        start += if start + stride < channels.len() { stride } else { 0 };
    }
    transposed(rows)
}

/// The inverse of [`to_columns`].
#[inline(always)]
pub(crate) fn to_rows<S: Simd>(simd: S, tile: &[Row; LANES], channels: &mut [f32], stride: usize) {
    let mut columns = [splat(simd, 0.0); LANES];
    for (column, row) in columns.iter_mut().zip(tile) {
        *column = load(simd, row);
    }
    for (channel, row) in transposed(columns).iter().enumerate() {
        if let Some(out) = channels.get_mut(channel * stride..channel * stride + LANES) {
            row.store_slice(out);
        }
    }
}

/// Sixteen complex numbers.
#[derive(Clone, Copy)]
pub(crate) struct ComplexVector<S: Simd> {
    pub re: Vector<S>,
    pub im: Vector<S>,
}

impl<S: Simd> ComplexVector<S> {
    #[inline(always)]
    pub fn splat(simd: S, [re, im]: [f32; 2]) -> Self {
        Self { re: splat(simd, re), im: splat(simd, im) }
    }

    #[inline(always)]
    pub fn load(simd: S, [re, im]: &[Row; 2]) -> Self {
        Self { re: load(simd, re), im: load(simd, im) }
    }

    #[inline(always)]
    pub fn store(self, [re, im]: &mut [Row; 2]) {
        self.re.store_array(re);
        self.im.store_array(im);
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }

    #[inline(always)]
    pub fn minus(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }

    #[inline(always)]
    pub fn scaled(self, gain: impl SimdInto<Vector<S>, S> + Copy) -> Self {
        let gain = gain.simd_into(self.re.simd);
        Self { re: self.re * gain, im: self.im * gain }
    }

    /// `self + gain·other`
    #[inline(always)]
    pub fn plus_scaled(self, other: Self, gain: f32) -> Self {
        Self { re: other.re.mul_add(gain, self.re), im: other.im.mul_add(gain, self.im) }
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self {
            re: self.re.mul_sub(other.re, self.im * other.im),
            im: self.re.mul_add(other.im, self.im * other.re),
        }
    }

    #[inline(always)]
    pub fn times_conjugate(self, other: Self) -> Self {
        Self {
            re: self.re.mul_add(other.re, self.im * other.im),
            im: self.im.mul_sub(other.re, self.re * other.im),
        }
    }

    /// `self + a·b`
    #[inline(always)]
    pub fn plus_product(self, a: Self, b: Self) -> Self {
        Self {
            re: a.re.mul_add(b.re, (-a.im).mul_add(b.im, self.re)),
            im: a.re.mul_add(b.im, a.im.mul_add(b.re, self.im)),
        }
    }

    /// exp(2πj·turns), within 3e-7.
    #[inline(always)]
    pub fn of_turns(simd: S, turns: Vector<S>) -> Self {
        // The series of sine and cosine for half the angle, which is at most π/2.
        let half = (turns - turns.round_ties_even()) * std::f32::consts::PI;
        let (square, mut sin, mut cos) = (half * half, splat(simd, 1.0), splat(simd, 1.0));
        for n in [12.0f32, 10.0, 8.0, 6.0, 4.0, 2.0] {
            sin = (square * (-1.0 / (n * (n + 1.0)))).mul_add(sin, 1.0);
            cos = (square * (-1.0 / (n * (n - 1.0)))).mul_add(cos, 1.0);
        }
        let half = Self { re: cos, im: sin * half };
        half.times(half)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn channels_become_columns_and_come_back() {
        let channels: Vec<_> = (0..5 * 32).map(|n| n as f32).collect();
        let mut back = vec![0.0; channels.len()];
        for start in [0, 16] {
            let tile =
                vectorised!(s => to_columns(s, &channels[start..], 32).map(|v| v.to_array()));
            assert_eq!([tile[3][2], tile[3][15]], [67.0, 131.0].map(|x| x + start as f32));
            vectorised!(simd => to_rows(simd, &tile, &mut back[start..], 32));
        }
        assert_eq!(back, channels);
    }

    #[test]
    fn phasors_have_the_sine_and_cosine() {
        for first in (-300..300).map(|n| n as f32 / 128.0) {
            let mut found = [Row::default(); 2];
            vectorised!(s => ComplexVector::of_turns(s, ramp(s, first, 1.0 / 2048.0)).store(&mut found));
            for lane in 0..LANES {
                let radians = std::f64::consts::TAU * (f64::from(first) + lane as f64 / 2048.0);
                let [re, im] = found.map(|part| f64::from(part[lane]));
                assert!((re - radians.cos()).hypot(im - radians.sin()) < 6e-7);
            }
        }
    }
}
