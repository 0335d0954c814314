//! Bounded confidence (Deffuant, Neau, Amblard and Weisbuch): averaging's exchange, between nodes
//! whose opinions are close enough already.

use ergonet_setup::{Allowed, Error, NodeValues, Setup, in_range};
use ergonet_sim::{
    Answer, AnyProtocol, Context, Link, Moment, NodeId, Observation, Protocol, Reading, Survey,
    Wiring,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::averaging::Message;

/// A cluster with less than this share of the nodes is a few left behind.
const MAJOR: f64 = 0.05;

/// Nodes with close opinions approach each other, and so form clusters.
#[derive(Deserialize, JsonSchema, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Parameters {
    /// Each node's opinion at the start.
    initial: NodeValues,
    /// The most by which two opinions may differ for them to move.
    confidence: f64,
    /// The share of their difference by which they approach each other; above 0, below 1.
    gamma: f64,
}

impl Default for Parameters {
    fn default() -> Self {
        Self { initial: NodeValues::uniform(0.0, 1.0), confidence: 0.2, gamma: 0.5 }
    }
}

/// Sets the protocol up.
pub fn new(parameters: Parameters, setup: &mut Setup<'_>) -> Result<AnyProtocol, Error> {
    Ok(Deffuant {
        confidence: in_range("protocol.confidence", parameters.confidence, 0.0..)?,
        gamma: in_range("protocol.gamma", parameters.gamma, Allowed::OPEN_UNIT)?,
        initial: setup.node_values("protocol.initial", &parameters.initial, ..)?,
        wiring: setup.undirected_wiring(None),
    }
    .into())
}

struct Deffuant {
    confidence: f64,
    gamma: f64,
    initial: Vec<f64>,
    wiring: Wiring,
}

impl Protocol for Deffuant {
    type Node = f64;
    type Message = Message;

    fn init(&self, id: NodeId) -> f64 {
        self.initial[id.index()]
    }

    fn on_activation(&self, x: &mut f64, context: &mut Context<'_, Message>, link: Link) {
        if link.peer() != link.node() {
            context.send(link.peer(), Message::Request { x: *x });
        }
    }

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
                if (theirs - *x).abs() <= self.confidence {
                    let delta = self.gamma * (theirs - *x);
                    *x += delta;
                    context.send(from, Message::Reply { delta });
                }
            }
            Message::Reply { delta } => *x -= delta,
        }
    }

    fn read(&self, x: &f64, _: Moment) -> Reading {
        Reading::new(*x)
    }

    /// A cluster is nodes that are joined by links on which they still listen to each other.
    fn survey(&self, network: &mut Survey<'_>) {
        let x = network.values();
        let listens = |link: &Link| {
            (x[link.node().index()] - x[link.peer().index()]).abs() <= self.confidence
        };
        let mut shares = vec![0.0; x.len()];
        self.wiring.components(listens).into_iter().for_each(|cluster| shares[cluster] += 1.0);
        shares.retain(|size| *size > 0.0);
        shares.iter_mut().for_each(|size| *size /= x.len() as f64);
        network.set("clusters", shares.len() as f64);
        network
            .set("major_clusters", shares.iter().filter(|share| **share >= MAJOR).count() as f64);
        network.set("largest_cluster", shares.into_iter().fold(0.0, f64::max));
    }

    fn observation(&self) -> Observation {
        Observation::default().with_close_readings().with_population()
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.wiring.clone())
    }

    fn exact(&self) -> Answer {
        Answer::unknown("the order of the meetings decides which clusters form")
    }
}
