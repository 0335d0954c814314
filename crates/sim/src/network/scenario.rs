//! Everything about a run that is not the protocol.

use std::borrow::Cow;
use std::sync::Arc;

use ergonet_graph::Graph;

use crate::network::Network;
use crate::network::trace::{Listener, Tracer};
use crate::{Format, NodeId, Rates, Time, Wiring};

/// What all nodes of a run share. No node changes it.
#[derive(Clone)]
pub struct Scenario {
    /// The seed of every random stream.
    pub seed: u64,
    /// Which streams there are.
    pub format: Format,
    /// The nodes and their names.
    pub graph: Arc<Graph>,
    /// The links that fire.
    pub wiring: Wiring,
    /// How often they do.
    pub rates: Rates,
    /// What happens to messages and nodes.
    pub network: Network,
    /// Each node's clock, or none at all if they are all true.
    pub clocks: Vec<Clock>,
    /// Whether messages and bytes are counted by kind and by node.
    pub counts_traffic: bool,
    /// Whether the run ends once every node is done.
    pub ends_when_done: bool,
    /// Whether the protocol's invariants are checked.
    pub checks_invariants: bool,
    /// Is told of every event.
    pub tracer: Option<Arc<dyn Tracer>>,
    /// Is told of log lines only.
    pub logger: Option<Arc<dyn Tracer>>,
    /// Is told when a split run stays long in one instant.
    pub lookout: Option<Arc<dyn Lookout>>,
}

/// Stands in for the caller of a split run, to whom it cannot return in the middle of a window.
pub trait Lookout: Send + Sync {
    /// Hears of more events at `time`, and says whether they are so many that they may never end.
    fn is_stuck(&self, time: Time, events: u64) -> bool;

    /// Whether the caller wants the run to end.
    fn is_cancelled(&self) -> bool;
}

impl Scenario {
    /// How often the mean link fires, a second.
    pub fn link_rate(&self) -> f64 {
        self.rates.total() / self.wiring.len().max(1) as f64
    }

    /// For so many equal stretches up to `end`: the mean number of nodes, and of links, that exist.
    /// It is empty unless the graph changes.
    pub fn census(&self, end: Time, stretches: usize) -> Vec<[f64; 2]> {
        let Some(presence) = &self.network.presence else { return Vec::new() };
        let share = self.wiring.len() as f64 / self.wiring.arc_count().max(1) as f64;
        let census = presence.census(self.graph.node_count(), end, stretches);
        census.into_iter().map(|[nodes, arcs]| [nodes, share * arcs]).collect()
    }

    pub(crate) fn listener(&self, which: Listener) -> Option<&dyn Tracer> {
        match which {
            Listener::Tracer => self.tracer.as_deref(),
            Listener::Logger => self.logger.as_deref(),
        }
    }

    pub(crate) fn name(&self, node: NodeId) -> Cow<'_, str> {
        self.graph.name(node.0)
    }

    pub(crate) fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + use<> {
        (0..self.graph.node_count()).map(NodeId::new)
    }

    pub(crate) fn clock(&self, node: NodeId) -> Clock {
        self.clocks.get(node.index()).copied().unwrap_or_default()
    }
}

/// A node's clock, which reads `offset + (1 + drift)·t`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Clock {
    /// Seconds ahead at the start.
    pub offset: f64,
    /// Seconds gained a second.
    pub drift: f64,
}

impl Clock {
    pub(crate) fn read(self, time: Time) -> f64 {
        self.offset + (1.0 + self.drift) * time.seconds()
    }

    /// How long `span` on this clock really takes.
    pub(crate) fn true_span(self, span: Time) -> Time {
        if self.drift == 0.0 { span } else { Time::from_nanos(span.0 as f64 / (1.0 + self.drift)) }
    }
}
