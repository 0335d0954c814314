//! The mean behaviour of a run's network, from which a protocol predicts its limit.

use crate::network::{LinkModel, Loss};
use crate::{Link, NodeId, Scenario};

/// How often links fire and how often their messages get through, on average.
pub struct Conditions<'a> {
    scenario: &'a Scenario,
    lossless: bool,
    duplicates: bool,
}

/// The conditions of a run on `scenario`.
pub fn conditions_of(scenario: &Scenario) -> Conditions<'_> {
    let network = &scenario.network;
    let lossless = !network.any_link(|link| effective_loss(scenario, link) > 0.0);
    let duplicates = network.reliable.is_none() && network.any_link(|link| link.duplicate > 0.0);
    Conditions { scenario, lossless, duplicates }
}

/// What keeps mean flows from predicting the run, if anything does.
pub fn irregularity(scenario: &Scenario) -> Option<&'static str> {
    let network = &scenario.network;
    let best_effort = network.reliable.is_none();
    let bursty = |link: &LinkModel| matches!(link.loss, Loss::Bursty { rate, .. } if rate > 0.0);
    if !network.faults.is_empty() {
        Some("timed faults")
    } else if best_effort && network.any_link(bursty) {
        Some("bursty loss")
    } else if best_effort && network.any_link(|link| link.duplicate > 0.0) {
        Some("duplicated messages")
    } else if network.any_link(|link| link.bandwidth.is_some()) {
        Some("queues at links of limited bandwidth")
    } else if network.any_link(|link| link.delay.mean().is_infinite()) {
        Some("delays with no finite mean")
    } else if network.any_link(|link| link.ordered) && network.any_link(|link| link.delay.varies())
    {
        Some("messages that wait for each other to keep order")
    } else {
        None
    }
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
    pub fn rate(&self, link: Link) -> f64 {
        self.scenario.rates.of(&self.scenario.wiring, link)
    }

    /// The chance that a message arrives in the end.
    pub fn arrival(&self, from: NodeId, to: NodeId) -> f64 {
        if self.lossless || from == to {
            return 1.0;
        }
        1.0 - effective_loss(self.scenario, &self.scenario.network.link(from, to))
    }

    /// The chance that a message that arrives reaches the protocol twice.
    pub fn duplication(&self, from: NodeId, to: NodeId) -> f64 {
        if self.duplicates && from != to {
            self.scenario.network.link(from, to).duplicate
        } else {
            0.0
        }
    }

    /// The mean seconds that a message takes, waiting for resends included.
    pub fn delay(&self, from: NodeId, to: NodeId) -> f64 {
        if from == to { 0.0 } else { self.scenario.network.mean_delay(from, to) }
    }
}
