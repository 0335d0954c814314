//! Warms the cache for a node's task before its event is due.
//!
//! Waking a task touches about ten cache lines of tokio's, one after the other, and their
//! addresses are private. But a node's channel and task are allocated together, so they lie
//! between the state of the node before and its own. If an allocator puts them elsewhere, the
//! hints are merely wasted.

use crate::NodeId;
use crate::memory::{CACHE_BYTES, prefetch, prefetch_address, use_huge_pages_under};

const CACHE_LINE: usize = 64;
/// About what a task and its channel take.
const TASK_BYTES: usize = 1400;
/// A hint that misses the page table's cache holds up all behind it, but several such walks can
/// go on at once. So the first hints for this many nodes are given together.
const BATCH: usize = 8;

/// Where a node's cache lines lie, from the end of its state. Its task goes on a little beyond.
fn lines(task_bytes: usize) -> impl Iterator<Item = isize> {
    (0..task_bytes / CACHE_LINE + 1).rev().map(|line| (2 - line as isize) * CACHE_LINE as isize)
}

pub(super) struct Prefetcher {
    /// Where each node's state ends.
    ends: Vec<usize>,
    nodes: usize,
    task_bytes: usize,
    batch: Vec<NodeId>,
}

impl Prefetcher {
    pub fn new(nodes: usize) -> Self {
        Self { ends: Vec::with_capacity(nodes), nodes, task_bytes: TASK_BYTES, batch: Vec::new() }
    }

    /// Takes the end of each node's state, in node order.
    pub fn note(&mut self, end: usize) {
        self.ends.push(end);
        if self.is_useful() {
            let mut gaps: Vec<usize> = self
                .ends
                .windows(2)
                .rev()
                .take(99)
                .map(|two| two[1].wrapping_sub(two[0]))
                .collect();
            gaps.sort_unstable();
            self.task_bytes = gaps[gaps.len() / 2].min(2 * TASK_BYTES);
            use_huge_pages_under(&mut self.ends.iter().map(|end| *end..*end));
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
            lines(self.task_bytes)
                .for_each(|offset| prefetch_address(end.wrapping_add_signed(offset)));
        }
    }

    /// `node` has an event soon.
    #[inline]
    pub fn expect<T>(&mut self, node: NodeId, mailboxes: &[T]) {
        self.batch.push(node);
        if self.batch.len() < BATCH {
            return;
        }
        let ends: [usize; BATCH] =
            std::array::from_fn(|place| self.ends[self.batch[place].index()]);
        self.batch.drain(..).for_each(|node| prefetch(&mailboxes[node.index()]));
        for offset in lines(self.task_bytes) {
            ends.iter().for_each(|end| prefetch_address(end.wrapping_add_signed(offset)));
        }
    }
}
