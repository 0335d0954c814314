//! Hosts whose protocol's types are hidden, for the engines whose time goes elsewhere.
//!
//! The live engine and its replay are then compiled once, rather than once for each protocol.

use std::any::Any;
use std::io;
use std::sync::Arc;

use super::{At, Body, Host, Input, Pending, Worker, World};
use crate::{Counts, Failure, NodeId, Now, Protocol, Reading, Scenario, encoding};

/// Any protocol's message.
pub(crate) type AnyMessage = Box<dyn Content>;

pub(crate) trait Content: Any + Send + erased_serde::Serialize {}

impl<M: Any + Send + serde::Serialize> Content for M {}

erased_serde::serialize_trait_object!(Content);

fn boxed(message: impl Content) -> AnyMessage {
    Box::new(message)
}

/// Any protocol's [`World`].
pub(crate) trait AnyWorld: Send + Sync {
    fn scenario(&self) -> &Scenario;
    fn host(self: Arc<Self>, id: NodeId) -> Result<Box<dyn AnyHost>, Failure>;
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
    fn read(&self, now: Now) -> Result<Reading, Failure>;
    fn kappa(&self) -> u64;
    fn counts(&self) -> Counts;
}

impl<P: Protocol> AnyWorld for World<P> {
    fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    fn host(self: Arc<Self>, id: NodeId) -> Result<Box<dyn AnyHost>, Failure> {
        let (host, worker) = (Host::new(&self, id)?, Worker::new(Vec::new()));
        Ok(Box::new(LoneHost { id, host, world: self, worker }))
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
        self.host.handle(&self.world, &mut self.worker, At::new(self.id, now), input)?;
        posted.extend(self.worker.outbox.drain(..).map(|pending| pending.map(boxed)));
        Ok(())
    }

    fn read(&self, now: Now) -> Result<Reading, Failure> {
        self.host.read(&self.world, At::new(self.id, now))
    }

    fn kappa(&self) -> u64 {
        self.host.kappa
    }

    fn counts(&self) -> Counts {
        self.worker.counts
    }
}
