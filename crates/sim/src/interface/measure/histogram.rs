//! A distribution in bounded memory, whose content does not depend on the order of its samples.

use std::collections::BTreeMap;

/// A bucket holds the numbers that agree in their sign, their exponent and this many more bits,
/// which makes it under 0.8% wide.
const PRECISION_BITS: u32 = 7;

/// Finite numbers, counted in narrow buckets.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "mpi", derive(serde::Deserialize, serde::Serialize))]
pub struct Histogram(BTreeMap<i32, Bucket>);

/// Some samples that lie close together.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "mpi", derive(serde::Deserialize, serde::Serialize))]
pub struct Bucket {
    /// The least of them.
    pub low: f64,
    /// The greatest.
    pub high: f64,
    /// How many there are.
    pub count: u64,
}

impl Histogram {
    /// Adds a finite number.
    pub fn add(&mut self, sample: f64) {
        // Adding 0 turns −0 into 0.
        let sample = sample + 0.0;
        let magnitude = (sample.abs().to_bits() >> (52 - PRECISION_BITS)) as i32;
        let place = if sample < 0.0 { -1 - magnitude } else { magnitude };
        self.join(place, Bucket { low: sample, high: sample, count: 1 });
    }

    pub(super) fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|(place, bucket)| self.join(*place, *bucket));
    }

    fn join(&mut self, place: i32, more: Bucket) {
        let Bucket { low, high, count } =
            self.0.entry(place).or_insert(Bucket { count: 0, ..more });
        (*low, *high, *count) = (low.min(more.low), high.max(more.high), *count + more.count);
    }

    /// From the lowest to the highest.
    pub fn buckets(&self) -> impl DoubleEndedIterator<Item = Bucket> {
        self.0.values().copied()
    }

    /// The sample that has `rank` others below it, to within its bucket's width. It is exact for
    /// the first and the last, and where a bucket holds one value, as for whole numbers up to 256.
    pub fn nth(&self, mut rank: u64) -> Option<f64> {
        for Bucket { low, high, count } in self.buckets() {
            if rank + 1 == count {
                return Some(high);
            } else if rank < count {
                return Some(low + (high - low) * (rank as f64 / (count - 1) as f64));
            }
            rank -= count;
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn every_rank_is_within_a_bucket_of_the_sorted_samples() {
        let mut random = Random::from_seed(1);
        let draw = |_| random.normal() * libm::exp(5.0 * random.normal());
        let mut samples: Vec<f64> =
            (0..5000).map(draw).chain([0.0, -0.0, f64::MAX, f64::MIN]).collect();
        let mut histogram = Histogram::default();
        samples.iter().for_each(|sample| histogram.add(*sample));
        samples.sort_by(f64::total_cmp);
        for (rank, sample) in (0..).zip(&samples) {
            assert!((histogram.nth(rank).unwrap() - sample).abs() <= sample.abs() / 128.0);
        }
        assert_eq!(histogram.nth(samples.len() as u64), None);
    }

    #[test]
    fn memory_follows_the_range_and_not_the_samples() {
        let (mut random, mut histogram) = (Random::from_seed(2), Histogram::default());
        (0..100_000).for_each(|_| histogram.add(1.0 + 15.0 * random.uniform()));
        assert_eq!(histogram.buckets().count(), 4 * 128);
    }
}
