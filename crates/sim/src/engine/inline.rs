//! The tuned path: all nodes in one array, and a loop.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::schedule::Schedule;
use super::{EVENTS_PER_CALL, Engine, Failure, Now, Progress, Snapshot};
use crate::host::{Desk, Host, Input, World};
use crate::memory::{CACHE_BYTES, prefetch, span, use_huge_pages};
use crate::network::Fault;
use crate::{Counts, NodeId, Protocol, Reading, Stage, Time};

/// The engine with no tasks. Its nodes can be looked at between any two events.
pub struct Inline<P: Protocol> {
    world: World<P>,
    hosts: Vec<Host<P>>,
    desk: Desk<P::Message>,
    schedule: Schedule<P::Message>,
    coming: Coming,
}

/// Nodes that are about to handle an event, each with the peer that it concerns. There are none
/// unless nodes keep state for their peers, which lies several pointers away.
struct Coming(Option<Vec<(NodeId, NodeId)>>);

impl Coming {
    const BATCH: usize = 16;

    #[inline(always)]
    fn expect<P: Protocol>(
        &mut self,
        hosts: &[Host<P>],
        node: NodeId,
        peer: impl FnOnce() -> Option<NodeId>,
    ) {
        prefetch(&hosts[node.index()]);
        if let Some(batch) = &mut self.0 {
            batch.extend(peer().map(|peer| (node, peer)));
            if batch.len() == Self::BATCH {
                batch.drain(..).for_each(|(node, peer)| hosts[node.index()].prefetch_peer(peer));
            }
        }
    }
}

impl<P: Protocol> Inline<P> {
    /// Makes the nodes. They start with the first step.
    pub fn new(protocol: Arc<P>, stage: Stage) -> Result<Self, Failure> {
        let world = World::new(protocol, stage);
        let hosts = Host::all(&world)?;
        use_huge_pages(span(&hosts[..]));
        let coming = Coming(world.stage.network.has_state().then(Vec::new));
        Ok(Self { coming, schedule: Schedule::new(&world.stage), world, hosts, desk: Desk::new() })
    }

    /// Handles up to so many events on the way to `limit`.
    pub fn run(&mut self, limit: Now, mut events: usize) -> Result<Progress, Failure> {
        self.schedule.set_limit(limit);
        while events > 0
            && let Some(node) = self.schedule.next_start()
        {
            self.handle(node, Input::Start)?;
            events -= 1;
        }
        // A node with state for its peers takes a few dozen times the room.
        let is_large = size_of_val(&self.hosts[..])
            > CACHE_BYTES / if self.coming.0.is_some() { 16 } else { 1 };
        let spin = || if is_large { self.spin::<true>(events) } else { self.spin::<false>(events) };
        catch_unwind(AssertUnwindSafe(spin)).map_err(|panic| {
            self.hosts[self.desk.node.index()].failure(
                &self.world,
                &self.desk,
                self.schedule.now,
                &*panic,
            )
        })
    }

    /// Each kind of event has its own call of the host, so that each is compiled for its kind.
    #[inline(never)]
    fn spin<const PREFETCH: bool>(&mut self, events: usize) -> Progress {
        let Self { world, hosts, desk, schedule, coming } = self;
        for _ in 0..events {
            if PREFETCH && let Some(envelope) = schedule.coming_parcel() {
                coming.expect(hosts, envelope.to, || envelope.parcel.peer());
            }
            if let Some((node, input)) = schedule.next_parcel() {
                hosts[node.index()].handle_unguarded(
                    world,
                    desk,
                    schedule,
                    (node, schedule.now),
                    input,
                );
            } else if let Some(link) = schedule.next_activation() {
                if PREFETCH && let Some(link) = schedule.coming_activation() {
                    coming.expect(hosts, link.node(), || Some(link.peer()));
                    schedule
                        .coming_peer()
                        .into_iter()
                        .for_each(|peer| prefetch(&hosts[peer.index()]));
                }
                let (node, input) = (link.node(), Input::Activation(link));
                hosts[node.index()].handle_unguarded(
                    world,
                    desk,
                    schedule,
                    (node, schedule.now),
                    input,
                );
            } else {
                return schedule.finish();
            }
        }
        Progress::Busy
    }

    fn handle(&mut self, node: NodeId, input: Input<P::Message>) -> Result<(), Failure> {
        let at = (node, self.schedule.now);
        self.hosts[node.index()].handle(&self.world, &mut self.desk, &mut self.schedule, at, input)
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
