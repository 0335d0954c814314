//! What goes into a node's mailbox.

use std::time::Instant;

use tokio::sync::mpsc;

use crate::engine::Spans;
use crate::host::{AnyMessage, Input, NodeState, Pending};
use crate::{Counts, Now, Time};

pub(super) enum Mail {
    Input {
        now: Now,
        input: Input<AnyMessage>,
    },
    /// `activations` is stamped on the way into the mailbox. Read later, it would depend on
    /// whether the node's own activation is next, and bias averages on the global clock.
    Message {
        message: InTransit,
        activations: u64,
    },
    /// What the node holds is due up to this time.
    Wake(Now),
    Read {
        now: Now,
        reply: mpsc::Sender<Report>,
    },
}

pub(super) struct InTransit {
    pub pending: Pending<AnyMessage>,
    pub sent: Time,
    pub really_sent: Instant,
}

/// A node's answer to being read.
pub(super) struct Report {
    pub node: NodeState,
    pub counts: Counts,
    pub delay: Spans,
    pub transit: Spans,
}
