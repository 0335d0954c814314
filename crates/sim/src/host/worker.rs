//! What a thread needs to run nodes.

use super::{Input, Payload};
use crate::context::Action;
use crate::measure::Meters;
use crate::{Counts, NodeId, Scenario};

/// The state that lasts from one event to the next, and belongs to no node.
pub(crate) struct Worker<M, O: ?Sized> {
    /// What the handler has asked for, beyond its first request.
    pub(super) actions: Vec<Action<M>>,
    pub counts: Counts,
    pub meters: Meters,
    /// Who is handling what.
    pub node: NodeId,
    pub occasion: Occasion,
    pub outbox: O,
}

impl<M, O> Worker<M, O> {
    pub fn new(outbox: O, meters: Meters) -> Self {
        Self {
            actions: Vec::new(),
            counts: Counts::default(),
            meters,
            node: NodeId(0),
            occasion: Occasion::Start,
            outbox,
        }
    }
}

/// What a node was handling, to name if it panics.
#[derive(Clone, Copy)]
pub(crate) enum Occasion {
    Start,
    Activation(NodeId),
    Message { number: u64, from: NodeId },
    Timer(u64),
    Other,
}

impl Occasion {
    pub fn of<M>(input: &Input<M>) -> Self {
        match *input {
            Input::Start => Self::Start,
            Input::Activation(link) => Self::Activation(link.peer()),
            Input::Due(number, Payload::Message { from, .. }) => Self::Message { number, from },
            Input::Due(_, Payload::Timer { tag, .. }) => Self::Timer(tag),
            _ => Self::Other,
        }
    }

    #[cold]
    pub fn describe(self, scenario: &Scenario) -> String {
        let name = |node| ergonet_text::listed([scenario.name(node)]);
        match self {
            Self::Start => "its start".to_owned(),
            Self::Activation(peer) => format!("an activation of its link to {}", name(peer)),
            Self::Message { number, from } => format!("message {number} from {}", name(from)),
            Self::Timer(tag) => format!("its timer with tag {tag}"),
            Self::Other => "a resend, or its return from a fault".to_owned(),
        }
    }
}
