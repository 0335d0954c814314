//! Time averages, as parts of a node's state.

mod recent;

pub use self::recent::RecentAverage;
use crate::{Moment, Reading};

/// A sum that carries its own rounding error (Kahan), so 10¹⁰ terms lose no digit that matters.
#[derive(Clone, Copy, Debug, Default)]
struct Sum {
    total: f64,
    excess: f64,
}

impl Sum {
    #[inline]
    fn add(&mut self, term: f64) {
        let corrected = term - self.excess;
        let total = self.total + corrected;
        self.excess = (total - self.total) - corrected;
        self.total = total;
    }

    #[inline]
    fn plus(self, term: f64) -> f64 {
        self.total + (term - self.excess)
    }
}

/// The average of a node's value over its own meetings. It needs no clock.
///
/// Call [`sample`](Self::sample) when a meeting *reaches* the node, before the update. Meetings
/// arrive as a Poisson process, so these samples stay unbiased under delay; samples taken after
/// each change of value do not.
#[derive(Clone, Copy, Debug)]
pub struct LocalAverage {
    sum: Sum,
    /// Meetings since the warm-up ended; negative during it.
    meetings: i64,
    warms_up: bool,
}

impl LocalAverage {
    /// For a node that starts at `initial` and leaves its first `warmup` meetings out.
    pub fn new(initial: f64, warmup: u64) -> Self {
        let warms_up = warmup > 0;
        Self {
            sum: Sum { total: if warms_up { 0.0 } else { -initial }, excess: 0.0 },
            meetings: -i64::try_from(warmup).unwrap_or(i64::MAX),
            warms_up,
        }
    }

    /// A meeting finds the node at `value`.
    #[inline]
    pub fn sample(&mut self, value: f64) {
        self.meetings += 1;
        // The first sample after a warm-up is the outcome of its last meeting.
        if self.meetings > i64::from(self.warms_up) {
            self.sum.add(value);
        }
    }

    /// The reading of a node that is now at `value`.
    #[inline]
    pub fn read(&self, value: f64) -> Reading {
        let estimate = match self.meetings {
            1.. => self.sum.plus(value) / self.meetings as f64,
            _ if self.warms_up => value,
            _ => -self.sum.total,
        };
        Reading::averaged(value, estimate, self.meetings.max(0) as u64)
    }
}

/// The average of a node's value over all activations in the network, `(x(1) + … + x(k))/k`, at
/// O(1) an event. x(k) is the value just before activation k + 1.
#[derive(Clone, Copy, Debug)]
pub struct GlobalAverage {
    sum: Sum,
    /// The first step that is not yet in the sum.
    next: u64,
    /// The last step that is left out.
    warmup: u64,
}

impl GlobalAverage {
    /// Leaves the first `warmup` activations out.
    pub fn new(warmup: u64) -> Self {
        Self { sum: Sum::default(), next: warmup.saturating_add(1), warmup }
    }

    /// The node starts at `moment`. If it has lost its state in a crash, the average starts there too.
    pub fn start(&mut self, moment: Moment) {
        if self.next == self.warmup.saturating_add(1) {
            *self = Self::new(self.warmup.max(moment.activations));
        }
    }

    /// The value is about to change, at `moment`, from the `value` that it has held.
    #[inline]
    pub fn hold(&mut self, moment: Moment, value: f64) {
        self.catch_up(moment, |steps| (steps.end - steps.start) as f64 * value);
    }

    /// Like [`hold`](Self::hold), for a value that moves by itself: `sum` adds it up over a
    /// range of steps.
    #[inline]
    pub fn catch_up(&mut self, moment: Moment, sum: impl FnOnce(std::ops::Range<u64>) -> f64) {
        if self.next < moment.activations {
            self.sum.add(sum(self.next..moment.activations));
            self.next = moment.activations;
        }
    }

    /// The reading of a node that has held `value` since the average was brought up to date.
    #[inline]
    pub fn read(&self, moment: Moment, value: f64) -> Reading {
        let mut current = *self;
        current.hold(moment, value);
        let samples = moment.activations.saturating_sub(self.warmup);
        let estimate = if samples == 0 { value } else { current.sum.plus(value) / samples as f64 };
        Reading::averaged(value, estimate, samples)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_huge_sum_still_takes_in_small_digits() {
        // After 10¹⁰ samples near 10³, a plain sum would round each new one to 0.002.
        let mut sum = Sum { total: 1e13, excess: 0.0 };
        for _ in 0..1_000_000 {
            sum.add(1000.0007);
        }
        assert!((sum.plus(0.0) - (1e13 + 1e9 + 700.0)).abs() < 0.01);
    }

    #[test]
    fn warm_up_leaves_out_the_first_outcomes() {
        // Meetings leave the node at 10, 20, 30 and 40.
        let estimate = |warmup| {
            let mut average = LocalAverage::new(5.0, warmup);
            [5.0, 10.0, 20.0, 30.0].into_iter().for_each(|value| average.sample(value));
            average.read(40.0).estimate().unwrap()
        };
        assert_eq!([0, 1, 2, 3, 9].map(estimate), [25.0, 30.0, 35.0, 40.0, 40.0]);
    }
}
