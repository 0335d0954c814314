//! What goes into a host and what comes out.

use serde::{Deserialize, Serialize};

use crate::{DropReason, Link, NodeId, Time};

/// Something for a node to handle.
pub(crate) enum Input<M> {
    Start,
    Activation(Link),
    /// A parcel that is due, with its number.
    Parcel(u64, Parcel<M>),
    /// The live engine has lost a message that this node sent.
    Lost {
        id: u64,
        peer: NodeId,
        reason: DropReason,
    },
    /// This fault was added while the run was under way.
    Fault(usize),
}

/// Something that a node has arranged for later, at another node or at itself.
pub(crate) enum Parcel<M> {
    Message {
        from: NodeId,
        body: Body<M>,
    },
    /// It rings only in the life of the node in which it was set.
    Timer {
        tag: u64,
        life: u32,
    },
    Resend {
        peer: NodeId,
        sequence: u64,
    },
    Fault {
        index: usize,
        phase: Phase,
    },
}

impl<M> Parcel<M> {
    /// The other node that it concerns.
    pub fn peer(&self) -> Option<NodeId> {
        match self {
            Self::Resend { peer, .. } => Some(*peer),
            _ => self.sender(),
        }
    }

    pub fn sender(&self) -> Option<NodeId> {
        match self {
            Self::Message { from, .. } => Some(*from),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Phase {
    Starts,
    Ends,
}

/// What crosses the network.
#[derive(Clone, Deserialize, Serialize)]
pub(crate) enum Body<M> {
    Plain(M),
    /// To be acknowledged. The sender needs nothing below `floor` acknowledged any more.
    Reliable {
        sequence: u64,
        floor: u64,
        message: M,
    },
    Ack {
        sequence: u64,
    },
}

impl<M: Serialize> Body<M> {
    pub fn content(&self) -> Option<crate::trace::Content<'_>> {
        match self {
            Self::Plain(message) | Self::Reliable { message, .. } => Some(message),
            Self::Ack { .. } => None,
        }
    }
}

/// A parcel with its address.
pub(crate) struct Envelope<M> {
    pub due: Time,
    pub id: u64,
    pub to: NodeId,
    pub parcel: Parcel<M>,
}

/// Events go by time. At one instant faults go first, and then all by their number.
pub(crate) type Rank = (Time, bool, u64);

impl<M> Envelope<M> {
    pub fn rank(&self) -> Rank {
        (self.due, !matches!(self.parcel, Parcel::Fault { .. }), self.id)
    }
}

/// Where a host posts parcels: the one thing that an engine has to provide.
pub(crate) trait Port<M> {
    fn post(&mut self, envelope: Envelope<M>);
}

impl<M> Port<M> for Vec<Envelope<M>> {
    fn post(&mut self, envelope: Envelope<M>) {
        self.push(envelope);
    }
}
