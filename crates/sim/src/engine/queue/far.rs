//! The events beyond the last bucket, in unsorted lists by periods of many buckets.
//!
//! A list of its own for each bucket would make each push a cache miss once a million events
//! wait. This way an event is copied once more, and both times to one of a few hundred places.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use crate::host::Pending;

/// An event that has been taken leaves a hole, so that the others keep their places.
pub(super) type Bucket<M> = Vec<Option<Pending<M>>>;

/// A period is so many doublings of a bucket.
pub(super) const PERIOD_BITS: u32 = 10;
const PERIODS: u64 = 1024;
/// A period's list is in pieces of at least so many events, which can serve as buckets afterwards.
pub(super) const CHUNK: usize = 128;

struct Period<M> {
    growing: Bucket<M>,
    full: Vec<Bucket<M>>,
}

pub(super) struct Far<M> {
    /// The number of the first period.
    first: u64,
    /// A ring, made on first use.
    periods: Vec<Period<M>>,
    in_periods: usize,
    /// What was beyond the last period when it came.
    pub beyond: BinaryHeap<Earliest<M>>,
}

impl<M> Far<M> {
    /// It starts after the period of this bucket and the next.
    pub fn new(bucket: u64) -> Self {
        let first = (bucket >> PERIOD_BITS) + 2;
        Self { first, periods: Vec::new(), in_periods: 0, beyond: BinaryHeap::new() }
    }

    pub fn first_bucket(&self) -> u64 {
        self.first << PERIOD_BITS
    }

    pub fn len(&self) -> usize {
        self.in_periods + self.beyond.len()
    }

    /// The list that the caller adds one event of this bucket to, unless no period has the bucket.
    #[inline(never)]
    pub fn room_for(&mut self, bucket: u64, spare: &mut Vec<Bucket<M>>) -> Option<&mut Bucket<M>> {
        if (bucket >> PERIOD_BITS).wrapping_sub(self.first) >= PERIODS {
            return None;
        }
        if self.periods.is_empty() {
            let empty = || Period { growing: Vec::new(), full: Vec::new() };
            self.periods.resize_with(PERIODS as usize, empty);
        }
        let Period { growing, full } =
            &mut self.periods[((bucket >> PERIOD_BITS) % PERIODS) as usize];
        if growing.len() == growing.capacity() {
            if growing.len() >= CHUNK {
                let fresh = spare.pop().unwrap_or_else(|| Vec::with_capacity(2 * CHUNK));
                full.push(std::mem::replace(growing, fresh));
            }
            growing.reserve(1);
        }
        self.in_periods += 1;
        Some(growing)
    }

    /// No event lies in an earlier bucket.
    pub fn earliest_bucket(&self, width_bits: u32) -> Option<u64> {
        let is_used = |period: &u64| !self.periods[(period % PERIODS) as usize].growing.is_empty();
        let period = (self.in_periods > 0).then(|| (self.first..).find(is_used)).flatten();
        let beyond = self.beyond.peek().map(|top| top.0.due.0 >> width_bits);
        period.map(|period| period << PERIOD_BITS).into_iter().chain(beyond).min()
    }

    /// Some of the events that are no longer far once `bucket` is open, until there are none.
    pub fn bring_near(&mut self, bucket: u64, width_bits: u32) -> Option<Bucket<M>> {
        let end = (bucket >> PERIOD_BITS) + 2;
        while self.first < end && self.in_periods > 0 {
            let Period { growing, full } = &mut self.periods[(self.first % PERIODS) as usize];
            let events = full.pop().unwrap_or_else(|| std::mem::take(growing));
            if !events.is_empty() {
                self.in_periods -= events.len();
                return Some(events);
            }
            self.first += 1;
        }
        self.first = end;
        let is_near =
            |top: &PeekMut<'_, Earliest<M>>| top.0.due.0 >> width_bits >> PERIOD_BITS < end;
        Some(vec![Some(PeekMut::pop(self.beyond.peek_mut().filter(is_near)?).0)])
    }

    pub fn buckets(&self) -> impl Iterator<Item = &Bucket<M>> {
        let periods = if self.in_periods == 0 { &[] } else { &self.periods[..] };
        periods.iter().flat_map(|period| period.full.iter().chain([&period.growing]))
    }

    pub fn into_parts(self) -> (Vec<Bucket<M>>, Vec<Earliest<M>>) {
        let mut buckets = Vec::new();
        for Period { growing, mut full } in self.periods {
            buckets.append(&mut full);
            buckets.push(growing);
        }
        (buckets, self.beyond.into_vec())
    }
}

/// Ordered so that a max-heap gives the earliest.
pub(super) struct Earliest<M>(pub Pending<M>);

impl<M> Ord for Earliest<M> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.rank().cmp(&self.0.rank())
    }
}

impl<M> PartialOrd for Earliest<M> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<M> PartialEq for Earliest<M> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<M> Eq for Earliest<M> {}
