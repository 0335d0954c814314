//! One event of a stored trace.

use std::fmt;

use ergonet_results::{EventKind, TraceLine};

use super::wording;

/// One event of a [`Trace`](super::Trace). It displays as a line for people.
pub struct TraceEvent<'a> {
    pub(super) line: TraceLine<'a>,
    pub(super) stored: &'a str,
}

/// How [`Trace::split`](super::Trace::split) writes events.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum TraceStyle {
    /// As they display.
    Text,
    /// As they are stored.
    Json,
}

impl TraceEvent<'_> {
    /// When it happened, in simulated seconds.
    pub fn time(&self) -> f64 {
        self.line.t
    }

    /// Where it happened; empty for a fault of the network.
    pub fn node(&self) -> &str {
        &self.line.node
    }

    /// What happened.
    pub fn kind(&self) -> EventKind {
        self.line.event
    }

    /// The whole event, as the JSON object that is stored.
    pub fn json(&self) -> &str {
        self.stored
    }
}

impl fmt::Display for TraceEvent<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&wording::line(&self.line))
    }
}
