//! Messages and bytes, by kind.

use std::collections::BTreeMap;

/// The part that a message plays.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Part {
    /// What the protocol sent, of this kind.
    Own(&'static str),
    /// Reliable delivery's later attempt at a message of this kind.
    Resend(&'static str),
    /// Reliable delivery's acknowledgement.
    Acknowledgement,
    /// The live engine has lost it, and its kind with it.
    Unknown,
}

/// What became of some messages.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[allow(missing_docs)]
pub struct Flow {
    pub sent: u64,
    pub delivered: u64,
    pub dropped: u64,
    pub duplicated: u64,
    /// Of those sent, headers included.
    pub bytes: u64,
}

/// The flow of each part, the protocol's own first.
#[derive(Clone, Debug, Default)]
pub struct Traffic(pub BTreeMap<Part, Flow>);

impl Traffic {
    /// The metric that counts each node's messages out.
    pub(super) const SENT: &str = "traffic.sent";
    /// The one that counts its messages in.
    pub(super) const RECEIVED: &str = "traffic.received";
    /// The one that counts its bytes out.
    pub(super) const BYTES: &str = "traffic.bytes";

    pub(super) fn add(&mut self, part: Part, more: Flow) {
        let flow = self.0.entry(part).or_default();
        flow.sent += more.sent;
        flow.delivered += more.delivered;
        flow.dropped += more.dropped;
        flow.duplicated += more.duplicated;
        flow.bytes += more.bytes;
    }
}
