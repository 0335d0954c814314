//! Decentralized least squares: each node has some rows of a table, and all learn the fit of the
//! whole. A meeting is averaging's exchange on the weights, and then a gradient step at each end.

mod data;
mod parameters;
mod rows;

use ergonet_setup::{Allowed, Error, Setup, in_range};
use ergonet_sim::{
    Answer, AnyProtocol, Conditions, Context, Link, Moment, Nature, NodeId, Protocol, Reading,
    Survey, Wiring,
};
use serde::{Deserialize, Serialize};

use self::data::Data;
use self::parameters::Method;
pub use self::parameters::Parameters;
use crate::exchange::leaks;

/// The usual step, times the greatest curvature of any node's loss.
const SAFE_STEP: f64 = 0.25;

/// Sets the protocol up.
pub fn new(parameters: Parameters, setup: &mut Setup<'_>) -> Result<AnyProtocol, Error> {
    let gamma = in_range("protocol.gamma", parameters.gamma, Allowed::OPEN_UNIT)?;
    let (data, method) = (Data::new(&parameters, setup)?, parameters.method);
    // Plain steps stall the further from the fit, the larger they are.
    let usual =
        SAFE_STEP / data.greatest_curvature() / if method == Method::Sgd { 4.0 } else { 1.0 };
    let step = in_range("protocol.step", parameters.step.unwrap_or(usual), Allowed::POSITIVE)?;
    setup.fill_in("protocol.step", step)?;
    let wiring = setup.undirected_wiring(None);
    let mut degrees = vec![0.0; setup.node_count()];
    for link in wiring.links().filter(|link| link.node() != link.peer()) {
        [link.node(), link.peer()].iter().for_each(|end| degrees[end.index()] += 1.0);
    }
    // With plain steps, the rows of a node that meets more often would count more.
    let least =
        degrees.iter().copied().filter(|degree| *degree > 0.0).fold(f64::INFINITY, f64::min);
    let own_step =
        |degree: f64| if method == Method::Sgd { step * (least / degree).min(1.0) } else { step };
    let steps = degrees.into_iter().map(own_step).collect();
    Ok(Regression { data, method, steps, gamma, wiring }.into())
}

struct Regression {
    data: Data,
    method: Method,
    steps: Vec<f64>,
    gamma: f64,
    wiring: Wiring,
}

struct Node {
    /// What goes through the exchange: the weights, and after them the tracked gradient if any.
    shared: Vec<f64>,
    /// That of its own rows, at its last step.
    gradient: Vec<f64>,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
enum Message {
    Request(Vec<f64>),
    Reply(Vec<f64>),
}

impl Regression {
    fn step(&self, id: NodeId, Node { shared, gradient }: &mut Node) {
        let (weights, tracked) = shared.split_at_mut(gradient.len());
        if self.method == Method::Sgd {
            *gradient = self.data.gradient(id, weights);
        }
        let direction = if self.method == Method::Sgd { &*gradient } else { &*tracked };
        for (weight, slope) in weights.iter_mut().zip(direction) {
            *weight -= self.steps[id.index()] * slope;
        }
        if self.method == Method::GradientTracking {
            let old = std::mem::replace(gradient, self.data.gradient(id, weights));
            (0..old.len()).for_each(|k| tracked[k] += gradient[k] - old[k]);
        }
    }
}

impl Protocol for Regression {
    type Node = Node;
    type Message = Message;

    fn init(&self, id: NodeId) -> Node {
        let mut shared = vec![0.0; self.data.names.len()];
        let gradient = self.data.gradient(id, &shared);
        if self.method == Method::GradientTracking {
            shared.extend(&gradient);
        }
        Node { shared, gradient }
    }

    fn on_activation(&self, node: &mut Node, context: &mut Context<'_, Message>, link: Link) {
        if link.peer() != link.node() {
            context.send(link.peer(), Message::Request(node.shared.clone()));
        }
    }

    fn on_message(
        &self,
        node: &mut Node,
        context: &mut Context<'_, Message>,
        from: NodeId,
        message: Message,
    ) {
        match message {
            Message::Request(mut theirs) => {
                context.meet();
                for (own, delta) in node.shared.iter_mut().zip(&mut theirs) {
                    *delta = self.gamma * (*delta - *own);
                    *own += *delta;
                }
                context.send(from, Message::Reply(theirs));
            }
            Message::Reply(deltas) => {
                node.shared.iter_mut().zip(deltas).for_each(|(own, delta)| *own -= delta)
            }
        }
        self.step(context.id(), node);
    }

    fn read(&self, node: &Node, _: Moment) -> Reading {
        Reading::vector(self.data.in_own_units(&node.shared).into_iter().map(Reading::new))
    }

    fn components(&self) -> Vec<String> {
        self.data.names.clone()
    }

    fn survey(&self, network: &mut Survey<'_>) {
        let (loss, disagreement) = self.data.loss_and_disagreement(network.values());
        network.set("loss", loss);
        network.set("disagreement", disagreement);
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.wiring.clone())
    }

    fn exact(&self) -> Answer {
        Answer::values(self.data.in_own_units(&self.data.fit).repeat(self.steps.len()))
    }

    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        let joins = |link: &Link| {
            conditions.rate(*link) * conditions.arrival(link.node(), link.peer()) > 0.0
        };
        if self.wiring.components(joins).into_iter().any(|component| component > 0) {
            Answer::elsewhere("the graph is in several parts, and each sees only its own rows")
        } else if self.method == Method::Sgd {
            Answer::elsewhere(
                "plain steps stall short of the fit, since each pulls a node towards its own rows; \
                 protocol.method = \"gradient-tracking\" gets all the way",
            )
        } else if self.wiring.links().any(|link| leaks(conditions, link)) {
            Answer::elsewhere(
                "each lost or repeated message changes the gradient that the nodes track",
            )
        } else {
            Answer::exact()
        }
    }

    fn nature(&self, _: &Conditions<'_>) -> Nature {
        if self.method == Method::Sgd { Nature::Forgetful } else { Nature::Conserving }
    }
}
