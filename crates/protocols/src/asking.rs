//! The exchange in which i asks j for x_j, and only i changes.

use ergonet_sim::{Context, Link, NodeId};
use serde::{Deserialize, Serialize};

/// The link's value travels with the question, so that the asker need not remember it.
#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Message {
    Ask { weight: f64 },
    Tell { weight: f64, x: f64 },
}

/// An answer: the link's value, and x_j.
pub(crate) struct Heard {
    pub weight: f64,
    pub x: f64,
}

/// Asks on `link`. On a self-loop the answer is at hand: `x`, the node's own value.
#[inline(always)]
pub(crate) fn ask(context: &mut Context<'_, Message>, link: Link, x: f64) -> Option<Heard> {
    let weight = link.value();
    if link.peer() == link.node() {
        return Some(Heard { weight, x });
    }
    context.send(link.peer(), Message::Ask { weight });
    None
}

/// Answers a question with `x`, or else gives the answer that has come.
#[inline(always)]
pub(crate) fn receive(
    context: &mut Context<'_, Message>,
    from: NodeId,
    message: Message,
    x: f64,
) -> Option<Heard> {
    match message {
        Message::Ask { weight } => {
            context.send(from, Message::Tell { weight, x });
            None
        }
        Message::Tell { weight, x } => Some(Heard { weight, x }),
    }
}
