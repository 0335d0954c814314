//! What decides the exit status.

use super::signals;
use crate::Outcome;

/// How a command that did not fail has ended.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Ending {
    Done,
    Interrupted,
    InvariantBroke,
    /// A search has not checked all that it set out to.
    Incomplete,
}

impl Ending {
    pub fn of_run(outcome: &Outcome) -> Self {
        outcome
            .broken_invariant()
            .map_or(Self::after(outcome.was_interrupted()), |_| Self::InvariantBroke)
    }

    /// A recording that is cut short interrupts a replay too, but nobody asked for that.
    pub fn after(was_interrupted: bool) -> Self {
        if was_interrupted && signals::stop_was_asked() { Self::Interrupted } else { Self::Done }
    }
}
