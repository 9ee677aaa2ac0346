//! The loudness and true peak of 5.1, by ITU-R BS.1770.

use ebur128::{EbuR128, Mode};

use crate::Loudness;

/// Measures L, R, C, LFE, Ls and Rs. The LFE channel counts only towards the true peak.
pub struct SurroundLoudnessMeter(EbuR128);

impl SurroundLoudnessMeter {
    /// # Panics
    ///
    /// If the rate is not from 16 Hz to 2.8 MHz.
    pub fn new(rate_hz: u32) -> Self {
        // The crate's default for six channels is this order, with BS.1770's weights.
        Self(EbuR128::new(6, rate_hz, Mode::I | Mode::TRUE_PEAK).expect("the rate is sane"))
    }

    /// Takes the next frames.
    pub fn add(&mut self, frames: &[[f32; 6]]) {
        self.0.add_frames_f32(frames.as_flattened()).expect("frames are whole");
    }

    /// Of all frames so far.
    pub fn loudness(&self) -> Loudness {
        let peaks = (0..6).map(|channel| self.0.true_peak(channel).expect("that mode is on"));
        Loudness {
            integrated_lufs: self.0.loudness_global().ok().filter(|lufs| lufs.is_finite()),
            true_peak_db: 20.0 * peaks.fold(0.0, f64::max).log10(),
        }
    }
}
