//! Notices a run in which events keep happening while no simulated time passes.

use std::sync::{Mutex, Once};

use ergonet_sim::internal::lock;
use ergonet_sim::{Lookout, Scenario, Time};
use ergonet_text::seconds;

use crate::Control;

/// With no delay, a flood over the whole graph rightly takes one instant.
const EVENTS_A_LINK: u64 = 16;
const LEAST_EVENTS: u64 = 2_000_000;

pub(super) struct Standstill {
    /// The last that it has heard of, with its events.
    instant: Mutex<(Time, u64)>,
    too_many: u64,
    warning: Once,
    control: Control,
}

impl Standstill {
    pub fn new(scenario: &Scenario, control: &Control) -> Self {
        Self::of_size(scenario.graph.node_count() + scenario.wiring.len(), control.clone())
    }

    fn of_size(nodes_and_links: usize, control: Control) -> Self {
        let too_many = LEAST_EVENTS + EVENTS_A_LINK * nodes_and_links as u64;
        Self { instant: Mutex::default(), too_many, warning: Once::new(), control }
    }

    /// Takes the time after some more events, and says whether that instant has had too many.
    /// It warns the first time.
    pub fn note(&self, time: Time, events: u64) -> bool {
        let mut instant = lock(&self.instant);
        let events = if instant.0 == time { instant.1 + events } else { 0 };
        *instant = (time, events);
        drop(instant);
        let is_stuck = events >= self.too_many;
        if is_stuck {
            self.warning.call_once(|| {
                self.control.warn(format!(
                    "simulated time has stood at {} for millions of events; a timer or an exchange \
                     with no delay may be repeating for ever",
                    seconds(time.seconds())
                ));
            });
        }
        is_stuck
    }
}

impl Lookout for Standstill {
    fn is_stuck(&self, time: Time, events: u64) -> bool {
        self.note(time, events)
    }

    fn is_cancelled(&self) -> bool {
        self.control.is_cancelled()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    /// The warnings, and whether it is stuck after the last call.
    fn warnings(calls: impl Iterator<Item = (Time, u64)>) -> (usize, bool) {
        let (warn, warnings) = mpsc::channel();
        let control = Control::new().on_notice(move |_| warn.send(()).unwrap());
        let standstill = Standstill::of_size(100, control);
        let is_stuck = calls.fold(false, |_, (time, events)| standstill.is_stuck(time, events));
        (warnings.try_iter().count(), is_stuck)
    }

    #[test]
    fn it_counts_the_events_of_one_instant_however_many_calls_they_take() {
        assert_eq!(warnings((0..1000).map(|_| (Time::ZERO, 64))), (0, false));
        assert_eq!(warnings((0..100_000).map(|_| (Time(5), 64))), (1, true));
        assert_eq!(warnings((1..100).map(|time| (Time(time), 10_000_000))), (0, false));
        assert_eq!(warnings((0..=200).map(|call| (Time(call / 100), 1_000_000))), (1, false));
    }
}
