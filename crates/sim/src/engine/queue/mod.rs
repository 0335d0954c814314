//! The event queue: a calendar with three levels. It takes O(1) an event, and compares almost nothing.
//!
//! Time is cut into buckets of a few hundred events. Later buckets are unsorted lists. The open
//! one is cut again into slots with a bit each, so that its first event is found by counting
//! zeros. Events beyond the last bucket wait in [`Far`]. The few that find no slot go to a heap.

mod far;
mod foresight;
mod slots;
mod tuning;

use std::collections::BinaryHeap;

use self::far::{Bucket, Earliest, Far, PERIOD_BITS};
use self::slots::{SLOT_BITS, SLOTS, Slots};
use crate::Time;
use crate::base::memory::{prefetch_address, span};
use crate::host::Pending;

/// The buckets of this period and the next. Their ends stay in the cache, as more would not.
const BUCKETS: usize = 2 << PERIOD_BITS;
/// Buckets are too many and too short for the processor to see that each is filled in sequence.
const WRITE_AHEAD: usize = 128;
/// An event whose slot is taken looks so far for a free one.
const MOST_SLOTS_TRIED: usize = 8;

pub(crate) struct Queue<M> {
    open: Bucket<M>,
    slots: Slots,
    /// The first slot in use, and its event. With none, they are the end of the open bucket.
    first_slot: usize,
    first_place: usize,
    first_due: Time,
    /// The earlier of that and the heap's first, and whether it is the first slot's alone.
    none_before: Time,
    is_first_sure: bool,
    /// The open bucket's number. Bucket b holds the times whose `time >> width_bits` is b.
    cursor: u64,
    width_bits: u32,
    /// The same for a slot.
    slot_width_bits: u32,
    /// The buckets after the open one, and how many they are.
    ring: Box<[Bucket<M>; BUCKETS]>,
    later_buckets: u64,
    in_ring: usize,
    far: Far<M>,
    /// How many events of the next bucket [`Self::coming`] has given, or how many slots
    /// [`Self::imminent`] has passed. An engine uses one of the two.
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
    pub fn new(now: Time) -> Self {
        Self::with_width(now, 20)
    }

    /// An empty one for events at the same pace.
    pub fn alike(&self, now: Time) -> Self {
        Self::with_width(now, self.width_bits)
    }

    #[inline(never)]
    fn with_width(now: Time, width_bits: u32) -> Self {
        let cursor = now.0 >> width_bits;
        let far = Far::new(cursor);
        let mut queue = Self {
            open: Vec::new(),
            slots: Slots::new(),
            first_slot: 0,
            first_place: 0,
            first_due: Time::ZERO,
            none_before: Time::ZERO,
            is_first_sure: false,
            cursor,
            width_bits,
            slot_width_bits: width_bits - SLOT_BITS,
            ring: Box::new([const { Vec::new() }; BUCKETS]),
            later_buckets: far.first_bucket() - cursor - 1,
            in_ring: 0,
            far,
            announced: 0,
            spare: Vec::new(),
            heap: BinaryHeap::new(),
            heap_due: Time::NEVER,
            tuned: now,
            period: 256,
            pushes_left: 256,
        };
        queue.look_for_first();
        queue
    }

    /// Adds an event for `now` or later.
    #[inline(always)]
    pub fn push(&mut self, now: Time, pending: Pending<M>) {
        self.file(pending);
        self.count_pushes(now, 1);
    }

    /// Adds events that have come from another worker.
    #[inline(never)]
    pub fn push_all(&mut self, now: Time, events: &mut Vec<Pending<M>>) {
        let count = events.len() as u64;
        events.drain(..).for_each(|pending| self.file(pending));
        self.count_pushes(now, count.min(self.pushes_left));
    }

    #[inline(always)]
    fn count_pushes(&mut self, now: Time, count: u64) {
        self.pushes_left -= count;
        if self.pushes_left == 0 {
            self.tune(now);
        }
    }

    /// Adds an event that is not new, and so says nothing of their pace.
    #[inline(never)]
    pub fn refile(&mut self, pending: Pending<M>) {
        self.file(pending);
    }

    /// Takes the first event, if it is due by `horizon`.
    #[inline(always)]
    pub fn pop(&mut self, horizon: Time) -> Option<Pending<M>> {
        let place = self.unlist_first(horizon)?;
        self.unlisted(place).take()
    }

    /// The first half of that: it gives the event's place. The event must be taken next.
    #[inline(always)]
    pub fn unlist_first(&mut self, horizon: Time) -> Option<usize> {
        if self.none_before > horizon {
            None
        } else if self.is_first_sure {
            Some(self.free_first())
        } else {
            std::hint::cold_path();
            self.find_slowly(horizon)
        }
    }

    #[inline(always)]
    pub fn unlisted(&mut self, place: usize) -> &mut Option<Pending<M>> {
        &mut self.open[place]
    }

    /// Frees the first slot, and gives the place of its event.
    #[inline(always)]
    fn free_first(&mut self) -> usize {
        let place = self.first_place;
        self.slots.free(self.first_slot);
        self.look_for_first();
        place
    }

    #[inline(always)]
    fn look_for_first(&mut self) {
        if let Some(slot) = self.slots.first() {
            let place = self.slots.place(slot);
            self.set_first(slot, place, self.open[place].as_ref().map_or(Time::NEVER, |it| it.due));
        } else {
            (self.first_slot, self.first_due) = (SLOTS, self.start_of(self.cursor + 1));
            (self.none_before, self.is_first_sure) = (self.first_due.min(self.heap_due), false);
        }
    }

    #[inline(always)]
    fn set_first(&mut self, slot: usize, place: usize, due: Time) {
        (self.first_slot, self.first_place, self.first_due) = (slot, place, due);
        (self.none_before, self.is_first_sure) = (due, true);
        if self.heap_due <= due {
            std::hint::cold_path();
            (self.none_before, self.is_first_sure) = (self.heap_due, false);
        }
    }

    #[inline(always)]
    fn start_of(&self, bucket: u64) -> Time {
        Time(bucket.saturating_mul(1 << self.width_bits))
    }

    /// The place in the open bucket of the first event, which may have to be brought there.
    #[inline(never)]
    fn find_slowly(&mut self, horizon: Time) -> Option<usize> {
        if self.slots.is_empty() {
            self.open_next_bucket(horizon);
        }
        let first = self.slots.first().and(self.open.get(self.first_place));
        let first = first.and_then(Option::as_ref).map(Pending::rank);
        let top = self.heap.peek().map(|top| top.0.rank());
        let earliest = first.into_iter().chain(top).min().filter(|rank| rank.due <= horizon)?;
        if first == Some(earliest) {
            return Some(self.free_first());
        }
        self.open.push(self.heap.pop().map(|top| top.0));
        self.heap_due = self.heap.peek().map_or(Time::NEVER, |top| top.0.due);
        self.look_for_first();
        Some(self.open.len() - 1)
    }

    /// How many events pass the test.
    pub fn count(&self, test: impl Fn(&Pending<M>) -> bool) -> usize {
        let ring = if self.in_ring == 0 { &[] } else { &self.ring[..] };
        let buckets = ring.iter().chain([&self.open]).chain(self.far.buckets());
        let in_heaps = self.heap.iter().chain(&self.far.beyond).filter(|it| test(&it.0));
        buckets.map(|bucket| bucket.iter().flatten().filter(|it| test(it)).count()).sum::<usize>()
            + in_heaps.count()
    }

    /// Hands out every event, in no order.
    #[cold]
    pub fn empty_into(self, take: &mut dyn FnMut(Pending<M>)) {
        let (mut buckets, mut beyond) = self.far.into_parts();
        buckets.extend(<[_]>::into_vec(self.ring));
        buckets.push(self.open);
        beyond.extend(self.heap);
        buckets.into_iter().flatten().flatten().for_each(&mut *take);
        beyond.into_iter().for_each(|earliest| take(earliest.0));
    }

    /// A time before which nothing is due, and soon after which something is; none if it is empty.
    pub fn earliest(&self) -> Option<Time> {
        let is_used = |bucket: &u64| !self.ring[*bucket as usize % BUCKETS].is_empty();
        let bucket = match self.in_ring {
            _ if !self.slots.is_empty() => return Some(self.none_before),
            0 => self.far.earliest_bucket(self.width_bits),
            _ => (self.cursor + 1..).find(is_used),
        };
        let in_heap = self.heap.peek().map(|top| top.0.due);
        bucket.map(|bucket| self.start_of(bucket)).into_iter().chain(in_heap).min()
    }

    #[inline(always)]
    fn slot_of(&self, time: Time) -> usize {
        (time.0 >> self.slot_width_bits) as usize % SLOTS
    }

    /// The event is moved once only, so that it can be built right where it is to lie.
    #[inline(always)]
    fn file(&mut self, pending: Pending<M>) {
        let (due, bucket) = (pending.due, pending.due.0 >> self.slot_width_bits >> SLOT_BITS);
        if bucket == self.cursor {
            let (place, slot) = (self.open.len(), self.slot_of(due));
            add(&mut self.open, &mut self.spare, pending);
            // No free slot may lie between an event's own and the one that it has, but before the first.
            if slot > self.first_slot && self.slots.claim(slot, place) {
            } else if due < self.first_due
                && self.slot_of(self.first_due) == self.first_slot % SLOTS
                && self.slots.claim(slot, place)
            {
                self.set_first(slot, place, due);
            } else {
                std::hint::cold_path();
                self.squeeze_in(place, slot.max(self.first_slot));
                self.look_for_first();
            }
            return;
        }
        let events = if bucket.wrapping_sub(self.cursor) <= self.later_buckets {
            self.in_ring += 1;
            &mut self.ring[bucket as usize % BUCKETS]
        } else if let Some(events) = self.far.room_for(bucket, &mut self.spare) {
            events
        } else {
            // Handing it over instead would have every event built on the stack first.
            add(&mut self.open, &mut self.spare, pending);
            return self.move_to_a_heap(self.open.len() - 1);
        };
        add(events, &mut self.spare, pending);
        prefetch_address(span(&events[..]).end + WRITE_AHEAD);
    }

    #[cold]
    fn move_to_a_heap(&mut self, place: usize) {
        let Some(pending) = self.open[place].take() else { return };
        self.open.pop_if(|last| last.is_none());
        if pending.due.0 >> self.width_bits > self.cursor {
            self.far.beyond.push(Earliest(pending));
        } else {
            self.heap_due = self.heap_due.min(pending.due);
            self.heap.push(Earliest(pending));
            self.look_for_first();
        }
    }

    /// Sorts the event at `place` into the slots from `slot` on, which moves later ones up.
    /// Whichever is then left over goes to a heap.
    #[inline(never)]
    fn squeeze_in(&mut self, mut place: usize, slot: usize) {
        for slot in slot..SLOTS.min(slot + MOST_SLOTS_TRIED) {
            if self.slots.claim(slot, place) {
                return;
            }
            let [own, other] =
                [place, self.slots.place(slot)].map(|it| self.open[it].as_ref().map(Pending::rank));
            if own < other {
                place = self.slots.replace(slot, place);
            }
        }
        self.move_to_a_heap(place);
    }

    /// Moves on to the next bucket with events, but not past the next event from elsewhere, since
    /// what that event posts could then go nowhere but to the heap.
    fn open_next_bucket(&mut self, horizon: Time) {
        let last = horizon.min(self.heap_due).0 >> self.width_bits;
        self.open.clear();
        while self.open.is_empty() && self.cursor < last {
            let next = match self.in_ring {
                0 => self.far.earliest_bucket(self.width_bits).map_or(last, |it| it.min(last)),
                _ => self.cursor + 1,
            };
            self.move_to(next);
            let bucket = &mut self.ring[next as usize % BUCKETS];
            if !bucket.is_empty() {
                self.spare.push(std::mem::replace(&mut self.open, std::mem::take(bucket)));
            }
        }
        self.in_ring -= self.open.len();
        let shift = self.slot_width_bits;
        let slot_of = |event: &Option<Pending<M>>| {
            event.as_ref().map_or(0, |it| (it.due.0 >> shift) as usize % SLOTS)
        };
        for crowded in 0..self.slots.claim_all(self.open.iter().map(slot_of)) {
            let place = self.slots.crowded[crowded] as usize;
            self.squeeze_in(place, slot_of(&self.open[place]));
        }
        self.look_for_first();
    }

    /// Nothing lies before `bucket`. The events of the periods that come near get their buckets.
    fn move_to(&mut self, bucket: u64) {
        while let Some(mut events) = self.far.bring_near(bucket, self.width_bits) {
            self.in_ring += events.len();
            for pending in events.drain(..).flatten() {
                let near = &mut self.ring[(pending.due.0 >> self.width_bits) as usize % BUCKETS];
                add(near, &mut self.spare, pending);
                prefetch_address(span(&near[..]).end + WRITE_AHEAD);
            }
            self.spare.extend(Some(events).filter(|events| events.capacity() >= far::CHUNK));
        }
        (self.cursor, self.announced) = (bucket, 0);
        self.later_buckets = self.far.first_bucket() - bucket - 1;
    }
}

#[inline(always)]
fn add<M>(bucket: &mut Bucket<M>, spare: &mut Vec<Bucket<M>>, pending: Pending<M>) {
    while bucket.len() == bucket.capacity() {
        make_room(bucket, spare);
    }
    bucket.push(Some(pending));
}

#[cold]
fn make_room<M>(bucket: &mut Bucket<M>, spare: &mut Vec<Bucket<M>>) {
    if bucket.is_empty() {
        *bucket = spare.pop().unwrap_or_default();
    }
    // Doubling would leave most of a full queue's memory unused.
    if bucket.len() == bucket.capacity() {
        bucket.reserve_exact(4 + bucket.len() / 2);
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::host::{Payload, Rank};
    use crate::{NodeId, Random};

    proptest! {
        #![proptest_config(ProptestConfig { cases: 300, failure_persistence: None, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn order_matches_a_binary_heap(
            seed: u64,
            phases in prop::collection::vec((0..50_u32, 0..45_u32, 1..400_usize), 1..6),
        ) {
            let mut random = Random::from_seed(seed);
            let (mut queue, mut heap) = (Queue::<()>::new(Time::ZERO), BinaryHeap::new());
            let mut now = Time::ZERO;
            for (delay_bits, step_bits, burst) in phases {
                for _ in 0..60 {
                    for _ in 0..random.below(burst + 1) {
                        let (due, id) = (now + Time(random.bits() % (1 << delay_bits)), random.bits());
                        queue.push(now, Pending { due, id, to: NodeId(0), payload: Payload::Timer { tag: 0, life: 0 } });
                        heap.push(Reverse(Rank { due, is_ordinary: true, id }));
                    }
                    prop_assert_eq!(queue.count(|_| true), heap.len());
                    let (bound, first) = (queue.earliest(), heap.peek().map(|top| top.0.due));
                    prop_assert!(bound <= first && bound.is_some() == first.is_some(), "{bound:?} for {first:?}");
                    now = now + Time(random.bits() % (1 << step_bits));
                    while heap.peek().is_some_and(|top| top.0.due <= now) {
                        prop_assert_eq!(queue.pop(now).as_ref().map(Pending::rank), heap.pop().map(|top| top.0));
                    }
                    prop_assert!(queue.pop(now).is_none());
                }
            }
            while let Some(Reverse(first)) = heap.pop() {
                prop_assert_eq!(queue.pop(Time::END).as_ref().map(Pending::rank), Some(first));
            }
            prop_assert!(queue.earliest().is_none());
        }
    }
}
