//! The tuned path: all nodes in one array, and a loop.

use std::sync::Arc;

use super::schedule::Schedule;
use super::{EVENTS_PER_CALL, Engine, Failure, Now, Progress, Snapshot};
use crate::host::{Desk, Host, Input, World};
use crate::memory::prefetch;
use crate::network::Fault;
use crate::{Counts, NodeId, Protocol, Reading, Stage, Time};

/// The engine with no tasks. Its nodes can be looked at between any two events.
pub struct Inline<P: Protocol> {
    world: World<P>,
    hosts: Vec<Host<P>>,
    desk: Desk<P::Message>,
    schedule: Schedule<P::Message>,
}

impl<P: Protocol> Inline<P> {
    /// Makes the nodes. They start with the first step.
    pub fn new(protocol: Arc<P>, stage: Stage) -> Result<Self, Failure> {
        let world = World::new(protocol, stage);
        let hosts = Host::all(&world)?;
        Ok(Self { schedule: Schedule::new(&world.stage), world, hosts, desk: Desk::new() })
    }

    /// Handles up to so many events on the way to `limit`.
    pub fn run(&mut self, limit: Now, events: usize) -> Result<Progress, Failure> {
        for _ in 0..events {
            let (node, input) = if let Some(node) = self.schedule.next_start() {
                (node, Input::Start)
            } else if let Some(parcel) = self.schedule.next_parcel(limit) {
                self.prefetch(self.schedule.coming_receiver());
                parcel
            } else if let Some(link) = self.schedule.next_activation(limit) {
                self.prefetch(self.schedule.coming_starter());
                (link.node(), Input::Activation(link))
            } else {
                return Ok(self.schedule.finish(limit));
            };
            self.handle(node, input)?;
        }
        Ok(Progress::Busy)
    }

    #[inline(always)]
    fn handle(&mut self, node: NodeId, input: Input<P::Message>) -> Result<(), Failure> {
        let at = (node, self.schedule.now);
        self.hosts[node.index()].handle(&self.world, &mut self.desk, &mut self.schedule, at, input)
    }

    #[inline]
    fn prefetch(&self, node: Option<NodeId>) {
        if let Some(host) = node.and_then(|node| self.hosts.get(node.index())) {
            prefetch(host);
        }
    }

    /// Lets time pass in a run that is idle.
    pub fn wait_until(&mut self, time: Time) {
        self.schedule.wait_until(time);
    }

    /// Adds a fault that starts now or later, once the nodes have started.
    pub fn inject(&mut self, fault: Fault) -> Result<(), Failure> {
        let mut stage = self.world.stage.clone();
        let index = stage.network.faults.len();
        stage.network.faults.push(fault);
        self.world = World::new(self.world.protocol.clone(), stage);
        self.world.stage.nodes().try_for_each(|node| self.handle(node, Input::Fault(index)))
    }

    /// The rest of the run's description.
    pub fn stage(&self) -> &Stage {
        &self.world.stage
    }

    /// A node's state.
    pub fn node(&self, id: NodeId) -> &P::Node {
        &self.hosts[id.index()].node
    }

    /// A node's κ.
    pub fn kappa(&self, id: NodeId) -> u64 {
        self.hosts[id.index()].kappa
    }

    /// What a node publishes.
    pub fn reading(&self, id: NodeId) -> Reading {
        self.world.protocol.read(self.node(id), self.schedule.now.moment())
    }
}

impl<P: Protocol> Engine for Inline<P> {
    fn advance(&mut self, limit: Now) -> Result<Progress, Failure> {
        self.run(limit, EVENTS_PER_CALL)
    }

    fn now(&self) -> Now {
        self.schedule.now
    }

    fn read(&mut self, snapshot: &mut Snapshot) -> Result<(), Failure> {
        Host::read_all(&self.hosts, &self.world, self.schedule.now, snapshot)
    }

    fn counts(&self) -> Counts {
        self.desk.counts.with_in_flight(self.schedule.messages_in_flight())
    }
}
