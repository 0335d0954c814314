//! What all the hosts of a run share.

use std::sync::Arc;

use crate::invariants::{Invariants, Referee};
use crate::measure::{Meters, Outages};
use crate::network::{LinkFaults, NodeFaults};
use crate::{NodeId, Protocol, Random, Scenario, Stream, Time};

/// A protocol in a scenario. No node changes it.
pub(crate) struct World<P> {
    pub protocol: Arc<P>,
    pub scenario: Scenario,
    /// How many components a value has; 0 for single numbers.
    pub components: usize,
    pub link_faults: LinkFaults,
    pub(super) node_faults: NodeFaults,
    pub(super) referee: Option<Referee>,
    pub(super) short_cut: ShortCut,
    pub(super) loss_threshold: i64,
    pub(super) message_seed: u64,
    outages: Arc<Outages>,
}

/// When the short cut for plain networks applies.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum ShortCut {
    Always,
    AtHealthyNodes,
    Never,
}

impl<P: Protocol> World<P> {
    pub fn new(protocol: Arc<P>, scenario: Scenario) -> Self {
        let (network, mut invariants) = (&scenario.network, Invariants::new());
        if scenario.checks_invariants {
            protocol.invariants(&mut invariants);
        }
        let outages = Arc::new(Outages::new(scenario.graph.node_count()));
        let referee = invariants.referee(outages.clone());
        let is_watched = scenario.tracer.is_some() || scenario.counts_traffic || referee.is_some();
        Self {
            components: protocol.components().len(),
            protocol,
            link_faults: LinkFaults::new(
                &network.faults,
                0..network.faults.len() as u32,
                Time::ZERO,
            ),
            node_faults: NodeFaults::new(&network.faults),
            referee,
            short_cut: match network.faults.len() {
                _ if is_watched || !network.is_plain() => ShortCut::Never,
                0 => ShortCut::Always,
                _ => ShortCut::AtHealthyNodes,
            },
            loss_threshold: Random::threshold(network.base.loss.rate()),
            message_seed: Stream::Message.seed(scenario.seed),
            outages,
            scenario,
        }
    }

    /// For a worker that has the nodes from `first` on.
    pub fn meters(&self, first: NodeId) -> Meters {
        Meters::new(first, self.outages.clone())
    }

    pub fn referee(&self) -> Option<&Referee> {
        self.referee.as_ref()
    }

    /// Takes in the faults from the place `first` on, which were added after the start.
    pub fn index_added_faults(&mut self, first: usize, now: Time) {
        let faults = &self.scenario.network.faults;
        let places = self.link_faults.places.iter().copied();
        self.link_faults =
            LinkFaults::new(faults, places.chain(first as u32..faults.len() as u32), now);
        if self.short_cut == ShortCut::Always {
            self.short_cut = ShortCut::AtHealthyNodes;
        }
    }
}
