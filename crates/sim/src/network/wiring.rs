//! The links that can fire.

use std::fmt;
use std::sync::{Arc, OnceLock};

use ergonet_graph::{Edge, Graph};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::base::memory::{CACHE_BYTES, prefetch, span, use_huge_pages};

/// A node, by its place in the graph's node order.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
pub struct NodeId(pub(crate) u32);

impl NodeId {
    /// The node at this place, counting from 0.
    ///
    /// # Panics
    /// If no graph could have so many nodes.
    #[inline]
    pub fn new(index: usize) -> Self {
        Self(u32::try_from(index).expect("a node's index is below 2^32"))
    }

    /// Its place, counting from 0.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A link, as seen from the node that starts an exchange on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    index: u32,
    node: NodeId,
    peer: NodeId,
    reversed: bool,
    leak: bool,
    value: f64,
}

impl Link {
    /// A placeholder.
    pub(crate) const NONE: Self = Self {
        index: NONE,
        node: NodeId(0),
        peer: NodeId(0),
        reversed: false,
        leak: false,
        value: 0.0,
    };

    /// The end that starts.
    #[inline]
    pub fn node(&self) -> NodeId {
        self.node
    }

    /// The other end. For a self-loop or a leak it is the node itself.
    #[inline]
    pub fn peer(&self) -> NodeId {
        self.peer
    }

    /// The link's number: by default its edge's weight, or 1. See [`Wiring::with_values`].
    #[inline]
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Its place in [`Wiring::links`], for looking up data of your own.
    #[inline]
    pub fn index(&self) -> usize {
        self.index as usize
    }

    /// Whether the edge's target is the end that starts, on a link that either end may start.
    #[inline]
    pub fn is_reversed(&self) -> bool {
        self.reversed
    }

    /// Whether it leads nowhere. See [`Wiring::with_leaks`].
    #[inline]
    pub fn is_leak(&self) -> bool {
        self.leak
    }

    /// The same link as seen from its other end.
    #[inline]
    pub fn reversed(&self) -> Self {
        Self { node: self.peer, peer: self.node, reversed: !self.reversed, ..*self }
    }
}

/// A link but for its value, in two words, which have room for a number of the holder's.
#[derive(Clone, Copy, Default)]
pub(crate) struct PackedLink(pub [u64; 2]);

impl PackedLink {
    #[inline(always)]
    pub fn new(link: Link, number: u16) -> Self {
        let pair = |high: u32, low: u32| u64::from(high) << 32 | u64::from(low);
        let rest = u32::from(link.leak) << 24 | u32::from(link.reversed) << 16 | u32::from(number);
        Self([pair(link.peer.0, link.node.0), pair(link.index, rest)])
    }

    #[inline(always)]
    pub fn node(self) -> NodeId {
        NodeId(self.0[0] as u32)
    }

    #[inline(always)]
    fn index(self) -> u32 {
        (self.0[1] >> 32) as u32
    }

    #[inline(always)]
    pub fn number(self) -> u16 {
        self.0[1] as u16
    }
}

/// The target of a leak, and the edge of a link that the graph does not have.
const NONE: u32 = u32::MAX;

/// The links that can fire, each as its own Poisson process. Clones share their data.
#[derive(Clone)]
pub struct Wiring {
    nodes: usize,
    ends: Arc<Vec<Edge>>,
    /// The graph's edge behind each link, where that is not simply the link's own index.
    edges: Option<Arc<Vec<u32>>>,
    values: Option<Arc<Vec<f64>>>,
    either_end: bool,
    /// Whether a link stands for all the edges from its node to its peer.
    pub(crate) is_merged: bool,
    /// Built on first use, since most protocols never list a node's links.
    arcs_by_node: Arc<OnceLock<ArcsByNode>>,
}

struct ArcsByNode {
    starts: Vec<usize>,
    arcs: Vec<usize>,
}

/// One link an edge; a fair coin picks the end that starts.
pub fn undirected_wiring(graph: &Graph, values: Option<Vec<f64>>) -> Wiring {
    Wiring {
        nodes: graph.node_count(),
        ends: graph.shared_edges(),
        edges: None,
        values: values.map(Arc::new),
        either_end: true,
        is_merged: false,
        arcs_by_node: Arc::default(),
    }
}

/// One link a direction; its source starts.
pub fn directed_wiring(graph: &Graph, values: Option<Vec<f64>>) -> Wiring {
    let listed = Wiring { either_end: false, ..undirected_wiring(graph, values) };
    let two_way = |link: &Link| !graph.is_edge_directed(link.index()) && link.node != link.peer;
    if !listed.links().any(|link| two_way(&link)) {
        return listed;
    }
    listed.rebuilt(listed.links().flat_map(|link| {
        let back = two_way(&link).then(|| link.reversed());
        std::iter::once(link).chain(back)
    }))
}

impl Wiring {
    /// How many links there are: the paper's |E|.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// How many nodes there are.
    pub fn node_count(&self) -> usize {
        self.nodes
    }

    /// Every link once, as seen from its source.
    pub fn links(&self) -> impl ExactSizeIterator<Item = Link> + Clone + '_ {
        (0..self.len()).map(|index| self.link(index))
    }

    /// The links that `node` can start.
    pub fn links_of(&self, node: NodeId) -> impl ExactSizeIterator<Item = Link> + Clone + '_ {
        self.arcs_of(node).iter().map(|&arc| self.arc(arc))
    }

    pub(crate) fn arcs_of(&self, node: NodeId) -> &[usize] {
        let table = self.arcs_by_node.get_or_init(|| self.group_arcs());
        &table.arcs[table.starts[node.index()]..table.starts[node.index() + 1]]
    }

    /// The place of the graph's edge behind `link`; none for an added self-loop or leak.
    pub fn edge_of(&self, link: Link) -> Option<usize> {
        let edge = match &self.edges {
            Some(edges) => edges.get(link.index()).copied().unwrap_or(NONE),
            None => link.index,
        };
        (edge != NONE).then_some(edge as usize)
    }

    /// Each node's connected component, whatever the directions, over the links that `count`.
    /// Components are numbered from 0.
    pub fn components(&self, count: impl FnMut(&Link) -> bool) -> Vec<usize> {
        let edges = self
            .links()
            .filter(count)
            .map(|link| Edge { source: link.node.0, target: link.peer.0 });
        ergonet_graph::components(self.nodes, edges)
            .of_node
            .iter()
            .map(|&group| group as usize)
            .collect()
    }

    /// Gives each link a new [`Link::value`].
    pub fn with_values(self, value: impl FnMut(Link) -> f64) -> Self {
        let values = Some(Arc::new(self.links().map(value).collect()));
        Self { values, ..self }
    }

    /// Joins the links with the same source and target into one, adding up their values.
    pub fn merged(self) -> Self {
        let mut places = FxHashMap::with_capacity_and_hasher(self.len(), Default::default());
        let mut distinct: Vec<Link> = Vec::with_capacity(self.len());
        for link in self.links() {
            let place = *places.entry((link.node, link.peer)).or_insert(distinct.len() as u32);
            match distinct.get_mut(place as usize) {
                Some(first) => first.value += link.value,
                None => distinct.push(link),
            }
        }
        drop(places);
        Self { is_merged: true, ..self.rebuilt(distinct.into_iter()) }
    }

    /// Adds a self-loop of value 0 to each node that has none.
    pub fn with_self_loops(self) -> Self {
        self.completed(|link| link.node == link.peer, |added| added)
    }

    /// Adds a link of value 1 that leads nowhere to each node that is the source of no link of
    /// positive value.
    pub fn with_leaks(self) -> Self {
        self.completed(|link| link.value > 0.0, |added| Link { leak: true, value: 1.0, ..added })
    }

    /// Adds a link to each node that has none that `suffices`.
    fn completed(self, suffices: impl Fn(&Link) -> bool, finish: impl Fn(Link) -> Link) -> Self {
        let mut lacking = vec![true; self.nodes];
        for link in self.links().filter(suffices) {
            lacking[link.node.index()] = false;
        }
        if !lacking.contains(&true) {
            return self;
        }
        let added = (0..self.nodes)
            .filter(|&node| lacking[node])
            .map(NodeId::new)
            .map(|node| finish(Link { node, peer: node, ..Link::NONE }));
        self.rebuilt(self.links().chain(added))
    }

    fn rebuilt(&self, links: impl Iterator<Item = Link>) -> Self {
        let (mut ends, mut edges, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for link in links {
            let target = if link.leak { NONE } else { link.peer.0 };
            ends.push(Edge { source: link.node.0, target });
            edges.push(self.edge_of(link).map_or(NONE, |edge| edge as u32));
            values.push(link.value);
        }
        Self {
            nodes: self.nodes,
            ends: Arc::new(ends),
            edges: Some(Arc::new(edges)),
            values: Some(Arc::new(values)),
            either_end: self.either_end,
            is_merged: self.is_merged,
            arcs_by_node: Arc::default(),
        }
    }

    /// The link at a place in [`links`](Self::links).
    ///
    /// # Panics
    /// If there are not so many.
    #[inline]
    pub fn link(&self, index: usize) -> Link {
        self.arc(index << usize::from(self.either_end))
    }

    pub(crate) fn starts_at_either_end(&self) -> bool {
        self.either_end
    }

    /// An arc is a link together with the end that starts it.
    pub(crate) fn arc_count(&self) -> usize {
        self.len() << usize::from(self.either_end)
    }

    pub(crate) fn arcs(&self) -> impl Iterator<Item = Link> + '_ {
        (0..self.arc_count()).map(|arc| self.arc(arc))
    }

    #[inline]
    pub(crate) fn arc(&self, arc: usize) -> Link {
        self.arc_finder()(arc)
    }

    /// For a loop, which then keeps the tables' addresses in registers.
    #[inline(always)]
    pub(crate) fn arc_finder(&self) -> impl Fn(usize) -> Link + '_ {
        let (ends, either_end) = (&self.ends[..], usize::from(self.either_end));
        let value_of = self.value_finder();
        move |arc| {
            let (index, reversed) = (arc >> either_end, arc & either_end == 1);
            let Edge { source, target } = ends[index];
            let leak = target == NONE;
            let target = if leak { source } else { target };
            // A fair coin is the worst case for the branch predictor.
            let node = std::hint::select_unpredictable(reversed, target, source);
            let (node, peer) = (NodeId(node), NodeId(node ^ source ^ target));
            Link { index: index as u32, node, peer, reversed, leak, value: value_of(index) }
        }
    }

    /// The same for links that were packed.
    #[inline(always)]
    pub(crate) fn unpacker(&self) -> impl Fn(PackedLink) -> Link + '_ {
        let value_of = self.value_finder();
        move |packed @ PackedLink([ends, rest])| Link {
            index: packed.index(),
            node: packed.node(),
            peer: NodeId((ends >> 32) as u32),
            reversed: rest >> 16 & 1 == 1,
            leak: rest >> 24 & 1 == 1,
            value: value_of(packed.index() as usize),
        }
    }

    #[inline(always)]
    fn value_finder(&self) -> impl Fn(usize) -> f64 + '_ {
        let values = self.values.as_deref().map_or(&[][..], |values| values);
        move |index| values.get(index).copied().unwrap_or(1.0)
    }

    pub(crate) fn arc_of(&self, link: Link) -> usize {
        if self.either_end { 2 * link.index() + usize::from(link.reversed) } else { link.index() }
    }

    #[inline]
    pub(crate) fn prefetch_ends(&self, arc: usize) {
        prefetch(&self.ends[arc >> usize::from(self.either_end)]);
    }

    #[inline]
    pub(crate) fn prefetch_arc(&self, arc: usize) {
        self.prefetch_ends(arc);
        if let Some(values) = &self.values {
            prefetch(&values[arc >> usize::from(self.either_end)]);
        }
    }

    #[inline]
    pub(crate) fn prefetch_values(&self, links: impl Iterator<Item = PackedLink>) {
        if let Some(values) = self.values.as_ref().filter(|_| self.is_large()) {
            links.for_each(|link| prefetch(&values[link.index() as usize]));
        }
    }

    pub(crate) fn is_large(&self) -> bool {
        size_of_val(&self.ends[..]) > CACHE_BYTES
    }

    pub(crate) fn use_huge_pages(&self) {
        use_huge_pages(span(&self.ends[..]));
        if let Some(values) = &self.values {
            use_huge_pages(span(&values[..]));
        }
    }

    fn group_arcs(&self) -> ArcsByNode {
        let mut starts = vec![0; self.nodes + 1];
        for link in self.arcs() {
            starts[link.node.index() + 1] += 1;
        }
        for node in 0..self.nodes {
            starts[node + 1] += starts[node];
        }
        let mut next = starts.clone();
        let mut arcs = vec![0; self.arc_count()];
        for (arc, link) in self.arcs().enumerate() {
            arcs[next[link.node.index()]] = arc;
            next[link.node.index()] += 1;
        }
        ArcsByNode { starts, arcs }
    }
}

impl fmt::Debug for Wiring {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Wiring({} links between {} nodes)", self.len(), self.nodes)
    }
}
