//! One node with all that surrounds it: its counter, its end of the network, its faults and its
//! trace. Every engine runs nodes through a [`Host`], and so they cannot disagree.

mod acknowledgements;
mod body;
mod boxed;
mod changes;
mod entry;
mod extras;
mod node;
mod outages;
mod pending;
mod queueing;
mod receiving;
mod reliable;
mod sending;
mod short_cuts;
mod traffic;
mod turn;
mod worker;
mod world;

pub(crate) use body::Body;
pub(crate) use boxed::{AnyHost, AnyMessage, AnyWorld, NodeState};
pub(crate) use node::{Host, guard_reading};
pub(crate) use pending::{Input, Outbox, Payload, Pending, Rank};
pub(crate) use short_cuts::Carrier;
pub(crate) use worker::Worker;
pub(crate) use world::World;
