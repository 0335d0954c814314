//! The memory method, for any protocol of the form x = Px + u: a node keeps the last value that it
//! heard on each link, and recomputes its own row. Nothing oscillates, so it converges
//! exponentially, under loss too, at the price of memory for each neighbour.

use ergonet_sim::{Answer, Conditions, Context, Link, Moment, NodeId, Protocol, Reading, Wiring};
use serde::{Deserialize, Serialize};

/// Who hears whose value when link (i, j) fires.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Hearing {
    /// j hears i.
    Push,
    /// i asks, and hears j.
    Pull,
    /// Each hears the other.
    Both,
}

/// `x ← (1 − relaxation)·x + relaxation·(constant + Σ weight·heard)`.
pub(crate) struct Row {
    pub initial: f64,
    pub constant: f64,
    pub relaxation: f64,
}

/// The weights of each node's row, and the place among them of each end of each link.
pub(crate) struct Terms {
    wiring: Wiring,
    hearing: Hearing,
    weights: Vec<Vec<f64>>,
    /// By link: at its source, and at its target.
    slots: Vec<[u32; 2]>,
}

/// The parts of a protocol that state its problem, whatever the method.
trait Problem: Send + Sync {
    fn exact(&self) -> Answer;
    fn iterate(&self, x: &[f64]) -> Option<Vec<f64>>;
    fn normalize(&self, estimates: &mut [f64]);
    fn offset_groups(&self) -> Option<Vec<usize>>;
}

struct Stated<P>(P);

impl<P: Protocol> Problem for Stated<P> {
    fn exact(&self) -> Answer {
        self.0.exact()
    }

    fn iterate(&self, x: &[f64]) -> Option<Vec<f64>> {
        self.0.iterate(x)
    }

    fn normalize(&self, estimates: &mut [f64]) {
        self.0.normalize(estimates);
    }

    fn offset_groups(&self) -> Option<Vec<usize>> {
        self.0.offset_groups()
    }
}

pub(crate) struct Memory {
    problem: Box<dyn Problem>,
    rows: Vec<Row>,
    terms: Terms,
    /// While every link carries a message now and then.
    limit: Answer,
}

pub(crate) struct Node {
    x: f64,
    heard: Vec<f64>,
    /// Σ weight·heard, kept up to date so that a hub costs no more an event than a leaf.
    sum: f64,
    /// Updates until the sum is made afresh, which keeps rounding from piling up.
    fresh_for: usize,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Message {
    Ask { slot: u32 },
    Tell { slot: u32, x: f64 },
    TellAndAsk { slot: u32, x: f64, reply_slot: u32 },
}

impl Memory {
    /// `weight` is asked for each link as the starter sees it, or with [`Hearing::Both`] as each
    /// end does.
    pub fn terms(wiring: &Wiring, hearing: Hearing, weight: impl Fn(Link) -> f64) -> Terms {
        let mut weights = vec![Vec::new(); wiring.node_count()];
        let mut add = |listener: NodeId, weight: f64| {
            weights[listener.index()].push(weight);
            weights[listener.index()].len() as u32 - 1
        };
        let slots = wiring.links().map(|link| match hearing {
            Hearing::Push if link.is_leak() => [0, 0],
            Hearing::Push => [0, add(link.peer(), weight(link))],
            Hearing::Pull => [add(link.node(), weight(link)), 0],
            Hearing::Both => [link, link.reversed()].map(|link| add(link.node(), weight(link))),
        });
        Terms { slots: slots.collect(), wiring: wiring.clone(), hearing, weights }
    }

    pub fn new(protocol: impl Protocol, rows: Vec<Row>, terms: Terms, limit: Answer) -> Self {
        Self { problem: Box::new(Stated(protocol)), rows, terms, limit }
    }

    fn hear(&self, node: &mut Node, id: NodeId, slot: u32, x: f64) {
        let (weights, slot) = (&self.terms.weights[id.index()], slot as usize);
        node.sum += weights[slot] * (x - std::mem::replace(&mut node.heard[slot], x));
        if node.fresh_for == 0 {
            node.sum = weights.iter().zip(&node.heard).map(|(weight, x)| weight * x).sum();
            node.fresh_for = weights.len();
        }
        node.fresh_for -= 1;
        self.recompute(node, id);
        updated!(x = node.x, heard = x);
    }

    fn recompute(&self, node: &mut Node, id: NodeId) {
        let row = &self.rows[id.index()];
        node.x += row.relaxation * (row.constant + node.sum - node.x);
    }
}

impl Protocol for Memory {
    type Node = Node;
    type Message = Message;

    /// Until it hears otherwise, a node takes its neighbours to be where it is itself.
    fn init(&self, id: NodeId) -> Node {
        let x = self.rows[id.index()].initial;
        Node { x, heard: vec![x; self.terms.weights[id.index()].len()], sum: 0.0, fresh_for: 0 }
    }

    fn on_activation(&self, node: &mut Node, context: &mut Context<'_, Message>, link: Link) {
        let [source, target] = self.terms.slots[link.index()];
        let (own, theirs) = if link.is_reversed() { (target, source) } else { (source, target) };
        if node.heard.is_empty() {
            self.recompute(node, link.node());
        }
        let (peer, x) = (link.peer(), node.x);
        match self.terms.hearing {
            _ if link.is_leak() => {}
            Hearing::Push if peer == link.node() => self.hear(node, peer, theirs, x),
            _ if peer == link.node() => self.hear(node, peer, own, x),
            Hearing::Push => context.send(peer, Message::Tell { slot: theirs, x }),
            Hearing::Pull => context.send(peer, Message::Ask { slot: own }),
            Hearing::Both => {
                context.send(peer, Message::TellAndAsk { slot: theirs, x, reply_slot: own })
            }
        }
    }

    fn on_message(
        &self,
        node: &mut Node,
        context: &mut Context<'_, Message>,
        from: NodeId,
        message: Message,
    ) {
        match message {
            Message::Ask { slot } => context.send(from, Message::Tell { slot, x: node.x }),
            Message::Tell { slot, x } => self.hear(node, context.id(), slot, x),
            Message::TellAndAsk { slot, x, reply_slot } => {
                context.meet();
                self.hear(node, context.id(), slot, x);
                context.send(from, Message::Tell { slot: reply_slot, x: node.x });
            }
        }
    }

    fn read(&self, node: &Node, _: Moment) -> Reading {
        Reading::new(node.x)
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.terms.wiring.clone())
    }

    fn exact(&self) -> Answer {
        self.problem.exact()
    }

    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        let is_silent = |link: Link| match self.terms.hearing {
            Hearing::Push => {
                conditions.rate(link) * conditions.arrival(link.node(), link.peer()) == 0.0
            }
            Hearing::Pull | Hearing::Both => {
                crate::balance::round_trip_rate(conditions, link) == 0.0
            }
        };
        if self.terms.wiring.links().any(is_silent) {
            return Answer::unknown("some links never carry a value");
        }
        self.limit.clone()
    }

    fn iterate(&self, x: &[f64]) -> Option<Vec<f64>> {
        self.problem.iterate(x)
    }

    fn normalize(&self, estimates: &mut [f64]) {
        self.problem.normalize(estimates);
    }

    fn offset_groups(&self) -> Option<Vec<usize>> {
        self.problem.offset_groups()
    }
}
