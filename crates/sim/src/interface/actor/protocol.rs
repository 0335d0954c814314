//! The protocol whose handlers poll async nodes.

use std::any::Any;

use super::event::{Content, Letter};
use super::node::{AsyncNode, Script};
use super::{Actor, Event, Request};
use crate::interface::invariants::Invariants;
use crate::interface::message::name_of;
use crate::{
    Answer, Context, Features, Link, Message, Moment, NodeId, NodeMetrics, Observation, Protocol,
    Reading, Survey, Wiring,
};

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

impl<M: Message> Protocol for AsyncProtocol<M> {
    type Node = AsyncNode<M>;
    type Message = Letter<M>;

    fn init(&self, _: NodeId) -> Self::Node {
        AsyncNode::new(None)
    }

    fn recover(&self, node: &mut Self::Node, mut crashed: Self::Node) {
        *node = AsyncNode::new(Some(crashed.take_durable()));
    }

    /// A protocol that wraps this one may call it for a restart too.
    fn on_start(&self, node: &mut Self::Node, context: &mut Context<'_, Letter<M>>) {
        node.start(context, &self.script);
    }

    fn on_restart(&self, node: &mut Self::Node, context: &mut Context<'_, Letter<M>>) {
        node.count_restart();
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
        features.general.polls_futures = true;
        features.adopt(|own| self.features.iter().for_each(|register| register(own)));
    }
}
