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
    Answer, Conditions, Context, Dynamics, GlobalAverage, Link, Moment, Nature, NodeId, Protocol,
    Reading, Wiring,
};

use super::web::{Mass, Web, scale_to_one};
use crate::balance::Balance;
use crate::method::{Clock, RecentSteps, Smoothing, Warmup};

pub(super) struct GlobalClock {
    web: Web,
    warmup: Warmup,
    r: f64,
    /// ln(1 − r). r can be 10⁻⁹, where 1 − r has lost half its digits.
    log_decay: f64,
}

pub(super) struct Node {
    /// At step `k`.
    x: f64,
    k: u64,
    p: f64,
    average: Average,
}

enum Average {
    Whole(GlobalAverage),
    Recent(Box<RecentSteps>),
}

/// A node's value while nothing touches it: `x` at step `k`, on its way to `p`.
#[derive(Clone, Copy)]
struct Course {
    x: f64,
    k: u64,
    p: f64,
}

impl GlobalClock {
    pub fn new(web: Web, warmup: Warmup) -> Self {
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
        let course = Course { x: node.x, k: node.k, p: node.p };
        node.x = match &mut node.average {
            Average::Whole(average) => self.follow(course, average, moment),
            Average::Recent(average) => self.follow_recent(course, average, moment),
        };
        node.k = moment.activations();
    }

    /// Adds the course up to `moment` to the average, and gives the value there.
    #[inline]
    fn follow(
        &self,
        Course { x, k, p }: Course,
        average: &mut GlobalAverage,
        moment: Moment,
    ) -> f64 {
        let decay = self.decay(moment.activations() - k);
        average.catch_up(moment, |steps| {
            let geometric_series = (decay - self.decay(steps.start - k)) / self.r;
            (steps.end - steps.start) as f64 * p + (x - p) * geometric_series
        });
        x - (x - p) * decay
    }

    #[inline(never)]
    fn follow_recent(
        &self,
        Course { x, k, p }: Course,
        average: &mut RecentSteps,
        moment: Moment,
    ) -> f64 {
        average.catch_up(moment, |steps| {
            let geometric_series =
                (self.decay(steps.end - k) - self.decay(steps.start - k)) / self.r;
            (steps.end - steps.start) as f64 * p + (x - p) * geometric_series
        });
        x - (x - p) * self.decay(moment.activations() - k)
    }
}

impl Protocol for GlobalClock {
    type Node = Node;
    type Message = Mass;

    fn init(&self, id: NodeId) -> Node {
        let p = self.web.p[id.index()];
        let average = match self.warmup {
            Warmup::Samples(samples) => Average::Whole(GlobalAverage::new(samples)),
            Warmup::Auto => Average::Recent(Box::default()),
        };
        Node { x: p, k: 0, p, average }
    }

    fn on_start(&self, node: &mut Node, context: &mut Context<'_, Mass>) {
        match &mut node.average {
            Average::Whole(average) => average.start(context.moment()),
            Average::Recent(average) => average.start(context.moment()),
        }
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
        let course = Course { x: node.x, k: node.k, p: node.p };
        match node.average {
            Average::Whole(mut average) => {
                let x = self.follow(course, &mut average, moment);
                average.read(moment, x)
            }
            Average::Recent(ref average) => {
                let mut average = **average;
                let x = self.follow_recent(course, &mut average, moment);
                average.read(moment, x)
            }
        }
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

    fn nature(&self, _: &Conditions<'_>) -> Nature {
        Nature::Forgetful
    }

    fn dynamics(&self, conditions: &Conditions<'_>, dynamics: &mut Dynamics<'_>) {
        let Web { wiring, p, .. } = &self.web;
        let smoothing = Smoothing::Average { clock: Clock::Global, warmup: self.warmup };
        dynamics.estimate_by(smoothing.estimator(wiring, |link| conditions.rate(link)));
        self.web.describe(conditions, dynamics, 1.0 - self.r, |_, _, s| (0.0, -(1.0 - self.r) * s));
        let total_rate: f64 = wiring.links().map(|link| conditions.rate(link)).sum();
        for (i, p) in p.iter().enumerate() {
            dynamics.change(i, self.r * p, [(i, -self.r)]).steadily(total_rate);
        }
    }

    fn iterate(&self, x: &[f64]) -> Option<Vec<f64>> {
        Some(self.web.iterate(x))
    }

    fn normalize(&self, estimates: &mut [f64]) {
        scale_to_one(estimates);
    }
}
