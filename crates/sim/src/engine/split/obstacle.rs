use crate::{Scenario, Time};

/// Why a run must stay on one worker.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Obstacle {
    /// Some message may arrive in the instant in which it is sent.
    NoLeastDelay,
    /// They are checked after each event, and one that breaks ends the run right there.
    Invariants,
}

impl Obstacle {
    /// The first that there is, for a protocol that `has_invariants` or has none.
    pub fn find(scenario: &Scenario, has_invariants: bool) -> Option<Self> {
        if scenario.network.least_delay() == Time::ZERO {
            Some(Self::NoLeastDelay)
        } else {
            (has_invariants && scenario.checks_invariants).then_some(Self::Invariants)
        }
    }
}
