//! An average that forgets its start.

use std::ops::Range;

use super::Sum;
use crate::Reading;

/// The average of all but about the first eighth of its samples, in constant memory.
///
/// It needs no clock and no warm-up that suits the node's degree. It keeps its sums between the
/// last few counts that are powers of two, so what it leaves out is from a twelfth to a sixth.
#[derive(Clone, Copy, Debug, Default)]
pub struct RecentAverage {
    /// With p the last power of two reached: the sums up to p/4 from p/8, up to p/2, and up to p.
    closed: [f64; 3],
    /// The sum since p.
    open: Sum,
    samples: u64,
}

impl RecentAverage {
    /// An average with no samples yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many samples it has had, the forgotten ones too.
    #[inline]
    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// Takes a sample. As with a [`LocalAverage`](crate::LocalAverage), take it when a meeting
    /// reaches the node, before the update.
    #[inline]
    pub fn sample(&mut self, value: f64) {
        self.add(1, value);
    }

    /// Takes samples until there are `samples` in all. `sum` adds up a range of them, which count
    /// from 0.
    pub fn catch_up(&mut self, samples: u64, sum: impl Fn(Range<u64>) -> f64) {
        while self.samples < samples {
            let end = samples.min((self.samples + 1).next_power_of_two());
            self.add(end - self.samples, sum(self.samples..end));
        }
    }

    #[inline]
    fn add(&mut self, samples: u64, sum: f64) {
        self.open.add(sum);
        self.samples += samples;
        if self.samples.is_power_of_two() {
            self.closed =
                [self.closed[1], self.closed[2], std::mem::take(&mut self.open).plus(0.0)];
        }
    }

    /// The reading of a node that is now at `value`, which counts as a last sample.
    pub fn read(&self, value: f64) -> Reading {
        let mut now = *self;
        now.sample(value);
        let power = 1 << now.samples.ilog2();
        let (forgotten, kept) = match now.samples < power + power / 2 {
            true => (power / 8, &now.closed[..]),
            false => (power / 4, &now.closed[1..]),
        };
        let samples = now.samples - forgotten;
        let estimate = now.open.plus(kept.iter().sum()) / samples as f64;
        Reading::recent(value, estimate, samples, forgotten)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_plain_mean_of_all_but_a_twelfth_to_a_sixth() {
        let value = |k: u64| (k * k % 17) as f64 + 1000.0 / (k + 1) as f64;
        let mut average = RecentAverage::new();
        for n in 1..600 {
            let estimate = average.read(value(n - 1)).estimate().unwrap();
            let mean = |from: u64| (from..n).map(value).sum::<f64>() / (n - from) as f64;
            let mut allowed = if n < 6 { 0..=0 } else { n / 12..=n / 6 };
            assert!(allowed.any(|from| (mean(from) - estimate).abs() < 1e-10), "{n}");

            let mut at_once = RecentAverage::new();
            at_once.catch_up(n - 1, |range| range.map(value).sum());
            assert!((at_once.read(value(n - 1)).estimate().unwrap() - estimate).abs() < 1e-10);
            average.sample(value(n - 1));
        }
    }

    #[test]
    fn a_huge_start_leaves_no_rounding_behind() {
        let mut average = RecentAverage::new();
        (0..100).for_each(|k| average.sample(if k < 8 { 1e18 } else { 0.25 }));
        assert_eq!(average.read(0.25).estimate(), Some(0.25));
    }
}
