//! Opinions on several topics, which a matrix C couples (Parsegov, Proskurnikov, Tempo and
//! Friedkin). When edge (i, j) fires, i asks j for x_j, and on the answer
//!
//! ```text
//! x_i ← x_i + λ_i·W_ij·(C·x_j − x_i) + (1 − λ_i)/d_i·(v_i − x_i)
//! ```
//!
//! That holds for the self-loop too, since C acts on a node's own opinions as well.

use ergonet_sim::{
    Answer, Conditions, Context, Dynamics, Link, Moment, Nature, NodeId, Protocol, Reading, Wiring,
};

use super::influence::Influence;
use crate::asking::{self, Heard, ask, describe, receive};
use crate::balance::{Balance, answer, round_trip_rate};
use crate::coupling::Coupling;
use crate::interleaving::interleaved;
use crate::method::{Count, Smoothing, Value, raw};

type Message = asking::Message<Vec<f64>>;

pub(super) struct Topics {
    pub smoothing: Smoothing,
    pub influence: Influence,
    pub names: Vec<String>,
    pub coupling: Coupling,
    /// By topic, and then by node.
    pub v: Vec<Vec<f64>>,
}

impl Topics {
    /// (1 − λ_i)/d_i.
    fn pull_of_prejudice(&self, i: NodeId) -> f64 {
        self.influence.stubbornness[i.index()] / self.influence.degrees[i.index()]
    }

    fn update(&self, x_i: &mut [Value], context: &Context<'_, Message>, heard: Heard<Vec<f64>>) {
        let (i, Heard { weight: lambda_w, x: x_j }) = (context.id(), heard);
        for (topic, x) in x_i.iter_mut().enumerate() {
            let change = lambda_w * (self.coupling.times(topic, &x_j) - x.get())
                + self.pull_of_prejudice(i) * (self.v[topic][i.index()] - x.get());
            x.add(context.moment(), x.step(change));
        }
        tracing::debug!(x = ?raw(x_i), heard = ?x_j, "updated");
    }

    fn limit(&self, rate: impl Fn(Link) -> f64) -> Answer {
        let (wiring, topics) = (&self.influence.wiring, self.names.len());
        let place = |node: NodeId, topic: usize| NodeId::new(node.index() * topics + topic);
        let mut balance = Balance::new(wiring.node_count() * topics);
        for (link, topic) in
            wiring.links().flat_map(|link| (0..topics).map(move |topic| (link, topic)))
        {
            let (i, own, pull) =
                (link.node(), place(link.node(), topic), rate(link) * link.value());
            balance.gain(own, -pull, own);
            for &(other, entry) in self.coupling.row(topic) {
                balance.gain(own, pull * entry, place(link.peer(), other));
            }
            balance.attract(own, rate(link) * self.pull_of_prejudice(i), self.v[topic][i.index()]);
        }
        answer(balance.solve())
    }
}

impl Protocol for Topics {
    type Node = Vec<Value>;
    type Message = Message;

    fn init(&self, id: NodeId) -> Vec<Value> {
        let d = self.influence.degrees[id.index()];
        self.v
            .iter()
            .map(|v| Value::new(v[id.index()], self.smoothing, Count::of_node(d)))
            .collect()
    }

    fn on_start(&self, x: &mut Vec<Value>, context: &mut Context<'_, Message>) {
        x.iter_mut().for_each(|x| x.start(context.moment()));
    }

    fn on_activation(&self, x: &mut Vec<Value>, context: &mut Context<'_, Message>, link: Link) {
        x.iter_mut().for_each(|x| x.meet(link.index()));
        if let Some(heard) = ask(context, link, raw(x)) {
            self.update(x, context, heard);
        }
    }

    fn on_message(
        &self,
        x: &mut Vec<Value>,
        context: &mut Context<'_, Message>,
        from: NodeId,
        message: Message,
    ) {
        if let Some(heard) = receive(context, from, message, raw(x)) {
            self.update(x, context, heard);
        }
    }

    fn read(&self, x: &Vec<Value>, moment: Moment) -> Reading {
        Reading::vector(x.iter().map(|x| x.read(moment)))
    }

    fn components(&self) -> Vec<String> {
        self.names.clone()
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.influence.wiring.clone())
    }

    /// x_i* = λ_i·Σ W_ij·C·x_j* + (1 − λ_i)·v_i.
    fn exact(&self) -> Answer {
        self.limit(|_| 1.0)
    }

    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        if conditions.is_ideal() {
            Answer::exact()
        } else {
            self.limit(|link| round_trip_rate(conditions, link))
        }
    }

    fn nature(&self, _: &Conditions<'_>) -> Nature {
        Nature::Forgetful
    }

    fn dynamics(&self, conditions: &Conditions<'_>, dynamics: &mut Dynamics<'_>) {
        let topics = self.names.len();
        let on_answer = |dynamics: &mut Dynamics<'_>, link: Link| {
            let (i, j) = (link.node().index(), link.peer().index());
            let (lambda_w, pull) = (link.value(), self.pull_of_prejudice(link.node()));
            for (topic, v) in self.v.iter().enumerate() {
                let heard = self.coupling.row(topic).iter();
                let heard = heard.map(|&(other, entry)| (j * topics + other, lambda_w * entry));
                let own = i * topics + topic;
                dynamics.change(own, pull * v[i], heard.chain([(own, -lambda_w - pull)]));
            }
        };
        describe(&self.influence.wiring, topics, self.smoothing, conditions, dynamics, on_answer);
    }

    fn iterate(&self, x: &[f64]) -> Option<Vec<f64>> {
        let next = |(topic, v): (usize, &Vec<f64>)| {
            let coupled = x.chunks(self.names.len()).map(|x_j| self.coupling.times(topic, x_j));
            self.influence.iterate(v, &coupled.collect::<Vec<_>>())
        };
        Some(interleaved(&self.v.iter().enumerate().map(next).collect::<Vec<_>>()))
    }
}
