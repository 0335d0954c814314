//! The mean behaviour of a run's network, from which a protocol predicts its limit.

use crate::network::LinkModel;
use crate::{Link, NodeId, Scenario, Time};

/// How often links fire and how often their messages get through, on average and in the end: a
/// fault with no `until` is part of it, and any other is over.
pub struct Conditions<'a> {
    scenario: &'a Scenario,
    lossless: bool,
    duplicates: bool,
}

/// The conditions of a run on `scenario`.
pub fn conditions_of(scenario: &Scenario) -> Conditions<'_> {
    let network = &scenario.network;
    let lossless = !network.has_endless_cut()
        && !network.any_lasting_link(|link| effective_loss(scenario, link) > 0.0);
    let duplicates =
        network.reliable.is_none() && network.any_lasting_link(|link| link.duplicate > 0.0);
    Conditions { scenario, lossless, duplicates }
}

fn effective_loss(scenario: &Scenario, link: &LinkModel) -> f64 {
    match link.loss.rate() {
        rate if rate < 1.0 && scenario.network.reliable.is_some() => 0.0,
        rate => rate,
    }
}

impl Conditions<'_> {
    /// Whether all links fire equally often and every message arrives exactly once in the end.
    pub fn is_ideal(&self) -> bool {
        self.lossless && !self.duplicates && self.scenario.rates.are_equal()
    }

    /// Whether every message arrives in the end.
    pub fn is_lossless(&self) -> bool {
        self.lossless
    }

    /// How many times a second `link` is started by its [`Link::node`].
    #[inline]
    pub fn rate(&self, link: Link) -> f64 {
        self.scenario.rates.of(&self.scenario.wiring, link)
    }

    /// The chance that a message arrives in the end.
    #[inline]
    pub fn arrival(&self, from: NodeId, to: NodeId) -> f64 {
        if self.lossless || from == to { 1.0 } else { self.arrival_under_loss(from, to) }
    }

    fn arrival_under_loss(&self, from: NodeId, to: NodeId) -> f64 {
        let network = &self.scenario.network;
        match network.cut(from, to, Time::END) {
            Some(_) => 0.0,
            None => 1.0 - effective_loss(self.scenario, &network.link_at(from, to, Time::END)),
        }
    }

    /// The chance that a message that arrives reaches the protocol twice.
    pub fn duplication(&self, from: NodeId, to: NodeId) -> f64 {
        if self.duplicates && from != to {
            self.scenario.network.link_at(from, to, Time::END).duplicate
        } else {
            0.0
        }
    }

    /// The mean seconds that a message takes, waiting for resends included.
    pub fn delay(&self, from: NodeId, to: NodeId) -> f64 {
        if from == to { 0.0 } else { self.scenario.network.mean_delay(from, to) }
    }
}
