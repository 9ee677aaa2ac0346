//! Interpolation between the poses of a slow or irregular head tracker.
//!
//! Each new pose is approached at a constant speed, over the time that the next is expected to
//! take. That costs one such interval of latency, so a lone pose or a jump is taken at once.

use super::rest::RestDetector;
use crate::{Format, Pose};

/// Poses further apart in time than this are not treated as a stream.
const LONGEST_SECONDS: f64 = 0.25;

/// A step counts as a jump if it exceeds both the first value and, per second, the second.
const JUMP_DEG: [f64; 2] = [20.0, 400.0];
const JUMP_M: [f64; 2] = [0.3, 4.0];

#[derive(Clone, Copy)]
struct Timing {
    /// The intervals between the latest poses, in blocks.
    intervals: [u32; 5],
    blocks_waited: u32,
    blocks_left: u32,
    blocks_per_second: f64,
}

impl Timing {
    /// The fraction of the remaining distance to cover in this block. `step` is the distance to a
    /// new pose, if one has arrived.
    fn share(&mut self, step: Option<f64>, [least, per_second]: [f64; 2]) -> f64 {
        self.blocks_waited = self.blocks_waited.saturating_add(1);
        if let Some(step) = step {
            let interval = std::mem::take(&mut self.blocks_waited);
            self.intervals.rotate_right(1);
            self.intervals[0] = interval;
            if f64::from(interval) > LONGEST_SECONDS * self.blocks_per_second {
                self.intervals = [0; _];
            }
            // The second longest interval allows for jitter, and ignores a single pause.
            let mut sorted = self.intervals;
            sorted.sort_unstable();
            let most = least.max(per_second * f64::from(sorted[3]) / self.blocks_per_second);
            self.blocks_left = if step > most { 0 } else { sorted[3] };
        }
        let share = 1.0 / f64::from(self.blocks_left.max(1));
        self.blocks_left = self.blocks_left.saturating_sub(1);
        share
    }
}

pub(crate) struct PoseInterpolator {
    /// The pose to render, and the same before a resting tracker's noise is taken out.
    pub current: Pose,
    interpolated: Pose,
    rest: RestDetector,
    pub target: Pose,
    /// The target of the previous block.
    previous_target: Pose,
    /// One for the position, and one for the orientation.
    timings: [Timing; 2],
}

impl PoseInterpolator {
    /// At rest in a pose.
    pub fn new(pose: Pose, format: Format) -> Self {
        let timing = Timing {
            intervals: [0; _],
            blocks_waited: u32::MAX,
            blocks_left: 0,
            blocks_per_second: format.blocks_in(1.0),
        };
        let rest = RestDetector::new(pose, format);
        Self {
            current: pose,
            interpolated: pose,
            rest,
            target: pose,
            previous_target: pose,
            timings: [timing; 2],
        }
    }

    pub fn advance(&mut self, interpolate: bool) {
        let before = std::mem::replace(&mut self.previous_target, self.target);
        let Pose { position, orientation } = self.target;
        let walked = (position != before.position).then(|| position.distance(before.position));
        let turned =
            (orientation != before.orientation).then(|| orientation.degrees_to(before.orientation));
        let walk = self.timings[0].share(walked, JUMP_M);
        let turn = self.timings[1].share(turned, JUMP_DEG);
        let mut next = self.target;
        if interpolate && walk < 1.0 {
            next.position = self.interpolated.position.lerp(position, walk);
        }
        if interpolate && turn < 1.0 {
            next.orientation = self.interpolated.orientation.towards(orientation, turn);
        }
        (self.interpolated, self.current) = (next, self.rest.steady(next));
    }
}
