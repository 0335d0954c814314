//! Notices a run in which events keep happening while no simulated time passes.

use ergonet_sim::engine::EVENTS_PER_CALL;
use ergonet_sim::{Scenario, Time};
use ergonet_text::seconds;

/// With no delay, a flood over the whole graph rightly takes one instant.
const EVENTS_A_LINK: usize = 16;
const LEAST_CALLS: usize = 32;

pub(super) struct Standstill {
    time: Time,
    calls: usize,
    too_many: usize,
}

impl Standstill {
    pub fn new(scenario: &Scenario) -> Self {
        let events = EVENTS_A_LINK * (scenario.graph.node_count() + scenario.wiring.len());
        Self { time: Time::ZERO, calls: 0, too_many: LEAST_CALLS + events / EVENTS_PER_CALL }
    }

    /// Takes the time after each call that left the engine busy, and gives a warning once.
    pub fn warning(&mut self, time: Time) -> Option<String> {
        if time != self.time && self.calls < self.too_many {
            (self.time, self.calls) = (time, 0);
        }
        self.calls += 1;
        (self.calls == self.too_many).then(|| {
            format!(
                "simulated time has stood at {} for millions of events; a timer or an exchange \
                 with no delay may be repeating for ever",
                seconds(time.seconds())
            )
        })
    }
}
