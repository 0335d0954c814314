//! Timed faults.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::network::{Delay, LinkChange};
use crate::{DropReason, NodeId, Time};

/// Something that is wrong from `at` until just before `until`.
#[derive(Clone, Debug)]
pub struct Fault {
    /// Its first instant.
    pub at: Time,
    /// The first instant without it.
    pub until: Time,
    /// What is wrong.
    pub effect: Effect,
}

/// What can be wrong.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum Effect {
    /// Nodes with no group form a last one. One way, only messages to a later group are cut.
    Partition {
        group_of: FxHashMap<NodeId, usize>,
        one_way: bool,
    },
    LinksDown(Scope),
    Spell {
        scope: Scope,
        change: LinkChange,
    },
    Pause(NodeSet),
    /// The nodes take this long to handle each event.
    Processing {
        nodes: NodeSet,
        processing: Delay,
    },
    Crash {
        nodes: NodeSet,
        state: StateAtRestart,
    },
    /// Each node crashes and restarts by itself, with these mean seconds up and down.
    Churn {
        nodes: NodeSet,
        up: f64,
        down: f64,
        state: StateAtRestart,
    },
}

/// An end of a fault's span.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Phase {
    Starts,
    Ends,
}

/// What a node remembers of the time before its crash.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum StateAtRestart {
    /// Everything.
    #[default]
    Kept,
    /// Nothing.
    Lost,
}

/// Some nodes.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum NodeSet {
    All,
    Only(FxHashSet<NodeId>),
}

/// Some directed links.
#[derive(Clone, Debug)]
pub enum Scope {
    /// Those to or from these nodes.
    Touching(NodeSet),
    /// These, from the first node to the second.
    Pairs(FxHashSet<(NodeId, NodeId)>),
}

impl NodeSet {
    pub(crate) fn contains(&self, node: NodeId) -> bool {
        match self {
            Self::All => true,
            Self::Only(nodes) => nodes.contains(&node),
        }
    }
}

impl Scope {
    pub(crate) fn covers(&self, from: NodeId, to: NodeId) -> bool {
        match self {
            Self::Touching(nodes) => nodes.contains(from) || nodes.contains(to),
            Self::Pairs(pairs) => pairs.contains(&(from, to)),
        }
    }
}

impl Effect {
    /// Its name in traces and results.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Partition { .. } => "partition",
            Self::LinksDown(_) => "link_down",
            Self::Spell { .. } => "spell",
            Self::Pause(_) => "pause",
            Self::Processing { .. } => "processing",
            Self::Crash { .. } => "crash",
            Self::Churn { .. } => "churn",
        }
    }

    pub(crate) fn gives_links_state(&self) -> bool {
        matches!(self, Self::Spell { change, .. } if change.applied_to(&Default::default()).needs_state())
    }

    pub(crate) fn takes_nodes_out(&self) -> bool {
        matches!(self, Self::Pause(_) | Self::Crash { .. } | Self::Churn { .. })
    }

    /// Whether it crashes nodes that then remember nothing.
    pub fn loses_state(&self) -> bool {
        matches!(self, Self::Crash { state, .. } | Self::Churn { state, .. } if *state == StateAtRestart::Lost)
    }

    /// The nodes that it strikes; none for a fault of the network.
    pub fn nodes(&self) -> Option<&NodeSet> {
        match self {
            Self::Pause(nodes)
            | Self::Processing { nodes, .. }
            | Self::Crash { nodes, .. }
            | Self::Churn { nodes, .. } => Some(nodes),
            Self::Partition { .. } | Self::LinksDown(_) | Self::Spell { .. } => None,
        }
    }

    /// The nodes that keep its time, in order, unless that is all. One does for the network's.
    pub(crate) fn timekeepers(&self) -> Option<Vec<NodeId>> {
        let mut nodes = match self.nodes() {
            Some(NodeSet::All) => return None,
            Some(NodeSet::Only(nodes)) => nodes.iter().copied().collect(),
            None => vec![NodeId(0)],
        };
        nodes.sort_unstable();
        Some(nodes)
    }

    pub(crate) fn cuts(&self, from: NodeId, to: NodeId) -> Option<DropReason> {
        match self {
            _ if from == to => None,
            Self::Partition { group_of, one_way } => {
                let group = |node| group_of.get(&node).copied().unwrap_or(usize::MAX);
                let (sender, receiver) = (group(from), group(to));
                let apart = if *one_way { sender < receiver } else { sender != receiver };
                apart.then_some(DropReason::Partition)
            }
            Self::LinksDown(scope) => scope.covers(from, to).then_some(DropReason::LinkDown),
            _ => None,
        }
    }
}
