//! What an async node can see and do.

use std::any::Any;
use std::borrow::Cow;
use std::future::poll_fn;
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::{Poll, Waker};
use std::time::Duration;

use ergonet_graph::Graph;
use futures::FutureExt;
use futures::future::FusedFuture;

use super::event::{Content, Event, Letter, Request};
use super::waiting::{Durable, Order, Shared};
use crate::base::locking::lock;
use crate::network::{Presence, present_links};
use crate::{Context, Link, Message, NodeId, Random, Reading, Timer, Wiring, Witness};

/// An async node's view of the run: its [`Context`], with futures. Clones are the same node.
#[derive(Clone)]
pub struct Actor<M>(Arc<Inner<M>>);

struct Inner<M> {
    id: NodeId,
    graph: Arc<Graph>,
    wiring: Wiring,
    presence: Option<Arc<Presence>>,
    shared: Mutex<Shared<M>>,
}

/// No reply came in time.
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
#[error("no reply came in time")]
#[non_exhaustive]
pub struct TimedOut;

/// Withdraws a wait when its future is dropped.
struct Wait<M: Message> {
    actor: Actor<M>,
    token: u64,
}

impl<M: Message> Drop for Wait<M> {
    fn drop(&mut self) {
        self.actor.shared().forget(self.token);
    }
}

impl<M: Message> Actor<M> {
    pub(super) fn new(context: &mut Context<'_, Letter<M>>, durable: Durable) -> Self {
        let random = context.random().fork();
        let shared = Mutex::new(Shared::new(context.now.time, context.clock(), random, durable));
        let presence = context.scenario.network.presence.clone();
        let (graph, wiring) = (context.scenario.graph.clone(), context.scenario.wiring.clone());
        Self(Arc::new(Inner { id: context.id(), graph, wiring, presence, shared }))
    }

    pub(super) fn shared(&self) -> MutexGuard<'_, Shared<M>> {
        lock(&self.0.shared)
    }

    fn wait<T>(
        &self,
        token: u64,
        poll: fn(&mut Shared<M>, u64, &Waker) -> Poll<T>,
    ) -> impl FusedFuture<Output = T> + Send + Unpin + use<M, T> {
        let wait = Wait { actor: self.clone(), token };
        poll_fn(move |task| poll(&mut wait.actor.shared(), wait.token, task.waker())).fuse()
    }

    /// The next activation, message, request or change of a link. They wait in order while the node does other
    /// things, but activations are skipped once 64 events wait. Dropping the future loses none.
    pub fn next(&self) -> impl FusedFuture<Output = Event<M>> + Send + Unpin + use<M> {
        let token = self.shared().token();
        self.wait(token, Shared::poll_event)
    }

    /// Ends when `span` has passed on this node's own clock, counted from this call.
    pub fn sleep(&self, span: Duration) -> impl FusedFuture<Output = ()> + Send + Unpin + use<M> {
        let token = self.shared().start_timer(span);
        self.wait(token, Shared::poll_timed).map(drop)
    }

    /// As [`Context::start_timer`]: the message comes as an [`Event::Message`] from this node.
    pub fn start_timer(&self, after: Duration, message: M) -> Timer {
        Timer(self.shared().start_alarm(after, message))
    }

    /// As [`Context::cancel_timer`]. It also withdraws a message that waits for [`next`](Self::next).
    pub fn cancel_timer(&self, timer: Timer) {
        self.shared().cancel(timer.0);
    }

    /// Ends when the node is back from a crash, or at once if it has yet to hear of one. With its
    /// state kept, the node's function goes on where it was, and learns of the crash only so.
    pub fn restarted(&self) -> impl FusedFuture<Output = ()> + Send + Unpin + use<M> {
        let token = self.shared().token();
        self.wait(token, Shared::poll_restart)
    }

    /// How often the node has come back from a crash.
    pub fn restarts(&self) -> u64 {
        self.shared().durable.restarts
    }

    /// Keeps a value through any crash, as if on disk, in place of an earlier one of its type.
    pub fn persist<T: Any + Send>(&self, value: T) {
        let values = &mut self.shared().durable.values;
        values.retain(|old| !old.is::<T>());
        values.push(Box::new(value));
    }

    /// The last value of this type that the node has [persisted](Self::persist).
    pub fn persisted<T: Any + Clone>(&self) -> Option<T> {
        self.shared().durable.values.iter().find_map(|value| value.downcast_ref().cloned())
    }

    /// Sets what the [invariants](crate::AsyncProtocol::with_invariants) see of this node.
    pub fn show<T: Any + Send>(&self, state: T) {
        self.shared().shown = Some(Box::new(state));
    }

    /// Sends a request at once, and gives the reply unless `timeout` passes first.
    pub fn request(
        &self,
        to: NodeId,
        message: M,
        timeout: Duration,
    ) -> impl FusedFuture<Output = Result<M, TimedOut>> + Send + Unpin + use<M> {
        let token = self.shared().start_timer(timeout);
        self.order(Order::Send(to, Content::Request(token, message)));
        self.wait(token, Shared::poll_timed).map(|reply| reply.ok_or(TimedOut))
    }

    /// Answers a request.
    pub fn reply(&self, request: Request, message: M) {
        self.order(Order::Send(request.from, Content::Reply(request.token, message)));
    }

    /// As [`Context::send`].
    pub fn send(&self, to: NodeId, message: M) {
        self.order(Order::Send(to, Content::Message(message)));
    }

    /// Sets what [`Protocol::read`](crate::Protocol::read) gives for this node.
    pub fn publish(&self, reading: Reading) {
        self.shared().reading = reading;
    }

    /// Publishes a further named value, as [`Protocol::measure`](crate::Protocol::measure) does.
    pub fn publish_metric(&self, name: &str, value: f64) {
        self.shared().metrics.insert(name.to_owned(), value);
    }

    /// As [`Context::count`].
    pub fn count(&self, name: &str) {
        self.count_by(name, 1);
    }

    /// As [`Context::count_by`].
    pub fn count_by(&self, name: &str, amount: u64) {
        let name = name.to_owned();
        self.witness(move |witness| witness.count_by(&name, amount));
    }

    /// As [`Context::record`].
    pub fn record(&self, name: &str, sample: f64) {
        let name = name.to_owned();
        self.witness(move |witness| witness.record(&name, sample));
    }

    /// As [`Context::mark`].
    pub fn mark(&self, name: &str) {
        let name = name.to_owned();
        self.witness(move |witness| witness.mark(&name));
    }

    /// As [`Context::mark_latest`].
    pub fn mark_latest(&self, name: &str) {
        let name = name.to_owned();
        self.witness(move |witness| witness.mark_latest(&name));
    }

    /// As [`Context::witness`].
    pub fn witness(&self, measure: impl FnOnce(&mut Witness<'_>) + Send + 'static) {
        self.order(Order::Witness(Box::new(measure)));
    }

    /// As [`Context::set_done`].
    pub fn set_done(&self, is_done: bool) {
        self.order(Order::SetDone(is_done));
    }

    /// As [`Context::id`].
    pub fn id(&self) -> NodeId {
        self.0.id
    }

    /// As [`Context::name`].
    pub fn name(&self, node: NodeId) -> Cow<'_, str> {
        self.0.graph.name(node.0)
    }

    /// As [`Context::node_count`].
    pub fn node_count(&self) -> usize {
        self.0.graph.node_count()
    }

    /// As [`Context::links`].
    pub fn links(&self) -> impl ExactSizeIterator<Item = Link> + Clone + Send + '_ {
        let now = self.shared().now;
        present_links(&self.0.wiring, self.0.presence.as_deref(), self.0.id, now)
    }

    /// As [`Context::edge_of`].
    pub fn edge_of(&self, link: Link) -> Option<usize> {
        self.0.wiring.edge_of(link)
    }

    /// As [`Context::kappa`].
    pub fn kappa(&self) -> u64 {
        self.shared().kappa
    }

    /// As [`Context::meet`].
    pub fn meet(&self) {
        self.shared().kappa += 1;
        self.order(Order::Meet);
    }

    /// As [`Context::clock`].
    pub fn clock(&self) -> f64 {
        self.shared().clock
    }

    /// A new generator, seeded from this node's own random numbers.
    pub fn random(&self) -> Random {
        self.shared().random.fork()
    }

    fn order(&self, order: Order<M>) {
        self.shared().orders.push(order);
    }
}
