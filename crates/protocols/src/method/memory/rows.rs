//! What a node remembers, and how it recomputes its row from that.

use ergonet_sim::{Message, NodeId, Reading};

use crate::coupling::Coupling;

/// `x ← (1 − relaxation)·x + relaxation·(constant + Σ weight·heard)`.
pub(crate) struct Row {
    pub initial: f64,
    pub constant: f64,
    pub relaxation: f64,
}

/// Every node's row, for one kind of value.
pub(crate) trait Rows: Send + Sync + 'static {
    type Node: Send;
    type X: Message;

    /// Until it hears otherwise, a node takes its neighbours to be where it is itself.
    fn init(&self, id: NodeId) -> Self::Node;
    fn hear(&self, node: &mut Self::Node, id: NodeId, slot: u32, x: Self::X);
    /// A node that listens to nobody has no other occasion to.
    fn recompute_if_deaf(&self, node: &mut Self::Node, id: NodeId);
    fn x(node: &Self::Node) -> Self::X;
    fn read(node: &Self::Node) -> Reading;
}

pub(crate) struct Numbers {
    pub(super) rows: Vec<Row>,
    pub(super) weights: Vec<Vec<f64>>,
}

pub(crate) struct Node {
    x: f64,
    heard: Vec<f64>,
    /// Σ weight·heard, kept up to date so that a hub costs no more an event than a leaf.
    sum: f64,
    /// Updates until the sum is made afresh, which keeps rounding from piling up.
    fresh_for: usize,
}

impl Numbers {
    fn recompute(&self, node: &mut Node, id: NodeId) {
        let row = &self.rows[id.index()];
        node.x += row.relaxation * (row.constant + node.sum - node.x);
    }
}

impl Rows for Numbers {
    type Node = Node;
    type X = f64;

    fn init(&self, id: NodeId) -> Node {
        let x = self.rows[id.index()].initial;
        Node { x, heard: vec![x; self.weights[id.index()].len()], sum: 0.0, fresh_for: 0 }
    }

    fn hear(&self, node: &mut Node, id: NodeId, slot: u32, x: f64) {
        let (weights, slot) = (&self.weights[id.index()], slot as usize);
        node.sum += weights[slot] * (x - std::mem::replace(&mut node.heard[slot], x));
        if node.fresh_for == 0 {
            node.sum = weights.iter().zip(&node.heard).map(|(weight, x)| weight * x).sum();
            node.fresh_for = weights.len();
        }
        node.fresh_for -= 1;
        self.recompute(node, id);
        updated!(x = node.x, heard = x);
    }

    fn recompute_if_deaf(&self, node: &mut Node, id: NodeId) {
        if node.heard.is_empty() {
            self.recompute(node, id);
        }
    }

    fn x(node: &Node) -> f64 {
        node.x
    }

    fn read(node: &Node) -> Reading {
        Reading::new(node.x)
    }
}

/// Each component has rows of its own, which take in C·x for the x that is heard.
pub(crate) struct Vectors {
    pub(super) components: Vec<Numbers>,
    pub(super) coupling: Coupling,
}

impl Rows for Vectors {
    type Node = Vec<Node>;
    type X = Vec<f64>;

    fn init(&self, id: NodeId) -> Vec<Node> {
        self.components.iter().map(|rows| rows.init(id)).collect()
    }

    fn hear(&self, node: &mut Vec<Node>, id: NodeId, slot: u32, x: Vec<f64>) {
        for (component, (rows, node)) in self.components.iter().zip(node).enumerate() {
            rows.hear(node, id, slot, self.coupling.times(component, &x));
        }
    }

    fn recompute_if_deaf(&self, node: &mut Vec<Node>, id: NodeId) {
        self.components.iter().zip(node).for_each(|(rows, node)| rows.recompute_if_deaf(node, id));
    }

    fn x(node: &Vec<Node>) -> Vec<f64> {
        node.iter().map(Numbers::x).collect()
    }

    fn read(node: &Vec<Node>) -> Reading {
        Reading::vector(node.iter().map(Numbers::read))
    }
}
