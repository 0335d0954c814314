//! Where a worker is in simulated time, and what bounds its next events.

use std::ops::Range;

use super::Progress;
use crate::network::activations::Activations;
use crate::{Link, NodeId, Now, Scenario, Time};

/// How many activations ahead nodes are prefetched: well over one cache miss's worth of work.
const PREFETCH_DISTANCE: usize = 16;

/// The part of a schedule that is the same for every protocol.
pub(super) struct Agenda {
    /// In a run that is split, it has the count of the worker's own last activation.
    pub now: Now,
    limit: Now,
    /// Pending events that are due by then come before the next activation and the limit.
    pub horizon: Time,
    /// Whether an activation comes at the horizon, rather than the limit.
    fires: bool,
    /// Whether messages arrive at once, and so are never in the queue long enough to be foreseen.
    is_instant: bool,
    /// When all of the worker's nodes were done.
    pub ended: Option<Time>,
    pub unstarted: Range<usize>,
    pub activations: Activations,
    /// The number of the last pending event, which only assertions keep up.
    last_due: Option<u64>,
}

impl Agenda {
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            now: Now::default(),
            limit: Now::default(),
            horizon: Time::ZERO,
            fires: false,
            is_instant: scenario.network.slowest_delay() == 0.0,
            ended: None,
            unstarted: 0..scenario.graph.node_count(),
            activations: Activations::new(scenario),
            last_due: None,
        }
    }

    /// One at the same point of the run, for other nodes and activations.
    pub fn alike(&self, unstarted: Range<usize>, activations: Activations) -> Self {
        Self { unstarted, activations, ..*self }
    }

    pub fn set_limit(&mut self, limit: Now) {
        self.limit = Now { time: limit.time.min(self.ended.unwrap_or(Time::NEVER)), ..limit };
        self.find_horizon();
    }

    fn find_horizon(&mut self) {
        if self.activations.set_limit(self.limit) {
            (self.horizon, self.fires) = (self.activations.peek().now.time, true);
        } else {
            let has_fired_all = self.now.activations >= self.limit.activations;
            (self.horizon, self.fires) =
                (if has_fired_all { self.now.time } else { self.limit.time }, false);
        }
    }

    /// The next node to start.
    #[inline]
    pub fn next_start(&mut self) -> Option<NodeId> {
        self.unstarted.next().map(NodeId::new)
    }

    /// Moves the clock to the pending event with this number.
    #[inline(always)]
    pub fn arrive(&mut self, due: Time, id: u64) {
        debug_assert!(due >= self.now.time, "time never goes back");
        debug_assert!(
            self.last_due.replace(id) != Some(id) || due > self.now.time,
            "event {id} has come twice"
        );
        self.now.time = due;
    }

    /// Takes the next activation, unless the limit comes first. Nothing is due before it.
    #[inline(always)]
    pub fn fire(&mut self) -> Option<Link> {
        let Some((taken, next)) = self.activations.take_quickly() else {
            return self.fire_slowly().then(|| self.link());
        };
        debug_assert!(taken.now.time >= self.now.time, "time never goes back");
        (self.now, self.horizon) = (taken.now, next);
        Some(taken.link)
    }

    #[cold]
    #[inline(never)]
    fn fire_slowly(&mut self) -> bool {
        let fires = self.fires;
        if fires {
            self.now = self.activations.take();
            self.find_horizon();
        }
        fires
    }

    /// Ends the run in this instant.
    pub fn end(&mut self) {
        self.ended = Some(self.now.time);
        self.set_limit(self.limit);
    }

    /// The link that has just fired.
    #[inline(always)]
    pub fn link(&self) -> Link {
        self.activations.taken().link
    }

    /// Moves the clock to the limit, once nothing is left before it.
    pub fn finish(&mut self, is_idle: impl FnOnce() -> bool) -> Progress {
        if self.ended.is_some() {
            return Progress::Over;
        }
        if self.now.activations >= self.limit.activations {
            return Progress::Reached;
        }
        if is_idle() {
            return Progress::Idle;
        }
        self.wait_until(self.limit.time);
        Progress::Reached
    }

    pub fn wait_until(&mut self, time: Time) {
        self.now.time = self.now.time.max(time);
    }

    /// An activation that fires soon.
    #[inline(always)]
    pub fn coming_activation(&self) -> Option<&Link> {
        self.activations.ahead(PREFETCH_DISTANCE).map(|activation| &activation.link)
    }

    /// The other end of that activation, if its message will arrive at once.
    #[inline(always)]
    pub fn coming_peer(&self) -> Option<NodeId> {
        self.coming_activation().filter(|_| self.is_instant).map(Link::peer)
    }
}
