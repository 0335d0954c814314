//! The tuned path: all nodes in one array, and a loop.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::schedule::Schedule;
use super::{EVENTS_PER_CALL, Engine, Progress, Snapshot, Stepped};
use crate::host::{At, Host, Input, Worker, World, guard_reading};
use crate::invariants::Referee;
use crate::measure::Meters;
use crate::memory::{CACHE_BYTES, prefetch, span, use_huge_pages};
use crate::network::{Fault, FaultFilter};
use crate::{Counts, Failure, NodeId, Now, Protocol, Reading, Scenario, Time};

/// The engine with no tasks. Its nodes can be looked at between any two events.
pub struct Inline<P: Protocol> {
    world: World<P>,
    hosts: Vec<Host<P>>,
    worker: Worker<P::Message, Schedule<P::Message>>,
    coming: Coming,
    /// Faults that are injected are indexed together, before the next event.
    indexed_faults: usize,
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
    pub fn new(protocol: Arc<P>, scenario: Scenario) -> Result<Self, Failure> {
        let world = World::new(protocol, scenario);
        let mut hosts = Vec::with_capacity(world.scenario.graph.node_count());
        for id in world.scenario.nodes() {
            hosts.push(Host::new(&world, id)?);
        }
        use_huge_pages(span(&hosts[..]));
        let coming = Coming(world.scenario.network.has_state().then(Vec::new));
        Ok(Self {
            coming,
            worker: Schedule::worker(&world),
            indexed_faults: world.scenario.network.faults.len(),
            world,
            hosts,
        })
    }

    /// Each kind of event has its own call of the host, so that each is compiled for its kind.
    #[inline(never)]
    fn spin<const PREFETCH: bool>(&mut self, events: usize) -> Progress {
        let Self { world, hosts, worker, coming, .. } = self;
        for _ in 0..events {
            let schedule = &mut worker.outbox;
            if PREFETCH && let Some(pending) = schedule.coming_due() {
                coming.expect(hosts, pending.to, || pending.payload.peer());
            }
            if let Some((node, input)) = schedule.next_due() {
                let at = At::new(node, schedule.now);
                hosts[node.index()].handle_unguarded(world, worker, at, input);
            } else if let Some(link) = schedule.next_activation() {
                if PREFETCH && let Some(link) = schedule.coming_activation() {
                    coming.expect(hosts, link.node(), || Some(link.peer()));
                    schedule
                        .coming_peer()
                        .into_iter()
                        .for_each(|peer| prefetch(&hosts[peer.index()]));
                }
                let at = At::new(link.node(), schedule.now);
                hosts[at.node.index()].handle_unguarded(world, worker, at, Input::Activation(link));
            } else {
                return schedule.finish();
            }
        }
        Progress::Busy
    }

    fn handle(&mut self, node: NodeId, input: Input<P::Message>) -> Result<(), Failure> {
        let at = At::new(node, self.now());
        self.hosts[node.index()].handle(&self.world, &mut self.worker, at, input)
    }

    /// What all nodes share.
    pub fn protocol(&self) -> &P {
        &self.world.protocol
    }

    /// A node's state.
    pub fn node(&self, id: NodeId) -> &P::Node {
        &self.hosts[id.index()].node
    }
}

impl<P: Protocol> Stepped for Inline<P> {
    fn run(&mut self, limit: Now, mut events: usize) -> Result<Progress, Failure> {
        let faults = self.world.scenario.network.faults.len();
        if self.indexed_faults < faults {
            let first = std::mem::replace(&mut self.indexed_faults, faults);
            self.world.index_added_faults(first, self.now().time);
            self.worker.filter = FaultFilter::new(&self.world.link_faults);
        }
        self.worker.outbox.set_limit(limit);
        while events > 0
            && let Some(node) = self.worker.outbox.next_start()
        {
            self.handle(node, Input::Start)?;
            events -= 1;
        }
        // A node with state for its peers takes a few dozen times the room.
        let is_large = size_of_val(&self.hosts[..])
            > CACHE_BYTES / if self.coming.0.is_some() { 16 } else { 1 };
        let spin = || if is_large { self.spin::<true>(events) } else { self.spin::<false>(events) };
        catch_unwind(AssertUnwindSafe(spin)).map_err(|panic| {
            let Worker { node, occasion, .. } = self.worker;
            self.hosts[node.index()].failure(
                &self.world,
                occasion,
                At::new(node, self.now()),
                &*panic,
            )
        })
    }

    fn wait_until(&mut self, time: Time) {
        self.worker.outbox.wait_until(time);
    }

    fn inject(&mut self, fault: Fault) -> Result<(), Failure> {
        let scenario = &mut self.world.scenario;
        let nodes = fault.effect.timekeepers().unwrap_or_else(|| scenario.nodes().collect());
        let index = scenario.network.faults.len();
        scenario.network.faults.push(fault);
        nodes.into_iter().try_for_each(|node| self.handle(node, Input::Fault(index)))
    }

    fn scenario(&self) -> &Scenario {
        &self.world.scenario
    }

    fn meters(&self) -> &Meters {
        &self.worker.meters
    }

    fn kappa(&self, id: NodeId) -> u64 {
        self.hosts[id.index()].kappa
    }

    fn reading(&self, id: NodeId) -> Reading {
        self.world.protocol.read(self.node(id), self.worker.outbox.now.moment())
    }

    fn look(&self, snapshot: &mut Snapshot) -> Result<(), Failure> {
        snapshot.clear(self.hosts.len(), self.world.components, self.worker.meters.clone());
        snapshot.meters.has_news = self.worker.outbox.has_news(&*self.world.protocol);
        let (world, now, current) = (&self.world, self.now(), Cell::new(NodeId::new(0)));
        guard_reading(world, &current, now, || {
            for (node, host) in world.scenario.nodes().zip(&self.hosts) {
                current.set(node);
                let reading = host.read_unguarded(world, At::new(node, now), &mut snapshot.meters);
                snapshot.set(node, reading, host.kappa);
            }
        })
    }
}

impl<P: Protocol> Engine for Inline<P> {
    fn advance(&mut self, limit: Now) -> Result<Progress, Failure> {
        self.run(limit, EVENTS_PER_CALL)
    }

    fn now(&self) -> Now {
        self.worker.outbox.now
    }

    fn read(&mut self, snapshot: &mut Snapshot) -> Result<(), Failure> {
        self.look(snapshot)
    }

    fn referee(&self) -> Option<&Referee> {
        self.world.referee()
    }

    fn counts(&self) -> Counts {
        self.worker.counts.with_in_flight(self.worker.outbox.messages_in_flight())
    }
}
