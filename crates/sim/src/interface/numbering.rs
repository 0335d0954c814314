//! The numbers of events, which order those of one instant and decide a message's fate.

use crate::{NodeId, Scenario};

/// Node i numbers what it posts i, i + n, i + 2n, …, which needs no shared counter.
pub(crate) struct Numbering(u64);

impl Numbering {
    /// The top bit says that the node is not well. A word of its own would make a host a fifth larger.
    const UNWELL: u64 = 1 << 63;

    pub fn new(node: NodeId) -> Self {
        Self(node.0.into())
    }

    #[inline(always)]
    pub fn next(&self) -> u64 {
        self.0 & !Self::UNWELL
    }

    #[inline(always)]
    pub fn take(&mut self, scenario: &Scenario) -> u64 {
        let next = self.next();
        self.0 = Self::after(self.0, scenario);
        next
    }

    #[inline(always)]
    pub fn is_well(&self) -> bool {
        self.0 & Self::UNWELL == 0
    }

    pub fn set_well(&mut self, is_well: bool) {
        self.0 = self.next() | if is_well { 0 } else { Self::UNWELL };
    }

    #[inline(always)]
    pub fn after(number: u64, scenario: &Scenario) -> u64 {
        number + scenario.wiring.node_count() as u64
    }
}
