//! What a protocol is.

use crate::interface::invariants::Invariants;
use crate::interface::message::name_of;
use crate::{
    Answer, Conditions, Context, Dynamics, Features, Link, Message, Moment, Nature, NodeId,
    NodeMetrics, Observation, Reading, Survey, Wiring,
};

/// A protocol, as handlers with no I/O: something happens, and one node changes its own state and
/// asks its [`Context`] to send messages or set timers.
///
/// The implementing type holds what all nodes share and never change, such as parameters. Only
/// [`init`](Self::init) is required.
#[allow(unused_variables)]
pub trait Protocol: Send + Sync + 'static {
    /// The state that each node owns.
    type Node: Send + 'static;
    /// What nodes send each other.
    type Message: Message;

    /// A node's state at the start, and after a crash that loses it.
    fn init(&self, id: NodeId) -> Self::Node;

    /// What survives a crash that loses the node's state, as if it were on disk. Move that from
    /// `crashed` into `node`, which is fresh from [`init`](Self::init). By default nothing does.
    fn recover(&self, node: &mut Self::Node, crashed: Self::Node) {}

    /// The run starts, or the node joins it.
    fn on_start(&self, node: &mut Self::Node, context: &mut Context<'_, Self::Message>) {}

    /// The node is back after a crash, which has cancelled its timers. By default it starts again.
    fn on_restart(&self, node: &mut Self::Node, context: &mut Context<'_, Self::Message>) {
        self.on_start(node, context);
    }

    /// One of the node's links fires. κ already counts this meeting.
    fn on_activation(
        &self,
        node: &mut Self::Node,
        context: &mut Context<'_, Self::Message>,
        link: Link,
    ) {
    }

    /// A message arrives. One from the node itself may be a [timer's](Context::start_timer).
    fn on_message(
        &self,
        node: &mut Self::Node,
        context: &mut Context<'_, Self::Message>,
        from: NodeId,
        message: Self::Message,
    ) {
    }

    /// A timer rings, with the tag given to [`Context::set_timer`].
    fn on_timer(&self, node: &mut Self::Node, context: &mut Context<'_, Self::Message>, tag: u64) {}

    /// On a changing graph, one of the links that the node can start has come into being. Those
    /// that it has as it starts or restarts are in [`Context::links`] instead.
    fn on_link_up(
        &self,
        node: &mut Self::Node,
        context: &mut Context<'_, Self::Message>,
        link: Link,
    ) {
    }

    /// One of those links has gone.
    fn on_link_down(
        &self,
        node: &mut Self::Node,
        context: &mut Context<'_, Self::Message>,
        link: Link,
    ) {
    }

    /// States what must hold across the nodes. It is called once for each run.
    fn invariants(&self, invariants: &mut Invariants<Self::Node>) {}

    /// The value that the node publishes, for results, errors and traces.
    fn read(&self, node: &Self::Node, moment: Moment) -> Reading {
        Reading::none()
    }

    /// The names of the components, if each node's value is a [vector](Reading::vector). Every list
    /// of values in this trait then has the first node's components, then the second's, and so on.
    fn components(&self) -> Vec<String> {
        Vec::new()
    }

    /// Further named values of a node, taken at each reading. Each becomes a column of `nodes.csv`,
    /// and a distribution over the nodes.
    fn measure(&self, node: &Self::Node, metrics: &mut NodeMetrics<'_>) {}

    /// Figures for the whole network, taken at each reading from what the nodes have published.
    fn survey(&self, network: &mut Survey<'_>) {}

    /// Whether a message could still change the outcome. A survey can then wait until no such
    /// message [is under way](Survey::has_news_under_way) before it ends the run.
    fn is_news(&self, message: &Self::Message) -> bool {
        false
    }

    /// How often the nodes are read, and what is kept of that.
    fn observation(&self) -> Observation {
        Observation::default()
    }

    /// A message's kind, for `observe.traffic`. By default it is the name of its enum variant.
    fn kind_of(&self, message: &Self::Message) -> &'static str {
        name_of(message).unwrap_or("message")
    }

    /// The links that fire. By default each direction of each edge is one, started by its source.
    fn wiring(&self) -> Option<Wiring> {
        None
    }

    /// What the estimates should converge to. No node sees it; it gives the run an error and a
    /// verdict.
    fn exact(&self) -> Answer {
        Answer::unknown("the protocol gives no exact answer")
    }

    /// Where the estimates settle under these conditions.
    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        Answer::unknown("the protocol makes no prediction")
    }

    /// What the [predicted](Self::predict) limit depends on, and so which faults leave it standing.
    fn nature(&self, conditions: &Conditions<'_>) -> Nature {
        Nature::Unknown
    }

    /// The updates, if they are linear in the values. They give the slowest mode, error bars for
    /// short runs, and a forecast. It is called many times, and must say the same each time.
    fn dynamics(&self, conditions: &Conditions<'_>, dynamics: &mut Dynamics<'_>) {}

    /// The next iterate of the synchronous form, for `ergonet solve`. The first is the nodes'
    /// initial values.
    fn iterate(&self, values: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// Adjusts all the estimates together whenever they are read, to sum to 1 for example.
    fn normalize(&self, estimates: &mut [f64]) {}

    /// If values matter only up to a constant in each group of nodes, each value's group, counting
    /// from 0. That offset is then reported apart from the rest of the error.
    fn offset_groups(&self) -> Option<Vec<usize>> {
        None
    }

    /// For the Python package: surrounds `work`, which calls many handlers on this thread and waits
    /// for no other. It can hold an interpreter's lock for all of them.
    #[doc(hidden)]
    fn in_batch(&self, work: &mut dyn FnMut()) {
        work();
    }

    /// The nodes whose values are given rather than estimated. A map of vectors marks them.
    fn anchors(&self) -> Vec<NodeId> {
        Vec::new()
    }

    /// Registers whatever else the protocol has. It may be called several times, and must say the
    /// same each time. A protocol that wraps another passes it on.
    fn features(&self, features: &mut Features<Self::Node, Self::Message>) {}
}

/// Does `work` [in one batch](Protocol::in_batch).
#[inline(always)]
pub(crate) fn batched<T>(protocol: &impl Protocol, work: impl FnOnce() -> T) -> T {
    let (mut work, mut outcome) = (Some(work), None);
    protocol.in_batch(&mut || outcome = work.take().map(|work| work()));
    outcome.expect("in_batch does its work once")
}
