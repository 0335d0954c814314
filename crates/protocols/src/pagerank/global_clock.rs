//! The paper's PageRank, with r = m/(m − |E|m + |E|). When (i, j) fires:
//!
//! ```text
//! i → j:      (1 − r)·s·x_i
//! everywhere: x ← (1 − r)·x + r·p
//! at i:       x_i −= what it sent
//! at j:       x_j += it, when it arrives
//! ```
//!
//! A node does its share of "everywhere" only when it is touched or read, in closed form.

use ergonet_sim::{
    Answer, Conditions, Context, GlobalAverage, Link, Moment, NodeId, Protocol, Reading, Wiring,
};

use super::{Mass, Web, scale_to_one};
use crate::balance::Balance;

pub(super) struct GlobalClock {
    web: Web,
    warmup: u64,
    r: f64,
    /// ln(1 − r). r can be 10⁻⁹, where 1 − r has lost half its digits.
    log_decay: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Node {
    /// At step `k`.
    x: f64,
    k: u64,
    p: f64,
    average: GlobalAverage,
}

impl GlobalClock {
    pub fn new(web: Web, warmup: u64) -> Self {
        let (m, links) = (web.m, web.wiring.len() as f64);
        let r = m / (m + links * (1.0 - m));
        Self { web, warmup, r, log_decay: libm::log1p(-r) }
    }

    /// 1 − (1 − r)^steps: the share of x − p that so many untouched steps take away.
    #[inline]
    fn decay(&self, steps: u64) -> f64 {
        if steps == 0 { 0.0 } else { -libm::expm1(steps as f64 * self.log_decay) }
    }

    #[inline]
    fn catch_up(&self, node: &mut Node, moment: Moment) {
        let Node { x, k, p, .. } = *node;
        let decay = self.decay(moment.activations() - k);
        node.average.catch_up(moment, |steps| {
            let geometric_series = (decay - self.decay(steps.start - k)) / self.r;
            (steps.end - steps.start) as f64 * p + (x - p) * geometric_series
        });
        (node.x, node.k) = (x - (x - p) * decay, moment.activations());
    }
}

impl Protocol for GlobalClock {
    type Node = Node;
    type Message = Mass;

    fn init(&self, id: NodeId) -> Node {
        let p = self.web.p[id.index()];
        Node { x: p, k: 0, p, average: GlobalAverage::new(self.warmup) }
    }

    fn on_start(&self, node: &mut Node, context: &mut Context<'_, Mass>) {
        node.average.start(context.moment());
    }

    #[inline]
    fn on_activation(&self, node: &mut Node, context: &mut Context<'_, Mass>, link: Link) {
        self.catch_up(node, context.moment());
        // x − r·p is 1 − r times the value before this step.
        let mass = link.value() * (node.x - self.r * node.p);
        if link.peer() != link.node() {
            node.x -= mass;
            context.send(link.peer(), Mass { mass });
        } else if link.is_leak() {
            node.x -= mass;
        }
        updated!(x = node.x, sent = mass);
    }

    #[inline]
    fn on_message(
        &self,
        node: &mut Node,
        context: &mut Context<'_, Mass>,
        _: NodeId,
        Mass { mass }: Mass,
    ) {
        self.catch_up(node, context.moment());
        node.x += mass;
        updated!(x = node.x, received = mass);
    }

    fn read(&self, node: &Node, moment: Moment) -> Reading {
        let mut now = *node;
        self.catch_up(&mut now, moment);
        now.average.read(moment, now.x)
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
        let flow = |balance: &mut Balance, link: Link| {
            let (i, j) = (link.node(), link.peer());
            let sent = conditions.rate(link) * (1.0 - self.r) * link.value();
            balance.gain(i, -sent, i);
            if !link.is_leak() {
                balance.gain(j, conditions.arrival(i, j) * sent, i);
            }
        };
        let total_rate: f64 = self.web.wiring.links().map(|link| conditions.rate(link)).sum();
        self.web.limit(flow, self.r * total_rate)
    }

    fn iterate(&self, x: &[f64]) -> Option<Vec<f64>> {
        Some(self.web.iterate(x))
    }

    fn normalize(&self, estimates: &mut [f64]) {
        scale_to_one(estimates);
    }
}
