//! The tuned path: all nodes in one array, and a loop.

mod coming;
mod runner;

use std::ops::Range;
use std::sync::Arc;

use self::coming::Coming;
use self::runner::{Runner, Shift};
use super::running::debug_assert_balanced;
use super::schedule::Schedule;
use super::shares::Shares;
use super::split::{AnyWorker, Divisible, NewWorker};
use super::{EVENTS_PER_CALL, Engine, Progress, Snapshot, Stepped};
use crate::base::memory::{span, use_huge_pages, use_huge_pages_under};
use crate::host::{Carrier, Host, Input, Worker, World};
use crate::interface::invariants::Referee;
use crate::interface::measure::Meters;
use crate::interface::protocol::batched;
use crate::network::{Fault, FaultFilter};
use crate::{Counts, Failure, NodeId, Now, Protocol, Reading, Scenario, Time};

/// The engine with no tasks. Its nodes can be looked at between any two events.
pub struct Inline<P: Protocol> {
    world: World<P>,
    hosts: Vec<Host<P>>,
    /// One, unless the run is split.
    runners: Vec<Runner<P::Message>>,
    /// Faults that are injected are indexed together, before the next event.
    indexed_faults: usize,
}

impl<P: Protocol> Inline<P> {
    /// Makes the nodes, for a run into which faults may be injected. They start with the first step.
    pub fn new(protocol: Arc<P>, scenario: Scenario) -> Result<Self, Failure> {
        let nodes = 0..scenario.graph.node_count();
        Self::of_nodes(World::new(protocol, scenario, Carrier::Unforeseeable), nodes)
    }

    /// With fewer than all nodes, it must be given [workers](Divisible::replace_workers) before it runs.
    #[inline(never)]
    pub(super) fn of_nodes(world: World<P>, nodes: Range<usize>) -> Result<Self, Failure> {
        let mut hosts = Vec::with_capacity(nodes.len());
        let make = |id| Host::new(&world, id).map(|host| hosts.push(host));
        batched(&*world.protocol, || nodes.map(NodeId::new).try_for_each(make))?;
        use_huge_pages(span(&hosts[..]));
        if world.scenario.network.reliable.is_some() {
            use_huge_pages_under(&mut hosts.iter_mut().map(Host::make_extras));
        }
        let coming = Coming::new(hosts.len());
        let runners = vec![Runner { worker: Schedule::worker(&world), coming }];
        Ok(Self { runners, indexed_faults: world.scenario.network.faults.len(), world, hosts })
    }

    fn worker(&self) -> &Worker<P::Message, Schedule<P::Message>> {
        &self.runners[0].worker
    }

    fn shift(&mut self) -> Shift<'_, P> {
        Shift { world: &self.world, hosts: &mut self.hosts, runner: &mut self.runners[0] }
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
            self.runners[0].worker.filter = FaultFilter::new(&self.world.link_faults);
        }
        self.shift().run(limit, &mut events)?;
        Ok(if events == 0 { Progress::Busy } else { self.runners[0].worker.outbox.finish() })
    }

    fn wait_until(&mut self, time: Time) {
        self.runners[0].worker.outbox.agenda.wait_until(time);
    }

    fn inject(&mut self, fault: Fault) -> Result<(), Failure> {
        let scenario = &mut self.world.scenario;
        let nodes = fault.effect.timekeepers().unwrap_or_else(|| scenario.nodes().collect());
        let index = scenario.network.faults.len();
        Arc::make_mut(&mut scenario.network.faults).push(fault);
        nodes.into_iter().try_for_each(|node| self.shift().handle(node, Input::Fault(index)))
    }

    fn scenario(&self) -> &Scenario {
        &self.world.scenario
    }

    fn meters(&self) -> &Meters {
        &self.worker().meters
    }

    fn kappa(&self, id: NodeId) -> u64 {
        self.hosts[id.index()].kappa
    }

    fn reading(&self, id: NodeId) -> Reading {
        self.world.protocol.read(self.node(id), self.now().moment())
    }

    fn look(&self, snapshot: &mut Snapshot) -> Result<(), Failure> {
        snapshot.clear(self.hosts.len(), self.world.components, Meters::default());
        self.runners[0].read(&self.world, &self.hosts, &mut snapshot.sheet())
    }
}

impl<P: Protocol> Engine for Inline<P> {
    fn advance(&mut self, limit: Now) -> Result<Progress, Failure> {
        let progress = self.run(limit, EVENTS_PER_CALL)?;
        debug_assert_balanced(self, progress);
        Ok(progress)
    }

    fn now(&self) -> Now {
        self.worker().outbox.agenda.now
    }

    fn read(&mut self, snapshot: &mut Snapshot) -> Result<(), Failure> {
        self.look(snapshot)
    }

    fn referee(&self) -> Option<&Referee> {
        self.world.referee()
    }

    fn counts(&self) -> Counts {
        let mut total = Counts::default();
        for Runner { worker, .. } in &self.runners {
            total.add(&worker.counts.with_in_flight(worker.outbox.messages_in_flight()));
        }
        total
    }
}

impl<P: Protocol> Divisible for Inline<P> {
    fn components(&self) -> usize {
        self.world.components
    }

    fn workers(&mut self) -> Vec<Box<dyn AnyWorker + '_>> {
        let (mut workers, mut rest) = (Vec::<Box<dyn AnyWorker>>::new(), &mut self.hosts[..]);
        for runner in &mut self.runners {
            let hosts =
                rest.split_off_mut(..runner.worker.outbox.nodes().len()).unwrap_or_default();
            workers.push(Box::new(Shift { world: &self.world, hosts, runner }));
        }
        workers
    }

    #[cold]
    fn replace_workers(&mut self, shares: &Shares, workers: Vec<NewWorker>) {
        let old = std::mem::take(&mut self.runners);
        for NewWorker { number, agenda, meters, journal } in workers {
            let queue = old[0].worker.outbox.queue.alike(agenda.now.time);
            let schedule = Schedule::new(agenda, queue, shares, number);
            let mut worker = Worker::new(schedule, meters, old[0].worker.filter.clone());
            worker.journal = journal;
            let coming = Coming::new(shares.of(number).len());
            self.runners.push(Runner { worker, coming });
        }
        for Runner { worker, .. } in old {
            self.runners[0].worker.counts.add(&worker.counts);
            worker.outbox.queue.empty_into(&mut |pending| {
                self.runners[shares.owner(pending.to)].worker.outbox.queue.refile(pending);
            });
        }
    }
}
