//! Tells at a glance that no fault holds on a message's way, for a worker whose time only goes
//! forward. It has a bit for each hash of a site, which is set while a fault holds there.

use std::cmp::Reverse;

use smallvec::SmallVec;

use super::index::{Holding, LinkFaults, Site};
use crate::{NodeId, Time};

/// With every site struck at once, about one in so many healthy messages is looked up in vain.
const BITS_A_SITE: usize = 8;

pub(crate) struct FaultFilter {
    /// When a fault next starts or ends.
    next_change: Time,
    /// Each start and end to come, the earliest last, with whether it is a start.
    changes: Vec<(Time, Site, bool)>,
    /// How many faults hold everywhere, at nodes, and between pairs.
    holding: [u32; 3],
    bits: Vec<u64>,
    /// How many hold behind each bit.
    counts: Vec<u32>,
}

impl FaultFilter {
    pub fn new(faults: &LinkFaults) -> Self {
        let both = |(site, span): (Site, std::ops::Range<Time>)| {
            [(span.start, site, true), (span.end, site, false)]
        };
        let mut changes: Vec<_> = faults.spans().flat_map(both).collect();
        changes.sort_unstable_by_key(|(time, ..)| Reverse(*time));
        let size = (BITS_A_SITE * faults.site_count()).next_power_of_two().max(64);
        let (bits, counts) = (vec![0; size / 64], vec![0; size]);
        Self { next_change: Time::ZERO, changes, holding: [0; 3], bits, counts }
    }

    /// One that rules nothing out, for a worker that sees only its own node's time.
    pub fn blind() -> Self {
        let (changes, bits, counts) = Default::default();
        Self { next_change: Time::NEVER, changes, holding: [1, 0, 0], bits, counts }
    }

    #[inline(always)]
    pub fn advance(&mut self, now: Time) {
        if now >= self.next_change {
            self.catch_up(now);
        }
    }

    #[inline(never)]
    fn catch_up(&mut self, now: Time) {
        while let Some((_, site, starts)) = self.changes.pop_if(|(time, ..)| *time <= now) {
            let (kind, slot) = self.place_of(site);
            let step = if starts { 1 } else { -1 };
            self.holding[kind] = self.holding[kind].wrapping_add_signed(step);
            self.counts[slot] = self.counts[slot].wrapping_add_signed(step);
            let word = &mut self.bits[slot / 64];
            *word = *word & !(1 << (slot % 64)) | u64::from(self.counts[slot] > 0) << (slot % 64);
        }
        self.next_change = self.changes.last().map_or(Time::NEVER, |(time, ..)| *time);
    }

    /// A site's place in `holding`, and its bit.
    #[inline(always)]
    fn place_of(&self, site: Site) -> (usize, usize) {
        let (kind, key) = match site {
            Site::Everywhere => (0, u64::MAX),
            Site::Node(node) => (1, u64::from(node.0)),
            Site::Pair(low, high) => (2, u64::from(high.0) << 32 | u64::from(low.0)),
        };
        let hash = key.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (kind, (hash >> (64 - self.counts.len().trailing_zeros())) as usize)
    }

    #[inline(always)]
    fn may_hold(&self, site: Site) -> bool {
        let (kind, slot) = self.place_of(site);
        self.holding[kind] > 0 && self.bits[slot / 64] >> (slot % 64) & 1 == 1
    }

    /// Whether no fault can strike a message between the two now.
    #[inline(always)]
    pub fn is_clear(&self, from: NodeId, to: NodeId) -> bool {
        self.holding == [0; 3] || self.is_clear_between(from, to)
    }

    #[inline(never)]
    fn is_clear_between(&self, from: NodeId, to: NodeId) -> bool {
        self.holding[0] == 0 && !sites(from, to).into_iter().any(|site| self.may_hold(site))
    }

    /// The faults that may strike a message between the two at `now`, which it has come to.
    pub fn holding(&self, faults: &LinkFaults, from: NodeId, to: NodeId, now: Time) -> Holding {
        if self.holding == [0; 3] || faults.places.is_empty() {
            return Holding::new();
        } else if self.holding[0] > 0 {
            return faults.between(from, to, now);
        }
        let likely = sites(from, to).into_iter().filter(|site| self.may_hold(*site));
        faults.at(&likely.collect::<SmallVec<[Site; 3]>>(), now)
    }
}

#[inline(always)]
fn sites(from: NodeId, to: NodeId) -> [Site; 3] {
    [Site::pair(from, to), Site::Node(from), Site::Node(to)]
}
