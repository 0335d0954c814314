//! What goes into a host and what comes out.

use super::Body;
use crate::interface::journal::{Place, Stage};
use crate::network::Phase;
use crate::{DropReason, Link, NodeId, Now, Time};

/// Something for a node to handle.
pub(crate) enum Input<M> {
    Start,
    Activation(Link),
    /// Something that was pending is due, with its number.
    Due(u64, Payload<M>),
    /// The live engine has lost a message that this node sent.
    Lost {
        id: u64,
        peer: NodeId,
        reason: DropReason,
    },
    /// This fault was added while the run was under way.
    Fault(usize),
}

impl<M> Input<M> {
    pub fn place(&self, node: NodeId, now: Now) -> Place {
        match self {
            Self::Activation(_) => Stage::Activation.place(now.time, now.activations),
            Self::Due(id, payload) if payload.goes_first() => Stage::Fault.place(now.time, *id),
            Self::Due(id, _) => Stage::Pending.place(now.time, *id),
            _ => Stage::Start.place(now.time, node.0.into()),
        }
    }

    pub fn map<N>(self, convert: impl FnOnce(M) -> N) -> Input<N> {
        match self {
            Self::Start => Input::Start,
            Self::Activation(link) => Input::Activation(link),
            Self::Due(id, payload) => Input::Due(id, payload.map(convert)),
            Self::Lost { id, peer, reason } => Input::Lost { id, peer, reason },
            Self::Fault(index) => Input::Fault(index),
        }
    }
}

/// What a [`Pending`] event brings.
pub(crate) enum Payload<M> {
    Message {
        from: NodeId,
        body: Body<M>,
    },
    /// It rings only in the life of the node in which it was set.
    Timer {
        tag: u64,
        life: u32,
    },
    /// A timer whose message the host keeps, unless it is cancelled.
    Alarm,
    Resend {
        peer: NodeId,
        sequence: u64,
    },
    Fault {
        index: usize,
        phase: Phase,
    },
    /// The node, or some of its links, come or go at this time.
    Change(Time),
    /// The node has spent its time on the first event that waits for it.
    Processed {
        life: u32,
    },
    /// This and the next are never posted. They only wait at a node.
    Activation {
        arc: u32,
    },
    Link {
        arc: u32,
        is_up: bool,
    },
}

impl<M> Payload<M> {
    fn map<N>(self, convert: impl FnOnce(M) -> N) -> Payload<N> {
        match self {
            Self::Message { from, body } => Payload::Message { from, body: body.map(convert) },
            Self::Timer { tag, life } => Payload::Timer { tag, life },
            Self::Resend { peer, sequence } => Payload::Resend { peer, sequence },
            Self::Fault { index, phase } => Payload::Fault { index, phase },
            Self::Alarm => Payload::Alarm,
            Self::Change(time) => Payload::Change(time),
            Self::Processed { life } => Payload::Processed { life },
            Self::Activation { arc } => Payload::Activation { arc },
            Self::Link { arc, is_up } => Payload::Link { arc, is_up },
        }
    }

    fn goes_first(&self) -> bool {
        matches!(self, Self::Fault { .. } | Self::Change(_))
    }

    /// The other node that it concerns.
    pub fn peer(&self) -> Option<NodeId> {
        match self {
            Self::Resend { peer, .. } => Some(*peer),
            _ => self.sender(),
        }
    }

    pub fn body(&self) -> Option<&Body<M>> {
        match self {
            Self::Message { body, .. } => Some(body),
            _ => None,
        }
    }

    pub fn message(&self) -> Option<&M> {
        self.body()?.message()
    }

    pub fn sender(&self) -> Option<NodeId> {
        match self {
            Self::Message { from, .. } => Some(*from),
            _ => None,
        }
    }
}

/// An event that a node has arranged for later, at another node or at itself.
pub(crate) struct Pending<M> {
    pub due: Time,
    pub id: u64,
    pub to: NodeId,
    pub payload: Payload<M>,
}

/// Events go by time. At one instant faults and changes of the graph go first, and then all by their number.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(crate) struct Rank {
    pub due: Time,
    pub is_ordinary: bool,
    pub id: u64,
}

impl<M> Pending<M> {
    pub fn map<N>(self, convert: impl FnOnce(M) -> N) -> Pending<N> {
        Pending { due: self.due, id: self.id, to: self.to, payload: self.payload.map(convert) }
    }

    pub fn rank(&self) -> Rank {
        Rank { due: self.due, is_ordinary: !self.payload.goes_first(), id: self.id }
    }
}

/// Where a host posts events: the one thing that an engine has to provide.
pub(crate) trait Outbox<M>: 'static {
    fn post(&mut self, pending: Pending<M>);

    /// All of the worker's nodes are done, or an invariant has broken. An engine that ignores this finds it out at the next reading.
    fn end_run(&mut self) {}
}

impl<M: 'static> Outbox<M> for Vec<Pending<M>> {
    fn post(&mut self, pending: Pending<M>) {
        self.push(pending);
    }
}
