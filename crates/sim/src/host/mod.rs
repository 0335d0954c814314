//! One node with all that surrounds it: its counter, its end of the network, its faults and its
//! trace. Every engine runs nodes through [`Host::handle`], and so they cannot disagree.

mod counts;
mod outages;
mod parcel;
mod reliable;
mod sending;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use counts::{Counts, DropReason};
pub(crate) use parcel::{Body, Envelope, Input, Parcel, Port};

use crate::context::Action;
use crate::engine::{Failure, Now, Snapshot};
use crate::trace::{TraceEvent, What};
use crate::{Context, Link, LogCapture, NodeId, Protocol, Random, Reading, Stage, Stream, Time};

/// The protocol on its stage.
pub(crate) struct World<P> {
    pub protocol: Arc<P>,
    pub stage: Stage,
    /// Whether a send needs no more than one draw of delay and one of loss.
    plain: bool,
    message_seed: u64,
}

impl<P> World<P> {
    pub fn new(protocol: Arc<P>, stage: Stage) -> Self {
        let plain = stage.network.is_plain() && stage.tracer.is_none();
        Self { protocol, plain, message_seed: Stream::Message.seed(stage.seed), stage }
    }
}

/// What a thread needs to run nodes.
pub(crate) struct Desk<M> {
    actions: Vec<Action<M>>,
    pub counts: Counts,
}

impl<M> Desk<M> {
    pub fn new() -> Self {
        Self { actions: Vec::new(), counts: Counts::default() }
    }
}

pub(crate) struct Host<P: Protocol> {
    pub node: P::Node,
    pub kappa: u64,
    random: Random,
    /// Node i numbers its parcels i, i + n, i + 2n, …, which needs no shared counter.
    next_id: u64,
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
        let node = catch_unwind(AssertUnwindSafe(|| world.protocol.init(id)))
            .map_err(|panic| Failure::panic(&world.stage, id, Time::ZERO, "its init", &*panic))?;
        let index = id.index() as u64;
        let random = Stream::Node.random(world.stage.seed, index);
        Ok(Self { node, kappa: 0, random, next_id: index, extras: None })
    }

    #[inline]
    pub fn read(&self, world: &World<P>, id: NodeId, now: Now) -> Result<Reading, Failure> {
        catch_unwind(AssertUnwindSafe(|| world.protocol.read(&self.node, now.moment())))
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
        let mut turn =
            Turn { host: self, world, desk, port, id, now, cause: None, occasion: Occasion::Other };
        // The guard is around more than the handler: a message's `Clone` is the user's code too.
        catch_unwind(AssertUnwindSafe(|| match input {
            Input::Activation(link) => turn.activate(link),
            Input::Parcel(id, parcel) => turn.open(id, parcel),
            Input::Start => turn.start(),
            Input::Lost { id, peer, reason } => turn.drop_message(peer, id, reason),
            Input::Fault(index) => turn.schedule_fault(index),
        }))
        .map_err(|panic| turn.failure(&*panic))
    }
}

/// What a handler was called for, to name if it panics.
#[derive(Clone, Copy)]
enum Occasion {
    Start,
    Activation(NodeId),
    Message(NodeId),
    Timer(u64),
    Other,
}

/// One node handling one input.
struct Turn<'a, P: Protocol, O> {
    host: &'a mut Host<P>,
    world: &'a World<P>,
    desk: &'a mut Desk<P::Message>,
    port: &'a mut O,
    id: NodeId,
    now: Now,
    cause: Option<u64>,
    occasion: Occasion,
}

impl<P: Protocol, O: Port<P::Message>> Turn<'_, P, O> {
    #[cold]
    fn start(&mut self) {
        (0..self.world.stage.network.faults.len()).for_each(|index| self.schedule_fault(index));
        self.boot()
    }

    fn boot(&mut self) {
        self.trace(|| What::Start);
        self.call(Occasion::Start, |protocol, node, context| protocol.on_start(node, context))
    }

    #[inline]
    fn activate(&mut self, link: Link) {
        let peer = || (!link.is_leak()).then(|| link.peer());
        if self.is_out() {
            return self
                .trace(|| What::Activate { peer: peer(), missed: Some(self.outage_name()) });
        }
        self.host.kappa += 1;
        self.trace(|| What::Activate { peer: peer(), missed: None });
        self.call(Occasion::Activation(link.peer()), |protocol, node, context| {
            protocol.on_activation(node, context, link);
        })
    }

    #[inline]
    fn open(&mut self, id: u64, parcel: Parcel<P::Message>) {
        match parcel {
            Parcel::Message { from, body: Body::Plain(message) } if self.world.plain => {
                self.desk.counts.delivered += 1;
                self.cause = Some(id);
                self.hand_over(from, message)
            }
            parcel => self.open_with_care(id, parcel),
        }
    }

    #[inline(never)]
    fn open_with_care(&mut self, id: u64, parcel: Parcel<P::Message>) {
        if let Parcel::Message { from, .. } = parcel
            && let Some(reason) = self.world.stage.network.cut(from, self.id, self.now.time)
        {
            return self.drop_message(from, id, reason);
        }
        self.admit(id, parcel)
    }

    /// Acts on a parcel that has made it through the network.
    fn admit(&mut self, id: u64, parcel: Parcel<P::Message>) {
        self.cause = None;
        match parcel {
            Parcel::Fault { index, phase } => self.undergo(index, phase),
            parcel if self.is_out() => self.put_off(id, parcel),
            Parcel::Message { from, body } => self.receive(id, from, body),
            Parcel::Timer { tag, life } if life == self.life() => {
                self.trace(|| What::Timer { id, tag });
                self.cause = Some(id);
                self.call(Occasion::Timer(tag), |protocol, node, context| {
                    protocol.on_timer(node, context, tag);
                });
            }
            Parcel::Timer { .. } => {}
            Parcel::Resend { peer, sequence } => self.resend(peer, sequence),
        }
    }

    #[inline]
    fn hand_over(&mut self, from: NodeId, message: P::Message) {
        self.call(Occasion::Message(from), |protocol, node, context| {
            protocol.on_message(node, context, from, message);
        })
    }

    /// Runs a handler, and then does what it asked for.
    #[inline(always)]
    fn call(
        &mut self,
        occasion: Occasion,
        handler: impl FnOnce(&P, &mut P::Node, &mut Context<'_, P::Message>),
    ) {
        let world = self.world;
        self.occasion = occasion;
        let before = match (&world.stage.tracer, occasion) {
            (None, _) => None,
            (Some(_), Occasion::Start) => Some(Reading::none()),
            (Some(_), _) => Some(self.reading()),
        };
        let Host { node, kappa, random, .. } = &mut *self.host;
        let (id, now, actions) = (self.id, self.now, &mut self.desk.actions);
        let mut context = Context { id, now, kappa, random, actions, stage: &world.stage };
        handler(&world.protocol, node, &mut context);
        if LogCapture::has_lines() {
            self.pass_on_logs();
        }
        if let Some(before) = before {
            self.trace_state(before);
        }
        // Nearly every handler asks for one thing at most.
        if self.desk.actions.len() > 1 {
            self.desk.actions.reverse();
        }
        while let Some(action) = self.desk.actions.pop() {
            match action {
                Action::Send { to, message } => self.send(to, message),
                Action::SetTimer { after, tag } => {
                    self.remind(after, Parcel::Timer { tag, life: self.life() });
                }
            }
        }
    }

    /// Posts a parcel to the node itself.
    fn remind(&mut self, after: Time, parcel: Parcel<P::Message>) {
        let id = self.fresh_id();
        self.port.post(Envelope { due: self.now.time + after, id, to: self.id, parcel });
    }

    #[inline]
    fn fresh_id(&mut self) -> u64 {
        let id = self.host.next_id;
        self.host.next_id += self.world.stage.wiring.node_count() as u64;
        id
    }

    fn extras(&mut self) -> &mut Extras<P::Message> {
        self.host.extras.get_or_insert_with(|| {
            let (links, peers) = Default::default();
            Box::new(Extras { outage: outages::Outage::new(), links, peers })
        })
    }

    #[inline]
    fn drop_message(&mut self, peer: NodeId, id: u64, reason: DropReason) {
        self.desk.counts.dropped[reason as usize] += 1;
        self.trace(|| What::Drop { peer, id, reason });
    }

    #[inline]
    fn trace<'e>(&self, what: impl FnOnce() -> What<'e>) {
        if let Some(tracer) = &self.world.stage.tracer {
            tracer.record(&self.event(what()));
        }
    }

    fn event<'e>(&self, what: What<'e>) -> TraceEvent<'e> {
        let place = Some((self.id, self.host.kappa));
        TraceEvent { time: self.now.time, place, cause: self.cause, what }
    }

    #[cold]
    fn reading(&self) -> Reading {
        self.world.protocol.read(&self.host.node, self.now.moment())
    }

    #[cold]
    fn trace_state(&self, before: Reading) {
        let reading = self.reading();
        if reading != before {
            self.trace(|| What::State { reading });
        }
    }

    #[cold]
    fn pass_on_logs(&self) {
        let stage = &self.world.stage;
        for (level, text) in LogCapture::take_lines() {
            for listener in [&stage.tracer, &stage.logger].into_iter().flatten() {
                listener.record(&self.event(What::Log { level, text: &text }));
            }
        }
    }

    #[cold]
    fn failure(&self, panic: &(dyn std::any::Any + Send)) -> Failure {
        self.pass_on_logs();
        let stage = &self.world.stage;
        let name = |node| ergonet_text::listed([stage.name(node)]);
        let id = self.cause.unwrap_or_default();
        let event = match self.occasion {
            Occasion::Other => "a restart or a resend".to_owned(),
            Occasion::Start => "its start".to_owned(),
            Occasion::Activation(peer) => format!("an activation of its link to {}", name(peer)),
            Occasion::Message(from) => format!("message {id} from {}", name(from)),
            Occasion::Timer(tag) => format!("its timer with tag {tag}"),
        };
        Failure::panic(stage, self.id, self.now.time, &event, panic)
    }
}
