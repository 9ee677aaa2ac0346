//! Rounding to integers with triangular (TPDF) dither, which leaves steady noise and no distortion.

pub(super) struct Dither {
    /// Seeded, so that a render is the same every time.
    random: fastrand::Rng,
    bits: u32,
}

impl Dither {
    pub fn new(bits: u32) -> Self {
        Self { random: fastrand::Rng::with_seed(1), bits }
    }

    /// Appends the samples as little-endian integers. Those past full scale are clipped.
    pub fn quantise(&mut self, samples: &[f32], bytes: &mut Vec<u8>) {
        let full_scale = f64::from(1 << (self.bits - 1));
        for &sample in samples {
            let noise = self.random.f64() - self.random.f64();
            let steps = (f64::from(sample) * full_scale + noise).round();
            let word = steps.clamp(-full_scale, full_scale - 1.0) as i32;
            bytes.extend(&word.to_le_bytes()[..self.bits as usize / 8]);
        }
    }
}
