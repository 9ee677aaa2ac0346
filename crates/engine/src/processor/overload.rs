//! Deciding when to drop reflections, so that an overloaded machine loses detail and not sound.

/// The load is a mean over this long, so that one late callback drops nothing.
const MEAN_SECONDS: f64 = 0.1;

/// The share of the time above which an order of reflections is dropped, and under which the load must be expected to
/// stay for one to return.
const TOO_HIGH: f64 = 0.85;
const LOW_ENOUGH: f64 = 0.65;

/// How long a change takes to show in the load.
const SETTLE_SECONDS: f64 = 0.3;

/// How long there must be time to spare before an order returns. It doubles whenever a return proves wrong, from the first of these up to the second.
const PATIENCE_SECONDS: [f64; 2] = [2.0, 30.0];

/// What the renderer should do.
#[derive(Debug, PartialEq)]
pub enum Advice {
    Stay,
    /// The load is too high. If a swap is to blame, hurry it; or else call [`LoadGovernor::drop_order`].
    Overloaded,
}

pub struct LoadGovernor {
    load: f64,
    /// For each order that is dropped, highest first: the load with it over the load without, or while
    /// that is not known, the load with it.
    costs: [f64; 4],
    dropped: usize,
    measuring: bool,
    since_change: f64,
    spare_seconds: f64,
    patience_seconds: f64,
    returned_last: bool,
}

impl LoadGovernor {
    pub fn new() -> Self {
        Self {
            load: 0.0,
            costs: [1.0; 4],
            dropped: 0,
            measuring: false,
            since_change: 0.0,
            spare_seconds: 0.0,
            patience_seconds: PATIENCE_SECONDS[0],
            returned_last: false,
        }
    }

    /// How many orders are dropped.
    pub fn dropped(&self) -> u32 {
        self.dropped as u32
    }

    /// Takes a callback that made `seconds` of sound in `busy_seconds`.
    pub fn note(&mut self, busy_seconds: f64, seconds: f64) -> Advice {
        // A stall says that the machine was elsewhere, and not how much work there is.
        let load = (busy_seconds / seconds.max(1e-6)).min(2.0);
        self.load += (load - self.load) * (seconds / MEAN_SECONDS).min(0.25);
        self.since_change += seconds;
        if self.since_change < SETTLE_SECONDS {
            return Advice::Stay;
        }
        if std::mem::take(&mut self.measuring) {
            self.costs[self.dropped - 1] =
                (self.costs[self.dropped - 1] / self.load).clamp(1.0, 4.0);
        }
        let fits = self.dropped > 0 && self.load * self.costs[self.dropped - 1] < LOW_ENOUGH;
        self.spare_seconds = if fits { self.spare_seconds + seconds } else { 0.0 };
        if self.spare_seconds > self.patience_seconds {
            (self.dropped, self.returned_last) = (self.dropped - 1, true);
            (self.since_change, self.spare_seconds) = (0.0, 0.0);
        }
        if self.load > TOO_HIGH { Advice::Overloaded } else { Advice::Stay }
    }

    /// Drops one more of the scene's orders, if it has one.
    pub fn drop_order(&mut self, orders: u32) {
        if self.dropped >= (orders as usize).min(self.costs.len()) {
            return;
        }
        let too_soon =
            std::mem::take(&mut self.returned_last) && self.since_change < PATIENCE_SECONDS[1];
        let [least, most] = PATIENCE_SECONDS;
        self.patience_seconds =
            if too_soon { (2.0 * self.patience_seconds).min(most) } else { least };
        self.costs[self.dropped] = self.load;
        (self.dropped, self.measuring, self.since_change) = (self.dropped + 1, true, 0.0);
    }

    /// Waits for the load to settle before it judges again.
    pub fn wait(&mut self) {
        self.since_change = self.since_change.min(SETTLE_SECONDS / 2.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The orders that are dropped after each second, for a scene of three whose work doubles with
    /// each, on a machine that is so slow in that second.
    fn dropped_after(slowness: impl IntoIterator<Item = f64>, stall_every: usize) -> Vec<u32> {
        let mut governor = LoadGovernor::new();
        let second = |slowness: f64| {
            for callback in 1..=200 {
                let load = slowness * 0.4 / f64::from(1 << governor.dropped());
                let busy = if callback % stall_every == 0 { 0.3 } else { 0.005 * load };
                if governor.note(busy, 0.005) == Advice::Overloaded {
                    governor.drop_order(3);
                }
            }
            governor.dropped()
        };
        slowness.into_iter().map(second).collect()
    }

    #[test]
    fn it_drops_no_more_than_it_must_and_takes_it_back() {
        let slowness = [1.0, 3.0, 3.0, 3.0, 3.0, 3.0, 50.0, 50.0].into_iter().chain([1.0; 8]);
        assert_eq!(dropped_after(slowness, 999), [0, 1, 1, 1, 1, 1, 3, 3, 3, 3, 2, 2, 1, 1, 0, 0]);
    }

    #[test]
    fn stalls_alone_drop_nothing() {
        assert_eq!(dropped_after([1.0; 5], 20), [0; 5]);
    }
}
