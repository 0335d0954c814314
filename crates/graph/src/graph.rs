//! The graph: named nodes, edges as the file lists them, and their attributes.

use std::borrow::Cow;
use std::sync::Arc;

use ergonet_text::{listed, nearest, terminal};

use crate::attributes::Attributes;
use crate::contacts::Contacts;
use crate::error::{Error, quoted};
use crate::limits;
use crate::names::Names;
use crate::notation::spell;

/// One edge record. An undirected edge is stored once.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Edge {
    /// The node it leaves.
    pub source: u32,
    /// The node it enters.
    pub target: u32,
}

#[derive(Debug, Clone)]
pub(crate) enum Direction {
    Directed,
    Undirected,
    /// Whether each edge is directed. There are some of each kind.
    Mixed(Vec<bool>),
}

impl Direction {
    pub fn all(directed: bool) -> Self {
        if directed { Self::Directed } else { Self::Undirected }
    }

    /// Like `each`, for a file that says what its edges are even if it has none.
    pub fn each_or(directed: Vec<bool>, default: bool) -> Self {
        if directed.is_empty() { Self::all(default) } else { Self::each(directed) }
    }

    pub fn each(directed: Vec<bool>) -> Self {
        match (directed.contains(&true), directed.contains(&false)) {
            (true, true) => Self::Mixed(directed),
            (any_directed, _) => Self::all(any_directed),
        }
    }
}

/// Where the numbers on the edges come from.
#[derive(Debug, Clone, Default)]
pub(crate) struct Provenance {
    /// The attribute that became `value` only by following the two ends.
    pub presumed_value: Option<String>,
    /// Attributes that were copied to a role, or that number the rows.
    pub claimed: Vec<String>,
    /// The columns of a measurement that is a vector.
    pub components: Vec<String>,
    /// Whether `weight` only counts merged edges.
    pub is_weight_a_count: bool,
    /// Whether a matrix lost zeros that look measured.
    pub lost_zeros: bool,
    /// Whether a matrix kept its zeros as measurements.
    pub has_measured_zeros: bool,
    /// Merged as a measurement, where that differs from the same numbers merged as a weight.
    pub merged: Attributes,
}

/// A graph, with repeated edges and self-loops kept. Nodes are numbered from 0.
#[derive(Debug, Clone)]
pub struct Graph {
    pub(crate) names: Names,
    pub(crate) edges: Arc<Vec<Edge>>,
    pub(crate) direction: Direction,
    pub(crate) node_attributes: Attributes,
    pub(crate) edge_attributes: Attributes,
    pub(crate) provenance: Provenance,
    pub(crate) file: Option<String>,
    /// The line of each edge, if there is a file.
    pub(crate) lines: Vec<u32>,
    /// The names before any node was dropped.
    pub(crate) former_names: Option<Names>,
    pub(crate) notes: Vec<String>,
    pub(crate) contacts: Option<Contacts>,
}

impl Graph {
    pub(crate) fn new(names: Names, edges: Vec<Edge>, direction: Direction) -> Self {
        Self {
            names,
            edges: Arc::new(edges),
            direction,
            node_attributes: Attributes::default(),
            edge_attributes: Attributes::default(),
            provenance: Provenance::default(),
            file: None,
            lines: Vec::new(),
            former_names: None,
            notes: Vec::new(),
            contacts: None,
        }
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.names.len()
    }

    /// The edge records, in the file's order.
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// The edge records, shared rather than copied.
    pub fn shared_edges(&self) -> Arc<Vec<Edge>> {
        Arc::clone(&self.edges)
    }

    /// When each edge exists, if the graph changes.
    pub fn contacts(&self) -> Option<&Contacts> {
        self.contacts.as_ref()
    }

    /// Whether any edge is directed.
    pub fn is_directed(&self) -> bool {
        !matches!(self.direction, Direction::Undirected)
    }

    /// Whether this edge is directed. A file may mix both kinds.
    pub fn is_edge_directed(&self, edge: usize) -> bool {
        match &self.direction {
            Direction::Directed => true,
            Direction::Undirected => false,
            Direction::Mixed(directed) => directed[edge],
        }
    }

    /// A node's name, as the file spells it.
    pub fn name(&self, node: u32) -> Cow<'_, str> {
        self.names.get(node)
    }

    /// The node with exactly this name.
    pub fn find(&self, name: &str) -> Option<u32> {
        self.names.find(name)
    }

    /// Whether [`Graph::largest_component`] dropped a node of this name.
    pub fn was_dropped(&self, name: &str) -> bool {
        let was_known = self.former_names.as_ref().is_some_and(|old| old.find(name).is_some());
        was_known && self.find(name).is_none()
    }

    /// The node with exactly this name.
    ///
    /// # Errors
    /// If there is none. The error suggests the nearest name.
    pub fn require(&self, name: &str) -> Result<u32, Error> {
        self.find(name).ok_or_else(|| {
            Error::new(format!("the graph has no node {}", quoted(name)), self.cure_for_name(name))
        })
    }

    fn cure_for_name(&self, name: &str) -> String {
        if self.was_dropped(name) {
            return "graph.largest_component dropped it, so name another node".to_owned();
        }
        let names = || (0..self.node_count() as u32).map(|node| self.name(node));
        let near = match (name.parse::<f64>(), &self.names) {
            (Ok(number), _) => self.find(&spell(number)).map(|node| self.name(node)),
            (_, Names::Listed(_)) if name.len() <= limits::COMPARED_BYTES => nearest(name, names()),
            _ => None,
        };
        match (near, &self.names) {
            (Some(near), _) => format!("did you mean {}?", quoted(&near)),
            (None, Names::Numbered { first, count }) => {
                format!("use a name from \"{first}\" to \"{}\"", first + count - 1)
            }
            (None, Names::Listed(_)) => format!("use one of {}", listed(names())),
        }
    }

    /// What was read and what was assumed, a sentence each.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Where an edge comes from: `links.txt:12`, or `edge 3 (a → b)` if there is no file.
    pub fn edge_place(&self, edge: usize) -> String {
        match (&self.file, self.lines.get(edge)) {
            (Some(file), Some(line)) => format!("{}:{line}", terminal(file)),
            _ => format!("edge {} ({})", edge + 1, self.edge_ends(edge)),
        }
    }

    pub(crate) fn edge_ends(&self, edge: usize) -> String {
        let Edge { source, target } = self.edges[edge];
        format!("{} → {}", terminal(&self.name(source)), terminal(&self.name(target)))
    }
}
