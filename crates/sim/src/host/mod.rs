//! One node with all that surrounds it: its counter, its end of the network, its faults and its
//! trace. Every engine runs nodes through [`Host::handle`], and so they cannot disagree.

mod counts;
mod outages;
mod parcel;
mod plain;
mod reliable;
mod sending;
mod turn;

use std::any::Any;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use counts::{Counts, DropReason};
pub(crate) use parcel::{Body, Envelope, Input, Parcel, Port, Rank};

use self::turn::Turn;
use crate::context::Action;
use crate::engine::{Failure, Now, Snapshot};
use crate::memory::prefetch;
use crate::trace::{TraceEvent, What};
use crate::{Context, LogCapture, NodeId, Protocol, Random, Reading, Stage, Stream, Time};

/// The protocol on its stage.
pub(crate) struct World<P> {
    pub protocol: Arc<P>,
    pub stage: Stage,
    /// When the short cut in [`plain`] does not apply even to a healthy node; none if it always does.
    rough: Option<Vec<Range<Time>>>,
    loss_threshold: i64,
    message_seed: u64,
}

impl<P> World<P> {
    pub fn new(protocol: Arc<P>, stage: Stage) -> Self {
        let network = &stage.network;
        let of_links = network.faults.iter().filter(|fault| fault.effect.nodes().is_none());
        let always =
            (!network.is_plain() || stage.tracer.is_some()).then_some(Time::ZERO..Time::NEVER);
        let rough = (always.is_some() || !network.faults.is_empty()).then(|| {
            always.into_iter().chain(of_links.map(|fault| fault.at..fault.until)).collect()
        });
        let loss_threshold = Random::threshold(stage.network.base.loss.rate());
        Self {
            protocol,
            rough,
            loss_threshold,
            message_seed: Stream::Message.seed(stage.seed),
            stage,
        }
    }
}

/// What a thread needs to run nodes.
pub(crate) struct Desk<M> {
    actions: Vec<Action<M>>,
    pub counts: Counts,
    /// Who is handling what.
    pub node: NodeId,
    occasion: Occasion,
}

impl<M> Desk<M> {
    pub fn new() -> Self {
        Self {
            actions: Vec::new(),
            counts: Counts::default(),
            node: NodeId(0),
            occasion: Occasion::Start,
        }
    }
}

pub(crate) struct Host<P: Protocol> {
    pub node: P::Node,
    pub kappa: u64,
    random: Random,
    /// Node i numbers its parcels i, i + n, i + 2n, …, which needs no shared counter.
    next_id: u64,
    health: outages::Health,
    /// Allocated on first use, to keep a node on a plain network small.
    extras: Option<Box<Extras<P::Message>>>,
}

struct Extras<M> {
    outage: outages::Outage<M>,
    links: FxHashMap<NodeId, sending::LinkState>,
    peers: FxHashMap<NodeId, reliable::Peer<M>>,
}

impl<P: Protocol> Host<P> {
    pub fn new(world: &World<P>, id: NodeId) -> Result<Self, Failure> {
        let node =
            catch_unwind(AssertUnwindSafe(|| LogCapture::ignoring(|| world.protocol.init(id))))
                .map_err(|panic| {
                    Failure::panic(&world.stage, id, Time::ZERO, "its init", &*panic)
                })?;
        let index = id.index() as u64;
        let random = Stream::Node.random(world.stage.seed, index);
        Ok(Self {
            node,
            kappa: 0,
            random,
            next_id: index,
            health: outages::Health::default(),
            extras: None,
        })
    }

    #[inline]
    pub fn read(&self, world: &World<P>, id: NodeId, now: Now) -> Result<Reading, Failure> {
        let read = || LogCapture::ignoring(|| world.protocol.read(&self.node, now.moment()));
        catch_unwind(AssertUnwindSafe(read))
            .map_err(|panic| Failure::panic(&world.stage, id, now.time, "a read", &*panic))
    }

    /// Every node of a run, for an engine that keeps them together.
    pub fn all(world: &World<P>) -> Result<Vec<Self>, Failure> {
        let mut hosts = Vec::with_capacity(world.stage.graph.node_count());
        for id in world.stage.nodes() {
            hosts.push(Self::new(world, id)?);
        }
        Ok(hosts)
    }

    pub fn read_all(
        hosts: &[Self],
        world: &World<P>,
        now: Now,
        snapshot: &mut Snapshot,
    ) -> Result<(), Failure> {
        snapshot.clear(hosts.len());
        for (index, host) in hosts.iter().enumerate() {
            snapshot.set(index, host.read(world, NodeId::new(index), now)?, host.kappa);
        }
        Ok(())
    }

    /// Takes one input, and posts whatever follows from it.
    #[inline]
    pub fn handle(
        &mut self,
        world: &World<P>,
        desk: &mut Desk<P::Message>,
        port: &mut impl Port<P::Message>,
        (id, now): (NodeId, Now),
        input: Input<P::Message>,
    ) -> Result<(), Failure> {
        // The guard is around more than the handler: a message's `Clone` is the user's code too.
        catch_unwind(AssertUnwindSafe(|| {
            self.handle_unguarded(world, desk, port, (id, now), input)
        }))
        .map_err(|panic| self.failure(world, desk, now, &*panic))
    }

    /// For a loop that has one guard around all its events.
    #[inline(always)]
    pub fn handle_unguarded(
        &mut self,
        world: &World<P>,
        desk: &mut Desk<P::Message>,
        port: &mut impl Port<P::Message>,
        (id, now): (NodeId, Now),
        input: Input<P::Message>,
    ) {
        let protocol = &*world.protocol;
        desk.node = id;
        let is_plain = world.rough.as_ref().is_none_or(|spans| {
            !self.health.is_out() && !spans.iter().any(|span| span.contains(&now.time))
        });
        match input {
            Input::Activation(link) if is_plain => {
                desk.occasion = Occasion::Activation(link.peer());
                self.kappa += 1;
                self.call_plainly(
                    (world, desk, port),
                    (id, now, None),
                    #[inline(always)]
                    |node, context| {
                        protocol.on_activation(node, context, link);
                    },
                );
            }
            Input::Parcel(number, Parcel::Message { from, body: Body::Plain(message) })
                if is_plain =>
            {
                desk.occasion = Occasion::Message { number, from };
                desk.counts.delivered += 1;
                self.call_plainly(
                    (world, desk, port),
                    (id, now, Some(number)),
                    #[inline(always)]
                    |node, context| {
                        protocol.on_message(node, context, from, message);
                    },
                );
            }
            input => Turn { host: self, world, desk, port, id, now, cause: None }.take(input),
        }
    }

    /// The panic of the node that `desk` was last used for, which this is.
    #[cold]
    pub fn failure(
        &self,
        world: &World<P>,
        desk: &Desk<P::Message>,
        now: Now,
        panic: &(dyn Any + Send),
    ) -> Failure {
        pass_on_logs(&world.stage, now.time, (desk.node, self.kappa), None);
        Failure::panic(
            &world.stage,
            desk.node,
            now.time,
            &desk.occasion.describe(&world.stage),
            panic,
        )
    }

    /// Starts loading what the node keeps about `peer`. A loop of these overlaps their cache misses.
    #[inline(always)]
    pub fn prefetch_peer(&self, peer: NodeId) {
        if let Some(extras) = &self.extras {
            extras.links.get(&peer).into_iter().for_each(prefetch);
            extras.peers.get(&peer).into_iter().for_each(prefetch);
        }
    }

    /// Runs a handler. The first thing that it asks for is returned, and any others are on the desk.
    #[inline(always)]
    fn ask(
        &mut self,
        world: &World<P>,
        desk: &mut Desk<P::Message>,
        (id, now): (NodeId, Now),
        handler: impl FnOnce(&mut P::Node, &mut Context<'_, P::Message>),
    ) -> Option<Action<P::Message>> {
        let Self { node, kappa, random, .. } = self;
        let (later, stage) = (&mut desk.actions, &world.stage);
        let mut context = Context { id, now, kappa, random, first: None, later, stage };
        handler(node, &mut context);
        context.first
    }

    #[inline(always)]
    fn fresh_id(&mut self, world: &World<P>) -> u64 {
        let next = self.next_id + world.stage.wiring.node_count() as u64;
        std::mem::replace(&mut self.next_id, next)
    }
}

#[cold]
fn pass_on_logs(stage: &Stage, time: Time, place: (NodeId, u64), cause: Option<u64>) {
    for (level, text) in LogCapture::take_lines() {
        for listener in [&stage.tracer, &stage.logger].into_iter().flatten() {
            listener.record(&TraceEvent {
                time,
                place: Some(place),
                cause,
                what: What::Log { level, text: &text },
            });
        }
    }
}

/// What a node was handling, to name if it panics.
#[derive(Clone, Copy)]
enum Occasion {
    Start,
    Activation(NodeId),
    Message { number: u64, from: NodeId },
    Timer(u64),
    Other,
}

impl Occasion {
    fn of<M>(input: &Input<M>) -> Self {
        match *input {
            Input::Start => Self::Start,
            Input::Activation(link) => Self::Activation(link.peer()),
            Input::Parcel(number, Parcel::Message { from, .. }) => Self::Message { number, from },
            Input::Parcel(_, Parcel::Timer { tag, .. }) => Self::Timer(tag),
            _ => Self::Other,
        }
    }

    #[cold]
    fn describe(self, stage: &Stage) -> String {
        let name = |node| ergonet_text::listed([stage.name(node)]);
        match self {
            Self::Start => "its start".to_owned(),
            Self::Activation(peer) => format!("an activation of its link to {}", name(peer)),
            Self::Message { number, from } => format!("message {number} from {}", name(from)),
            Self::Timer(tag) => format!("its timer with tag {tag}"),
            Self::Other => "a resend, or its return from a fault".to_owned(),
        }
    }
}
