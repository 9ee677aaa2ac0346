//! The meters, and the sanitising of the inputs.

use earfield_dsp::{flush, kernels};
use earfield_layout::MAX_SPEAKERS;

/// Inputs are clipped 30 dB over full scale, so that one wild sample cannot flood the reverb.
const INPUT_CEILING: f32 = 32.0;

/// The meters and level events since the last report.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The limiter's largest gain reduction. 0 if it did nothing.
    pub limited_db: f32,
    /// The largest rise in level that was held back, to be ramped in at 10 dB a second. 0 if none
    /// was.
    pub rise_db: f32,
    /// How much of such rises is still held back.
    pub held_db: f32,
    /// How many input samples were not finite numbers, and were played as silence.
    pub invalid_samples: u64,
    /// The largest sample in each ear.
    pub output_peaks: [f32; 2],
    /// The largest sample of each input.
    pub input_peaks: [f32; MAX_SPEAKERS],
    /// The largest sample of each speaker's feed, before its trims and its mute.
    pub speaker_peaks: [f32; MAX_SPEAKERS],
}

impl Default for Report {
    fn default() -> Self {
        Self {
            limited_db: 0.0,
            rise_db: 0.0,
            held_db: 0.0,
            invalid_samples: 0,
            output_peaks: [0.0; 2],
            input_peaks: [0.0; MAX_SPEAKERS],
            speaker_peaks: [0.0; MAX_SPEAKERS],
        }
    }
}

impl Report {
    /// Silences non-finite input samples, clips huge ones, flushes denormals, and meters the block.
    pub(crate) fn sanitise(&mut self, inputs: &mut [f32], frames: usize) {
        if !(0.0..=INPUT_CEILING).contains(&kernels::peak(inputs)) {
            self.invalid_samples += inputs.iter().filter(|x| !x.is_finite()).count() as u64;
            for x in &mut *inputs {
                *x = if x.is_finite() { x.clamp(-INPUT_CEILING, INPUT_CEILING) } else { 0.0 };
            }
        }
        inputs.iter_mut().for_each(|x| *x = flush(*x));
        raise_peaks(&mut self.input_peaks, inputs.chunks_exact(frames));
    }

    /// Merges a later report into this one.
    pub fn merge(&mut self, other: &Self) {
        self.limited_db = self.limited_db.max(other.limited_db);
        (self.rise_db, self.held_db) = (self.rise_db.max(other.rise_db), other.held_db);
        self.invalid_samples += other.invalid_samples;
        let ours = self
            .output_peaks
            .iter_mut()
            .chain(&mut self.input_peaks)
            .chain(&mut self.speaker_peaks);
        let theirs =
            other.output_peaks.iter().chain(&other.input_peaks).chain(&other.speaker_peaks);
        ours.zip(theirs).for_each(|(ours, theirs)| *ours = ours.max(*theirs));
    }
}

pub(super) fn raise_peaks<'a>(peaks: &mut [f32], blocks: impl Iterator<Item = &'a [f32]>) {
    for (peak, block) in peaks.iter_mut().zip(blocks) {
        *peak = peak.max(kernels::peak(block));
    }
}
