//! Integrated loudness and true peak, by ITU-R BS.1770.

use earfield_dsp::{LoudnessGate, TruePeakMeter};
use ebur128::{EbuR128, Mode};

/// What a [`LoudnessMeter`] has measured.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Loudness {
    /// `None` for silence, and for less than 0.4 s.
    pub integrated_lufs: Option<f64>,
    /// In dBTP, and −∞ for silence.
    pub true_peak_db: f64,
}

/// Measures two channels of any length.
pub struct LoudnessMeter {
    meter: EbuR128,
    /// The crate's own would cost a third of a render with no room.
    peaks: [TruePeakMeter; 2],
    /// A gating block is four such steps long.
    step_frames: usize,
    frames: u64,
    /// The crate keeps either every block or bins of 0.1 LU.
    gate: LoudnessGate,
}

impl LoudnessMeter {
    /// # Panics
    ///
    /// If the rate is not from 16 Hz to 2.8 MHz.
    pub fn new(rate_hz: u32) -> Self {
        Self {
            meter: EbuR128::new(2, rate_hz, Mode::M).expect("the rate is sane"),
            peaks: Default::default(),
            step_frames: (rate_hz as usize + 5) / 10,
            frames: 0,
            gate: LoudnessGate::default(),
        }
    }

    /// Takes the next frames.
    pub fn add(&mut self, mut frames: &[[f32; 2]]) {
        for (side, meter) in self.peaks.iter_mut().enumerate() {
            meter.add(frames.iter().map(|frame| frame[side]));
        }
        while !frames.is_empty() {
            let step = self.step_frames as u64;
            let count = frames.len().min((step - self.frames % step) as usize);
            self.meter.add_frames_f32(frames[..count].as_flattened()).expect("frames are whole");
            (frames, self.frames) = (&frames[count..], self.frames + count as u64);
            if self.frames.is_multiple_of(step) && self.frames >= 4 * step {
                self.gate.add(self.meter.loudness_momentary().expect("that mode is on"));
            }
        }
    }

    /// Of all frames so far.
    pub fn loudness(&self) -> Loudness {
        let peak = |side: usize| f64::from(self.peaks[side].peak());
        Loudness {
            integrated_lufs: self.gate.integrated_lufs(),
            true_peak_db: 20.0 * peak(0).max(peak(1)).log10(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In the manner of EBU Tech 3341: tones of 1 kHz that all measure −23.
    #[test]
    fn quiet_passages_are_gated_out() {
        let cases: [&[(f64, usize)]; 3] = [
            &[(-23.0, 2)],
            &[(-36.0, 1), (-23.0, 30), (-36.0, 1)],
            &[(-72.0, 1), (-36.0, 1), (-23.0, 30), (-36.0, 1), (-72.0, 1)],
        ];
        for passages in cases {
            let mut meter = LoudnessMeter::new(48_000);
            for &(db, seconds) in passages {
                let tone = |n: usize| (std::f64::consts::TAU * n as f64 / 48.0).sin();
                let frame = |n| [(earfield_dsp::gain_of_db(db) * tone(n)) as f32; 2];
                meter.add(&(0..48_000 * seconds).map(frame).collect::<Vec<_>>());
            }
            let Loudness { integrated_lufs, true_peak_db } = meter.loudness();
            assert!((integrated_lufs.unwrap() + 23.0).abs() < 0.06, "{integrated_lufs:?}");
            assert!((true_peak_db + 23.0).abs() < 0.1);
        }
    }
}
