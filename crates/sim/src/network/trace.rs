//! What a run tells whoever watches it. Watching changes nothing.

use crate::{DropReason, LogLine, NodeId, Reading, Time};

/// Receives events, from any thread.
pub trait Tracer: Send + Sync {
    /// Adds an event's line to `out`, if it is one that is kept.
    fn render(&self, event: &TraceEvent<'_>, out: &mut Vec<u8>);

    /// Takes a line that it, or its like on another rank, has rendered.
    fn append(&self, line: &[u8]);

    /// Takes one event.
    fn record(&self, event: &TraceEvent<'_>) {
        let mut line = Vec::new();
        self.render(event, &mut line);
        if !line.is_empty() {
            self.append(&line);
        }
    }
}

/// Which of a run's two tracers.
#[derive(Clone, Copy, serde::Deserialize, serde::Serialize)]
pub(crate) enum Listener {
    Tracer,
    Logger,
}

/// Something that happened.
pub struct TraceEvent<'a> {
    /// When.
    pub time: Time,
    /// Where, with the node's κ; none for a fault of the network.
    pub place: Option<(NodeId, u64)>,
    /// The message or timer that the node was handling.
    pub cause: Option<u64>,
    /// What.
    pub what: What<'a>,
}

/// The kinds of event.
#[allow(missing_docs)]
pub enum What<'a> {
    Start,
    /// A node that is paused, has crashed or is overloaded misses its activations, and `missed` says why.
    Activate {
        peer: Option<NodeId>,
        missed: Option<&'static str>,
    },
    Send {
        peer: NodeId,
        id: u64,
        role: Option<Role>,
        message: Option<Content<'a>>,
    },
    Duplicate {
        peer: NodeId,
        id: u64,
    },
    Deliver {
        peer: NodeId,
        id: u64,
        role: Option<Role>,
        message: Option<Content<'a>>,
    },
    Drop {
        peer: NodeId,
        id: u64,
        reason: DropReason,
    },
    SetTimer {
        id: u64,
        due: Time,
    },
    /// It has a tag, or else a message.
    Timer {
        id: u64,
        tag: Option<u64>,
        message: Option<Content<'a>>,
    },
    Link {
        peer: NodeId,
        is_up: bool,
    },
    Broken {
        invariant: &'a str,
        detail: Option<&'a str>,
    },
    Fault {
        text: &'a str,
    },
    State {
        reading: Reading,
    },
    Log(&'a LogLine),
}

/// A protocol's message, whatever its type.
pub type Content<'a> = &'a dyn erased_serde::Serialize;

/// The part that a message plays in reliable delivery, unless it is a first attempt.
#[derive(Clone, Copy, Debug, Eq, PartialEq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// A later attempt.
    Resend,
    /// An acknowledgement.
    Ack,
    /// It arrived once before, so the protocol does not see it.
    Repeat,
}
