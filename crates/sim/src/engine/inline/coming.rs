//! Warms the cache for the nodes that are about to handle an event.

use crate::base::memory::{CACHE_BYTES, NEAR_CACHE_BYTES};
use crate::host::{Host, World};
use crate::{NodeId, Protocol};

const DISTANCE: usize = 16;

#[derive(Default)]
pub(super) struct Coming {
    nodes: usize,
    /// Whether the nodes are too many to stay in the cache, and so are fetched well ahead.
    pub looks_far: bool,
    /// The same for its first level, into which the very next is fetched.
    pub looks_near: bool,
    /// By their places among the worker's hosts, each with the peer that it concerns. What a node
    /// keeps for its peers lies behind a pointer, which can be followed only once it is in the cache.
    waiting: [(u32, u32); DISTANCE],
    next: usize,
}

impl Coming {
    pub fn new(nodes: usize) -> Self {
        Self { nodes, ..Self::default() }
    }

    pub fn fit<P: Protocol>(&mut self, world: &World<P>) {
        // A node with state for its peers takes several times the room.
        let bytes_each = size_of::<Host<P>>() * if world.nodes_have_state() { 8 } else { 1 };
        let bytes = self.nodes * bytes_each;
        (self.looks_far, self.looks_near) = (bytes > CACHE_BYTES, bytes > NEAR_CACHE_BYTES);
    }

    #[inline(always)]
    pub fn expect<P: Protocol>(
        &mut self,
        world: &World<P>,
        hosts: &[Host<P>],
        place: usize,
        peer: impl FnOnce() -> NodeId,
    ) {
        hosts[place].prefetch(world);
        if world.nodes_have_state() {
            self.expect_state(world, hosts, place, peer());
        }
    }

    #[inline(never)]
    fn expect_state<P: Protocol>(
        &mut self,
        world: &World<P>,
        hosts: &[Host<P>],
        place: usize,
        peer: NodeId,
    ) {
        self.next = (self.next + 1) % DISTANCE;
        let (place, peer) = std::mem::replace(&mut self.waiting[self.next], (place as u32, peer.0));
        hosts[place as usize].prefetch_peer(world, NodeId(peer));
    }
}
