//! Counts that describe a graph, and its components.

use serde::Serialize;

use crate::contacts::Contacts;
use crate::graph::{Edge, Graph};

/// The weakly connected components, numbered from 0 in order of their first node.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Components {
    /// How many there are.
    pub count: usize,
    /// The component of each node.
    pub of_node: Vec<u32>,
}

impl Components {
    /// The number of nodes in each component.
    pub fn sizes(&self) -> Vec<usize> {
        let mut sizes = vec![0; self.count];
        self.of_node.iter().for_each(|&component| sizes[component as usize] += 1);
        sizes
    }
}

/// The weakly connected components of `nodes` nodes joined by these edges.
pub fn components(nodes: usize, edges: impl IntoIterator<Item = Edge>) -> Components {
    fn root(parent: &mut [u32], mut node: u32) -> u32 {
        while parent[node as usize] != node {
            parent[node as usize] = parent[parent[node as usize] as usize];
            node = parent[node as usize];
        }
        node
    }
    let mut parent: Vec<u32> = (0..nodes as u32).collect();
    for edge in edges {
        let (a, b) = (root(&mut parent, edge.source), root(&mut parent, edge.target));
        parent[a.max(b) as usize] = a.min(b);
    }
    // A parent precedes its child, so one pass can overwrite parents with components.
    let mut count = 0;
    for node in 0..nodes {
        let above = parent[node] as usize;
        parent[node] = if above == node { count } else { parent[above] };
        count += u32::from(above == node);
    }
    Components { count: count as usize, of_node: parent }
}

/// What a graph holds.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// Nodes.
    pub nodes: usize,
    /// Edge records.
    pub edges: usize,
    /// Whether any edge is directed.
    pub directed: bool,
    /// Edges from a node to itself.
    pub self_loops: usize,
    /// Edges that repeat an earlier one.
    pub duplicates: usize,
    /// Nodes that no edge leaves.
    pub dangling: usize,
    /// Weakly connected components.
    pub components: usize,
    /// Nodes with no edge at all.
    pub isolated: usize,
    /// Nodes in the largest component.
    pub largest_component: usize,
}

/// How a graph changes. Times are in seconds.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ContactStats {
    /// The spans of all edges.
    pub count: usize,
    /// When the first one starts.
    pub first: Option<f64>,
    /// The time up to which the graph is known.
    pub horizon: f64,
    /// How many edges exist, on average from 0 to the horizon.
    pub mean_present: f64,
}

impl Contacts {
    /// Figures that describe the contacts.
    pub fn stats(&self) -> ContactStats {
        let (seconds, last) = (|nanos: u64| nanos as f64 / 1e9, self.horizon().max(1));
        let lengths = self.spans().map(|span| span.end.min(last).saturating_sub(span.start));
        ContactStats {
            count: self.count(),
            first: self.spans().map(|span| span.start).min().map(seconds),
            horizon: seconds(self.horizon()),
            mean_present: lengths.map(u128::from).sum::<u128>() as f64 / last as f64,
        }
    }
}

impl Graph {
    /// The weakly connected components.
    pub fn components(&self) -> Components {
        components(self.node_count(), self.edges.iter().copied())
    }

    /// Counts that describe the graph.
    pub fn stats(&self) -> Stats {
        let mut is_dangling = vec![true; self.node_count()];
        for (index, edge) in self.edges.iter().enumerate() {
            is_dangling[edge.source as usize] = false;
            is_dangling[edge.target as usize] &= self.is_edge_directed(index);
        }
        let components = self.components();
        Stats {
            nodes: self.node_count(),
            edges: self.edges.len(),
            directed: self.is_directed(),
            self_loops: self.edges.iter().filter(|edge| edge.source == edge.target).count(),
            duplicates: self.duplicates(),
            dangling: is_dangling.into_iter().filter(|&dangling| dangling).count(),
            components: components.count,
            isolated: self.isolated_nodes().count(),
            largest_component: components.sizes().into_iter().max().unwrap_or(0),
        }
    }

    pub(crate) fn isolated_nodes(&self) -> impl Iterator<Item = u32> + use<> {
        let mut is_isolated = vec![true; self.node_count()];
        for edge in self.edges.iter() {
            is_isolated[edge.source as usize] = false;
            is_isolated[edge.target as usize] = false;
        }
        (0..).zip(is_isolated).filter_map(|(node, isolated)| isolated.then_some(node))
    }

    pub(crate) fn duplicates(&self) -> usize {
        let among = |directed: bool| {
            let of_kind = (0..self.edges.len()).filter(|&e| self.is_edge_directed(e) == directed);
            let mut pairs: Vec<u64> = of_kind.map(|edge| self.pair(edge)).collect();
            pairs.sort_unstable();
            pairs.windows(2).filter(|two| two[0] == two[1]).count()
        };
        among(true) + among(false)
    }

    /// An edge's ends as one number, which is the same for its repeats.
    pub(crate) fn pair(&self, edge: usize) -> u64 {
        let Edge { source, target } = self.edges[edge];
        let in_order = source <= target || self.is_edge_directed(edge);
        let (high, low) = if in_order { (source, target) } else { (target, source) };
        u64::from(high) << 32 | u64::from(low)
    }
}
