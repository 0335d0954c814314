//! The exchange. When edge (i, j) fires, a fair coin picks which end is i.
//!
//! ```text
//! i → j:  x_i − b
//! at j:   δ = γ·(x_i − b − x_j);  x_j += δ
//! j → i:  δ
//! at i:   x_i −= δ
//! ```
//!
//! Both ends apply the same δ, so the sum of the values is kept however exchanges overlap. Locks
//! would make busy nodes' edges count less, and two separate updates would let the sum wander.

use ergonet_sim::{
    Answer, Conditions, Context, Dynamics, Link, Moment, Nature, NodeId, Protocol, Reading, Wiring,
};
use serde::{Deserialize, Serialize};

use super::least_squares::{LeastSquares, b};
use crate::method::{Count, Smoothing, Value};

pub(super) struct Localization {
    pub gamma: f64,
    pub smoothing: Smoothing,
    pub problem: LeastSquares,
}

pub(super) struct Node {
    x: Value,
    is_anchor: bool,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Message {
    /// `expected` is x_i − b: where the sender thinks that the receiver is.
    Request {
        link: u32,
        expected: f64,
    },
    Reply {
        delta: f64,
    },
}

impl Protocol for Localization {
    type Node = Node;
    type Message = Message;

    fn init(&self, id: NodeId) -> Node {
        let anchor = self.problem.anchor(id);
        let x = Value::new(anchor.unwrap_or(0.0), self.smoothing, Count::of_each_link());
        Node { x, is_anchor: anchor.is_some() }
    }

    fn on_start(&self, node: &mut Node, context: &mut Context<'_, Message>) {
        node.x.start(context.moment());
    }

    #[inline(always)]
    fn on_activation(&self, i: &mut Node, context: &mut Context<'_, Message>, link: Link) {
        i.x.meet(link.index());
        if link.peer() != link.node() {
            let expected = i.x.get() - b(link);
            context.send(link.peer(), Message::Request { link: link.index() as u32, expected });
        }
    }

    #[inline(always)]
    fn on_message(
        &self,
        node: &mut Node,
        context: &mut Context<'_, Message>,
        from: NodeId,
        message: Message,
    ) {
        let change = match message {
            Message::Request { link, expected } => {
                context.meet();
                node.x.meet(link as usize);
                let w = node.x.step(self.problem.weight(link as usize));
                let delta = self.gamma * w * (expected - node.x.get());
                context.send(from, Message::Reply { delta });
                delta
            }
            Message::Reply { delta } => -delta,
        };
        if !node.is_anchor {
            node.x.add(context.moment(), change);
            updated!(x = node.x.get(), change = change);
        }
    }

    #[inline]
    fn read(&self, node: &Node, moment: Moment) -> Reading {
        node.x.read(moment)
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.problem.wiring.clone())
    }

    fn exact(&self) -> Answer {
        self.problem.exact()
    }

    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        self.problem.predict(conditions, self.gamma, self.smoothing)
    }

    fn nature(&self, conditions: &Conditions<'_>) -> Nature {
        self.problem.nature(conditions)
    }

    fn dynamics(&self, conditions: &Conditions<'_>, dynamics: &mut Dynamics<'_>) {
        self.problem.describe(conditions, dynamics, self.gamma, self.smoothing, NodeId::index);
    }

    fn iterate(&self, x: &[f64]) -> Option<Vec<f64>> {
        Some(self.problem.iterate(x))
    }

    fn offset_groups(&self) -> Option<Vec<usize>> {
        Some(self.problem.groups())
    }

    fn anchors(&self) -> Vec<NodeId> {
        self.problem.anchor_list().map(|(node, _)| NodeId::new(node)).collect()
    }
}
