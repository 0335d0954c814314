//! Fits the width of the buckets to the pace of events.

use super::Queue;
use super::slots::SLOT_BITS;
use crate::Time;

/// A bucket is to have at most about so many events. More of them crowd its slots and its cache.
const USUAL_BUCKET: u64 = 256;
/// But each bucket in use is another place to write to. So they grow, up to this, to stay few.
const LARGEST_BUCKET: u64 = 1024;
const BUCKETS_IN_USE: u64 = 128;

impl<M> Queue<M> {
    #[cold]
    pub(super) fn tune(&mut self, now: Time) {
        let waiting = (self.in_ring + self.far.len() + self.heap.len()) as u64;
        let events = (waiting / BUCKETS_IN_USE).clamp(USUAL_BUCKET, LARGEST_BUCKET);
        let elapsed = u128::from(now.since(self.tuned).0);
        let width = elapsed * u128::from(events) / u128::from(self.period);
        let bits = |width: u128| width.max(1).ilog2().clamp(SLOT_BITS, 62);
        // With this margin, a pace near a power of two does not change them each time.
        let fits =
            elapsed == 0 || (bits(width * 3 / 4)..=bits(width * 3 / 2)).contains(&self.width_bits);
        let period = (2 * waiting).max(4096);
        // While time stands still, the open bucket fills up with holes.
        if !fits || self.open.len() > period as usize {
            let width_bits = if fits { self.width_bits } else { bits(width) };
            let old = std::mem::replace(self, Self::with_width(now, width_bits));
            old.empty_into(&mut |pending| self.refile(pending));
        }
        (self.tuned, self.period, self.pushes_left) = (now, period, period);
    }
}
