//! What files and the demo have in common.

use crate::failure::Result;

/// Something to play into the inputs.
pub trait Programme: Send {
    fn channels(&self) -> usize;
    fn rate_hz(&self) -> u32;
    /// `None` for a stream that does not say. Only an estimate for what ffmpeg decodes.
    fn frames(&self) -> Option<u64>;
    /// Fills `samples` with interleaved frames, and says how many. 0 is the end.
    fn read(&mut self, samples: &mut [f32]) -> Result<usize>;
    fn seek(&mut self, frame: u64) -> Result;

    /// Like [`Self::read`], but it gives fewer only at the end, and silence for the rest.
    fn fill(&mut self, samples: &mut [f32]) -> Result<usize> {
        let (channels, mut frames) = (self.channels(), 0);
        while frames * channels < samples.len() {
            match self.read(&mut samples[frames * channels..])? {
                0 => break,
                more => frames += more,
            }
        }
        samples[frames * channels..].fill(0.0);
        Ok(frames)
    }

    fn seconds(&self) -> f64 {
        self.frames().unwrap_or(0) as f64 / f64::from(self.rate_hz())
    }
}

/// Turns `frames` interleaved frames into one block for each channel.
pub fn deinterleave(interleaved: &[f32], planar: &mut [f32], frames: usize) {
    let channels = interleaved.len() / frames;
    for (channel, block) in planar.chunks_exact_mut(frames).enumerate() {
        let samples = interleaved[channel..].iter().step_by(channels);
        block.iter_mut().zip(samples).for_each(|(out, sample)| *out = *sample);
    }
}
