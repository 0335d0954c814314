//! What a host keeps only once something unusual has befallen its node.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Payload;
use super::acknowledgements::Acknowledgements;
use crate::interface::measure::Outages;
use crate::network::{LinkModel, StateAtRestart};
use crate::{NodeId, Random, Time};

/// What reliable delivery touches comes first, where it is prefetched.
#[repr(C)]
pub(super) struct Extras<M> {
    pub acknowledgements: Acknowledgements<M>,
    pub health: Health,
    pub outage: Outage,
    /// What came due while the node was out, in order.
    pub put_off: Vec<Waiting<M>>,
    pub links: FxHashMap<NodeId, LinkState>,
    /// The messages of the timers that have one, by their numbers.
    pub alarms: FxHashMap<u64, M>,
    /// The tags of timers that are set, and are not to ring.
    pub dropped_timers: FxHashSet<u64>,
    /// What waits for a node that takes time. The first is being processed.
    pub queue: VecDeque<Waiting<M>>,
    /// The places of the faults that slow the node now, in order. The last one counts.
    pub slowed_by: Vec<usize>,
}

/// An event that is due, and that its node cannot handle yet.
pub(super) struct Waiting<M> {
    pub id: u64,
    pub payload: Payload<M>,
}

impl<M> Extras<M> {
    #[cold]
    #[inline(never)]
    pub fn new() -> Box<Self> {
        Box::new(Self {
            acknowledgements: Acknowledgements::default(),
            health: Health::default(),
            outage: Outage::default(),
            put_off: Vec::new(),
            links: FxHashMap::default(),
            alarms: FxHashMap::default(),
            dropped_timers: FxHashSet::default(),
            queue: VecDeque::new(),
            slowed_by: Vec::new(),
        })
    }

    /// Whether any message that waits at the node `own`, or that it will resend, passes the test.
    pub fn holds(&self, test: impl Fn(&M) -> bool, outages: &Outages, own: NodeId) -> bool {
        // Plain loops, which vanish for a protocol that has no news.
        let passes = |waiting: &Waiting<M>| waiting.payload.message().is_some_and(&test);
        self.put_off.iter().any(passes)
            || self.queue.iter().any(passes)
            || self.acknowledgements.is_any_unacknowledged(|kept| {
                test(&kept.message) && !outages.is_gone(kept.peer) && !outages.is_gone(own)
            })
    }
}

/// The most messages that wait for a paused node, and the most events that wait for a slow one.
pub(super) const MAILBOX: usize = 4096;

/// What a turn has to check.
#[derive(Clone, Copy, Default)]
pub(super) struct Health {
    pub is_paused: bool,
    /// It has crashed, has left or has yet to join.
    pub is_down: bool,
    /// Its events have to queue.
    pub is_slow: bool,
    /// How often the node has gone down.
    pub life: u32,
}

impl Health {
    #[inline(always)]
    pub fn is_out(self) -> bool {
        self.is_paused | self.is_down
    }

    #[inline(always)]
    pub fn is_well(self) -> bool {
        !(self.is_out() | self.is_slow)
    }

    /// Why it is out, if it is.
    pub fn trouble(self) -> Option<&'static str> {
        self.is_out().then_some(if self.is_down { "crashed" } else { "paused" })
    }
}

/// Which of `on_start` and `on_restart` is due.
#[derive(Clone, Copy)]
pub(super) enum Boot {
    First,
    Again,
}

#[derive(Default)]
pub(super) struct Outage {
    /// Faults may overlap, so they are counted.
    pub pauses: u32,
    pub crashes: u32,
    pub state: StateAtRestart,
    pub is_gone: bool,
    /// What is owed for when the node is back.
    pub boot: Option<Boot>,
    /// When that was last made up for.
    pub booted: Time,
    /// The messages among what is put off.
    pub waiting_messages: usize,
    pub churn: Option<Random>,
}

/// What one direction of a link remembers.
#[derive(Default)]
pub(super) struct LinkState {
    pub last_was_lost: Option<bool>,
    /// When each message that waits for the bandwidth will have left.
    departures: VecDeque<Time>,
    last_arrival: Time,
}

impl LinkState {
    /// How long the link is busy with what waits for it.
    pub fn backlog(&self, now: Time) -> Time {
        self.departures.back().map_or(Time::ZERO, |last| last.since(now))
    }

    /// When a message that could arrive at `due` does.
    pub fn arrival(&mut self, link: &LinkModel, due: Time) -> Time {
        self.last_arrival = self.last_arrival.max(due);
        if link.ordered { self.last_arrival } else { due }
    }

    /// When a message offered `now` has left, unless the queue is full.
    pub fn enqueue(&mut self, link: &LinkModel, now: Time, bytes: usize) -> Option<Time> {
        while self.departures.front().is_some_and(|departure| *departure <= now) {
            self.departures.pop_front();
        }
        if self.departures.len() >= link.queue {
            return None;
        }
        let departure = self.departures.back().copied().unwrap_or(now) + link.sending_time(bytes);
        self.departures.push_back(departure);
        Some(departure)
    }
}
