//! Telling a pose that the user set on the page, which becomes the host's parameters, from a head
//! tracker's, which is neither saved nor bounced.
//!
//! It goes by the wall clock, since the scene's clock jumps with the host's transport.

use earfield_engine::Session;
use std::time::{Duration, Instant};

use crate::parameters::Param;

/// So many messages, each within this time of the one before, are a tracker's stream.
const STREAM_MESSAGES: u64 = 5;
const STREAM_GAP: Duration = Duration::from_millis(500);

/// The position, or the orientation.
pub struct Steering {
    pub params: [Param; 3],
    /// The session's value when it last agreed with the parameters.
    pub agreed: [f64; 3],
    value: [f64; 3],
    count: u64,
    in_a_row: u64,
    in_trackers_dialect: bool,
    latest: Option<Instant>,
}

impl Steering {
    /// The position and the orientation, each taken to agree with its parameters.
    pub fn of(session: &Session) -> [Self; 2] {
        let sent = session.pose_as_sent();
        [(Param::POSITION, sent[0]), (Param::YPR, sent[1])].map(|(params, (value, count, _))| {
            Self {
                params,
                agreed: value,
                value,
                count,
                in_a_row: 0,
                in_trackers_dialect: false,
                latest: None,
            }
        })
    }

    pub fn follow(both: &mut [Self; 2], session: &Session) {
        for (own, (value, count, is_trackers)) in both.iter_mut().zip(session.pose_as_sent()) {
            if count != own.count {
                let earlier = if own.is_recent() { own.in_a_row } else { 0 };
                own.in_a_row = earlier + count.abs_diff(own.count);
                (own.latest, own.in_trackers_dialect) = (Some(Instant::now()), is_trackers);
            }
            (own.value, own.count) = (value, count);
        }
    }

    pub fn is_recent(&self) -> bool {
        self.latest.is_some_and(|latest| latest.elapsed() < STREAM_GAP)
    }

    pub fn is_tracked(&self) -> bool {
        self.is_recent() && (self.in_trackers_dialect || self.in_a_row >= STREAM_MESSAGES)
    }

    /// Whether the user has set a value that the parameters lack, unless a stream is just starting.
    pub fn has_news(&self) -> bool {
        self.value != self.agreed && !self.in_trackers_dialect && !self.is_tracked()
    }

    /// That value, once no more has followed it, or at once if it `cannot_wait`.
    pub fn take_news(&mut self, cannot_wait: bool) -> Option<[f64; 3]> {
        (self.has_news() && (cannot_wait || !self.is_recent())).then(|| {
            self.agreed = self.value;
            self.value
        })
    }
}
