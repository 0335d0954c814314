//! When edge (i, j) fires, i asks j for x_j, and on the answer
//!
//! ```text
//! x_i ← h_i·((1 − Γ_ij)·x_i + Γ_ij·x_j) + (1 − h_i)·v_i
//!     = x_i + λ_i·W_ij·(x_j − x_i) + (1 − λ_i)/d_i·(v_i − x_i)
//! ```
//!
//! since h_i = 1 − (1 − λ_i)/d_i and Γ_ij = λ_i·W_ij/h_i. The second form is used: it loses no
//! digits when 1 − h_i is tiny.

use ergonet_sim::{
    Answer, Conditions, Context, Dynamics, Link, Moment, Nature, NodeId, Observation, Protocol,
    Reading, Wiring,
};

use super::influence::Influence;
use crate::asking::{Heard, Message, ask, describe, receive};
use crate::method::{Count, Smoothing, Value};

pub(super) struct Opinions {
    pub smoothing: Smoothing,
    pub influence: Influence,
    pub v: Vec<f64>,
}

pub(super) struct Node {
    x: Value,
    v: f64,
    one_minus_h: f64,
}

impl Node {
    #[inline]
    fn update(&mut self, moment: Moment, Heard { weight: lambda_w, x: x_j }: Heard) {
        let x_i = self.x.get();
        let change = lambda_w * (x_j - x_i) + self.one_minus_h * (self.v - x_i);
        self.x.add(moment, self.x.step(change));
        updated!(x = self.x.get(), heard = x_j);
    }
}

impl Protocol for Opinions {
    type Node = Node;
    type Message = Message;

    fn init(&self, id: NodeId) -> Node {
        let (v, d) = (self.v[id.index()], self.influence.degrees[id.index()]);
        let x = Value::new(v, self.smoothing, Count::of_node(d));
        Node { x, v, one_minus_h: self.influence.one_minus_h(id) }
    }

    fn on_start(&self, i: &mut Node, context: &mut Context<'_, Message>) {
        i.x.start(context.moment());
    }

    #[inline(always)]
    fn on_activation(&self, i: &mut Node, context: &mut Context<'_, Message>, link: Link) {
        i.x.meet(link.index());
        if let Some(heard) = ask(context, link, i.x.get()) {
            i.update(context.moment(), heard);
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
        if let Some(heard) = receive(context, from, message, node.x.get()) {
            node.update(context.moment(), heard);
        }
    }

    fn read(&self, node: &Node, moment: Moment) -> Reading {
        node.x.read(moment)
    }

    fn observation(&self) -> Observation {
        Observation::default().with_population()
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.influence.wiring.clone())
    }

    fn exact(&self) -> Answer {
        self.influence.exact(&self.v)
    }

    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        self.influence.predict(&self.v, conditions)
    }

    fn nature(&self, _: &Conditions<'_>) -> Nature {
        Nature::Forgetful
    }

    fn dynamics(&self, conditions: &Conditions<'_>, dynamics: &mut Dynamics<'_>) {
        let on_answer = |dynamics: &mut Dynamics<'_>, link: Link| {
            let (i, j) = (link.node().index(), link.peer().index());
            let (lambda_w, pull) = (link.value(), self.influence.one_minus_h(link.node()));
            dynamics.change(i, pull * self.v[i], [(j, lambda_w), (i, -lambda_w - pull)]);
        };
        describe(&self.influence.wiring, 1, self.smoothing, conditions, dynamics, on_answer);
    }

    fn iterate(&self, x: &[f64]) -> Option<Vec<f64>> {
        Some(self.influence.iterate(&self.v, x))
    }
}
