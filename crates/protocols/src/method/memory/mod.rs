//! The memory method, for any protocol of the form x = Px + u: a node keeps the last value that it
//! heard on each link, and recomputes its own row. Nothing oscillates, so it converges
//! exponentially, under loss too, at the price of memory for each neighbour.

mod rows;

use ergonet_sim::{
    Answer, Conditions, Context, Dynamics, Link, Moment, Nature, NodeId, Observation, Protocol,
    Reading, Wiring,
};
use serde::{Deserialize, Serialize};

pub(crate) use self::rows::Row;
use self::rows::{Numbers, Rows, Vectors};
use crate::coupling::Coupling;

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

/// The weights of each node's row, and where each link's ends are among them.
pub(crate) struct Terms {
    links: Links,
    weights: Vec<Vec<f64>>,
}

struct Links {
    wiring: Wiring,
    hearing: Hearing,
    /// By link: its place in its source's row, and in its target's.
    slots: Vec<[u32; 2]>,
}

/// The parts of a protocol that state its problem, whatever the method.
trait Problem: Send + Sync {
    fn components(&self) -> Vec<String>;
    fn anchors(&self) -> Vec<NodeId>;
    fn observation(&self) -> Observation;
    fn exact(&self) -> Answer;
    fn dynamics(&self, conditions: &Conditions<'_>, dynamics: &mut Dynamics<'_>);
    fn iterate(&self, x: &[f64]) -> Option<Vec<f64>>;
    fn normalize(&self, estimates: &mut [f64]);
    fn offset_groups(&self) -> Option<Vec<usize>>;
}

struct Stated<P>(P);

impl<P: Protocol> Problem for Stated<P> {
    fn components(&self) -> Vec<String> {
        self.0.components()
    }

    fn anchors(&self) -> Vec<NodeId> {
        self.0.anchors()
    }

    fn observation(&self) -> Observation {
        self.0.observation()
    }

    fn exact(&self) -> Answer {
        self.0.exact()
    }

    fn dynamics(&self, conditions: &Conditions<'_>, dynamics: &mut Dynamics<'_>) {
        self.0.dynamics(conditions, dynamics);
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

pub(crate) struct Memory<R = Numbers> {
    problem: Box<dyn Problem>,
    rows: R,
    links: Links,
    /// While every link carries a message now and then.
    limit: Answer,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Message<X> {
    Ask { slot: u32 },
    Tell { slot: u32, x: X },
    TellAndAsk { slot: u32, x: X, reply_slot: u32 },
}

impl Terms {
    /// `weight` is asked for each link as the starter sees it, or with [`Hearing::Both`] as each
    /// end does.
    pub fn new(wiring: &Wiring, hearing: Hearing, weight: impl Fn(Link) -> f64) -> Self {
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
        Self { links: Links { slots: slots.collect(), wiring: wiring.clone(), hearing }, weights }
    }
}

impl Memory {
    pub fn new(protocol: impl Protocol, rows: Vec<Row>, terms: Terms, limit: Answer) -> Self {
        let rows = Numbers { rows, weights: terms.weights };
        Self { problem: Box::new(Stated(protocol)), rows, links: terms.links, limit }
    }
}

impl Memory<Vectors> {
    /// From each component's rows and terms, of which there is at least one.
    pub fn of_vectors(
        protocol: impl Protocol,
        components: Vec<(Vec<Row>, Terms)>,
        coupling: Coupling,
        limit: Answer,
    ) -> Self {
        let split = |(rows, Terms { links, weights })| (Numbers { rows, weights }, links);
        let (components, mut links): (_, Vec<Links>) = components.into_iter().map(split).unzip();
        let rows = Vectors { components, coupling };
        Self { problem: Box::new(Stated(protocol)), rows, links: links.swap_remove(0), limit }
    }
}

impl<R: Rows> Protocol for Memory<R> {
    type Node = R::Node;
    type Message = Message<R::X>;

    fn init(&self, id: NodeId) -> R::Node {
        self.rows.init(id)
    }

    fn on_activation(
        &self,
        node: &mut R::Node,
        context: &mut Context<'_, Self::Message>,
        link: Link,
    ) {
        let [source, target] = self.links.slots[link.index()];
        let (own, theirs) = if link.is_reversed() { (target, source) } else { (source, target) };
        self.rows.recompute_if_deaf(node, link.node());
        let (peer, x) = (link.peer(), R::x(node));
        match self.links.hearing {
            _ if link.is_leak() => {}
            Hearing::Push if peer == link.node() => self.rows.hear(node, peer, theirs, x),
            _ if peer == link.node() => self.rows.hear(node, peer, own, x),
            Hearing::Push => context.send(peer, Message::Tell { slot: theirs, x }),
            Hearing::Pull => context.send(peer, Message::Ask { slot: own }),
            Hearing::Both => {
                context.send(peer, Message::TellAndAsk { slot: theirs, x, reply_slot: own })
            }
        }
    }

    fn on_message(
        &self,
        node: &mut R::Node,
        context: &mut Context<'_, Self::Message>,
        from: NodeId,
        message: Self::Message,
    ) {
        match message {
            Message::Ask { slot } => context.send(from, Message::Tell { slot, x: R::x(node) }),
            Message::Tell { slot, x } => self.rows.hear(node, context.id(), slot, x),
            Message::TellAndAsk { slot, x, reply_slot } => {
                context.meet();
                self.rows.hear(node, context.id(), slot, x);
                context.send(from, Message::Tell { slot: reply_slot, x: R::x(node) });
            }
        }
    }

    fn read(&self, node: &R::Node, _: Moment) -> Reading {
        R::read(node)
    }

    fn components(&self) -> Vec<String> {
        self.problem.components()
    }

    fn anchors(&self) -> Vec<NodeId> {
        self.problem.anchors()
    }

    fn observation(&self) -> Observation {
        self.problem.observation()
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.links.wiring.clone())
    }

    fn exact(&self) -> Answer {
        self.problem.exact()
    }

    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        let is_silent = |link: Link| match self.links.hearing {
            Hearing::Push => {
                conditions.rate(link) * conditions.arrival(link.node(), link.peer()) == 0.0
            }
            Hearing::Pull | Hearing::Both => {
                crate::balance::round_trip_rate(conditions, link) == 0.0
            }
        };
        if self.links.wiring.links().any(is_silent) {
            return Answer::unknown("some links never carry a value");
        }
        self.limit.clone()
    }

    fn nature(&self, _: &Conditions<'_>) -> Nature {
        Nature::SelfCorrecting
    }

    /// Those of plain gossip, whose slowest mode is about as slow.
    fn dynamics(&self, conditions: &Conditions<'_>, dynamics: &mut Dynamics<'_>) {
        self.problem.dynamics(conditions, dynamics);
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
