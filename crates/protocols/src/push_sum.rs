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
use crate::naming::name_failures;
use crate::structure::{group_means, reachable};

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
    Ok(PushSum(Problem::new(&parameters, setup)?).into())
}

/// What push-sum and running sums have in common.
pub(crate) struct Problem {
    pub wiring: Wiring,
    pub initial: Vec<f64>,
}

impl Problem {
    pub fn new(parameters: &Parameters, setup: &mut Setup<'_>) -> Result<Self, Error> {
        let initial = setup.node_values("protocol.initial", &parameters.initial, ..)?;
        let problem = Self { wiring: setup.directed_wiring(None), initial };
        if let Some(nodes) = name_failures(setup, &problem.in_reach(|_| true)) {
            setup.warn(format!(
                "push-sum reaches the mean only if there is a path each way between any two nodes of a \
                 component, and {nodes} lack one to or from its first node; graph.directed = false mends this"
            ));
        }
        Ok(problem)
    }

    /// For each node, whether the links that `count` lead to and from the first node of its component.
    fn in_reach(&self, count: impl Fn(&Link) -> bool + Copy) -> Vec<bool> {
        let groups = self.wiring.components(|_| true);
        let mut unseen = vec![true; groups.len()];
        let firsts: Vec<bool> =
            groups.iter().map(|&group| std::mem::take(&mut unseen[group])).collect();
        let links = self.wiring.links().filter(count);
        let forwards = reachable(firsts.clone(), links.clone());
        let backwards = reachable(firsts, links.map(|link| link.reversed()));
        forwards.iter().zip(backwards).map(|(to, from)| *to && from).collect()
    }

    pub fn exact(&self) -> Answer {
        Answer::values(group_means(&self.wiring.components(|_| true), &self.initial))
    }

    /// What becomes of the values if the links that `count` do not join the nodes both ways.
    pub fn apart(&self, count: impl Fn(&Link) -> bool + Copy) -> Option<Answer> {
        let why = "some nodes have no path to others, so their values never mix";
        self.in_reach(count).contains(&false).then(|| Answer::elsewhere(why))
    }
}

struct PushSum(Problem);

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
        Mass { x: self.0.initial[id.index()], weight: 1.0 }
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
        Some(self.0.wiring.clone())
    }

    fn exact(&self) -> Answer {
        self.0.exact()
    }

    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        let fires = |link: &Link| conditions.rate(*link) > 0.0;
        let is_faulty = |link: Link| {
            let (i, j) = (link.node(), link.peer());
            conditions.arrival(i, j) < 1.0 || conditions.duplication(i, j) > 0.0
        };
        if let Some(apart) = self.0.apart(fires) {
            apart
        } else if self.0.wiring.links().filter(fires).any(is_faulty) {
            Answer::elsewhere(SUM_CHANGES)
        } else {
            Answer::exact()
        }
    }

    fn nature(&self, _: &Conditions<'_>) -> Nature {
        Nature::Conserving
    }
}
