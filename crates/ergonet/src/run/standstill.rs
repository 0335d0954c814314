//! Notices a run in which events keep happening while no simulated time passes.

use ergonet_sim::{Scenario, Time};
use ergonet_text::seconds;

/// With no delay, a flood over the whole graph rightly takes one instant.
const EVENTS_A_LINK: u64 = 16;
const LEAST_EVENTS: u64 = 2_000_000;

pub(super) struct Standstill {
    time: Time,
    /// Those at that time. None once it has warned.
    events: Option<u64>,
    too_many: u64,
}

impl Standstill {
    pub fn new(scenario: &Scenario) -> Self {
        Self::of_size(scenario.graph.node_count() + scenario.wiring.len())
    }

    fn of_size(nodes_and_links: usize) -> Self {
        let too_many = LEAST_EVENTS + EVENTS_A_LINK * nodes_and_links as u64;
        Self { time: Time::ZERO, events: Some(0), too_many }
    }

    /// Takes the time after each call that left the engine busy, with the events of that call, and
    /// gives a warning once.
    pub fn warning(&mut self, time: Time, events: u64) -> Option<String> {
        let stands_still = std::mem::replace(&mut self.time, time) == time;
        let events = self.events.map(|before| if stands_still { before + events } else { 0 })?;
        self.events = (events < self.too_many).then_some(events);
        self.events.is_none().then(|| {
            format!(
                "simulated time has stood at {} for millions of events; a timer or an exchange \
                 with no delay may be repeating for ever",
                seconds(time.seconds())
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn warnings(calls: impl Iterator<Item = (Time, u64)>) -> usize {
        let mut standstill = Standstill::of_size(100);
        calls.filter_map(|(time, events)| standstill.warning(time, events)).count()
    }

    #[test]
    fn it_counts_the_events_of_one_instant_however_many_calls_they_take() {
        assert_eq!(warnings((0..1000).map(|_| (Time::ZERO, 64))), 0);
        assert_eq!(warnings((0..100_000).map(|_| (Time(5), 64))), 1);
        assert_eq!(warnings((1..100).map(|time| (Time(time), 10_000_000))), 0);
    }
}
