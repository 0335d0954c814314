//! What a node is handling, and when.

use crate::{NodeId, Now, Scenario};

/// Which node is handling an event, when, and because of what.
#[derive(Clone, Copy)]
pub(crate) struct At {
    pub node: NodeId,
    pub now: Now,
    /// The message or timer that is being handled.
    pub cause: Option<u64>,
}

impl At {
    #[inline(always)]
    pub fn new(node: NodeId, now: Now) -> Self {
        Self { node, now, cause: None }
    }
}

/// What a node was handling, to name if it panics.
#[derive(Clone, Copy)]
pub(crate) enum Occasion {
    Start,
    Activation(NodeId),
    Message { number: u64, from: NodeId },
    Timer { number: u64, tag: Option<u64> },
    Link(NodeId),
    Other,
}

impl Occasion {
    /// The number of the message or timer.
    pub fn cause(self) -> Option<u64> {
        match self {
            Self::Message { number, .. } | Self::Timer { number, .. } => Some(number),
            _ => None,
        }
    }

    #[cold]
    pub fn describe(self, scenario: &Scenario) -> String {
        let name = |node| ergonet_text::listed([scenario.name(node)]);
        match self {
            Self::Start => "its start".to_owned(),
            Self::Activation(peer) => format!("an activation of its link to {}", name(peer)),
            Self::Message { number, from } => format!("message {number} from {}", name(from)),
            Self::Timer { tag: Some(tag), .. } => format!("its timer with tag {tag}"),
            Self::Timer { number, .. } => format!("its timer {number}"),
            Self::Link(peer) => format!("a change of its link to {}", name(peer)),
            Self::Other => "a resend, or its return from a fault".to_owned(),
        }
    }
}
