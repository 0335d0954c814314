//! Where a run should settle, and when that no longer holds.

use ergonet_sim::internal::{conditions_of, limit_of};
use ergonet_sim::network::{Effect, Fault, Harm, Irregularity};
use ergonet_sim::{DropReason, Limit, Nature, Scenario, Time};

use super::Problem;
use crate::Error;

/// A protocol's own prediction, if the run meets its assumptions.
#[derive(Clone)]
pub(crate) struct Prediction {
    pub limit: Limit,
    pub nature: Nature,
    /// No limit is known, and the network does things that are likely to move it.
    pub suspects_bias: bool,
    /// Messages may be dropped in ways that the lasting conditions do not show.
    has_history: bool,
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

    /// What takes this one's place, if these mishaps break its assumptions.
    pub fn after(&self, mishaps: Mishaps) -> Option<Self> {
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
        Some(Self { limit, suspects_bias: true, ..*self })
    }
}
