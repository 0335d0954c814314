//! What all the hosts of a run share.

use std::ops::Range;
use std::sync::Arc;

use crate::{Protocol, Random, Scenario, Stream, Time};

/// A protocol in a scenario. No node changes it.
pub(crate) struct World<P> {
    pub protocol: Arc<P>,
    pub scenario: Scenario,
    /// How many components a value has; 0 for single numbers.
    pub components: usize,
    /// When the short cut for plain networks does not apply even to a healthy node; none if it
    /// always does.
    pub(super) rough: Option<Vec<Range<Time>>>,
    pub(super) loss_threshold: i64,
    pub(super) message_seed: u64,
}

impl<P: Protocol> World<P> {
    pub fn new(protocol: Arc<P>, scenario: Scenario) -> Self {
        Self {
            components: protocol.components().len(),
            protocol,
            rough: rough_times(&scenario),
            loss_threshold: Random::threshold(scenario.network.base.loss.rate()),
            message_seed: Stream::Message.seed(scenario.seed),
            scenario,
        }
    }
}

fn rough_times(scenario: &Scenario) -> Option<Vec<Range<Time>>> {
    let network = &scenario.network;
    let of_links = network.faults.iter().filter(|fault| fault.effect.nodes().is_none());
    let always = (!network.is_plain() || scenario.tracer.is_some() || scenario.counts_traffic)
        .then_some(Time::ZERO..Time::NEVER);
    (always.is_some() || !network.faults.is_empty())
        .then(|| always.into_iter().chain(of_links.map(|fault| fault.at..fault.until)).collect())
}
