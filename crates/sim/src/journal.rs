//! What a worker of a split run puts off until the end of a window, because it depends on the
//! order of events at other workers' nodes. Each entry has its place in that order.

use std::collections::VecDeque;
use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use crate::activations::Timetable;
use crate::locking::{lock, unlocked};
use crate::measure::{HealthChange, Measure};
use crate::occasion::Occasion;
use crate::trace::{Listener, TraceEvent};
use crate::{NodeId, Now, Scenario, Time};

/// Where an event stands in the order of a run on one worker.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
pub(crate) struct Place(pub Time, pub Stage, pub u64);

/// The kinds of event, in their order at one instant.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
pub(crate) enum Stage {
    #[default]
    Start,
    Fault,
    Pending,
    Activation,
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

/// Lines of the trace and of the log.
#[derive(Default, Deserialize, Serialize)]
pub(crate) struct Lines {
    /// With the end of each in `text`.
    index: Vec<(Place, Listener, usize)>,
    text: Vec<u8>,
}

impl Lines {
    pub fn is_empty(&self) -> bool {
        self.index.is_empty()
    }

    pub fn clear(&mut self) {
        self.index.clear();
        self.text.clear();
    }

    pub fn iter(&self) -> impl Iterator<Item = (Place, Listener, &[u8])> {
        let starts = [0].into_iter().chain(self.index.iter().map(|(.., end)| *end));
        let line = |(start, &(place, listener, end))| (place, listener, &self.text[start..end]);
        starts.zip(&self.index).map(line)
    }
}

pub(crate) struct Journal {
    pub timetable: Timetable,
    /// That of the event in hand. An event that another has posted for the same instant may have a
    /// lower number, and still follows it. So this is the latest place of any so far.
    place: Place,
    /// Whether `place` has been brought up to the event in hand. The short cut does not do that.
    pub is_placed: bool,
    /// Whether a node can ever be down or paused. If not, a witness need not wait.
    pub has_outages: bool,
    has_witnesses: bool,
    /// Those of the handler that is running. No lock here is ever contested: they only let a
    /// handler's context stay `Sync`.
    held: Mutex<VecDeque<Measure>>,
    entries: Mutex<Vec<(Place, Entry)>>,
    lines: Mutex<Lines>,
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

    pub fn lines(&mut self) -> &mut Lines {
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
    let Lines { index, text } = &mut *lock(&journal.lines);
    // A message's `Serialize` may have panicked halfway through a line.
    let start = index.last().map_or(0, |(.., end)| *end);
    text.truncate(start);
    listener.render(event, text);
    if text.len() > start {
        index.push((journal.place, which, text.len()));
    }
}

/// The global clock at an event, which a worker of a split run has to look up.
#[inline(always)]
pub(crate) fn globally(now: Now, journal: Option<&Journal>) -> Now {
    journal.map_or(now, |journal| Now { activations: journal.timetable.count_at(now), ..now })
}
