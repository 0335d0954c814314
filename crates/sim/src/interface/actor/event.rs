//! What reaches an async node.

use serde::{Deserialize, Serialize};

use crate::{Link, NodeId};

/// What [`Actor::next`](crate::Actor::next) gives.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<M> {
    /// One of the node's links fired.
    #[non_exhaustive]
    Activation {
        /// That link.
        link: Link,
    },
    /// A node used [`Actor::send`](crate::Actor::send), or a [timer](crate::Actor::start_timer) of this one rang.
    #[non_exhaustive]
    Message {
        /// The sender.
        from: NodeId,
        /// What it sent.
        message: M,
    },
    /// Another node used [`Actor::request`](crate::Actor::request).
    #[non_exhaustive]
    Request {
        /// The sender.
        from: NodeId,
        /// What it sent.
        message: M,
        /// For [`Actor::reply`](crate::Actor::reply).
        request: Request,
    },
    /// As [`Protocol::on_link_up`](crate::Protocol::on_link_up).
    #[non_exhaustive]
    LinkUp {
        /// The link that has come.
        link: Link,
    },
    /// As [`Protocol::on_link_down`](crate::Protocol::on_link_down).
    #[non_exhaustive]
    LinkDown {
        /// The link that has gone.
        link: Link,
    },
}

/// The right to answer one request.
#[derive(Debug)]
pub struct Request {
    pub(super) from: NodeId,
    pub(super) token: u64,
}

/// What async nodes send each other.
#[derive(Clone, Deserialize, Serialize)]
#[serde(transparent)]
pub struct Letter<M>(pub(super) Content<M>);

#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Content<M> {
    Message(M),
    Request(u64, M),
    Reply(u64, M),
}
