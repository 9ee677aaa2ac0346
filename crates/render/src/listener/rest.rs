//! Telling a head that is at rest from one that moves. A tracker's noise never ends, and following
//! it would cost as much as following a turn.

use earfield_layout::{Orientation, Vec3};

use crate::{Format, Pose};

/// A pose that stays this near to one place is at rest. Both are a tenth of what can be heard.
const NOISE_DEG: f64 = 0.1;
const NOISE_M: f64 = 0.001;

/// How long it must stay there. A pose that does not change at all for this long is no noise.
const REST_SECONDS: f64 = 0.25;

/// The position or the orientation.
struct Track<T> {
    /// Where it was when it last left the neighbourhood of an anchor, and how long ago.
    anchor: T,
    blocks_near: usize,
    latest: T,
    blocks_unchanged: usize,
    output: T,
}

impl<T: Copy + PartialEq> Track<T> {
    fn new(value: T) -> Self {
        Self { anchor: value, blocks_near: 0, latest: value, blocks_unchanged: 0, output: value }
    }

    fn steady(&mut self, value: T, rest_blocks: usize, is_near: impl Fn(T, T) -> bool) -> T {
        self.blocks_near = self.blocks_near.saturating_add(1);
        self.blocks_unchanged = self.blocks_unchanged.saturating_add(1);
        if std::mem::replace(&mut self.latest, value) != value {
            self.blocks_unchanged = 0;
            if !is_near(self.anchor, value) {
                (self.anchor, self.blocks_near) = (value, 0);
            }
        }
        if self.blocks_near < rest_blocks || self.blocks_unchanged >= rest_blocks {
            self.output = value;
        }
        self.output
    }
}

pub(super) struct RestDetector {
    position: Track<Vec3>,
    orientation: Track<Orientation>,
    rest_blocks: usize,
}

impl RestDetector {
    pub fn new(pose: Pose, format: Format) -> Self {
        Self {
            position: Track::new(pose.position),
            orientation: Track::new(pose.orientation),
            rest_blocks: format.whole_blocks_in(REST_SECONDS),
        }
    }

    /// Takes the pose of a block. Returns it as it is, or while the head is at rest, an earlier
    /// one.
    pub fn steady(&mut self, Pose { position, orientation }: Pose) -> Pose {
        let blocks = self.rest_blocks;
        Pose {
            position: self.position.steady(position, blocks, |a, b| a.distance(b) < NOISE_M),
            orientation: self
                .orientation
                .steady(orientation, blocks, |a, b| a.degrees_to(b) < NOISE_DEG),
        }
    }
}
