//! Push-sum (Kempe, Dobra and Gehrke): averaging with one message an activation, along directed
//! edges. A node holds a sum and a weight, and sends half of each; its value is their ratio.

use ergonet_setup::{Error, NodeValues, Setup};
use ergonet_sim::{
    Answer, AnyProtocol, Conditions, Context, Link, Moment, Nature, NodeId, Protocol, Reading,
    Wiring,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::averaging::SUM_CHANGES;
use crate::structure::{group_means, name_failures, reachable};

/// Each component's nodes agree on the mean of their initial values.
#[derive(Deserialize, JsonSchema, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Parameters {
    /// Each node's value at the start.
    initial: NodeValues,
}

impl Default for Parameters {
    fn default() -> Self {
        Self { initial: NodeValues::uniform(0.0, 1.0) }
    }
}

/// Sets the protocol up.
pub fn new(parameters: Parameters, setup: &mut Setup<'_>) -> Result<AnyProtocol, Error> {
    let wiring = setup.directed_wiring(None);
    if let Some(nodes) = name_failures(setup, &in_reach(&wiring, |_| true)) {
        setup.warn(format!(
            "push-sum reaches the mean only if there is a path each way between any two nodes of a \
             component, and {nodes} lack one to or from its first node; graph.directed = false mends this"
        ));
    }
    let initial = setup.node_values("protocol.initial", &parameters.initial, ..)?;
    let exact = group_means(&wiring.components(|_| true), &initial);
    Ok(PushSum { wiring, initial, exact }.into())
}

/// For each node, whether the links that `count` lead to and from the first node of its component.
fn in_reach(wiring: &Wiring, count: impl Fn(&Link) -> bool + Copy) -> Vec<bool> {
    let groups = wiring.components(|_| true);
    let mut unseen = vec![true; groups.len()];
    let firsts: Vec<bool> =
        groups.iter().map(|&group| std::mem::take(&mut unseen[group])).collect();
    let forwards = reachable(firsts.clone(), wiring.links().filter(count));
    let backwards = reachable(firsts, wiring.links().filter(count).map(|link| link.reversed()));
    forwards.iter().zip(backwards).map(|(to, from)| *to && from).collect()
}

struct PushSum {
    wiring: Wiring,
    initial: Vec<f64>,
    exact: Vec<f64>,
}

/// A sum, kept as its ratio to the weight.
#[derive(Clone, Copy, Deserialize, Serialize)]
struct Mass {
    x: f64,
    weight: f64,
}

/// Loss drains the weights for ever, and they must not reach 0.
const LEAST_WEIGHT: f64 = 1e-200;
/// Duplicates swell them for ever, and two must still add up to a number.
const MOST_WEIGHT: f64 = f64::MAX / 2.0;

impl Protocol for PushSum {
    type Node = Mass;
    type Message = Mass;

    fn init(&self, id: NodeId) -> Mass {
        Mass { x: self.initial[id.index()], weight: 1.0 }
    }

    fn on_activation(&self, own: &mut Mass, context: &mut Context<'_, Mass>, link: Link) {
        if link.peer() != link.node() {
            own.weight = (own.weight / 2.0).max(LEAST_WEIGHT);
            context.send(link.peer(), *own);
        }
    }

    fn on_message(&self, own: &mut Mass, _: &mut Context<'_, Mass>, _: NodeId, half: Mass) {
        own.weight += half.weight;
        own.x += half.weight / own.weight * (half.x - own.x);
        own.weight = own.weight.min(MOST_WEIGHT);
        updated!(x = own.x, weight = own.weight);
    }

    fn read(&self, own: &Mass, _: Moment) -> Reading {
        Reading::new(own.x)
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.wiring.clone())
    }

    fn exact(&self) -> Answer {
        Answer::values(self.exact.clone())
    }

    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        let fires = |link: &Link| conditions.rate(*link) > 0.0;
        let is_faulty = |link: Link| {
            let (i, j) = (link.node(), link.peer());
            conditions.arrival(i, j) < 1.0 || conditions.duplication(i, j) > 0.0
        };
        if in_reach(&self.wiring, fires).contains(&false) {
            Answer::elsewhere("some nodes have no path to others, so their values never mix")
        } else if self.wiring.links().filter(fires).any(is_faulty) {
            Answer::elsewhere(SUM_CHANGES)
        } else {
            Answer::exact()
        }
    }

    fn nature(&self, _: &Conditions<'_>) -> Nature {
        Nature::Conserving
    }
}
