//! Filling in the poses between those of a slow or uneven tracker.
//!
//! Each new pose is approached at an even speed, over the time that the next is expected to take.
//! That costs one such interval of latency, so a lone pose or a jump is taken at once.

use crate::{Format, Pose};

/// Poses further apart than this are no stream.
const LONGEST_SECONDS: f64 = 0.25;

/// A step is a jump if it is over both the first of these, and the second for each second.
const JUMP_DEG: [f64; 2] = [20.0, 400.0];
const JUMP_M: [f64; 2] = [0.3, 4.0];

#[derive(Clone, Copy)]
struct Timing {
    /// Between the latest poses, in blocks.
    gaps: [u32; 5],
    waited: u32,
    left: u32,
    blocks_a_second: f64,
}

impl Timing {
    /// The share of what is left to go in this block. `step` is the size of a new pose's.
    fn share(&mut self, step: Option<f64>, [least, per_second]: [f64; 2]) -> f64 {
        self.waited = self.waited.saturating_add(1);
        if let Some(step) = step {
            let gap = std::mem::take(&mut self.waited);
            self.gaps.rotate_right(1);
            self.gaps[0] = gap;
            if f64::from(gap) > LONGEST_SECONDS * self.blocks_a_second {
                self.gaps = [0; _];
            }
            // The second longest allows for jitter, and not for one pause.
            let mut sorted = self.gaps;
            sorted.sort_unstable();
            let most = least.max(per_second * f64::from(sorted[3]) / self.blocks_a_second);
            self.left = if step > most { 0 } else { sorted[3] };
        }
        let share = 1.0 / f64::from(self.left.max(1));
        self.left = self.left.saturating_sub(1);
        share
    }
}

pub(crate) struct PoseInterpolator {
    pub now: Pose,
    pub wanted: Pose,
    /// What was wanted in the block before.
    taken: Pose,
    /// Of the position, and of the orientation.
    timings: [Timing; 2],
}

impl PoseInterpolator {
    /// At rest in a pose.
    pub fn new(pose: Pose, format: Format) -> Self {
        let timing = Timing {
            gaps: [0; _],
            waited: u32::MAX,
            left: 0,
            blocks_a_second: format.blocks_in(1.0),
        };
        Self { now: pose, wanted: pose, taken: pose, timings: [timing; 2] }
    }

    pub fn advance(&mut self, interpolate: bool) {
        let before = std::mem::replace(&mut self.taken, self.wanted);
        let Pose { position, orientation } = self.wanted;
        let walked = (position != before.position).then(|| position.distance(before.position));
        let turned =
            (orientation != before.orientation).then(|| orientation.degrees_to(before.orientation));
        let walk = self.timings[0].share(walked, JUMP_M);
        let turn = self.timings[1].share(turned, JUMP_DEG);
        let mut next = self.wanted;
        if interpolate && walk < 1.0 {
            next.position = self.now.position.lerp(position, walk);
        }
        if interpolate && turn < 1.0 {
            next.orientation = self.now.orientation.towards(orientation, turn);
        }
        self.now = next;
    }
}
