//! The mean behaviour of a run's network, from which a protocol predicts its limit.

use std::borrow::Cow;
use std::sync::OnceLock;

use crate::network::{Holding, LinkFaults, LinkModel};
use crate::{Link, NodeId, Scenario, Time};

/// How often links fire and how often their messages get through, on average and in the end: a
/// fault with no `until` is part of it, and any other is over.
pub struct Conditions<'a> {
    scenario: &'a Scenario,
    lossless: bool,
    duplicates: bool,
    endless: OnceLock<LinkFaults>,
}

/// The conditions of a run on `scenario`.
pub fn conditions_of(scenario: &Scenario) -> Conditions<'_> {
    let network = &scenario.network;
    let lossless = !network.has_endless_cut()
        && !network.any_lasting_link(|link| effective_loss(scenario, link) > 0.0);
    let duplicates =
        network.reliable.is_none() && network.any_lasting_link(|link| link.duplicate > 0.0);
    Conditions { scenario, lossless, duplicates, endless: OnceLock::new() }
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
        self.lossless
            && !self.duplicates
            && self.scenario.rates.are_equal()
            && self.scenario.network.horizon().is_none()
    }

    /// Whether every message arrives in the end.
    pub fn is_lossless(&self) -> bool {
        self.lossless
    }

    /// How many times a second `link` is started by its [`Link::node`]. On a changing graph, the
    /// time in which it does not exist counts too.
    #[inline]
    pub fn rate(&self, link: Link) -> f64 {
        let Scenario { wiring, rates, network, .. } = self.scenario;
        let rate = rates.of(wiring, link);
        network.presence.as_ref().map_or(rate, |it| rate * it.share(wiring.arc_of(link)))
    }

    /// The chance that a message arrives in the end.
    #[inline]
    pub fn arrival(&self, from: NodeId, to: NodeId) -> f64 {
        if self.lossless || from == to { 1.0 } else { self.arrival_under_loss(from, to) }
    }

    fn arrival_under_loss(&self, from: NodeId, to: NodeId) -> f64 {
        match self.scenario.network.cut(from, to, &self.faults(from, to)) {
            Some(_) => 0.0,
            None => 1.0 - effective_loss(self.scenario, &self.link(from, to)),
        }
    }

    fn faults(&self, from: NodeId, to: NodeId) -> Holding {
        let faults = &self.scenario.network.faults;
        let endless = || LinkFaults::new(faults, 0..faults.len() as u32, Time::END);
        self.endless.get_or_init(endless).between(from, to, Time::END)
    }

    fn link(&self, from: NodeId, to: NodeId) -> Cow<'_, LinkModel> {
        self.scenario.network.link_under(from, to, &self.faults(from, to))
    }

    /// The chance that a message that arrives reaches the protocol twice.
    pub fn duplication(&self, from: NodeId, to: NodeId) -> f64 {
        if self.duplicates && from != to { self.link(from, to).duplicate } else { 0.0 }
    }

    /// The mean seconds that a message takes, waiting for resends included.
    pub fn delay(&self, from: NodeId, to: NodeId) -> f64 {
        if from == to {
            0.0
        } else {
            self.scenario.network.mean_delay(from, to, &self.link(from, to))
        }
    }
}
