//! The order of events in simulated time, which `actors` and `inline` share.
//!
//! Every node starts, in node order. Then events go by time; at one instant pending ones go by
//! rank, and before the next activation.

use super::Progress;
use crate::activations::Activations;
use crate::host::{Input, Outbox, Pending, Worker, World};
use crate::network::FaultFilter;
use crate::queue::Queue;
use crate::{Link, NodeId, Now, Protocol, Scenario, Time};

/// How many activations ahead nodes are prefetched: well over one cache miss's worth of work.
const PREFETCH_DISTANCE: usize = 12;

pub(super) struct Schedule<M> {
    pub now: Now,
    limit: Now,
    /// Pending events that are due by then come before the next activation and the limit.
    horizon: Time,
    /// Whether an activation comes at the horizon, rather than the limit.
    fires: bool,
    /// Whether messages arrive at once, and so are never in the queue long enough to be foreseen.
    is_instant: bool,
    /// When every node was done.
    ended: Option<Time>,
    unstarted: std::ops::Range<usize>,
    activations: Activations,
    queue: Queue<M>,
}

impl<M> Schedule<M> {
    /// A worker that has all the nodes.
    pub fn worker<P: Protocol<Message = M>>(world: &World<P>) -> Worker<M, Self> {
        let filter = FaultFilter::new(&world.link_faults);
        Worker::new(Self::new(&world.scenario), world.meters(NodeId(0)), filter)
    }

    fn new(scenario: &Scenario) -> Self {
        Self {
            now: Now::default(),
            limit: Now::default(),
            horizon: Time::ZERO,
            fires: false,
            is_instant: scenario.network.slowest_delay() == 0.0,
            ended: None,
            unstarted: 0..scenario.graph.node_count(),
            activations: Activations::new(scenario),
            queue: Queue::new(),
        }
    }

    pub fn set_limit(&mut self, limit: Now) {
        self.limit = Now { time: limit.time.min(self.ended.unwrap_or(Time::NEVER)), ..limit };
        self.find_horizon();
    }

    #[inline(always)]
    fn find_horizon(&mut self) {
        (self.horizon, self.fires) = self.limit.horizon(self.now, self.activations.next_time());
    }

    /// The next node to start.
    #[inline]
    pub fn next_start(&mut self) -> Option<NodeId> {
        self.unstarted.next().map(NodeId::new)
    }

    /// The next pending event, unless an activation or the limit comes first.
    #[inline(always)]
    pub fn next_due(&mut self) -> Option<(NodeId, Input<M>)> {
        let Pending { due, id, to, payload } = self.queue.pop(self.horizon)?;
        self.now.time = due;
        Some((to, Input::Due(id, payload)))
    }

    /// The next activation, unless the limit comes first. Nothing is due before it.
    #[inline(always)]
    pub fn next_activation(&mut self) -> Option<Link> {
        if !self.fires {
            return None;
        }
        let activation = self.activations.take();
        self.now = Now { time: activation.time, activations: self.now.activations + 1 };
        self.find_horizon();
        Some(activation.link)
    }

    /// Moves the clock to the limit, once nothing is left before it.
    pub fn finish(&mut self) -> Progress {
        if self.ended.is_some() {
            return Progress::Over;
        }
        if self.now.activations >= self.limit.activations {
            return Progress::Reached;
        }
        if self.queue.is_empty() && self.activations.next_time() == Time::NEVER {
            return Progress::Idle;
        }
        self.wait_until(self.limit.time);
        Progress::Reached
    }

    pub fn wait_until(&mut self, time: Time) {
        self.now.time = self.now.time.max(time);
    }

    /// An event that is due soon; another at each call.
    #[inline(always)]
    pub fn coming_due(&mut self) -> Option<&Pending<M>> {
        self.queue.coming()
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

    pub fn has_news<P: Protocol<Message = M>>(&self, protocol: &P) -> bool {
        self.queue.iter().filter_map(|it| it.payload.message()).any(|it| protocol.is_news(it))
    }

    pub fn messages_in_flight(&self) -> usize {
        self.queue.iter().filter(|pending| pending.payload.sender().is_some()).count()
    }
}

impl<M: 'static> Outbox<M> for Schedule<M> {
    #[inline(always)]
    fn post(&mut self, pending: Pending<M>) {
        self.queue.push(self.now.time, pending);
    }

    fn end_run(&mut self) {
        self.ended = Some(self.now.time);
        self.set_limit(self.limit);
    }
}
