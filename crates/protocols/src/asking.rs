//! The exchange in which i asks j for x_j, and only i changes.

use ergonet_sim::{Context, Link, NodeId};
use serde::{Deserialize, Serialize};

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
