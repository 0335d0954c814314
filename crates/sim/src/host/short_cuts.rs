//! Decides which work a run can leave out. No result depends on it, and a traced run leaves out none.

use crate::Scenario;

/// At a lower rate, the next activation may lie beyond all time.
const LEAST_ENDLESS_RATE: f64 = 1e-6;

/// How an engine treats the events that it carries.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Carrier {
    /// Each arrives when it is due, and all faults are known from the start.
    Faithful,
    /// It may lose a message, or take in another fault.
    Unforeseeable,
}

#[derive(Clone, Copy)]
pub(super) struct ShortCuts {
    /// When a handler can be called with no [`Turn`](super::turn::Turn) around it.
    pub direct_calls: DirectCalls,
    /// Whether a message that no fault strikes meets nothing but the usual loss and delay.
    pub has_plain_links: bool,
    /// Whether reliable delivery may leave out the timers that would ring in vain. Nothing may then
    /// come between a message and its receiver, and the run must never fall idle, since the last
    /// timer would say when.
    pub spares_timers: bool,
}

#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum DirectCalls {
    Always,
    WhereNoFaultStrikes,
    Never,
}

impl ShortCuts {
    pub fn new(scenario: &Scenario, has_invariants: bool, carrier: Carrier) -> Self {
        let network = &scenario.network;
        let has_plain_links =
            network.has_plain_links() && scenario.tracer.is_none() && !scenario.counts_traffic;
        let is_plain = has_plain_links && network.processing.is_none() && !has_invariants;
        let direct_calls = match network.faults.len() {
            _ if !is_plain || network.reliable.is_some() => DirectCalls::Never,
            0 => DirectCalls::Always,
            _ => DirectCalls::WhereNoFaultStrikes,
        };
        let is_foreseeable = carrier == Carrier::Faithful && network.faults.is_empty();
        let never_idles = scenario.rates.total() > LEAST_ENDLESS_RATE;
        Self {
            direct_calls,
            has_plain_links,
            spares_timers: is_plain && is_foreseeable && never_idles,
        }
    }

    #[inline(always)]
    pub fn skips_turns(self) -> bool {
        self.direct_calls != DirectCalls::Never
    }
}
