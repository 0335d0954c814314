//! The order of events in simulated time, which `actors` and `inline` share.
//!
//! Every node starts, in node order. Then events go by time; at one instant pending ones go by
//! rank, and before the next activation.

use std::ops::Range;

use super::Progress;
use super::split::Shares;
use crate::activations::Activations;
use crate::host::{Input, Outbox, Pending, Worker, World};
use crate::network::FaultFilter;
use crate::queue::Queue;
use crate::{Link, NodeId, Now, Protocol, Scenario, Time};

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

    /// Takes the next activation, unless the limit comes first. Nothing is due before it.
    #[inline(always)]
    pub fn fire(&mut self) -> Option<Link> {
        let Some((taken, next)) = self.activations.take_quickly() else {
            return self.fire_slowly().then(|| self.link());
        };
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

/// The events of one worker's nodes.
pub(super) struct Schedule<M> {
    pub agenda: Agenda,
    pub queue: Queue<M>,
    /// Those nodes.
    pub first_node: usize,
    node_count: usize,
    shares: Shares,
    /// What they have posted to each other worker's.
    pub mail: Vec<Vec<Pending<M>>>,
}

impl<M> Schedule<M> {
    /// A worker that has all the nodes.
    #[cold]
    pub fn worker<P: Protocol<Message = M>>(world: &World<P>) -> Worker<M, Self> {
        let (scenario, filter) = (&world.scenario, FaultFilter::new(&world.link_faults));
        let shares = Shares::whole(scenario.graph.node_count());
        let schedule = Self::new(Agenda::new(scenario), Queue::new(Time::ZERO), &shares, 0);
        Worker::new(schedule, world.meters(NodeId(0)), filter)
    }

    pub fn new(agenda: Agenda, queue: Queue<M>, shares: &Shares, worker: usize) -> Self {
        let (nodes, mail) = (shares.of(worker), (0..shares.len()).map(|_| Vec::new()).collect());
        let (first_node, node_count, shares) = (nodes.start, nodes.len(), shares.clone());
        Self { agenda, queue, first_node, node_count, shares, mail }
    }

    pub fn nodes(&self) -> Range<usize> {
        self.first_node..self.first_node + self.node_count
    }

    /// The next pending event, unless an activation or the limit comes first.
    #[inline(always)]
    pub fn next_due(&mut self) -> Option<(NodeId, Input<M>)> {
        let Pending { due, id, to, payload } = self.queue.pop(self.agenda.horizon)?;
        self.agenda.now.time = due;
        Some((to, Input::Due(id, payload)))
    }

    /// Moves the clock of a worker that has all the nodes to the limit.
    pub fn finish(&mut self) -> Progress {
        let fires_again = self.agenda.activations.peek().now.time != Time::NEVER;
        self.agenda.finish(|| !fires_again && self.queue.earliest().is_none())
    }

    pub fn has_news<P: Protocol<Message = M>>(&self, protocol: &P) -> bool {
        self.queue.count(|it| it.payload.message().is_some_and(|it| protocol.is_news(it))) > 0
    }

    pub fn messages_in_flight(&self) -> usize {
        self.queue.count(|pending| pending.payload.sender().is_some())
    }
}

impl<M: 'static> Outbox<M> for Schedule<M> {
    #[inline(always)]
    fn post(&mut self, pending: Pending<M>) {
        if pending.to.index().wrapping_sub(self.first_node) < self.node_count {
            self.queue.push(self.agenda.now.time, pending);
        } else {
            std::hint::cold_path();
            self.mail[self.shares.owner(pending.to)].push(pending);
        }
    }

    fn end_run(&mut self) {
        self.agenda.ended = Some(self.agenda.now.time);
        self.agenda.set_limit(self.agenda.limit);
    }
}
