//! What a worker of a split run puts off until the end of a window, because it depends on the
//! order of events at other workers' nodes. Each entry has its place in that order.

use std::collections::VecDeque;
use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use crate::base::locking::{lock, unlocked};
use crate::interface::measure::{HealthChange, Measure};
use crate::interface::occasion::Occasion;
use crate::network::activations::Timetable;
use crate::network::trace::{Listener, TraceEvent};
use crate::{NodeId, Now, Scenario, Time};

/// Where an event stands in the order of a run on one worker.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
pub(crate) struct Place {
    pub time: Time,
    pub stage: Stage,
    /// That of the node that starts, of the pending event, or of the activation.
    pub number: u64,
}

/// The kinds of event, in their order at one instant.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
pub(crate) enum Stage {
    #[default]
    Start,
    Fault,
    Pending,
    Activation,
}

impl Stage {
    pub fn place(self, time: Time, number: u64) -> Place {
        Place { time, stage: self, number }
    }
}

/// What all workers must hear of.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub(crate) enum Notice {
    Health(NodeId, HealthChange),
    /// All of the worker's nodes are now done, or are so no longer.
    AllDone(bool),
}

pub(crate) enum Entry {
    Notice(Notice),
    /// It is called once the worker knows who was down.
    Witness {
        node: NodeId,
        occasion: Occasion,
        measure: Measure,
    },
}

/// A line of the trace or of the log.
#[derive(Deserialize, Serialize)]
pub(crate) struct Line {
    pub place: Place,
    pub listener: Listener,
    pub text: Vec<u8>,
}

pub(crate) struct Journal {
    pub timetable: Timetable,
    /// That of the event in hand. An event that another has posted for the same instant may have a
    /// lower number, and still follows it. So this is the latest place of any so far.
    place: Place,
    /// Whether `place` has been brought up to the event in hand. A direct call does not do that.
    pub is_placed: bool,
    /// Whether a node can ever be down or paused. If not, a witness need not wait.
    pub has_outages: bool,
    has_witnesses: bool,
    /// Those of the handler that is running. No lock here is ever contested: they only let a
    /// handler's context stay `Sync`.
    held: Mutex<VecDeque<Measure>>,
    entries: Mutex<Vec<(Place, Entry)>>,
    lines: Mutex<Vec<Line>>,
}

impl Journal {
    pub fn new(scenario: &Scenario, timetable: Timetable) -> Self {
        let network = &scenario.network;
        let (place, has_witnesses, held, entries, lines) = Default::default();
        let has_outages = network.presence.is_some()
            || network.faults.iter().any(|it| it.effect.takes_nodes_out());
        Self {
            timetable,
            place,
            is_placed: false,
            has_outages,
            has_witnesses,
            held,
            entries,
            lines,
        }
    }

    pub fn place(&self) -> Place {
        self.place
    }

    pub fn move_to(&mut self, place: Place) {
        (self.place, self.is_placed) = (self.place.max(place), true);
    }

    pub fn hold(&mut self, measure: Measure) {
        self.has_witnesses = true;
        unlocked(&mut self.held).push_back(measure);
    }

    /// Gives the first witness that is held its place.
    pub fn place_witness(&mut self, node: NodeId, occasion: Occasion) {
        if let Some(measure) = unlocked(&mut self.held).pop_front() {
            self.add(Entry::Witness { node, occasion, measure });
        }
    }

    /// Whether a witness waits. Later samples and marks then do too, to keep their order.
    #[inline]
    pub fn has_witnesses(&self) -> bool {
        self.has_witnesses
    }

    pub fn add(&mut self, entry: Entry) {
        unlocked(&mut self.entries).push((self.place, entry));
    }

    pub fn entries(&mut self) -> &[(Place, Entry)] {
        unlocked(&mut self.entries)
    }

    pub fn lines(&mut self) -> &mut Vec<Line> {
        unlocked(&mut self.lines)
    }

    pub fn take_entries(&mut self) -> Vec<(Place, Entry)> {
        self.has_witnesses = false;
        std::mem::take(unlocked(&mut self.entries))
    }
}

/// Tells a listener of an event: at once, or through the journal.
pub(crate) fn tell(
    scenario: &Scenario,
    journal: Option<&Journal>,
    which: Listener,
    event: &TraceEvent<'_>,
) {
    let Some(listener) = scenario.listener(which) else { return };
    let Some(journal) = journal else { return listener.record(event) };
    let mut text = Vec::new();
    listener.render(event, &mut text);
    if !text.is_empty() {
        lock(&journal.lines).push(Line { place: journal.place, listener: which, text });
    }
}

/// The global clock at an event, which a worker of a split run has to look up.
#[inline(always)]
pub(crate) fn globally(now: Now, journal: Option<&Journal>) -> Now {
    journal.map_or(now, |journal| Now { activations: journal.timetable.count_at(now), ..now })
}
