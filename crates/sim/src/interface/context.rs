//! What a handler can see and do.

use std::borrow::Cow;
use std::time::Duration;

use crate::interface::journal::{Journal, globally};
use crate::interface::measure::Meters;
use crate::interface::numbering::Numbering;
use crate::network::present_links;
use crate::{Link, LogCapture, Moment, NodeId, Now, Random, Scenario, Time, Witness};

/// What a handler has asked for. It is carried out when the handler returns.
pub(crate) enum Action<M> {
    Send {
        to: NodeId,
        message: M,
    },
    SetTimer {
        after: Time,
        tag: u64,
    },
    StartTimer {
        timer: Timer,
        after: Time,
        message: M,
    },
    CancelTimer(Timer),
    /// The one timer with this tag, which has yet to ring.
    DropTimer(u64),
    /// All of the worker's nodes are now done, or are so no longer.
    AllDone(bool),
    /// In a run that is split: the next that the journal holds. A box here would cost every event.
    Witness,
}

/// The handle of a timer from [`Context::start_timer`], for [`Context::cancel_timer`]. It means
/// something only to the node that started it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Timer(pub(crate) u64);

/// A node's view of the run while it handles one event.
pub struct Context<'a, M> {
    pub(crate) id: NodeId,
    pub(crate) now: Now,
    pub(crate) kappa: &'a mut u64,
    pub(crate) random: &'a mut Random,
    pub(crate) numbering: &'a mut Numbering,
    /// Nearly every handler asks for one thing at most, which then needs no memory.
    pub(crate) first: Option<Action<M>>,
    pub(crate) later: &'a mut Vec<Action<M>>,
    pub(crate) meters: &'a mut Meters,
    pub(crate) scenario: &'a Scenario,
    pub(crate) journal: Option<&'a mut Journal>,
}

impl<'a, M> Context<'a, M> {
    /// This node.
    #[inline]
    pub fn id(&self) -> NodeId {
        self.id
    }

    /// A node's name.
    pub fn name(&self, node: NodeId) -> Cow<'a, str> {
        self.scenario.name(node)
    }

    /// How many nodes there are.
    pub fn node_count(&self) -> usize {
        self.scenario.graph.node_count()
    }

    /// The links that this node can start: its neighbours, with their edges' values. On a changing
    /// graph they are those that exist now.
    pub fn links(&self) -> impl ExactSizeIterator<Item = Link> + Clone + use<'a, M> {
        let Scenario { wiring, network, .. } = self.scenario;
        present_links(wiring, network.presence.as_deref(), self.id, self.now.time)
    }

    /// The place in the graph of the edge behind `link`, to look up more of its data. None for
    /// a link that the protocol added.
    pub fn edge_of(&self, link: Link) -> Option<usize> {
        self.scenario.wiring.edge_of(link)
    }

    /// κ: this node's activations, and the other meetings that it has [counted](Self::meet).
    #[inline]
    pub fn kappa(&self) -> u64 {
        *self.kappa
    }

    /// Counts a meeting that another node started.
    #[inline]
    pub fn meet(&mut self) {
        *self.kappa += 1;
    }

    /// This node's own clock in seconds, with its offset and drift.
    pub fn clock(&self) -> f64 {
        self.scenario.clock(self.id).read(self.now.time)
    }

    /// The global clock. A protocol that reads it assumes more than a real network offers.
    #[inline]
    pub fn moment(&self) -> Moment {
        globally(self.now, self.journal.as_deref()).moment()
    }

    /// This node's own random numbers.
    pub fn random(&mut self) -> &mut Random {
        self.random
    }

    /// Sends a message to any node, neighbour or not. One to itself meets no delay and no loss.
    /// If the graph's links come and go, a message needs one for all of its flight.
    ///
    /// # Panics
    /// If there is no such node.
    #[inline]
    pub fn send(&mut self, to: NodeId, message: M) {
        assert!(to.index() < self.scenario.wiring.node_count(), "there is no such node to send to");
        self.ask(Action::Send { to, message });
    }

    /// Has `on_timer` called with `tag` when `after` has passed on this node's own clock.
    pub fn set_timer(&mut self, after: Duration, tag: u64) {
        let after = self.scenario.clock(self.id).true_span(after.into());
        self.ask(Action::SetTimer { after, tag });
    }

    /// Has `on_message` called with `message`, from this node itself, when `after` has passed on
    /// its own clock. The message never enters the network.
    pub fn start_timer(&mut self, after: Duration, message: M) -> Timer {
        let after = self.scenario.clock(self.id).true_span(after.into());
        let timer = Timer(self.numbering.take(self.scenario));
        self.ask(Action::StartTimer { timer, after, message });
        timer
    }

    /// Keeps a timer from ringing. For one that has rung already, it does nothing.
    pub fn cancel_timer(&mut self, timer: Timer) {
        self.ask(Action::CancelTimer(timer));
    }

    /// The same for an async node's timers, each of which has a tag of its own.
    pub(crate) fn drop_timer(&mut self, tag: u64) {
        self.ask(Action::DropTimer(tag));
    }

    /// Counts that something has happened at this node. The run's metric `name` is the total.
    ///
    /// Like all metrics, it outlasts a crash, and no node can read it.
    ///
    /// # Panics
    /// Unless the name is a letter followed by letters, digits, spaces, `_` and `-`, and is that of
    /// no other kind of metric. A run may have 256 metrics.
    pub fn count(&mut self, name: &str) {
        self.own_witness().count(name);
    }

    /// Adds `amount` to a [count](Self::count). Adding 0 puts it in the results even if nothing
    /// ever happens.
    pub fn count_by(&mut self, name: &str, amount: u64) {
        self.own_witness().count_by(name, amount);
    }

    /// Adds a sample to a distribution, such as a latency. Memory does not grow with the samples.
    pub fn record(&mut self, name: &str, sample: f64) {
        self.in_order(name, move |witness, name| witness.record(name, sample));
    }

    /// Notes the true simulated time at which this node first makes this mark.
    pub fn mark(&mut self, name: &str) {
        self.in_order(name, |witness, name| witness.mark(name));
    }

    /// Like [`mark`](Self::mark), but each time replaces the one before.
    pub fn mark_latest(&mut self, name: &str) {
        self.in_order(name, |witness, name| witness.mark_latest(name));
    }

    /// Measures after any witness that waits, which may concern the same metric.
    fn in_order(
        &mut self,
        name: &str,
        measure: impl FnOnce(&mut Witness<'_>, &str) + Send + 'static,
    ) {
        if self.journal.as_deref().is_some_and(Journal::has_witnesses) {
            let name = name.to_owned();
            self.witness(move |witness| measure(witness, &name));
        } else {
            measure(&mut self.own_witness(), name);
        }
    }

    /// Measures this event beside what the node cannot know: the true time, and who is down.
    ///
    /// ```
    /// # fn suspect(context: &mut ergonet_sim::Context<()>, peer: ergonet_sim::NodeId) {
    /// context.witness(move |truth| match truth.down_for(peer) {
    ///     Some(seconds) => truth.record("detection_time", seconds),
    ///     None => truth.count("false_suspicions"),
    /// });
    /// # }
    /// ```
    ///
    /// `measure` cannot borrow the node, and so cannot tell it. It may be called after the
    /// handler has returned, and what it logs is dropped.
    pub fn witness(&mut self, measure: impl FnOnce(&mut Witness<'_>) + Send + 'static) {
        if let Some(journal) = self.journal.as_mut().filter(|journal| journal.has_outages) {
            journal.hold(Box::new(measure));
            self.ask(Action::Witness);
        } else {
            // One that waits could not put its lines among the handler's, so none has any.
            LogCapture::ignoring_within(|| measure(&mut self.own_witness()));
        }
    }

    /// Says whether this node has done its part. The run is over at the first instant at which
    /// every node has. Until then the node goes on as ever, and a crash that loses its state undoes this.
    pub fn set_done(&mut self, is_done: bool) {
        if self.meters.set_done(self.id, is_done) {
            self.ask(Action::AllDone(is_done));
        }
    }

    fn own_witness(&mut self) -> Witness<'_> {
        Witness { meters: self.meters, node: self.id, now: self.now.time }
    }

    #[inline(always)]
    fn ask(&mut self, action: Action<M>) {
        match self.first {
            None => self.first = Some(action),
            Some(_) => self.later.push(action),
        }
    }
}
