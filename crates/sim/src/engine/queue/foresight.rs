//! Tells which events are about to come, so that their nodes can be prefetched.

use super::slots::SLOTS;
use super::{BUCKETS, Queue};
use crate::base::memory::{prefetch_address, span};
use crate::host::Pending;

/// Buckets are too many and too short for the processor to see that each is read in sequence.
const READ_AHEAD: usize = 512;

impl<M> Queue<M> {
    /// The first event, unless that is in a later bucket or the heap.
    #[inline(always)]
    pub fn likely_next(&self) -> Option<&Pending<M>> {
        self.open.get(self.first_place)?.as_ref()
    }

    /// Gives the events of the next bucket, one a call.
    #[inline(always)]
    pub fn coming(&mut self) -> Option<&Pending<M>> {
        let pending = self.ring[(self.cursor + 1) as usize % BUCKETS].get(self.announced)?;
        prefetch_address(span(pending).end + READ_AHEAD);
        self.announced += 1;
        pending.as_ref()
    }

    /// The same for the open bucket, in their order and just before they are due. It suits nodes
    /// so large that those of a whole bucket would not stay in the cache.
    #[inline]
    pub fn imminent(&mut self) -> Option<&Pending<M>> {
        const EVENTS_AHEAD: usize = 24;
        let end = self.first_slot + EVENTS_AHEAD * SLOTS / self.open.len().max(1);
        let slot = self.slots.first_from(self.announced).filter(|slot| *slot < end)?;
        self.announced = slot + 1;
        self.open[self.slots.place(slot)].as_ref()
    }
}
