//! Hosts whose protocol's types are hidden, for the engines whose time goes elsewhere.
//!
//! The live engine and its replay are then compiled once, rather than once for each protocol.

use std::any::Any;
use std::io;
use std::sync::Arc;

use super::{Body, Host, Input, Payload, Pending, Worker, World};
use crate::interface::invariants::Referee;
use crate::interface::measure::Meters;
use crate::interface::occasion::At;
use crate::network::FaultFilter;
use crate::{Counts, Failure, NodeId, Now, Protocol, Reading, Scenario, encoding};

/// Any protocol's message.
pub(crate) type AnyMessage = Box<dyn Erasable>;

pub(crate) trait Erasable: Any + Send + erased_serde::Serialize {}

impl<M: Any + Send + serde::Serialize> Erasable for M {}

erased_serde::serialize_trait_object!(Erasable);

fn boxed(message: impl Erasable) -> AnyMessage {
    Box::new(message)
}

/// One node at a reading.
pub(crate) struct NodeState {
    pub id: NodeId,
    pub reading: Reading,
    pub kappa: u64,
    pub meters: Meters,
}

/// Any protocol's [`World`].
pub(crate) trait AnyWorld: Send + Sync {
    fn scenario(&self) -> &Scenario;
    fn components(&self) -> usize;
    fn referee(&self) -> Option<&Referee>;
    fn is_news(&self, payload: &Payload<AnyMessage>) -> bool;
    fn hosts(self: Arc<Self>) -> Result<Vec<Box<dyn AnyHost>>, Failure>;
    /// Reads what one of its hosts has sent.
    fn decode(&self, bytes: &[u8]) -> io::Result<Body<AnyMessage>>;
}

/// Any protocol's [`Host`], with a [`Worker`] of its own.
pub(crate) trait AnyHost: Send {
    /// Takes one input, and adds whatever follows from it to `posted`.
    fn handle(
        &mut self,
        now: Now,
        input: Input<AnyMessage>,
        posted: &mut Vec<Pending<AnyMessage>>,
    ) -> Result<(), Failure>;
    fn read(&self, now: Now) -> Result<NodeState, Failure>;
    fn counts(&self) -> Counts;
}

impl<P: Protocol> AnyWorld for World<P> {
    fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    fn components(&self) -> usize {
        self.components
    }

    fn referee(&self) -> Option<&Referee> {
        World::referee(self)
    }

    fn is_news(&self, payload: &Payload<AnyMessage>) -> bool {
        let message = payload.message().and_then(|it| (&**it as &dyn Any).downcast_ref());
        message.is_some_and(|message| self.protocol.is_news(message))
    }

    fn hosts(self: Arc<Self>) -> Result<Vec<Box<dyn AnyHost>>, Failure> {
        let host = |id| {
            let worker =
                Worker::new(Vec::new(), self.meters(id), FaultFilter::blind(&self.link_faults));
            Ok(Box::new(LoneHost { id, host: Host::new(&self, id)?, world: self.clone(), worker })
                as _)
        };
        self.scenario.nodes().map(host).collect()
    }

    fn decode(&self, mut bytes: &[u8]) -> io::Result<Body<AnyMessage>> {
        encoding::read::<Body<P::Message>>(&mut bytes).map(|body| body.map(boxed))
    }
}

struct LoneHost<P: Protocol> {
    id: NodeId,
    host: Host<P>,
    world: Arc<World<P>>,
    worker: Worker<P::Message, Vec<Pending<P::Message>>>,
}

impl<P: Protocol> AnyHost for LoneHost<P> {
    fn handle(
        &mut self,
        now: Now,
        input: Input<AnyMessage>,
        posted: &mut Vec<Pending<AnyMessage>>,
    ) -> Result<(), Failure> {
        let input = input.map(|message| {
            let message: Box<dyn Any> = message;
            *message.downcast().expect("a run's messages all come from its own protocol")
        });
        self.host.handle_slowly(&self.world, &mut self.worker, At::new(self.id, now), input)?;
        posted.extend(self.worker.outbox.drain(..).map(|pending| pending.map(boxed)));
        Ok(())
    }

    fn read(&self, now: Now) -> Result<NodeState, Failure> {
        let mut meters = self.worker.meters.clone();
        let reading = self.host.read(&self.world, At::new(self.id, now), &mut meters)?;
        Ok(NodeState { id: self.id, reading, kappa: self.host.kappa, meters })
    }

    fn counts(&self) -> Counts {
        self.worker.counts
    }
}
