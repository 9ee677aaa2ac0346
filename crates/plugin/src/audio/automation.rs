//! The host's parameter changes within one call.
//!
//! As VST3 prescribes, a continuous parameter moves in a straight line to each point, from the one
//! before or from the last frame of the previous call. The others jump at their points.

use crate::parameters::{Param, Params};
use crate::shared::Shared;

/// Of more points than this in one call, the last is kept in place of the one before it.
const MOST_POINTS: usize = 512;

#[derive(Clone, Copy)]
struct Point {
    frame: i64,
    value: f64,
}

struct Lane {
    points: Vec<Point>,
    /// How many have been passed, and the latest of them.
    passed: usize,
    from: Point,
}

pub struct Automation([Lane; Param::COUNT]);

impl Automation {
    pub fn new() -> Self {
        Self(Param::ALL.map(|_| Lane {
            points: Vec::with_capacity(MOST_POINTS),
            passed: 0,
            from: Point { frame: -1, value: 0.0 },
        }))
    }

    pub fn clear(&mut self) {
        for lane in &mut self.0 {
            lane.points.clear();
            lane.passed = 0;
        }
    }

    /// Adds a point. Those of one parameter come in order of time.
    pub fn push(&mut self, param: Param, frame: i32, normalised: f64) {
        let points = &mut self.0[param as usize].points;
        if normalised.is_finite() && !param.is_read_only() {
            points.truncate(MOST_POINTS - 1);
            points.push(Point { frame: frame.max(0).into(), value: param.plain(normalised) });
        }
    }

    /// Drops a parameter's points.
    pub fn ignore(&mut self, param: Param) {
        self.0[param as usize].points.clear();
    }

    /// Starts each lane from the value in force, once its points have been added.
    pub fn start(&mut self, shared: &Shared) {
        for (param, lane) in Param::ALL.into_iter().zip(&mut self.0) {
            lane.from = Point { frame: -1, value: shared.values.get(param) };
            if !lane.points.is_empty() {
                shared.only_shown.take(Params::of(&[param]));
            }
        }
    }

    pub fn is_done(&self) -> bool {
        self.0.iter().all(|lane| lane.passed == lane.points.len())
    }

    /// Puts the values of a frame in force, and returns which have changed.
    pub fn advance(&mut self, frame: i64, shared: &Shared) -> Params {
        let mut changed = Params::default();
        for (param, lane) in Param::ALL.into_iter().zip(&mut self.0) {
            if lane.passed == lane.points.len() {
                continue;
            }
            while let Some(point) = lane.points.get(lane.passed).filter(|p| p.frame <= frame) {
                (lane.from, lane.passed) = (*point, lane.passed + 1);
            }
            let Point { frame: start, mut value } = lane.from;
            if let Some(next) = lane.points.get(lane.passed).filter(|_| param.steps() == 0) {
                value +=
                    (next.value - value) * (frame - start) as f64 / (next.frame - start) as f64;
            }
            if shared.set_from_host(param, value) {
                changed.add(param);
            }
        }
        changed
    }
}
