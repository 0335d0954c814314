//! Warms the cache for a node's task before its event is due.
//!
//! Waking a task touches about ten cache lines of tokio's, one after the other, and their
//! addresses are private. But a node's channel, host and task are allocated together, so they lie
//! between the state of the task before and its own. If an allocator puts them elsewhere, the
//! hints are merely wasted.

use crate::NodeId;
use crate::base::memory::{
    CACHE_BYTES, prefetch, prefetch_address, span, use_huge_pages, use_huge_pages_under,
};

const CACHE_LINE: usize = 64;
/// About what a task, its channel and a small host take.
const TASK_BYTES: usize = 1400;
/// A hint that misses the page table's cache holds up all behind it, but several such walks can
/// go on at once. So the first hints for this many nodes are given together.
const BATCH: usize = 8;

/// Where a node's cache lines lie, from the end of its state. Its task goes on a little beyond.
fn lines() -> impl Iterator<Item = isize> {
    (0..TASK_BYTES / CACHE_LINE + 1).rev().map(|line| (2 - line as isize) * CACHE_LINE as isize)
}

pub(super) struct Prefetcher {
    /// Where each node's state ends.
    ends: Vec<usize>,
    nodes: usize,
    batch: Vec<NodeId>,
}

impl Prefetcher {
    pub fn new(nodes: usize) -> Self {
        Self { ends: Vec::with_capacity(nodes), nodes, batch: Vec::new() }
    }

    /// Takes the end of each node's state, in node order.
    pub fn note(&mut self, end: usize) {
        self.ends.push(end);
        if self.is_useful() {
            use_huge_pages_under(&mut self.ends.iter().map(|end| end - TASK_BYTES..*end));
            use_huge_pages(span(&self.ends[..]));
        }
    }

    #[inline]
    pub fn is_useful(&self) -> bool {
        self.ends.len() * TASK_BYTES > 2 * CACHE_BYTES && self.ends.len() == self.nodes
    }

    /// The nodes are being visited in order, and `node` has just been.
    #[inline]
    pub fn expect_after(&self, node: NodeId) {
        if let Some(end) = self.ends.get(node.index() + BATCH).filter(|_| self.is_useful()) {
            lines().for_each(|offset| prefetch_address(end.wrapping_add_signed(offset)));
        }
    }

    /// `node` has an event soon. `touch` loads something from the channel of a mailbox.
    #[inline]
    pub fn expect<T>(&mut self, node: NodeId, mailboxes: &[T], touch: impl Fn(&T) -> bool) {
        prefetch(&mailboxes[node.index()]);
        prefetch(&self.ends[node.index()]);
        self.batch.push(node);
        if self.batch.len() < 2 * BATCH {
            return;
        }
        let ends: [usize; BATCH] =
            std::array::from_fn(|place| self.ends[self.batch[place].index()]);
        // Hints for a page that the processor has not just used may be dropped, so a load goes first.
        self.batch.drain(..BATCH).for_each(|node| {
            std::hint::black_box(touch(&mailboxes[node.index()]));
        });
        for offset in lines() {
            ends.iter().for_each(|end| prefetch_address(end.wrapping_add_signed(offset)));
        }
    }
}
