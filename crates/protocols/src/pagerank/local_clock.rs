//! PageRank with no clock. When (i, j) fires, that is a meeting of i only:
//!
//! ```text
//! i → j:  (1 − m)·s·x_i
//! at i:   x_i ← (1 − s)·x_i + s·m·p_i
//! at j:   x_j += the mass
//! ```

use ergonet_sim::{
    Answer, Conditions, Context, Dynamics, Link, Moment, Nature, NodeId, Protocol, Reading, Wiring,
};

use super::web::{Mass, Web, scale_to_one};
use crate::balance::Balance;
use crate::method::{Count, Smoothing, Value};
use crate::structure::sum_by_source;

pub(super) struct LocalClock {
    web: Web,
    smoothing: Smoothing,
    /// The links from each node.
    degrees: Vec<f64>,
}

pub(super) struct Node {
    x: Value,
    p: f64,
}

impl LocalClock {
    pub fn new(web: Web, smoothing: Smoothing) -> Self {
        Self { degrees: sum_by_source(&web.wiring, |_| 1.0), web, smoothing }
    }
}

impl Protocol for LocalClock {
    type Node = Node;
    type Message = Mass;

    fn init(&self, id: NodeId) -> Node {
        let p = self.web.p[id.index()];
        Node { x: Value::new(p, self.smoothing, Count::of_node(self.degrees[id.index()])), p }
    }

    #[inline]
    fn on_activation(&self, node: &mut Node, context: &mut Context<'_, Mass>, link: Link) {
        node.x.meet(link.index());
        let (s, m, x) = (node.x.step(link.value()), self.web.m, node.x.get());
        let mass = (1.0 - m) * s * x;
        node.x.add(context.moment(), s * (m * node.p - x));
        if link.peer() != link.node() {
            context.send(link.peer(), Mass { mass });
        } else if !link.is_leak() {
            node.x.add(context.moment(), mass);
        }
        updated!(x = node.x.get(), sent = mass);
    }

    #[inline]
    fn on_message(
        &self,
        node: &mut Node,
        context: &mut Context<'_, Mass>,
        _: NodeId,
        Mass { mass }: Mass,
    ) {
        node.x.add(context.moment(), mass);
        updated!(x = node.x.get(), received = mass);
    }

    fn read(&self, node: &Node, moment: Moment) -> Reading {
        node.x.read(moment)
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.web.wiring.clone())
    }

    fn exact(&self) -> Answer {
        self.web.exact()
    }

    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        if conditions.is_ideal() {
            return Answer::exact();
        }
        let Web { wiring, m, p } = &self.web;
        let rates = sum_by_source(wiring, |link| conditions.rate(link));
        let flow = |balance: &mut Balance, link: Link| {
            let (i, j) = (link.node(), link.peer());
            let gain = self.smoothing.late_gain(rates[i.index()] / self.degrees[i.index()]);
            let rate = conditions.rate(link) * gain * link.value();
            balance.attract(i, rate, m * p[i.index()]);
            if !link.is_leak() {
                balance.gain(j, conditions.arrival(i, j) * rate * (1.0 - m), i);
            }
        };
        self.web.limit(flow, 0.0)
    }

    fn nature(&self, _: &Conditions<'_>) -> Nature {
        Nature::Forgetful
    }

    fn dynamics(&self, conditions: &Conditions<'_>, dynamics: &mut Dynamics<'_>) {
        let Web { wiring, m, p } = &self.web;
        dynamics.estimate_by(self.smoothing.estimator(wiring, |link| conditions.rate(link)));
        self.web.describe(conditions, dynamics, 1.0 - m, |dynamics, i, s| {
            if self.smoothing.samples_at_meetings() {
                dynamics.meet(i);
            }
            (s * m * p[i], -s)
        });
    }

    fn iterate(&self, x: &[f64]) -> Option<Vec<f64>> {
        Some(self.web.iterate(x))
    }

    fn normalize(&self, estimates: &mut [f64]) {
        scale_to_one(estimates);
    }
}
