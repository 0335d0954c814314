//! What all the hosts of a run share.

use std::sync::Arc;

use super::short_cuts::{Carrier, ShortCuts};
use crate::interface::invariants::{Invariants, Referee};
use crate::interface::measure::{Meters, Outages};
use crate::network::{Delay, LinkFaults, LinkModel, NodeFaults, Odds};
use crate::{NodeId, Protocol, Random, Scenario, Stream, Time};

/// A protocol in a scenario. No node changes it.
pub(crate) struct World<P> {
    pub protocol: Arc<P>,
    pub scenario: Scenario,
    /// How many components a value has; 0 for single numbers.
    pub components: usize,
    pub link_faults: LinkFaults,
    pub(super) node_faults: NodeFaults,
    referee: Option<Referee>,
    pub(super) short_cuts: ShortCuts,
    /// Those of a plain link, and how long reliable delivery first waits on one.
    pub(super) usual_odds: Odds,
    pub(super) first_timeout: Time,
    /// Whether any link remembers anything, now or in a spell.
    pub(super) links_have_state: bool,
    message_seed: u64,
    outages: Arc<Outages>,
}

impl<P: Protocol> World<P> {
    #[cold]
    pub fn new(protocol: Arc<P>, scenario: Scenario, carrier: Carrier) -> Self {
        let mut invariants = Invariants::new();
        if scenario.checks_invariants {
            protocol.invariants(&mut invariants);
        }
        let outages = Arc::new(Outages::new(scenario.graph.node_count()));
        let referee = invariants.referee(outages.clone());
        let network = &scenario.network;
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
            short_cuts: ShortCuts::new(&scenario, referee.is_some(), carrier),
            referee,
            usual_odds: Odds::new(Random::threshold(network.base.loss.rate()), network.base.delay),
            first_timeout: Time::from_seconds(timeouts.after(0)),
            links_have_state: network.links_have_state(),
            message_seed: Stream::Message.seed(scenario.seed),
            outages,
            scenario,
        }
    }

    /// A message's delay, unless it is lost. It depends on nothing but its number.
    #[inline(always)]
    pub(super) fn fate(&self, odds: &Odds, id: u64) -> Option<Time> {
        let draws = self.scenario.format.message_draws(self.message_seed, id);
        if Random::is_below(draws.loss, odds.loss_threshold) {
            std::hint::cold_path();
            return None;
        }
        Some(match odds.even {
            Some(even) => Delay::even(even, draws.delay),
            None => self.scenario.format.delay(&odds.delay, draws.delay),
        })
    }

    /// The delay of a message's duplicate, if it has one.
    pub(super) fn delay_of_copy(&self, link: &LinkModel, id: u64) -> Option<Time> {
        let mut draws = self.scenario.format.message_draws(self.message_seed, id);
        // A constant delay leaves its draw for this.
        let bits = if link.delay.varies() { draws.more.bits() } else { draws.delay };
        let is_copied = Random::is_below(bits, Random::threshold(link.duplicate));
        is_copied.then(|| link.delay.sample(&mut draws.more))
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

    #[inline]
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
        self.short_cuts =
            ShortCuts::new(&self.scenario, self.referee.is_some(), Carrier::Unforeseeable);
    }
}
