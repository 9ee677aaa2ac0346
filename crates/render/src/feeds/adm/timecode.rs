//! A timecode that travels beside a programme's tracks, as two more inputs.
//!
//! A file player buffers, pauses, seeks and loops, and the renderer cuts its inputs into blocks of
//! its own. A frame that carries its own place in the programme stays in step with the metadata
//! through all of that.

/// Each channel holds this many bits of a frame's number, which a float holds exactly.
const BITS: u32 = 20;

/// One step of those bits. The loudest timecode is at −156 dBFS, so it is harmless if it is ever
/// played, and the softest is still above what the renderer flushes to zero.
const STEP: f32 = 1.0 / (1u64 << 46) as f32;

/// The two samples that say which frame of the programme this is, at the renderer's rate.
pub fn timecode(frame: u64) -> [f32; 2] {
    [frame >> BITS, frame].map(|half| ((half & ((1 << BITS) - 1)) + 1) as f32 * STEP)
}

/// Frames that follow each other in the programme.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Run {
    /// The number of the first.
    pub first: f64,
    pub frames: usize,
}

/// Replaces `runs` by those of a block, and returns whether the planar `channels` start with a
/// timecode for all of it.
pub(super) fn read(channels: &[f32], frames: usize, runs: &mut Vec<Run>) -> bool {
    let half = |sample: f32| {
        let steps = sample / STEP;
        ((1.0..=(1 << BITS) as f32).contains(&steps)).then_some(f64::from(steps) - 1.0)
    };
    runs.clear();
    let Some(both) = channels.get(..2 * frames) else { return false };
    for (high, low) in both.iter().zip(&both[frames..]) {
        let Some((high, low)) = half(*high).zip(half(*low)) else {
            runs.clear();
            return false;
        };
        let frame = (high * f64::from(1 << BITS) + low).round();
        match runs.last_mut() {
            Some(run) if run.first + run.frames as f64 == frame => run.frames += 1,
            _ => runs.push(Run { first: frame, frames: 1 }),
        }
    }
    true
}
