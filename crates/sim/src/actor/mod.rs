//! A node as one `async fn`. It is an ordinary [`Protocol`] that polls the node's future from its
//! handlers, so it runs on every engine and is as deterministic as any other.

mod handle;
mod isolation;
mod waiting;

use std::any::Any;
use std::pin::{Pin, pin};
use std::sync::{Arc, MutexGuard};
use std::task::{self, Waker};

use serde::{Deserialize, Serialize};

pub use handle::{Actor, Event, Request, TimedOut};

use self::isolation::{FOREIGN, Flag, isolated};
use self::waiting::{Durable, Order, Shared};
use crate::invariants::Invariants;
use crate::message::name_of;
use crate::{
    Answer, Context, Features, Link, Message, Moment, NodeId, NodeMetrics, Observation, Protocol,
    Reading, Survey, Wiring,
};

type Script = Pin<Box<dyn Future<Output = ()> + Send>>;

/// A protocol whose every node is one `async fn` that takes an [`Actor`].
///
/// The function may await what its `Actor` gives, and any combination of that made with the
/// `futures` crate and with `tokio::sync`. Spawning a tokio task, or awaiting anything from outside
/// the simulation, such as a tokio timer, ends the run with an error. A node whose function has returned ignores all that follows.
pub struct AsyncProtocol<M> {
    script: Box<dyn Fn(Actor<M>) -> Script + Send + Sync>,
    exact: Option<Vec<f64>>,
    wiring: Option<Wiring>,
    components: Vec<String>,
    survey: Box<dyn Fn(&mut Survey<'_>) + Send + Sync>,
    invariants: Vec<StateInvariants<M>>,
    features: Vec<Registration<M>>,
    observation: Observation,
    is_news: fn(&M) -> bool,
}

type StateInvariants<M> = Box<dyn Fn(&mut Invariants<AsyncNode<M>>) + Send + Sync>;
type Registration<M> = Box<dyn Fn(&mut Features<AsyncNode<M>, M>) + Send + Sync>;

impl<M: Message> AsyncProtocol<M> {
    /// Runs `node` once for each node, and again after a crash that loses the node's state.
    pub fn new<F>(node: impl Fn(Actor<M>) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = ()> + Send + 'static,
    {
        Self {
            script: Box::new(move |actor| Box::pin(node(actor))),
            exact: None,
            wiring: None,
            components: Vec::new(),
            survey: Box::new(|_| ()),
            invariants: Vec::new(),
            features: Vec::new(),
            observation: Observation::default(),
            is_news: |_| false,
        }
    }

    /// Gives what each node's published value should converge to, in node order.
    pub fn with_exact(self, values: Vec<f64>) -> Self {
        Self { exact: Some(values), ..self }
    }

    /// Chooses the links that fire, as [`Protocol::wiring`] does.
    pub fn with_wiring(self, wiring: Wiring) -> Self {
        Self { wiring: Some(wiring), ..self }
    }

    /// Names the components of the vectors that nodes publish, as [`Protocol::components`] does.
    pub fn with_components(self, names: impl IntoIterator<Item = impl ToString>) -> Self {
        Self { components: names.into_iter().map(|name| name.to_string()).collect(), ..self }
    }

    /// Derives figures for the whole network at each reading, as [`Protocol::survey`] does.
    pub fn with_survey(self, survey: impl Fn(&mut Survey<'_>) + Send + Sync + 'static) -> Self {
        Self { survey: Box::new(survey), ..self }
    }

    /// Says which messages are news, as [`Protocol::is_news`] does.
    pub fn with_news(self, is_news: fn(&M) -> bool) -> Self {
        Self { is_news, ..self }
    }

    /// Says how runs are looked at, as [`Protocol::observation`] does.
    pub fn with_observation(self, observation: Observation) -> Self {
        Self { observation, ..self }
    }

    /// States invariants over what the nodes [show](Actor::show), which is an `S`, as
    /// [`Protocol::invariants`] does over their state.
    pub fn with_invariants<S: Any>(
        mut self,
        state: impl Fn(&mut Invariants<S>) + Send + Sync + 'static,
    ) -> Self {
        self.invariants.push(Box::new(move |invariants| {
            let mut of_shown = Invariants::new();
            state(&mut of_shown);
            invariants.adopt(of_shown, AsyncNode::visit_shown);
        }));
        self
    }

    /// Registers whatever else the protocol has, as [`Protocol::features`] does.
    pub fn with_features(
        mut self,
        register: impl Fn(&mut Features<AsyncNode<M>, M>) + Send + Sync + 'static,
    ) -> Self {
        self.features.push(Box::new(register));
        self
    }
}

/// What async nodes send each other.
#[derive(Clone, Deserialize, Serialize)]
#[serde(transparent)]
pub struct Letter<M>(Content<M>);

#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
enum Content<M> {
    Message(M),
    Request(u64, M),
    Reply(u64, M),
}

/// An async node's state.
pub struct AsyncNode<M>(Life<M>);

enum Life<M> {
    /// With what it has from an earlier life, if it had one.
    Unstarted(Option<Box<Durable>>),
    Running(Running<M>),
}

struct Running<M> {
    actor: Actor<M>,
    /// None once it has returned.
    script: Option<Script>,
    woken: Arc<Flag>,
}

/// Polls at one instant after which a node is taken to be spinning.
const MOST_POLLS: usize = 100_000;

impl<M: Message> Running<M> {
    /// Tells the node's future of an event, and polls it until it waits again.
    fn turn(&mut self, context: &mut Context<'_, Letter<M>>, tell: impl FnOnce(&mut Shared<M>)) {
        if self.script.is_none() {
            return;
        }
        // Only `tell` may wake the node.
        assert!(!self.woken.take(), "{FOREIGN}");
        {
            let mut shared = self.actor.shared();
            (shared.now, shared.clock) = (context.now.time, context.clock());
            shared.kappa = context.kappa();
            tell(&mut shared);
        }
        if self.woken.take() {
            isolated(|| self.poll_while_woken());
        }
        self.carry_out_orders(context);
    }

    fn poll_while_woken(&mut self) {
        let waker = Waker::from(self.woken.clone());
        for _ in 0..MOST_POLLS {
            let Some(script) = &mut self.script else { return };
            // tokio would otherwise hold a busy channel back, once the task around it had spent its budget.
            let script = pin!(tokio::task::unconstrained(script));
            if script.poll(&mut task::Context::from_waker(&waker)).is_ready() {
                self.script = None;
            }
            if !self.woken.take() {
                return;
            }
        }
        panic!("it keeps yielding without letting time pass; use Actor::sleep");
    }

    fn carry_out_orders(&mut self, context: &mut Context<'_, Letter<M>>) {
        let mut shared = self.actor.shared();
        assert!(self.script.is_none() || shared.is_awaited(), "{FOREIGN}");
        let mut orders = std::mem::take(&mut shared.orders);
        for order in orders.drain(..) {
            match order {
                Order::Send(to, content) => context.send(to, Letter(content)),
                Order::SetTimer(after, token) => context.set_timer(after, token),
                Order::DropTimer(token) => context.drop_timer(token),
                Order::Meet => context.meet(),
                Order::Witness(measure) => {
                    // It may hold a clone of the actor, which takes this lock.
                    drop(shared);
                    context.witness(measure);
                    shared = self.actor.shared();
                }
                Order::SetDone(is_done) => context.set_done(is_done),
            }
        }
        if shared.orders.is_empty() {
            shared.orders = orders;
        }
    }
}

impl<M: Message> AsyncNode<M> {
    fn turn(&mut self, context: &mut Context<'_, Letter<M>>, tell: impl FnOnce(&mut Shared<M>)) {
        if let Life::Running(running) = &mut self.0 {
            running.turn(context, tell);
        }
    }

    fn shared(&self) -> Option<MutexGuard<'_, Shared<M>>> {
        match &self.0 {
            Life::Running(running) => Some(running.actor.shared()),
            Life::Unstarted(_) => None,
        }
    }

    fn take_durable(&mut self) -> Durable {
        match &mut self.0 {
            Life::Running(running) => std::mem::take(&mut running.actor.shared().durable),
            Life::Unstarted(durable) => *durable.take().unwrap_or_default(),
        }
    }

    fn visit_shown(&self, visit: &mut dyn FnMut(Option<&dyn Any>) -> bool) -> bool {
        let shared = self.shared();
        visit(shared.as_ref().and_then(|shared| Some(&**shared.shown.as_ref()? as &dyn Any)))
    }
}

impl<M: Message> AsyncProtocol<M> {
    fn launch(
        &self,
        durable: Durable,
        node: &mut AsyncNode<M>,
        context: &mut Context<'_, Letter<M>>,
    ) {
        let actor = Actor::new(context, durable);
        let script = Some(isolated(|| (self.script)(actor.clone())));
        node.0 = Life::Running(Running { actor, script, woken: Arc::default() });
        if let Life::Running(running) = &mut node.0 {
            isolated(|| running.poll_while_woken());
            running.carry_out_orders(context);
        }
    }
}

impl<M: Message> Protocol for AsyncProtocol<M> {
    type Node = AsyncNode<M>;
    type Message = Letter<M>;

    fn init(&self, _: NodeId) -> Self::Node {
        AsyncNode(Life::Unstarted(None))
    }

    fn recover(&self, node: &mut Self::Node, mut crashed: Self::Node) {
        node.0 = Life::Unstarted(Some(Box::new(crashed.take_durable())));
    }

    /// A protocol that wraps this one may call it for a restart too.
    fn on_start(&self, node: &mut Self::Node, context: &mut Context<'_, Letter<M>>) {
        match node.0 {
            Life::Running(_) => node.turn(context, Shared::restart),
            Life::Unstarted(_) => self.launch(node.take_durable(), node, context),
        }
    }

    fn on_restart(&self, node: &mut Self::Node, context: &mut Context<'_, Letter<M>>) {
        if let Life::Unstarted(durable) = &mut node.0 {
            durable.get_or_insert_default().restarts += 1;
        }
        self.on_start(node, context);
    }

    fn on_activation(
        &self,
        node: &mut Self::Node,
        context: &mut Context<'_, Letter<M>>,
        link: Link,
    ) {
        node.turn(context, |shared| shared.activate(link));
    }

    fn on_message(
        &self,
        node: &mut Self::Node,
        context: &mut Context<'_, Letter<M>>,
        from: NodeId,
        letter: Letter<M>,
    ) {
        node.turn(context, |shared| match letter.0 {
            Content::Message(message) => shared.deliver(Event::Message { from, message }),
            Content::Request(token, message) => {
                shared.deliver(Event::Request { from, message, request: Request { from, token } });
            }
            Content::Reply(token, message) => shared.finish(token, Some(message)),
        });
    }

    fn on_timer(&self, node: &mut Self::Node, context: &mut Context<'_, Letter<M>>, token: u64) {
        let own = context.id();
        node.turn(context, |shared| shared.ring(own, token));
    }

    fn on_link_up(&self, node: &mut Self::Node, context: &mut Context<'_, Letter<M>>, link: Link) {
        node.turn(context, |shared| shared.deliver(Event::LinkUp { link }));
    }

    fn on_link_down(
        &self,
        node: &mut Self::Node,
        context: &mut Context<'_, Letter<M>>,
        link: Link,
    ) {
        node.turn(context, |shared| shared.deliver(Event::LinkDown { link }));
    }

    fn invariants(&self, invariants: &mut Invariants<Self::Node>) {
        self.invariants.iter().for_each(|state| state(invariants));
    }

    fn read(&self, node: &Self::Node, _: Moment) -> Reading {
        node.shared().map_or(Reading::none(), |shared| shared.reading.clone())
    }

    fn components(&self) -> Vec<String> {
        self.components.clone()
    }

    fn measure(&self, node: &Self::Node, metrics: &mut NodeMetrics<'_>) {
        if let Some(shared) = node.shared() {
            shared.metrics.iter().for_each(|(name, value)| metrics.set(name, *value));
        }
    }

    fn survey(&self, network: &mut Survey<'_>) {
        (self.survey)(network);
    }

    fn is_news(&self, letter: &Letter<M>) -> bool {
        let (Content::Message(message) | Content::Request(_, message) | Content::Reply(_, message)) =
            &letter.0;
        (self.is_news)(message)
    }

    fn observation(&self) -> Observation {
        self.observation
    }

    fn kind_of(&self, letter: &Letter<M>) -> &'static str {
        let (message, unnamed) = match &letter.0 {
            Content::Message(message) => (message, "message"),
            Content::Request(_, message) => (message, "request"),
            Content::Reply(_, message) => (message, "reply"),
        };
        name_of(message).unwrap_or(unnamed)
    }

    fn wiring(&self) -> Option<Wiring> {
        self.wiring.clone()
    }

    fn exact(&self) -> Answer {
        let unknown = || Answer::unknown("the protocol gives no exact answer");
        self.exact.clone().map_or_else(unknown, Answer::values)
    }

    fn features(&self, features: &mut Features<Self::Node, Letter<M>>) {
        features.adopt(|own| self.features.iter().for_each(|register| register(own)));
    }
}
