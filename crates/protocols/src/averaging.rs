//! Gossip averaging: localization's exchange with b = 0. The raw values converge by themselves.

use ergonet_setup::{Allowed, Error, NodeValues, Setup, in_range};
use ergonet_sim::{
    Answer, AnyProtocol, Conditions, Context, Dynamics, Link, Moment, Nature, NodeId, Protocol,
    Reading, Wiring,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::balance::round_trip_rate;
use crate::exchange::{End, Exchange, gradient_step, leaks};
use crate::structure::group_means;

/// Each component's nodes agree on the mean of their initial values.
#[derive(Deserialize, JsonSchema, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Parameters {
    /// The share of their difference by which two nodes approach each other; above 0, below 1.
    gamma: f64,
    /// Each node's value at the start.
    initial: NodeValues,
}

impl Default for Parameters {
    fn default() -> Self {
        Self { gamma: 0.5, initial: NodeValues::uniform(0.0, 1.0) }
    }
}

/// Sets the protocol up.
pub fn new(parameters: Parameters, setup: &mut Setup<'_>) -> Result<AnyProtocol, Error> {
    Ok(Averaging {
        gamma: in_range("protocol.gamma", parameters.gamma, Allowed::OPEN_UNIT)?,
        initial: setup.node_values("protocol.initial", &parameters.initial, ..)?,
        wiring: setup.undirected_wiring(None),
    }
    .into())
}

struct Averaging {
    gamma: f64,
    initial: Vec<f64>,
    wiring: Wiring,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Message {
    Request { x: f64 },
    Reply { delta: f64 },
}

impl Protocol for Averaging {
    type Node = f64;
    type Message = Message;

    fn init(&self, id: NodeId) -> f64 {
        self.initial[id.index()]
    }

    #[inline]
    fn on_activation(&self, x: &mut f64, context: &mut Context<'_, Message>, link: Link) {
        if link.peer() != link.node() {
            context.send(link.peer(), Message::Request { x: *x });
        }
    }

    #[inline]
    fn on_message(
        &self,
        x: &mut f64,
        context: &mut Context<'_, Message>,
        from: NodeId,
        message: Message,
    ) {
        match message {
            Message::Request { x: theirs } => {
                context.meet();
                let delta = self.gamma * (theirs - *x);
                *x += delta;
                context.send(from, Message::Reply { delta });
            }
            Message::Reply { delta } => *x -= delta,
        }
        updated!(x = *x);
    }

    fn read(&self, x: &f64, _: Moment) -> Reading {
        Reading::new(*x)
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.wiring.clone())
    }

    fn exact(&self) -> Answer {
        Answer::values(group_means(&self.wiring.components(|_| true), &self.initial))
    }

    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        if conditions.is_ideal() {
            return Answer::exact();
        }
        if self.wiring.links().any(|link| leaks(conditions, link)) {
            return Answer::elsewhere(SUM_CHANGES);
        }
        let joins = |link: &Link| {
            round_trip_rate(conditions, *link) + round_trip_rate(conditions, link.reversed()) > 0.0
        };
        Answer::values(group_means(&self.wiring.components(joins), &self.initial))
    }

    fn nature(&self, _: &Conditions<'_>) -> Nature {
        Nature::Conserving
    }

    fn dynamics(&self, conditions: &Conditions<'_>, dynamics: &mut Dynamics<'_>) {
        let end = |node: NodeId| End { place: node.index(), is_held: false, samples: false };
        for link in self.wiring.links() {
            Exchange { link, gain: self.gamma, b: 0.0 }.describe(conditions, dynamics, end);
        }
    }

    fn iterate(&self, x: &[f64]) -> Option<Vec<f64>> {
        Some(gradient_step(&self.wiring, x, |_| (1.0, 0.0)))
    }
}

pub(crate) const SUM_CHANGES: &str =
    "each lost or repeated message changes the sum, so the nodes agree on a random value";
