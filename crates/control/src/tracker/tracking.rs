//! Telling a head tracker's passing pose from one that the user set, which alone is worth saving.

use earfield_layout::Vec3;

use super::dialect::{Dialect, Sender, Shape};

/// On earfield's own addresses, a tracker shows itself by sending so many messages in a row, each
/// within this time of the one before.
pub(super) const STREAM_MESSAGES: u32 = 5;
pub(super) const STREAM_GAP_SECONDS: f64 = 0.5;

/// Where the listener's position and orientation last came from.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tracking {
    pub position: Updates,
    pub orientation: Updates,
    /// The latest position as it was sent, before a wall stopped it.
    pub sent_position: Vec3,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Updates {
    pub in_trackers_dialect: bool,
    /// How many there have ever been.
    pub count: u64,
    in_a_row: u32,
    latest_seconds: f64,
}

impl Tracking {
    pub fn note(&mut self, dialect: &Dialect, seconds: f64) {
        if matches!(dialect.shape, Shape::Xyz | Shape::XyzYpr | Shape::XyzQuaternion) {
            self.position.note(dialect, seconds);
        }
        if !matches!(dialect.shape, Shape::Xyz) {
            self.orientation.note(dialect, seconds);
        }
    }
}

impl Updates {
    fn note(&mut self, dialect: &Dialect, seconds: f64) {
        let earlier = if self.is_recent(seconds) { self.in_a_row } else { 0 };
        *self = Self {
            in_trackers_dialect: dialect.sender != Sender::Native,
            count: self.count + 1,
            in_a_row: earlier.saturating_add(1),
            latest_seconds: seconds,
        };
    }

    pub fn is_recent(&self, seconds: f64) -> bool {
        self.count > 0 && (seconds - self.latest_seconds).abs() < STREAM_GAP_SECONDS
    }

    pub fn is_tracked(&self, seconds: f64) -> bool {
        self.in_trackers_dialect || (self.in_a_row >= STREAM_MESSAGES && self.is_recent(seconds))
    }
}
