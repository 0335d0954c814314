//! What all the hosts of a run share.

use std::sync::Arc;

use super::plain::PlainLink;
use crate::invariants::{Invariants, Referee};
use crate::measure::{Meters, Outages};
use crate::network::{LinkFaults, NodeFaults};
use crate::{NodeId, Protocol, Random, Scenario, Stream, Time};

/// At a lower rate, the next activation may lie beyond all time.
const LEAST_ENDLESS_RATE: f64 = 1e-6;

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
    /// Whether a message that no fault strikes meets nothing but `base`'s delay and loss, unwatched.
    pub(super) has_plain_links: bool,
    /// On such links, how long reliable delivery first waits.
    pub(super) first_timeout: Time,
    /// Whether timers that would ring in vain may be left out. No fault may then come between a
    /// message and its receiver, and the run must never fall idle, since the last timer would say when.
    /// A message that has no timer is never resent, so its receiver keeps no record of it.
    pub spares_timers: bool,
    /// Whether any link remembers anything, now or in a spell.
    pub links_have_state: bool,
    pub(super) plain_link: PlainLink,
    pub(super) message_seed: u64,
    outages: Arc<Outages>,
}

/// When the short cut for plain networks applies.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum ShortCut {
    Always,
    AtHealthyNodes,
    /// The one for reliable delivery does, at healthy nodes.
    Reliable,
    Never,
}

impl<P: Protocol> World<P> {
    #[cold]
    pub fn new(protocol: Arc<P>, scenario: Scenario) -> Self {
        let (network, mut invariants) = (&scenario.network, Invariants::new());
        if scenario.checks_invariants {
            protocol.invariants(&mut invariants);
        }
        let outages = Arc::new(Outages::new(scenario.graph.node_count()));
        let referee = invariants.referee(outages.clone());
        let has_plain_links =
            network.has_plain_links() && scenario.tracer.is_none() && !scenario.counts_traffic;
        let is_plain = has_plain_links && network.processing.is_none() && referee.is_none();
        let timeouts = network.timeouts(NodeId(0), NodeId(0), || 0);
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
                _ if !is_plain => ShortCut::Never,
                _ if network.reliable.is_some() => ShortCut::Reliable,
                0 => ShortCut::Always,
                _ => ShortCut::AtHealthyNodes,
            },
            has_plain_links,
            first_timeout: Time::from_seconds(timeouts.after(0)),
            spares_timers: network.faults.is_empty() && scenario.rates.total() > LEAST_ENDLESS_RATE,
            links_have_state: network.links_have_state(),
            plain_link: PlainLink::new(
                Random::threshold(network.base.loss.rate()),
                network.base.delay,
            ),
            message_seed: Stream::Message.seed(scenario.seed),
            outages,
            scenario,
        }
    }

    /// For a worker that has the nodes from `first` on.
    pub fn meters(&self, first: NodeId) -> Meters {
        Meters::new(first, self.outages.clone())
    }

    /// Whether nodes keep state for each of their peers.
    #[inline(always)]
    pub fn nodes_have_state(&self) -> bool {
        self.links_have_state | self.scenario.network.reliable.is_some()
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
        self.links_have_state |= faults[first..].iter().any(|it| it.effect.gives_links_state());
        if self.short_cut == ShortCut::Always {
            self.short_cut = ShortCut::AtHealthyNodes;
        }
    }
}
