//! Whether a run can be split, and what to change if it cannot.

use std::num::NonZeroUsize;

use ergonet_sim::engine::{Obstacle, Threads};

use crate::prepare::ReadyRun;
use crate::{Control, Engine};

/// Why it must take one core, with the cure.
pub(super) fn obstacle(ready: &ReadyRun) -> Option<&'static str> {
    if ready.config.engine != Engine::Inline {
        return Some("only the inline engine splits a run; set engine = \"inline\"");
    }
    Some(match Obstacle::find(&ready.scenario, ready.problem.protocol.has_invariants())? {
        Obstacle::NoLeastDelay => {
            "a message may arrive at once, so no node can run ahead of another; give network.delay, \
             and any delay of a link or a fault, a `min` above 0"
        }
        Obstacle::Invariants => {
            "the protocol's invariants are checked after each event; set invariants.enabled = false"
        }
    })
}

/// Warns if several were asked for in vain.
pub(super) fn threads(ready: &ReadyRun, control: &Control) -> Threads {
    let asked = ready.config.threads.and_then(NonZeroUsize::new);
    if let Some(why) = asked.filter(|count| count.get() > 1).and_then(|_| obstacle(ready)) {
        control.warn(format!("the run is not split over threads: {why}"));
    }
    match asked {
        None => Threads::AsManyAsPay,
        Some(count) if control.has_restless_threads => Threads::Restless(count),
        Some(count) => Threads::Exactly(count),
    }
}
