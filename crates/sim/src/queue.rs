//! The event queue: a calendar with two levels. It takes O(1) an event when delays have a typical
//! size, compares almost nothing, and is never worse than a binary heap.
//!
//! Time is cut into buckets of a few hundred events. Later buckets are unsorted lists. The open
//! one is cut again into 4096 slots with a bit each, so that its first event is found by counting
//! zeros. The few events that find their slot taken, or lie beyond the last bucket, go to a heap.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::Time;
use crate::host::Pending;
use crate::memory::{prefetch_address, span};

const EVENTS_PER_BUCKET: u64 = 256;
const FEWEST_BUCKETS: usize = 64;
/// Buckets are too many and too short for the processor to see that each is used in sequence.
const READ_AHEAD: usize = 512;
const WRITE_AHEAD: usize = 128;
const SLOT_BITS: u32 = 12;
const SLOTS: usize = 1 << SLOT_BITS;

/// An event that has been taken leaves a hole, so that the others keep their places.
type Bucket<M> = Vec<Option<Pending<M>>>;

pub(crate) struct Queue<M> {
    open: Bucket<M>,
    slots: Slots,
    /// The event in the first slot. With none in use, `first_due` is the end of the open bucket.
    first_place: usize,
    first_due: Time,
    /// The open bucket's number. Bucket b holds the times whose `time >> width_bits` is b.
    cursor: u64,
    width_bits: u32,
    /// The buckets after the open one, in a ring whose length is a power of two.
    ring: Vec<Bucket<M>>,
    in_ring: usize,
    /// How many events of the next bucket have been announced by [`Self::coming`].
    announced: usize,
    /// Emptied buckets, reused while they are still in the cache.
    spare: Vec<Bucket<M>>,
    heap: BinaryHeap<Earliest<M>>,
    heap_due: Time,
    /// The calendar is fitted to the pace of events every `period` pushes.
    tuned: Time,
    period: u64,
    pushes_left: u64,
}

impl<M> Queue<M> {
    pub fn new() -> Self {
        Self {
            open: Vec::new(),
            slots: Slots { used_words: 0, words: [0; 64], places: [0; SLOTS] },
            first_place: 0,
            first_due: Time(1 << 20),
            cursor: 0,
            width_bits: 20,
            ring: (0..FEWEST_BUCKETS).map(|_| Vec::new()).collect(),
            in_ring: 0,
            announced: 0,
            spare: Vec::new(),
            heap: BinaryHeap::new(),
            heap_due: Time::NEVER,
            tuned: Time::ZERO,
            period: 256,
            pushes_left: 256,
        }
    }

    /// Adds an event for `now` or later.
    #[inline(always)]
    pub fn push(&mut self, now: Time, pending: Pending<M>) {
        self.file(pending);
        self.pushes_left -= 1;
        if self.pushes_left == 0 {
            self.tune(now);
        }
    }

    /// Takes the first event, if it is due by `horizon`.
    #[inline(always)]
    pub fn pop(&mut self, horizon: Time) -> Option<Pending<M>> {
        if self.first_due.min(self.heap_due) > horizon {
            return None;
        }
        let place = if self.slots.is_empty() || self.heap_due <= self.first_due {
            self.find_slowly(horizon)?
        } else {
            self.free_first()
        };
        self.open[place].take()
    }

    /// Frees the first slot, and gives the place of its event.
    #[inline(always)]
    fn free_first(&mut self) -> usize {
        let place = self.first_place;
        self.slots.free_first();
        self.look_for_first();
        place
    }

    #[inline(always)]
    fn look_for_first(&mut self) {
        match self.slots.first() {
            Some(place) => {
                self.first_place = place;
                self.first_due = self.open[place].as_ref().map_or(Time::NEVER, |first| first.due);
            }
            None => {
                self.first_due =
                    Time((self.cursor << self.width_bits).saturating_add(1 << self.width_bits))
            }
        }
    }

    /// The place in the open bucket of the first event, which may have to be brought there.
    #[inline(never)]
    fn find_slowly(&mut self, horizon: Time) -> Option<usize> {
        if self.slots.is_empty() {
            self.open_next_bucket(horizon);
        }
        let first =
            self.slots.first().and_then(|place| self.open[place].as_ref()).map(Pending::rank);
        let top = self.heap.peek().map(|top| top.0.rank());
        let earliest = first.into_iter().chain(top).min().filter(|(due, ..)| *due <= horizon)?;
        if first == Some(earliest) {
            return Some(self.free_first());
        }
        self.open.push(self.heap.pop().map(|top| top.0));
        self.heap_due = self.heap.peek().map_or(Time::NEVER, |top| top.0.due);
        Some(self.open.len() - 1)
    }

    /// Gives the events of the next bucket, one a call, so that their nodes can be prefetched.
    #[inline(always)]
    pub fn coming(&mut self) -> Option<&Pending<M>> {
        let pending = self.ring[self.place_in_ring(self.cursor + 1)].get(self.announced)?;
        prefetch_address(span(pending).end + READ_AHEAD);
        self.announced += 1;
        pending.as_ref()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Pending<M>> {
        let in_buckets = self.ring.iter().chain([&self.open]).flatten().flatten();
        in_buckets.chain(self.heap.iter().map(|earliest| &earliest.0))
    }

    pub fn is_empty(&self) -> bool {
        self.slots.is_empty() && self.in_ring == 0 && self.heap.is_empty()
    }

    #[inline(always)]
    fn place_in_ring(&self, bucket: u64) -> usize {
        bucket as usize & (self.ring.len() - 1)
    }

    #[inline(always)]
    fn slot_of(&self, time: Time) -> usize {
        (time.0 >> (self.width_bits - SLOT_BITS)) as usize % SLOTS
    }

    /// The event is stored in one place only, so that it can be built right there.
    #[inline(always)]
    fn file(&mut self, pending: Pending<M>) {
        let (due, bucket) = (pending.due, pending.due.0 >> self.width_bits);
        let ahead = bucket.wrapping_sub(self.cursor);
        let is_later = ahead > 0 && ahead < self.ring.len() as u64;
        let events = if is_later {
            self.in_ring += 1;
            let place = self.place_in_ring(bucket);
            &mut self.ring[place]
        } else {
            &mut self.open
        };
        if events.len() == events.capacity() {
            make_room(events, &mut self.spare);
        }
        let place = events.len();
        events.push(Some(pending));
        if is_later {
            return prefetch_address(span(&events[..]).end + WRITE_AHEAD);
        }
        if ahead != 0 || !self.slots.claim(self.slot_of(due), place) {
            self.move_to_heap(place);
            self.open.pop();
        } else if due < self.first_due {
            // As a branch, this lets the next pop go ahead before `due` is even known.
            std::hint::cold_path();
            (self.first_place, self.first_due) = (place, due);
        }
    }

    #[cold]
    fn move_to_heap(&mut self, place: usize) {
        if let Some(pending) = self.open[place].take() {
            self.heap_due = self.heap_due.min(pending.due);
            self.heap.push(Earliest(pending));
        }
    }

    /// Moves on to the next bucket with events, but not past the next event from elsewhere, since
    /// what that event posts could then go nowhere but to the heap.
    fn open_next_bucket(&mut self, horizon: Time) {
        let last = horizon.min(self.heap_due).0 >> self.width_bits;
        self.open.clear();
        while self.open.is_empty() && self.cursor < last {
            self.cursor = if self.in_ring == 0 { last } else { self.cursor + 1 };
            self.announced = 0;
            let place = self.place_in_ring(self.cursor);
            if !self.ring[place].is_empty() {
                self.spare
                    .push(std::mem::replace(&mut self.open, std::mem::take(&mut self.ring[place])));
            }
        }
        self.in_ring -= self.open.len();
        for place in 0..self.open.len() {
            let slot = self.open[place].as_ref().map(|pending| self.slot_of(pending.due));
            if slot.is_some_and(|slot| !self.slots.claim(slot, place)) {
                self.move_to_heap(place);
            }
        }
        self.look_for_first();
    }

    #[cold]
    fn tune(&mut self, now: Time) {
        let waiting = self.in_ring + self.heap.len();
        let elapsed = u128::from(now.since(self.tuned).0);
        let width = elapsed * u128::from(EVENTS_PER_BUCKET) / u128::from(self.period);
        let width_bits =
            if elapsed == 0 { self.width_bits } else { width.max(1).ilog2().clamp(SLOT_BITS, 62) };
        // By Little's law this spans about a dozen mean delays.
        let buckets = (waiting / 8).next_power_of_two().clamp(FEWEST_BUCKETS, 1 << 20);
        self.period = (2 * waiting as u64).max(4096);
        (self.tuned, self.pushes_left) = (now, self.period);
        // While time stands still, the open bucket fills up with holes.
        let is_bloated = self.open.len() > self.period as usize;
        if width_bits.abs_diff(self.width_bits) <= 1 && buckets <= self.ring.len() && !is_bloated {
            return;
        }
        let ring = std::mem::replace(&mut self.ring, (0..buckets).map(|_| Vec::new()).collect());
        let in_buckets =
            ring.into_iter().chain([std::mem::take(&mut self.open)]).flatten().flatten();
        let in_heap = std::mem::take(&mut self.heap).into_iter().map(|earliest| earliest.0);
        (self.slots.used_words, self.slots.words) = (0, [0; 64]);
        (self.in_ring, self.announced) = (0, 0);
        (self.width_bits, self.cursor) = (width_bits, now.0 >> width_bits);
        self.spare.clear();
        self.heap_due = Time::NEVER;
        self.look_for_first();
        in_buckets.chain(in_heap).for_each(|pending| self.file(pending));
    }
}

#[cold]
fn make_room<M>(bucket: &mut Bucket<M>, spare: &mut Vec<Bucket<M>>) {
    if bucket.is_empty() {
        *bucket = spare.pop().unwrap_or_default();
    }
    bucket.reserve(1);
}

/// The open bucket's slots: which are in use, and where in the bucket their events lie.
struct Slots {
    /// A bit for each of `words` that is not zero.
    used_words: u64,
    words: [u64; 64],
    places: [u32; SLOTS],
}

impl Slots {
    #[inline(always)]
    fn is_empty(&self) -> bool {
        self.used_words == 0
    }

    /// The place of the event in the first slot that is in use.
    #[inline(always)]
    fn first(&self) -> Option<usize> {
        let word = self.used_words.trailing_zeros() as usize;
        Some(
            self.places[(word * 64 + self.words.get(word)?.trailing_zeros() as usize) % SLOTS]
                as usize,
        )
    }

    /// Whether the slot was free.
    #[inline(always)]
    fn claim(&mut self, slot: usize, place: usize) -> bool {
        let (word, bit) = (slot / 64, 1 << (slot % 64));
        let is_free = self.words[word] & bit == 0;
        if is_free {
            self.words[word] |= bit;
            self.used_words |= 1 << word;
            self.places[slot] = place as u32;
        }
        is_free
    }

    #[inline(always)]
    fn free_first(&mut self) {
        let word = &mut self.words[self.used_words.trailing_zeros() as usize % 64];
        *word &= word.wrapping_sub(1);
        self.used_words &= self.used_words.wrapping_sub(u64::from(*word == 0));
    }
}

/// Ordered so that a max-heap gives the earliest.
struct Earliest<M>(Pending<M>);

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

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::host::Payload;
    use crate::{NodeId, Random};

    proptest! {
        #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn order_matches_a_binary_heap(
            seed: u64,
            phases in prop::collection::vec((0..40_u32, 0..30_u32, 1..400_usize), 1..6),
        ) {
            let mut random = Random::from_seed(seed);
            let (mut queue, mut heap) = (Queue::<()>::new(), BinaryHeap::new());
            let mut now = Time::ZERO;
            for (delay_bits, step_bits, burst) in phases {
                for _ in 0..60 {
                    for _ in 0..random.below(burst + 1) {
                        let (due, id) = (now + Time(random.bits() % (1 << delay_bits)), random.bits());
                        queue.push(now, Pending { due, id, to: NodeId(0), payload: Payload::Timer { tag: 0, life: 0 } });
                        heap.push(Reverse((due, true, id)));
                    }
                    prop_assert_eq!(queue.iter().count(), heap.len());
                    now = now + Time(random.bits() % (1 << step_bits));
                    while heap.peek().is_some_and(|top| top.0.0 <= now) {
                        prop_assert_eq!(queue.pop(now).as_ref().map(Pending::rank), heap.pop().map(|top| top.0));
                    }
                    prop_assert!(queue.pop(now).is_none());
                }
            }
            while let Some(Reverse(first)) = heap.pop() {
                prop_assert_eq!(queue.pop(Time::END).as_ref().map(Pending::rank), Some(first));
            }
            prop_assert!(queue.is_empty());
        }
    }
}
