//! Where a run should settle, and when that no longer holds.

use std::sync::OnceLock;

use ergonet_sim::internal::{conditions_of, limit_of};
use ergonet_sim::network::{
    Effect, Fault, Harm, Irregularity, LinkChange, Loss, Network, NodeSet, Scope,
};
use ergonet_sim::{DropReason, Limit, Nature, Scenario, Time};
use ergonet_text::percent;

use super::Problem;
use crate::Error;
use crate::ruler::Ruler;

/// A protocol's own prediction, if the run meets its assumptions.
#[derive(Clone)]
pub(crate) struct Prediction {
    pub limit: Limit,
    pub nature: Nature,
    /// No limit is known, and the network does things that are likely to move it.
    pub suspects_bias: bool,
    /// Messages may be dropped in ways that the lasting conditions do not show.
    has_history: bool,
    /// Why there is no limit if replies keep being lost, once that has been asked.
    wandering: OnceLock<Option<String>>,
}

/// What has befallen the messages, as the protocol sees it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mishaps {
    /// Some never came, or came twice.
    pub has_lost: bool,
    /// Some were dropped for want of room.
    pub overflow: Option<DropReason>,
    /// That has gone on after the last fault.
    pub still_overflows: bool,
    /// Losses of any kind have gone on through most of the time since then.
    pub still_loses: bool,
}

/// A fault of the links that holds from start to end is just part of the network.
fn is_constant(fault: &Fault) -> bool {
    (fault.at, fault.until) == (Time::ZERO, Time::NEVER) && fault.effect.nodes().is_none()
}

impl Prediction {
    pub fn new(problem: &Problem, scenario: &Scenario) -> Result<Self, Error> {
        let (network, conditions) = (&scenario.network, conditions_of(scenario));
        let unknown = Self {
            limit: Limit::Unknown(problem.exact.as_ref().err().cloned().unwrap_or_default()),
            nature: Nature::Unknown,
            suspects_bias: false,
            has_history: !network.faults.iter().all(is_constant) || network.presence.is_some(),
            wandering: OnceLock::new(),
        };
        if problem.exact.is_err() {
            return Ok(unknown);
        }
        let limit = match limit_of(problem.protocol.predict(&conditions)) {
            _ if network.endless_churn().any(Effect::loses_state) => {
                Limit::Never("nodes keep crashing and losing their state".to_owned())
            }
            limit => limit,
        };
        let (nature, irregularity) = (problem.protocol.nature(&conditions), network.irregularity());
        let is_harmful = irregularity.is_some_and(|irregularity| irregularity.harm > Harm::Holds);
        let is_crowded = network.longest_hold_up() * scenario.link_rate() > 0.01;
        let suspects_bias = is_harmful || is_crowded || !conditions.is_ideal();
        let prediction = Self { limit, nature, suspects_bias, ..unknown };
        let has_averages = problem.has_averages();
        let mut prediction = match nature {
            Nature::Unknown if prediction.has_history => {
                prediction.withdrawn("the protocol does not say what a fault leaves behind")
            }
            Nature::Conserving if network.faults.iter().any(|fault| fault.effect.loses_state()) => {
                prediction.suspicious().withdrawn("a node that loses its state changes the sum")
            }
            Nature::Conserving if prediction.has_history && !conditions.is_lossless() => {
                prediction.withdrawn("the limit depends on the values when the faults came")
            }
            Nature::Unknown => prediction.unless(irregularity, |_| true),
            _ if scenario.rates.total() == 0.0 => prediction.withdrawn("no link ever fires"),
            Nature::SelfCorrecting => prediction.unless(irregularity, |harm| harm == Harm::Halts),
            _ if has_averages && network.horizon().is_some() && !network.has_leavers() => {
                let why = prediction.on_changing_links(problem, network);
                prediction.withdrawn(why)
            }
            // Waits that depend on each other bias a time average, but no value that comes to rest.
            _ if has_averages => prediction.unless(irregularity, |_| true),
            Nature::Conserving => prediction.unless(irregularity, |harm| harm == Harm::Halts),
            _ => prediction.unless(irregularity, |harm| harm >= Harm::Loses),
        };
        if let Limit::Values(values) = &mut prediction.limit {
            *values = problem.checked(std::mem::take(values), "prediction")?;
        }
        Ok(prediction)
    }

    fn unless(self, irregularity: Option<Irregularity>, matters: impl Fn(Harm) -> bool) -> Self {
        match irregularity.filter(|irregularity| matters(irregularity.harm)) {
            Some(Irregularity { what, .. }) => {
                self.withdrawn(format!("the model of mean flows does not cover {what}"))
            }
            None => self,
        }
    }

    /// Time averages weigh what the values do in each state of the links, which is not what they do
    /// on the mean graph. Only the quickest changes make the two the same.
    fn on_changing_links(&self, problem: &Problem, network: &Network) -> String {
        let why = "the values follow the links as they come and go, which mean flows do not cover";
        match (&self.limit, &problem.exact) {
            (Limit::Values(values), Ok(exact)) if !takes_time(network) => {
                let floor = Ruler::new(exact).distance(values, exact);
                let place = match floor {
                    ..1e-10 => "the exact answer".to_owned(),
                    _ => format!("{} from the exact answer", percent(floor)),
                };
                format!(
                    "{why}; if links changed far more often than they fire, it would be {place}"
                )
            }
            _ => why.to_owned(),
        }
    }

    fn suspicious(self) -> Self {
        Self { suspects_bias: true, ..self }
    }

    /// A reason why there is no limit, or none that is exact, still stands.
    fn withdrawn(self, why: impl ToString) -> Self {
        match self.limit {
            Limit::Values(_) | Limit::Exact => {
                Self { limit: Limit::Unknown(why.to_string()), ..self }
            }
            _ => self,
        }
    }

    /// Why the sum that the nodes keep never comes to rest, if it does not.
    fn wandering(
        &self,
        mishaps: Mishaps,
        problem: &Problem,
        scenario: &Scenario,
    ) -> Option<String> {
        if self.nature != Nature::Conserving || !mishaps.still_loses {
            return None;
        }
        let is_everywhere = mishaps.still_overflows
            || (scenario.network.horizon().is_some() && takes_time(&scenario.network));
        let churning = scenario.network.endless_churn().filter_map(Effect::nodes).cloned();
        let places: Vec<NodeSet> = match is_everywhere {
            true => vec![NodeSet::All],
            false => churning.filter(|_| takes_time(&scenario.network)).collect(),
        };
        if places.is_empty() {
            return None;
        }
        self.wandering.get_or_init(|| no_limit_under_loss(places, problem, scenario)).clone()
    }

    /// What takes this one's place, if these mishaps break its assumptions.
    pub fn after(&self, mishaps: Mishaps, problem: &Problem, scenario: &Scenario) -> Option<Self> {
        let revised =
            |limit| Self { limit, suspects_bias: true, wandering: OnceLock::new(), ..*self };
        if let Some(why) = self.wandering(mishaps, problem, scenario) {
            return Some(revised(Limit::Never(why)));
        }
        let dropped = |reason: DropReason| {
            format!("the model of mean flows does not cover drops by {}", reason.name())
        };
        let why = match (self.nature, mishaps.overflow) {
            (Nature::SelfCorrecting, _) => return None,
            (Nature::Forgetful, overflow) => dropped(overflow.filter(|_| mishaps.still_overflows)?),
            (_, Some(reason)) => dropped(reason),
            _ if self.has_history && mishaps.has_lost => {
                "messages that a fault dropped or repeated may have changed the sum".to_owned()
            }
            _ => return None,
        };
        let limit = match self.limit {
            Limit::Values(_) | Limit::Exact => Limit::Unknown(why),
            ref other => other.clone(),
        };
        Some(revised(limit))
    }
}

/// Only then can a reply be lost to a node or a link that was there for the request.
fn takes_time(network: &Network) -> bool {
    network.slowest_lasting_delay() + network.longest_hold_up() > 0.0
}

/// Whether there is a limit does not depend on what loses the messages, nor on how many. So the
/// protocol is asked about plain loss around these nodes, which it can model.
fn no_limit_under_loss(
    places: Vec<NodeSet>,
    problem: &Problem,
    scenario: &Scenario,
) -> Option<String> {
    let spell = |nodes| {
        let change = LinkChange { loss: Some(Loss::Independent(0.01)), ..LinkChange::default() };
        let effect = Effect::Spell { scope: Scope::Touching(nodes), change };
        Fault { at: Time::ZERO, until: Time::NEVER, effect }
    };
    let faults = scenario.network.faults.iter().cloned().chain(places.into_iter().map(spell));
    let mut lossy = scenario.clone();
    (lossy.network.faults, lossy.network.reliable) = (Vec::from_iter(faults).into(), None);
    match limit_of(problem.protocol.predict(&conditions_of(&lossy))) {
        Limit::Never(why) => Some(why),
        _ => None,
    }
}
