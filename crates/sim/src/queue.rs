//! The event queue: a calendar of time buckets, O(1) an event when delays have a typical size,
//! and never worse than a binary heap.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::{NodeId, Time};

/// An event's place in line. Ties in time go by `id`, which no two events share.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(crate) struct Ticket {
    pub time: Time,
    pub id: u64,
    pub node: NodeId,
    /// Where the event's content is kept.
    pub slot: u32,
}

impl Ticket {
    #[inline]
    fn rank(&self) -> u128 {
        u128::from(self.time.0) << 64 | u128::from(self.id)
    }
}

/// Enough to prefetch along, and few enough to sort in the cache.
const EVENTS_PER_BUCKET: u64 = 96;
/// An insertion into the open bucket that would move more tickets goes to the heap instead.
const LONGEST_SHIFT: usize = 64;
const FEWEST_BUCKETS: usize = 64;

pub(crate) struct Queue {
    /// The open bucket, sorted; `open[..taken]` is spent.
    open: Vec<Ticket>,
    taken: usize,
    /// The open bucket's number. Bucket b holds the times whose `time >> width_bits` is b.
    cursor: u64,
    width_bits: u32,
    /// The buckets after the open one, unsorted, in a ring whose length is a power of two.
    ring: Vec<Vec<Ticket>>,
    in_ring: usize,
    /// Emptied buckets, reused while they are still in the cache.
    spare: Vec<Vec<Ticket>>,
    /// What fits nowhere else.
    heap: BinaryHeap<Reverse<Ticket>>,
    tuning: Tuning,
}

/// The calendar is fitted to the pace of events every so many pushes.
struct Tuning {
    since: Time,
    period: u64,
    pushes_left: u64,
}

impl Queue {
    pub fn new() -> Self {
        Self {
            open: Vec::new(),
            taken: 0,
            cursor: 0,
            width_bits: 20,
            ring: vec![Vec::new(); FEWEST_BUCKETS],
            in_ring: 0,
            spare: Vec::new(),
            heap: BinaryHeap::new(),
            tuning: Tuning { since: Time::ZERO, period: 256, pushes_left: 256 },
        }
    }

    /// Adds a ticket for `now` or later.
    #[inline]
    pub fn push(&mut self, now: Time, ticket: Ticket) {
        self.file(ticket);
        self.tuning.pushes_left -= 1;
        if self.tuning.pushes_left == 0 {
            self.tune(now);
        }
    }

    /// Takes the first ticket, if it is due by `horizon`.
    #[inline]
    pub fn pop(&mut self, horizon: Time) -> Option<Ticket> {
        if self.taken == self.open.len() && horizon.0 >> self.width_bits > self.cursor {
            self.open_next_bucket(horizon);
        }
        let first = self.open.get(self.taken);
        if let Some(Reverse(top)) = self.heap.peek()
            && first.is_none_or(|first| top.rank() < first.rank())
        {
            return if top.time <= horizon { self.heap.pop().map(|top| top.0) } else { None };
        }
        let first = *first.filter(|first| first.time <= horizon)?;
        self.taken += 1;
        Some(first)
    }

    /// A ticket that is likely to be taken `distance` after the next.
    #[inline]
    pub fn ahead(&self, distance: usize) -> Option<&Ticket> {
        self.open.get(self.taken + distance)
    }

    #[inline]
    fn file(&mut self, ticket: Ticket) {
        let bucket = ticket.time.0 >> self.width_bits;
        if bucket <= self.cursor {
            self.insert_in_open(ticket);
        } else if bucket - self.cursor < self.ring.len() as u64 {
            let place = bucket as usize & (self.ring.len() - 1);
            let tickets = &mut self.ring[place];
            if tickets.capacity() == 0 {
                *tickets = self.spare.pop().unwrap_or_default();
            }
            tickets.push(ticket);
            self.in_ring += 1;
        } else {
            self.heap.push(Reverse(ticket));
        }
    }

    #[inline]
    fn insert_in_open(&mut self, ticket: Ticket) {
        if self.open.len() == self.open.capacity() && 2 * self.taken >= self.open.len() {
            self.open.drain(..self.taken);
            self.taken = 0;
            self.open.reserve(256);
        }
        let waiting = self.open.len() - self.taken;
        if waiting > LONGEST_SHIFT
            && ticket.rank() < self.open[self.open.len() - LONGEST_SHIFT].rank()
        {
            return self.heap.push(Reverse(ticket));
        }
        self.open.push(ticket);
        sink_last(&mut self.open[self.taken..], ticket);
    }

    /// Moves on to the next bucket with tickets, but not past the next event from elsewhere, whose
    /// own tickets would then all crowd into the open bucket.
    fn open_next_bucket(&mut self, horizon: Time) {
        let bound = self.heap.peek().map_or(horizon, |top| top.0.time.min(horizon));
        let last = bound.0 >> self.width_bits;
        while self.in_ring > 0 && self.cursor < last {
            self.cursor += 1;
            let place = self.cursor as usize & (self.ring.len() - 1);
            if !self.ring[place].is_empty() {
                let mut tickets = std::mem::take(&mut self.ring[place]);
                self.in_ring -= tickets.len();
                sort_into(&tickets, self.width_bits, &mut self.open);
                self.taken = 0;
                tickets.clear();
                return self.spare.push(tickets);
            }
        }
        self.cursor = self.cursor.max(last);
    }

    #[cold]
    fn tune(&mut self, now: Time) {
        let waiting = self.open.len() - self.taken + self.in_ring + self.heap.len();
        let elapsed = u128::from(now.since(self.tuning.since).0);
        let width = elapsed * u128::from(EVENTS_PER_BUCKET) / u128::from(self.tuning.period);
        let width_bits = if elapsed == 0 { self.width_bits } else { width.max(1).ilog2().min(62) };
        // By Little's law this spans about a dozen mean delays.
        let buckets = (waiting / 8).next_power_of_two().clamp(FEWEST_BUCKETS, 1 << 20);
        let period = (2 * waiting as u64).max(4096);
        self.tuning = Tuning { since: now, period, pushes_left: period };
        if width_bits.abs_diff(self.width_bits) <= 1 && buckets <= self.ring.len() {
            return;
        }
        let open = std::mem::take(&mut self.open).into_iter().skip(self.taken);
        let ring = std::mem::replace(&mut self.ring, vec![Vec::new(); buckets]);
        let heap = std::mem::take(&mut self.heap).into_iter().map(|top| top.0);
        self.spare.clear();
        (self.taken, self.in_ring) = (0, 0);
        (self.width_bits, self.cursor) = (width_bits, now.0 >> width_bits);
        open.chain(ring.into_iter().flatten()).chain(heap).for_each(|ticket| self.file(ticket));
    }
}

/// Moves `ticket`, the last of `tickets`, back to its place among the sorted others.
#[inline]
fn sink_last(tickets: &mut [Ticket], ticket: Ticket) {
    let mut place = tickets.len() - 1;
    while place > 0 && ticket.rank() < tickets[place - 1].rank() {
        tickets[place] = tickets[place - 1];
        place -= 1;
    }
    tickets[place] = ticket;
}

/// Sorts a bucket. Its times are spread evenly as a rule, so a counting sort on their top bits
/// leaves little to do, and spares the branches that a comparison sort would mispredict.
fn sort_into(tickets: &[Ticket], width_bits: u32, sorted: &mut Vec<Ticket>) {
    const BINS: usize = 256;
    sorted.clear();
    sorted.extend_from_slice(tickets);
    if !(12..=2 * BINS).contains(&tickets.len()) {
        return sorted.sort_unstable_by_key(Ticket::rank);
    }
    let low_bits = width_bits.saturating_sub(BINS.ilog2());
    let bin = |ticket: &Ticket| (ticket.time.0 >> low_bits) as usize % BINS;
    let mut starts = [0_u16; BINS];
    tickets.iter().for_each(|ticket| starts[bin(ticket)] += 1);
    let (mut total, mut fullest) = (0, 0);
    for start in &mut starts {
        fullest = fullest.max(*start);
        total += std::mem::replace(start, total);
    }
    if fullest > 16 {
        return sorted.sort_unstable_by_key(Ticket::rank);
    }
    for ticket in tickets {
        let start = &mut starts[bin(ticket)];
        sorted[usize::from(*start)] = *ticket;
        *start += 1;
    }
    for end in 1..sorted.len() {
        let ticket = sorted[end];
        if ticket.rank() < sorted[end - 1].rank() {
            sink_last(&mut sorted[..=end], ticket);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::Random;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn order_matches_a_binary_heap(
            seed: u64,
            phases in prop::collection::vec((0..40_u32, 0..30_u32, 1..400_usize), 1..6),
        ) {
            let mut random = Random::from_seed(seed);
            let (mut queue, mut heap) = (Queue::new(), BinaryHeap::new());
            let mut now = Time::ZERO;
            for (delay_bits, step_bits, burst) in phases {
                for _ in 0..60 {
                    for _ in 0..random.below(burst + 1) {
                        let time = now + Time(random.bits() % (1 << delay_bits));
                        let ticket = Ticket { time, id: random.bits(), node: NodeId(0), slot: 0 };
                        queue.push(now, ticket);
                        heap.push(Reverse(ticket));
                    }
                    now = now + Time(random.bits() % (1 << step_bits));
                    while heap.peek().is_some_and(|top| top.0.time <= now) {
                        prop_assert_eq!(queue.pop(now), heap.pop().map(|top| top.0));
                    }
                    prop_assert_eq!(queue.pop(now), None);
                }
            }
            while let Some(Reverse(ticket)) = heap.pop() {
                prop_assert_eq!(queue.pop(Time::END), Some(ticket));
            }
            prop_assert_eq!(queue.pop(Time::END), None);
        }
    }
}
