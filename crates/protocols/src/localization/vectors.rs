//! The exchange in any dimension. Each component is a problem of its own, with its own weights,
//! and they all travel in one message.

use ergonet_sim::{
    Answer, Conditions, Context, Dynamics, Link, Moment, Nature, NodeId, Protocol, Reading, Wiring,
};
use serde::{Deserialize, Serialize};

use super::least_squares::LeastSquares;
use crate::interleaving::{component, interleaved};
use crate::method::{Count, Smoothing, Value, raw};

pub(super) struct Positions {
    pub gamma: f64,
    pub smoothing: Smoothing,
    /// Of the components.
    pub names: Vec<String>,
    /// One for each component, all on the same links.
    pub problems: Vec<LeastSquares>,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Message {
    Request { link: u32, expected: Vec<f64> },
    Reply { delta: Vec<f64> },
}

impl Positions {
    /// Adds `sign`·δ to each component that is not held.
    fn add(&self, x: &mut [Value], context: &Context<'_, Message>, sign: f64, delta: &[f64]) {
        for ((x, delta), problem) in x.iter_mut().zip(delta).zip(&self.problems) {
            if problem.anchor(context.id()).is_none() {
                x.add(context.moment(), sign * delta);
            }
        }
        tracing::debug!(x = ?raw(x), "updated");
    }
}

impl Protocol for Positions {
    type Node = Vec<Value>;
    type Message = Message;

    fn init(&self, id: NodeId) -> Vec<Value> {
        let start = |problem: &LeastSquares| problem.anchor(id).unwrap_or(0.0);
        let value = |problem| Value::new(start(problem), self.smoothing, Count::of_each_link());
        self.problems.iter().map(value).collect()
    }

    fn on_start(&self, x: &mut Vec<Value>, context: &mut Context<'_, Message>) {
        x.iter_mut().for_each(|x| x.start(context.moment()));
    }

    fn on_activation(&self, x: &mut Vec<Value>, context: &mut Context<'_, Message>, link: Link) {
        x.iter_mut().for_each(|x| x.meet(link.index()));
        if link.peer() != link.node() {
            let expected = x.iter().zip(&self.problems);
            let expected = expected.map(|(x, problem)| x.get() - problem.b(link)).collect();
            context.send(link.peer(), Message::Request { link: link.index() as u32, expected });
        }
    }

    fn on_message(
        &self,
        x: &mut Vec<Value>,
        context: &mut Context<'_, Message>,
        from: NodeId,
        message: Message,
    ) {
        match message {
            Message::Request { link, expected } => {
                context.meet();
                let correct = |((expected, x), problem): ((f64, &mut Value), &LeastSquares)| {
                    x.meet(link as usize);
                    self.gamma * x.step(problem.weight(link as usize)) * (expected - x.get())
                };
                let delta: Vec<f64> =
                    expected.into_iter().zip(&mut *x).zip(&self.problems).map(correct).collect();
                self.add(x, context, 1.0, &delta);
                context.send(from, Message::Reply { delta });
            }
            Message::Reply { delta } => self.add(x, context, -1.0, &delta),
        }
    }

    fn read(&self, x: &Vec<Value>, moment: Moment) -> Reading {
        Reading::vector(x.iter().map(|x| x.read(moment)))
    }

    fn components(&self) -> Vec<String> {
        self.names.clone()
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.problems[0].wiring.clone())
    }

    fn exact(&self) -> Answer {
        Answer::vector(self.problems.iter().map(LeastSquares::exact))
    }

    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        let predict =
            |problem: &LeastSquares| problem.predict(conditions, self.gamma, self.smoothing);
        Answer::vector(self.problems.iter().map(predict))
    }

    fn nature(&self, conditions: &Conditions<'_>) -> Nature {
        let mut natures = self.problems.iter().map(|problem| problem.nature(conditions));
        natures.find(|nature| *nature == Nature::Conserving).unwrap_or(Nature::Forgetful)
    }

    fn dynamics(&self, conditions: &Conditions<'_>, dynamics: &mut Dynamics<'_>) {
        for (component, problem) in self.problems.iter().enumerate() {
            let place = |node: NodeId| node.index() * self.problems.len() + component;
            problem.describe(conditions, dynamics, self.gamma, self.smoothing, place);
        }
    }

    fn iterate(&self, x: &[f64]) -> Option<Vec<f64>> {
        let next = |(place, problem): (usize, &LeastSquares)| {
            problem.iterate(&component(x, place, self.problems.len()))
        };
        Some(interleaved(&self.problems.iter().enumerate().map(next).collect::<Vec<_>>()))
    }

    fn offset_groups(&self) -> Option<Vec<usize>> {
        let apart = |(place, problem): (usize, &LeastSquares)| {
            problem.groups().iter().map(|group| group * self.problems.len() + place).collect()
        };
        Some(interleaved(&self.problems.iter().enumerate().map(apart).collect::<Vec<_>>()))
    }

    fn anchors(&self) -> Vec<NodeId> {
        self.problems[0].anchor_list().map(|(node, _)| NodeId::new(node)).collect()
    }
}
