//! One node with all that surrounds it: its counter, its end of the network, its faults and its
//! trace. Every engine runs nodes through [`Host::handle`], and so they cannot disagree.

mod body;
mod boxed;
mod changes;
mod outages;
mod pending;
mod plain;
mod queueing;
mod reliable;
mod sending;
mod traffic;
mod turn;
mod worker;
mod world;

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rustc_hash::FxHashMap;

pub(crate) use body::Body;
pub(crate) use boxed::{AnyHost, AnyMessage, AnyWorld, NodeState};
pub(crate) use pending::{Input, Outbox, Payload, Pending, Rank};
pub(crate) use worker::Worker;
pub(crate) use world::World;

use self::turn::Turn;
use self::worker::Occasion;
use self::world::ShortCut;
use crate::context::{Action, Numbering};
use crate::measure::{Meters, Outages};
use crate::memory::prefetch;
use crate::trace::{TraceEvent, What};
use crate::{
    Context, Failure, LogCapture, NodeId, NodeMetrics, Now, Protocol, Random, Reading, Scenario,
    Stream, Time,
};

/// Which node is handling an event, when, and because of what.
#[derive(Clone, Copy)]
pub(crate) struct At {
    pub node: NodeId,
    pub now: Now,
    /// The message or timer that is being handled.
    cause: Option<u64>,
}

impl At {
    #[inline(always)]
    pub fn new(node: NodeId, now: Now) -> Self {
        Self { node, now, cause: None }
    }
}

pub(crate) struct Host<P: Protocol> {
    pub node: P::Node,
    pub kappa: u64,
    random: Random,
    numbering: Numbering,
    health: outages::Health,
    /// Allocated on first use, to keep a node on a plain network small.
    extras: Option<Box<Extras<P::Message>>>,
}

struct Extras<M> {
    outage: outages::Outage<M>,
    links: FxHashMap<NodeId, sending::LinkState>,
    peers: FxHashMap<NodeId, reliable::Peer<M>>,
    /// The messages of the timers that have one, by their numbers.
    alarms: FxHashMap<u64, M>,
    /// Only a node that takes time has one.
    queue: Option<Box<queueing::Queue<M>>>,
}

impl<M> Extras<M> {
    /// Whether any message that waits at the node `own`, or that it will resend, passes the test.
    fn holds(&self, test: impl Fn(&M) -> bool, outages: &Outages, own: NodeId) -> bool {
        let queued = self.queue.iter().flat_map(|queue| &queue.waiting);
        let mut waiting =
            self.outage.waiting.iter().chain(queued).filter_map(|(_, it)| it.message());
        waiting.any(&test)
            || self.peers.iter().any(|(peer, kept)| {
                kept.unacknowledged().any(&test) && !outages.is_gone(*peer) && !outages.is_gone(own)
            })
    }
}

impl<P: Protocol> Host<P> {
    pub fn new(world: &World<P>, id: NodeId) -> Result<Self, Failure> {
        let init = || {
            LogCapture::ignoring(|| {
                let node = world.protocol.init(id);
                world.referee.iter().for_each(|referee| referee.introduce(id, &node));
                node
            })
        };
        let node = catch_unwind(AssertUnwindSafe(init)).map_err(|panic| {
            Failure::panic(&world.scenario, id, Time::ZERO, "its init", &*panic)
        })?;
        let index = id.index() as u64;
        Ok(Self {
            node,
            kappa: 0,
            random: Stream::Node.random(world.scenario.seed, index),
            numbering: Numbering { next: index },
            health: outages::Health::default(),
            extras: None,
        })
    }

    /// Gives what the node publishes, and adds its named values to `meters`.
    #[inline]
    pub fn read(&self, world: &World<P>, at: At, meters: &mut Meters) -> Result<Reading, Failure> {
        guard_reading(world, &Cell::new(at.node), at.now, || self.read_unguarded(world, at, meters))
    }

    /// For a loop that has one [guard](guard_reading) around all its nodes.
    #[inline(always)]
    pub fn read_unguarded(&self, world: &World<P>, at: At, meters: &mut Meters) -> Reading {
        let At { node, now, .. } = at;
        let reading = world.protocol.read(&self.node, now.moment());
        if !reading.fits(world.components) {
            misfit(reading.components().len(), world.components);
        }
        world.protocol.measure(&self.node, &mut NodeMetrics { meters, node, now: now.time });
        if let Some(extras) = &self.extras {
            meters.has_news |=
                extras.holds(|message| world.protocol.is_news(message), &meters.outages, node);
        }
        reading
    }

    /// Takes one input, and posts whatever follows from it.
    #[inline]
    pub fn handle(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message>>,
        at: At,
        input: Input<P::Message>,
    ) -> Result<(), Failure> {
        // The guard is around more than the handler: a message's `Clone` is the user's code too.
        catch_unwind(AssertUnwindSafe(|| self.handle_unguarded(world, worker, at, input)))
            .map_err(|panic| self.failure(world, worker.occasion, at, &*panic))
    }

    /// For a loop that has one guard around all its events.
    #[inline(always)]
    pub fn handle_unguarded(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message>>,
        at: At,
        input: Input<P::Message>,
    ) {
        let protocol = &*world.protocol;
        worker.node = at.node;
        let is_plain = world.short_cut == ShortCut::Always || {
            worker.filter.advance(&world.scenario.network, &world.link_faults, at.now.time);
            world.short_cut == ShortCut::AtHealthyNodes
                && self.health.is_well()
                && match input {
                    Input::Due(_, Payload::Message { from, .. }) => {
                        worker.filter.lets_through(from, at.node)
                    }
                    _ => true,
                }
        };
        match input {
            Input::Activation(link) if is_plain => {
                worker.occasion = Occasion::Activation(link.peer());
                self.kappa += 1;
                self.call_plainly(
                    world,
                    worker,
                    at,
                    #[inline(always)]
                    |node, context| protocol.on_activation(node, context, link),
                );
            }
            Input::Due(number, Payload::Message { from, body: Body::Plain(message) })
                if is_plain =>
            {
                worker.occasion = Occasion::Message { number, from };
                worker.counts.delivered += 1;
                self.call_plainly(
                    world,
                    worker,
                    At { cause: Some(number), ..at },
                    #[inline(always)]
                    |node, context| protocol.on_message(node, context, from, message),
                );
            }
            input => Turn { host: self, world, worker, at }.take(input),
        }
    }

    /// This node's panic, as the run's failure.
    #[cold]
    pub fn failure(
        &self,
        world: &World<P>,
        occasion: Occasion,
        at: At,
        panic: &(dyn Any + Send),
    ) -> Failure {
        let scenario = &world.scenario;
        pass_on_logs(scenario, at, self.kappa);
        Failure::panic(scenario, at.node, at.now.time, &occasion.describe(scenario), panic)
            .caused_by(occasion.cause())
    }

    /// Starts loading what the node keeps about `peer`. A loop of these overlaps their cache misses.
    #[inline(always)]
    pub fn prefetch_peer(&self, peer: NodeId) {
        if let Some(extras) = &self.extras {
            extras.links.get(&peer).into_iter().for_each(prefetch);
            extras.peers.get(&peer).into_iter().for_each(prefetch);
        }
    }

    /// Runs a handler. The first thing that it asks for is returned, and the worker has any others.
    #[inline(always)]
    fn ask<O: ?Sized>(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, O>,
        At { node: id, now, .. }: At,
        handler: impl FnOnce(&mut P::Node, &mut Context<'_, P::Message>),
    ) -> Option<Action<P::Message>> {
        let Self { node, kappa, random, numbering, .. } = self;
        let (later, meters, scenario) = (&mut worker.actions, &mut worker.meters, &world.scenario);
        let mut context =
            Context { id, now, kappa, random, numbering, first: None, later, meters, scenario };
        handler(node, &mut context);
        context.first
    }
}

#[cold]
fn misfit(published: usize, components: usize) -> ! {
    let published = match published {
        0 => "a single number".to_owned(),
        length => format!("a vector of {length}"),
    };
    panic!(
        "it published {published}, and the protocol names {}; make Protocol::components, or \
         with_components, agree with the reading",
        ergonet_text::counted(components, "component")
    )
}

#[cold]
fn pass_on_logs(scenario: &Scenario, at: At, kappa: u64) {
    for line in LogCapture::take_lines() {
        for listener in [&scenario.tracer, &scenario.logger].into_iter().flatten() {
            listener.record(&TraceEvent {
                time: at.now.time,
                place: Some((at.node, kappa)),
                cause: at.cause,
                what: What::Log(&line),
            });
        }
    }
}

/// Lays a panic in `read` to the node that was being read.
#[inline]
pub(crate) fn guard_reading<P: Protocol, T>(
    world: &World<P>,
    node: &Cell<NodeId>,
    now: Now,
    read: impl FnOnce() -> T,
) -> Result<T, Failure> {
    catch_unwind(AssertUnwindSafe(|| LogCapture::ignoring(read)))
        .map_err(|panic| Failure::panic(&world.scenario, node.get(), now.time, "a read", &*panic))
}
