//! The order of events in simulated time, which `actors` and `inline` share.
//!
//! Every node starts, in node order. Then events go by time; at one instant pending ones go by
//! rank, and before the next activation.

use std::ops::Range;

use super::Progress;
use super::agenda::Agenda;
use super::queue::Queue;
use super::shares::Shares;
use crate::host::{Input, Outbox, Pending, Worker, World};
use crate::network::FaultFilter;
use crate::{NodeId, Protocol, Time};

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
        self.agenda.arrive(due, id);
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
        debug_assert!(pending.due >= self.agenda.now.time, "nothing is posted into the past");
        if pending.to.index().wrapping_sub(self.first_node) < self.node_count {
            self.queue.push(self.agenda.now.time, pending);
        } else {
            std::hint::cold_path();
            self.mail[self.shares.owner(pending.to)].push(pending);
        }
    }

    fn end_run(&mut self) {
        self.agenda.end();
    }
}
