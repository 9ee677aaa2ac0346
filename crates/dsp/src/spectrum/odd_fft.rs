//! An odd-frequency real FFT for fast convolution.
//!
//! 2N real samples are taken as a polynomial, and reduced modulo z^N − j: the first half become the
//! real parts of N numbers and the second half their imaginary parts. Halving that modulus again
//! and again gives the spectrum at N frequencies, which lie halfway between those of a plain FFT.
//!
//! So there is no DC or Nyquist bin and no step from a complex transform to a real one, and 256
//! samples never leave the registers. The bins stay in the order in which they come out, and half
//! of them have negative frequencies. A product of spectra is a convolution whose wrapped part is
//! negated, which overlap-save discards anyway.

use crate::Aligned;
use crate::simd::vector::*;

/// Sixteen bins of a spectrum: their real parts, then their imaginary parts.
pub type Bins = [[f32; 16]; 2];

/// The most vectors of bins that are transformed in registers.
const LEAF: usize = 8;

/// The stages that work within vectors.
const LANE_STAGES: usize = LANES.ilog2() as usize;

/// A real FFT and its inverse, whose spectra are for products only. A round trip multiplies by half
/// the size.
#[derive(Clone)]
pub struct OddFft {
    /// The twiddles of the stages across vectors, as a binary heap with its root at 1.
    twiddles: Vec<[f32; 2]>,
    /// For each pair of vectors, the twiddles of the stages within them.
    lane_twiddles: Aligned,
    cycles: Vec<f64>,
    scratch: Aligned,
}

impl OddFft {
    /// Plans transforms of `size` samples, a power of two from 64 up.
    pub fn new(size: usize) -> Self {
        assert!(size.is_power_of_two() && size >= 4 * LANES);
        let count = size / 2 / LANES;
        let phasor = |turns: f64| {
            let (sin, cos) = (std::f64::consts::TAU * turns).sin_cos();
            [cos as f32, sin as f32]
        };
        // The angle of r in each modulus z^m − r. Its two factors have the square roots of r.
        let roots = |turns: f64| [turns / 2.0, turns / 2.0 + 0.5];
        let mut turns = vec![0.0, 0.25];
        (1..count).for_each(|node| turns.extend(roots(turns[node])));

        let (mut lane_twiddles, mut cycles) = (Aligned::zeros(LANE_STAGES * size / 2), Vec::new());
        let mut stages = lane_twiddles.bins_mut().iter_mut();
        for pair in turns[count..].chunks(2) {
            let mut lanes = [[pair[0]; LANES], [pair[1]; LANES]];
            for [re, im] in stages.by_ref().take(LANE_STAGES) {
                let before = lanes;
                for lane in 0..LANES {
                    [lanes[0][lane], lanes[1][lane]] = roots(before[lane % 2][lane / 2]);
                    [re[lane], im[lane]] = phasor(lanes[0][lane]);
                }
            }
            cycles.extend(lanes.as_flattened().iter().map(|turns| turns.round() - turns));
        }
        let twiddles = turns[..count].iter().map(|turns| phasor(turns / 2.0)).collect();
        let scratch = Aligned::zeros(if count > LEAF { size } else { 0 });
        Self { twiddles, lane_twiddles, cycles, scratch }
    }

    /// The number of samples, which is also the number of floats in a spectrum.
    pub fn size(&self) -> usize {
        2 * self.cycles.len()
    }

    /// Each bin's frequency in cycles per sample, from −0.5 to 0.5.
    pub fn cycles(&self) -> &[f64] {
        &self.cycles
    }

    /// Transforms the first and the second half of some samples.
    pub fn forward(&mut self, halves: [&[f32]; 2], spectrum: &mut [Bins]) {
        let halves = halves.map(|half| half.as_chunks().0);
        match self.twiddles.len() {
            2 => vectorised!(simd => self.forward_leaf::<_, 2>(simd, 0, halves, spectrum)),
            4 => vectorised!(simd => self.forward_leaf::<_, 4>(simd, 0, halves, spectrum)),
            LEAF => self.forward_full_leaf(0, halves, spectrum),
            count => {
                vectorised!(simd => self.forward_outer(simd, halves));
                let (re, im) = self.scratch.as_chunks().0.split_at(count);
                for (leaf, spectrum) in spectrum.chunks_exact_mut(LEAF).enumerate() {
                    self.forward_full_leaf(
                        leaf,
                        [&re[leaf * LEAF..], &im[leaf * LEAF..]],
                        spectrum,
                    );
                }
            }
        }
    }

    /// The inverse transform, into `size` samples.
    pub fn inverse(&self, spectrum: &[Bins], samples: &mut [f32]) {
        let count = self.twiddles.len();
        let (re, im) = samples.as_chunks_mut().0.split_at_mut(count);
        match count {
            2 => vectorised!(simd => self.inverse_leaf::<_, 2>(simd, 0, spectrum, [re, im])),
            4 => vectorised!(simd => self.inverse_leaf::<_, 4>(simd, 0, spectrum, [re, im])),
            _ => vectorised!(simd => self.inverse_large(simd, spectrum, [re, im])),
        }
    }

    #[inline(never)]
    fn forward_full_leaf(&self, leaf: usize, halves: [&[Row]; 2], spectrum: &mut [Bins]) {
        vectorised!(simd => self.forward_leaf::<_, LEAF>(simd, leaf, halves, spectrum))
    }

    /// The first stages of a large transform, which leave their result in `scratch`.
    #[inline(always)]
    fn forward_outer<S: Simd>(&mut self, simd: S, halves: [&[Row]; 2]) {
        let count = self.twiddles.len();
        let (re, im) = self.scratch.as_chunks_mut().0.split_at_mut(count);
        for (node, twiddle) in self.twiddles[..count / LEAF].iter().enumerate().skip(1) {
            let (twiddle, (start, half)) =
                (ComplexVector::splat(simd, *twiddle), span(node, count));
            for at in start..start + half {
                let from = if node == 1 { halves } else { [&*re, &*im] };
                let (low, high) = split(get(simd, from, at), get(simd, from, at + half), twiddle);
                put(low, [re, im], at);
                put(high, [re, im], at + half);
            }
        }
    }

    #[inline(always)]
    fn forward_leaf<S: Simd, const COUNT: usize>(
        &self,
        simd: S,
        leaf: usize,
        [re, im]: [&[Row]; 2],
        spectrum: &mut [Bins],
    ) {
        let (halves, spectrum) = ([&re[..COUNT], &im[..COUNT]], &mut spectrum[..COUNT]);
        let mut x = [ComplexVector::splat(simd, [0.0; 2]); COUNT];
        for (at, x) in x.iter_mut().enumerate() {
            *x = get(simd, halves, at);
        }
        let root = self.twiddles.len() / COUNT + leaf;
        self.across::<S, COUNT, 0, true>(simd, root, &mut x);
        self.across::<S, COUNT, 1, true>(simd, root, &mut x);
        self.across::<S, COUNT, 2, true>(simd, root, &mut x);
        for twiddles in self.leaf_twiddles::<COUNT>(leaf) {
            for pair in 0..COUNT / 2 {
                let (a, b) = (x[2 * pair], x[2 * pair + 1]);
                let (re, im) = (a.re.interleave(b.re), a.im.interleave(b.im));
                (x[2 * pair], x[2 * pair + 1]) = split(
                    ComplexVector { re: re.0, im: im.0 },
                    ComplexVector { re: re.1, im: im.1 },
                    ComplexVector::load(simd, &twiddles[LANE_STAGES * pair]),
                );
            }
        }
        for (x, bins) in x.iter().zip(spectrum) {
            x.store(bins);
        }
    }

    #[inline(always)]
    fn inverse_large<S: Simd>(&self, simd: S, spectrum: &[Bins], [re, im]: [&mut [Row]; 2]) {
        let count = self.twiddles.len();
        for (leaf, spectrum) in spectrum[..count].chunks_exact(LEAF).enumerate() {
            let halves = [&mut re[leaf * LEAF..], &mut im[leaf * LEAF..]];
            self.inverse_leaf::<S, LEAF>(simd, leaf, spectrum, halves);
        }
        for (node, twiddle) in self.twiddles[..count / LEAF].iter().enumerate().skip(1).rev() {
            let (twiddle, (start, half)) =
                (ComplexVector::splat(simd, *twiddle), span(node, count));
            for at in start..start + half {
                let (low, high) = (get(simd, [re, im], at), get(simd, [re, im], at + half));
                let (low, high) = join(low, high, twiddle);
                put(low, [re, im], at);
                put(high, [re, im], at + half);
            }
        }
    }

    #[inline(always)]
    fn inverse_leaf<S: Simd, const COUNT: usize>(
        &self,
        simd: S,
        leaf: usize,
        spectrum: &[Bins],
        [re, im]: [&mut [Row]; 2],
    ) {
        let (re, im) = (&mut re[..COUNT], &mut im[..COUNT]);
        let mut x = [ComplexVector::splat(simd, [0.0; 2]); COUNT];
        for (x, bins) in x.iter_mut().zip(&spectrum[..COUNT]) {
            *x = ComplexVector::load(simd, bins);
        }
        for twiddles in self.leaf_twiddles::<COUNT>(leaf).rev() {
            for pair in 0..COUNT / 2 {
                let twiddle = ComplexVector::load(simd, &twiddles[LANE_STAGES * pair]);
                let (a, b) = join(x[2 * pair], x[2 * pair + 1], twiddle);
                let (re, im) = (a.re.deinterleave(b.re), a.im.deinterleave(b.im));
                x[2 * pair] = ComplexVector { re: re.0, im: im.0 };
                x[2 * pair + 1] = ComplexVector { re: re.1, im: im.1 };
            }
        }
        let root = self.twiddles.len() / COUNT + leaf;
        self.across::<S, COUNT, 2, false>(simd, root, &mut x);
        self.across::<S, COUNT, 1, false>(simd, root, &mut x);
        self.across::<S, COUNT, 0, false>(simd, root, &mut x);
        for (at, x) in x.iter().enumerate() {
            put(*x, [re, im], at);
        }
    }

    /// For each stage within vectors, a leaf's twiddles, which are [`LANE_STAGES`] apart.
    #[inline(always)]
    fn leaf_twiddles<const COUNT: usize>(&self, leaf: usize) -> std::slice::Windows<'_, Bins> {
        let length = LANE_STAGES * COUNT / 2;
        self.lane_twiddles.bins()[leaf * length..][..length].windows(length + 1 - LANE_STAGES)
    }

    /// One stage across the vectors of a leaf, `DEPTH` below its root. A small leaf has fewer.
    #[inline(always)]
    fn across<S: Simd, const COUNT: usize, const DEPTH: usize, const FORWARD: bool>(
        &self,
        simd: S,
        root: usize,
        x: &mut [ComplexVector<S>; COUNT],
    ) {
        let half = COUNT >> (DEPTH + 1);
        if half == 0 {
            return;
        }
        let twiddles = &self.twiddles[root << DEPTH..][..1 << DEPTH];
        for butterfly in 0..COUNT / 2 {
            let (node, at) = (butterfly / half, butterfly + butterfly / half * half);
            let (a, b, twiddle) = (x[at], x[at + half], ComplexVector::splat(simd, twiddles[node]));
            (x[at], x[at + half]) =
                if FORWARD { split(a, b, twiddle) } else { join(a, b, twiddle) };
        }
    }
}

/// The first vector under a node of the heap, and half their number.
#[inline(always)]
fn span(node: usize, count: usize) -> (usize, usize) {
    let length = count >> node.ilog2();
    (node * length - count, length / 2)
}

#[inline(always)]
fn get<S: Simd>(simd: S, [re, im]: [&[Row]; 2], at: usize) -> ComplexVector<S> {
    ComplexVector { re: load(simd, &re[at]), im: load(simd, &im[at]) }
}

#[inline(always)]
fn put<S: Simd>(x: ComplexVector<S>, [re, im]: [&mut [Row]; 2], at: usize) {
    x.re.store_array(&mut re[at]);
    x.im.store_array(&mut im[at]);
}

type Pair<S> = (ComplexVector<S>, ComplexVector<S>);

/// A butterfly: reduces a polynomial's two halves modulo z^m − twiddle and z^m + twiddle.
#[inline(always)]
fn split<S: Simd>(low: ComplexVector<S>, high: ComplexVector<S>, by: ComplexVector<S>) -> Pair<S> {
    let turned = high.times(by);
    (low.plus(turned), low.minus(turned))
}

/// Twice the inverse of [`split`].
#[inline(always)]
fn join<S: Simd>(a: ComplexVector<S>, b: ComplexVector<S>, by: ComplexVector<S>) -> Pair<S> {
    (a.plus(b), a.minus(b).times_conjugate(by))
}

#[cfg(test)]
mod tests {
    use super::*;
    use num_complex::Complex64;

    #[test]
    fn each_bin_is_the_fourier_sum_at_its_frequency_and_the_samples_come_back() {
        let mut random = fastrand::Rng::with_seed(5);
        for size in [64, 128, 256, 512, 2048] {
            let samples: Vec<_> = (0..size).map(|_| random.f32() - 0.5).collect();
            let (mut fft, mut spectrum) = (OddFft::new(size), Aligned::zeros(size));
            fft.forward([&samples[..size / 2], &samples[size / 2..]], spectrum.bins_mut());
            for (bin, cycles) in fft.cycles().iter().enumerate() {
                let phasor = |n: usize| Complex64::cis(-std::f64::consts::TAU * cycles * n as f64);
                let sum: Complex64 = (0..size).map(|n| phasor(n) * f64::from(samples[n])).sum();
                let [re, im] = spectrum.bins()[bin / 16].map(|part| f64::from(part[bin % 16]));
                assert!((sum - Complex64::new(re, im)).norm() < 2e-5, "{size} {bin}");
            }
            let mut back = vec![0.0; size];
            fft.inverse(spectrum.bins(), &mut back);
            for (back, sample) in back.iter().zip(&samples) {
                assert!((2.0 * back / size as f32 - sample).abs() < 1e-6);
            }
        }
    }
}
