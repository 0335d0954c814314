//! One tokio task a node, in simulated time.
//!
//! Simulated time allows one event at a time, so the right to act travels between the tasks as a
//! baton, which carries the schedule. The scheduler task fires each activation into its node's
//! channel. A node that is done passes the baton straight to the receiver of the next message, or
//! else back to the scheduler: four hops an exchange, where asking the scheduler would take six.

mod prefetcher;
mod tasks;

use std::any::Any;
use std::rc::Rc;

use self::tasks::{Events, Resident, Tasks};
use super::agenda::Agenda;
use super::running::debug_assert_balanced;
use super::schedule::Schedule;
use super::{Engine, Progress, Snapshot};
use crate::host::{Host, Input, Worker, World};
use crate::interface::invariants::Referee;
use crate::interface::occasion::At;
use crate::interface::protocol::batched;
use crate::{Counts, Failure, Link, NodeId, Now, Protocol};

const OWN_TYPES: &str = "a run's events all come from its own protocol";

struct Carried<M> {
    worker: Worker<M, Schedule<M>>,
    input: Input<M>,
}

impl<M: 'static> Events for Carried<M> {
    fn agenda(&mut self) -> &mut Agenda {
        &mut self.worker.outbox.agenda
    }

    fn take_due(&mut self) -> Option<NodeId> {
        let start = self.agenda().next_start().map(|node| (node, Input::Start));
        let (node, input) = start.or_else(|| self.worker.outbox.next_due())?;
        self.input = input;
        Some(node)
    }

    fn take_activation(&mut self) -> Result<Link, Progress> {
        let link = self.agenda().fire().ok_or_else(|| self.worker.outbox.finish())?;
        self.input = Input::Activation(link);
        Ok(link)
    }

    fn imminent(&mut self) -> Option<NodeId> {
        Some(self.worker.outbox.queue.imminent()?.to)
    }
}

struct Hosted<P: Protocol> {
    world: Rc<World<P>>,
    host: Host<P>,
}

impl<P: Protocol> Resident for Hosted<P> {
    fn handle(&mut self, id: NodeId, events: &mut dyn Any) -> Result<(), Failure> {
        let Carried::<P::Message> { worker, input } = events.downcast_mut().expect(OWN_TYPES);
        let at = At::new(id, worker.outbox.agenda.now);
        self.host.handle(&self.world, worker, at, std::mem::replace(input, Input::Start))
    }

    fn read(
        &self,
        id: NodeId,
        events: &mut dyn Events,
        snapshot: &mut Snapshot,
    ) -> Result<(), Failure> {
        let at = At::new(id, events.agenda().now);
        let reading = self.host.read(&self.world, at, &mut snapshot.meters)?;
        snapshot.sheet().set(id.index(), reading, self.host.kappa);
        Ok(())
    }
}

pub(super) struct Actors<P: Protocol> {
    world: Rc<World<P>>,
    tasks: Tasks,
}

impl<P: Protocol> Actors<P> {
    #[cold]
    pub fn new(world: World<P>) -> Result<Self, Failure> {
        let world = Rc::new(world);
        let resident = &mut |id| {
            Ok(Box::new(Hosted { host: Host::new(&world, id)?, world: world.clone() }) as _)
        };
        let events = Box::new(Carried { worker: Schedule::worker(&world), input: Input::Start });
        let tasks = Tasks::new(world.scenario.graph.node_count(), resident, events)?;
        Ok(Self { world, tasks })
    }

    fn worker(&self) -> &Worker<P::Message, Schedule<P::Message>> {
        &self.tasks.events().downcast_ref::<Carried<_>>().expect(OWN_TYPES).worker
    }
}

impl<P: Protocol> Engine for Actors<P> {
    fn advance(&mut self, limit: Now) -> Result<Progress, Failure> {
        let progress = batched(&*self.world.protocol, || self.tasks.advance(limit))?;
        debug_assert_balanced(self, progress);
        Ok(progress)
    }

    fn now(&self) -> Now {
        self.worker().outbox.agenda.now
    }

    fn read(&mut self, snapshot: &mut Snapshot) -> Result<(), Failure> {
        let (world, worker) = (&*self.world, self.worker());
        snapshot.clear(world.scenario.graph.node_count(), world.components, worker.meters.clone());
        snapshot.meters.has_news =
            batched(&*world.protocol, || worker.outbox.has_news(&*world.protocol));
        batched(&*self.world.protocol, || self.tasks.read(snapshot))
    }

    fn referee(&self) -> Option<&Referee> {
        self.world.referee()
    }

    fn counts(&self) -> Counts {
        self.worker().counts.with_in_flight(self.worker().outbox.messages_in_flight())
    }
}
