//! The exchange in which i asks j for x_j, and only i changes.

use ergonet_sim::{Conditions, Context, Dynamics, Link, NodeId, Wiring};
use serde::{Deserialize, Serialize};

use crate::balance::round_trip_rate;
use crate::method::Smoothing;

/// The link's value travels with the question, so that the asker need not remember it.
#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Message<X = f64> {
    Ask { weight: f64 },
    Tell { weight: f64, x: X },
}

/// An answer: the link's value, and x_j.
pub(crate) struct Heard<X = f64> {
    pub weight: f64,
    pub x: X,
}

/// Asks on `link`. On a self-loop the answer is at hand: `x`, the node's own value.
#[inline(always)]
pub(crate) fn ask<X>(context: &mut Context<'_, Message<X>>, link: Link, x: X) -> Option<Heard<X>> {
    let weight = link.value();
    if link.peer() == link.node() {
        return Some(Heard { weight, x });
    }
    context.send(link.peer(), Message::Ask { weight });
    None
}

/// Answers a question with `x`, or else gives the answer that has come.
#[inline(always)]
pub(crate) fn receive<X>(
    context: &mut Context<'_, Message<X>>,
    from: NodeId,
    message: Message<X>,
    x: X,
) -> Option<Heard<X>> {
    match message {
        Message::Ask { weight } => {
            context.send(from, Message::Tell { weight, x });
            None
        }
        Message::Tell { weight, x } => Some(Heard { weight, x }),
    }
}

/// The events of a protocol whose values have `width` numbers. `on_answer` states its changes.
pub(crate) fn describe(
    wiring: &Wiring,
    width: usize,
    smoothing: Smoothing,
    conditions: &Conditions<'_>,
    dynamics: &mut Dynamics<'_>,
    on_answer: impl Fn(&mut Dynamics<'_>, Link),
) {
    dynamics.estimate_by(smoothing.estimator(wiring, |link| conditions.rate(link)));
    let sampled = if smoothing.samples_at_meetings() { width } else { 0 };
    for link in wiring.links() {
        let meet = |dynamics: &mut Dynamics<'_>, rate: f64| {
            for component in 0..sampled {
                dynamics.meet(link.node().index() * width + component);
            }
            dynamics.at_rate(rate);
        };
        let answered = round_trip_rate(conditions, link);
        on_answer(dynamics, link);
        meet(dynamics, answered);
        meet(dynamics, conditions.rate(link) - answered);
    }
}
