//! Warms the cache for a node's task before its event is due.
//!
//! Waking a task touches about ten cache lines of tokio's, one after the other, and their
//! addresses are private. But a node's channel and task are allocated together, so they lie
//! between the state of the node before and its own. If an allocator puts them elsewhere, the
//! hints are merely wasted.

use crate::NodeId;
use crate::memory::{CACHE_BYTES, prefetch, prefetch_address, span, use_huge_pages};

const CACHE_LINE: usize = 64;
/// About what a task and its channel take.
const TASK_BYTES: usize = 1400;
/// Events from the hint for a node's addresses until they are read, to give the next hints.
const LEAD: usize = 4;

pub(super) struct Prefetcher {
    /// Where each node's state ends.
    ends: Vec<usize>,
    nodes: usize,
    starters: Pipeline,
    receivers: Pipeline,
}

#[derive(Default)]
struct Pipeline {
    nodes: [usize; LEAD],
    next: usize,
}

impl Pipeline {
    #[inline]
    fn exchange(&mut self, node: NodeId) -> usize {
        self.next = (self.next + 1) % LEAD;
        std::mem::replace(&mut self.nodes[self.next], node.index())
    }
}

impl Prefetcher {
    pub fn new(nodes: usize) -> Self {
        let (starters, receivers) = Default::default();
        Self { ends: Vec::with_capacity(nodes), nodes, starters, receivers }
    }

    /// Takes the end of each node's state, in node order.
    pub fn note(&mut self, end: usize) {
        self.ends.push(end);
        if self.ends.len() == self.nodes {
            use_huge_pages(span(&self.ends[..]));
            for run in self.ends.chunk_by(|end, next| next.wrapping_sub(*end) < CACHE_BYTES) {
                use_huge_pages(run[0]..run[run.len() - 1]);
            }
        }
    }

    #[inline]
    pub fn is_useful(&self) -> bool {
        self.ends.len() * TASK_BYTES > 2 * CACHE_BYTES && self.ends.len() == self.nodes
    }

    #[inline]
    pub fn expect_starter<T>(&mut self, node: NodeId, mailboxes: &[T]) {
        let earlier = self.starters.exchange(node);
        self.warm(node, earlier, mailboxes);
    }

    #[inline]
    pub fn expect_receiver<T>(&mut self, node: NodeId, mailboxes: &[T]) {
        let earlier = self.receivers.exchange(node);
        self.warm(node, earlier, mailboxes);
    }

    #[inline]
    fn warm<T>(&self, node: NodeId, earlier: usize, mailboxes: &[T]) {
        prefetch(&mailboxes[node.index()]);
        prefetch(&self.ends[node.index()]);
        let end = self.ends[earlier];
        (end.saturating_sub(TASK_BYTES - 128)..end + 128)
            .step_by(CACHE_LINE)
            .for_each(prefetch_address);
    }
}
