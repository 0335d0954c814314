//! What both clocks share.

use ergonet_sim::{Answer, Conditions, Dynamics, Link, Wiring};
use serde::{Deserialize, Serialize};

use crate::balance::{Balance, answer};

#[derive(Clone, Deserialize, Serialize)]
pub(super) struct Mass {
    pub mass: f64,
}

/// The problem, which both clocks solve.
pub(super) struct Web {
    /// Each link's value is its share s.
    pub wiring: Wiring,
    pub m: f64,
    pub p: Vec<f64>,
}

impl Web {
    /// Where `x_i` returns to `p_i` at the rate `restart`, and the links move mass as `flow` adds
    /// to the balance.
    pub fn limit(&self, flow: impl Fn(&mut Balance, Link), restart: f64) -> Answer {
        let mut balance = Balance::new(self.p.len());
        self.wiring.links().for_each(|link| flow(&mut balance, link));
        for (i, p) in self.p.iter().enumerate() {
            balance.attract(ergonet_sim::NodeId::new(i), restart, *p);
        }
        answer(balance.solve().map(|mut x| {
            scale_to_one(&mut x);
            x
        }))
    }

    /// x = (1 − m)·A·x + m·p, scaled.
    pub fn exact(&self) -> Answer {
        let follow = |balance: &mut Balance, link: Link| {
            if !link.is_leak() {
                balance.gain(link.peer(), (1.0 - self.m) * link.value(), link.node());
            }
        };
        self.limit(follow, 1.0)
    }

    /// Each link from i carries `kept`·s·x_i. `at_sender` takes i and s, and gives the constant and
    /// the factor of x_i in what happens there.
    pub fn describe(
        &self,
        conditions: &Conditions<'_>,
        dynamics: &mut Dynamics<'_>,
        kept: f64,
        at_sender: impl Fn(&mut Dynamics<'_>, usize, f64) -> (f64, f64),
    ) {
        for link in self.wiring.links() {
            let (i, j, s) = (link.node().index(), link.peer().index(), link.value());
            let arrival =
                if link.is_leak() { 0.0 } else { conditions.arrival(link.node(), link.peer()) };
            for (chance, mass) in [(arrival, kept * s), (1.0 - arrival, 0.0)] {
                if chance == 0.0 {
                    continue;
                }
                let (constant, factor) = at_sender(dynamics, i, s);
                if i == j {
                    dynamics.change(i, constant, [(i, factor + mass)]);
                } else {
                    dynamics.change(i, constant, [(i, factor)]).change(j, 0.0, [(i, mass)]);
                }
                dynamics.at_rate(chance * conditions.rate(link));
            }
        }
    }

    /// The power iteration.
    pub fn iterate(&self, x: &[f64]) -> Vec<f64> {
        let (mut next, mut jumping) = (vec![0.0; x.len()], self.m);
        for link in self.wiring.links() {
            let target = if link.is_leak() { &mut jumping } else { &mut next[link.peer().index()] };
            *target += (1.0 - self.m) * link.value() * x[link.node().index()];
        }
        next.iter_mut().zip(&self.p).for_each(|(x, p)| *x += jumping * p);
        next
    }
}

pub(super) fn scale_to_one(values: &mut [f64]) {
    let total: f64 = values.iter().sum();
    if total > 0.0 {
        values.iter_mut().for_each(|value| *value /= total);
    }
}
