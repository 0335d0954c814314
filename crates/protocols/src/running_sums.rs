//! Running sums (Hadjicostis, Vaidya and Domínguez-García): push-sum in which a link carries all
//! that was ever sent on it, and the receiver adds what is new. So any message makes up for the lost.

use std::num::Wrapping;
use std::ops::{Add, Sub};

use ergonet_setup::{Error, Setup};
use ergonet_sim::{
    Answer, AnyProtocol, Conditions, Context, Link, Moment, Nature, NodeId, Protocol, Reading,
    Wiring,
};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::push_sum::{Parameters, Problem};

/// Sets the protocol up.
pub fn new(parameters: Parameters, setup: &mut Setup<'_>) -> Result<AnyProtocol, Error> {
    let problem = Problem::new(&parameters, setup)?;
    let largest = problem.initial.iter().fold(f64::MIN_POSITIVE, |most, x| x.abs().max(most));
    Ok(RunningSums { scale: libm::exp2(libm::ilogb(largest).into()), problem }.into())
}

struct RunningSums {
    problem: Problem,
    /// The values' order of magnitude.
    scale: f64,
}

/// A sum and a weight. Totals grow for ever, so they are whole numbers, whose differences stay exact.
#[derive(Clone, Copy, Default, Deserialize, Serialize)]
struct Mass {
    sum: Wrapping<i128>,
    weight: Wrapping<i128>,
}

/// A weight of 1.
const UNIT: i128 = 1 << 90;
/// A node that hears nothing for long stops halving here, so that its ratio keeps all its digits.
const LEAST_WEIGHT: i128 = 1 << 56;

#[derive(Default)]
struct Node {
    own: Mass,
    sent: FxHashMap<NodeId, Mass>,
    seen: FxHashMap<NodeId, Mass>,
}

impl Protocol for RunningSums {
    type Node = Node;
    type Message = Mass;

    fn init(&self, id: NodeId) -> Node {
        let sum = self.problem.initial[id.index()] / self.scale * UNIT as f64;
        Node { own: Mass { sum: Wrapping(sum as i128), weight: Wrapping(UNIT) }, ..Node::default() }
    }

    fn on_activation(&self, node: &mut Node, context: &mut Context<'_, Mass>, link: Link) {
        if link.peer() == link.node() {
            return;
        }
        let total = node.sent.entry(link.peer()).or_default();
        if node.own.weight.0 > LEAST_WEIGHT {
            let half = Mass { sum: node.own.sum >> 1, weight: node.own.weight >> 1 };
            (node.own, *total) = (node.own - half, *total + half);
        }
        context.send(link.peer(), *total);
    }

    fn on_message(&self, node: &mut Node, _: &mut Context<'_, Mass>, from: NodeId, total: Mass) {
        let seen = node.seen.entry(from).or_default();
        // A total that is older than one already seen has less weight.
        if (total - *seen).weight.0 > 0 {
            (node.own, *seen) = (node.own + (total - *seen), total);
        }
    }

    fn read(&self, node: &Node, _: Moment) -> Reading {
        Reading::new(node.own.sum.0 as f64 / node.own.weight.0 as f64 * self.scale)
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.problem.wiring.clone())
    }

    fn exact(&self) -> Answer {
        self.problem.exact()
    }

    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        let arrives = |link: &Link| conditions.arrival(link.node(), link.peer()) > 0.0;
        let fires = |link: &Link| conditions.rate(*link) > 0.0;
        if let Some(apart) = self.problem.apart(|link| fires(link) && arrives(link)) {
            apart
        } else if self.problem.wiring.links().any(|link| fires(&link) && !arrives(&link)) {
            Answer::unknown("a link that never carries anything keeps what is sent on it")
        } else {
            Answer::exact()
        }
    }

    /// Even a node that loses its state does no harm. It takes in its neighbours' totals anew, and
    /// they ignore its own until those have passed the old ones.
    fn nature(&self, _: &Conditions<'_>) -> Nature {
        Nature::SelfCorrecting
    }
}

impl Add for Mass {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { sum: self.sum + other.sum, weight: self.weight + other.weight }
    }
}

impl Sub for Mass {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { sum: self.sum - other.sum, weight: self.weight - other.weight }
    }
}
