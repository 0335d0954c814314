//! What one worker sends another.

use std::any::Any;

use serde::{Deserialize, Serialize};

use crate::host::Pending;
use crate::interface::journal::{Line, Notice, Place};
use crate::network::activations::Dealt;
use crate::{Failure, Message, Now, Time};
#[cfg(feature = "mpi")]
use crate::{NodeId, host::Body, host::Payload};

/// How workers reach each other.
pub(super) trait Exchange {
    /// Sends each parcel to the worker with its number, and puts that worker's in its place.
    fn swap(&mut self, parcels: &mut [Parcel]);
}

/// Each kind of swap fills only some of it, and the receiver empties those.
#[derive(Default, Deserialize, Serialize)]
pub(in crate::engine) struct Parcel {
    #[serde(skip)]
    pub mail: Option<Box<dyn Mail>>,
    /// The receiver's share of the blocks that the sender has drawn, and when each block ends.
    #[serde(skip)]
    pub(super) activations: Vec<Dealt>,
    pub(super) block_ends: Vec<Time>,
    pub(super) report: Report,
    pub(super) notices: Vec<(Place, Notice)>,
    /// This and the next go to the first worker alone.
    pub(super) lines: Vec<Line>,
    #[cfg_attr(not(feature = "mpi"), serde(skip))]
    pub(super) failure: Option<Failure>,
}

/// Where a worker stands after a round.
#[derive(Clone, Copy, Default, Deserialize, Serialize)]
pub(super) struct Report {
    /// Its last event, and its last activation.
    pub now: Now,
    /// It has handled all events up to then. None if it sat the round out.
    pub reached: Option<Time>,
    /// Nothing that it has or has sent is due sooner. None if there is nothing.
    pub next_pending: Option<Time>,
    pub next_activation: Time,
    pub events: u64,
    pub failed_at: Option<Place>,
    /// A whole batch of its events has shared one instant, and the rest come no sooner than this.
    pub held_at: Option<Place>,
    /// It has lines to write, or witnesses that may panic.
    pub has_aftermath: bool,
    pub wish: Wish,
}

impl Report {
    /// Those of all workers as one.
    pub fn sum(parcels: &[Parcel]) -> Self {
        let none = Self { next_activation: Time::NEVER, ..Self::default() };
        parcels.iter().map(|parcel| parcel.report).fold(none, |sum, other| Self {
            now: sum.now.latest(other.now),
            reached: sum.reached.max(other.reached),
            next_pending: earlier(sum.next_pending, other.next_pending),
            next_activation: sum.next_activation.min(other.next_activation),
            events: sum.events + other.events,
            failed_at: earlier(sum.failed_at, other.failed_at),
            held_at: earlier(sum.held_at, other.held_at),
            has_aftermath: sum.has_aftermath || other.has_aftermath,
            wish: sum.wish.max(other.wish),
        })
    }
}

/// Unlike `min`, it takes none for never.
pub(super) fn earlier<T: Ord>(one: Option<T>, other: Option<T>) -> Option<T> {
    one.into_iter().chain(other).min()
}

/// What a worker would have the run do. The last of any counts.
#[derive(Clone, Copy, Default, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
pub(super) enum Wish {
    #[default]
    GoOn,
    /// Let the caller show progress.
    Pause,
    /// Its process has had a signal.
    Stop,
    /// It is to stop, and is stuck in an instant, so the window will not be finished.
    GiveUp,
}

/// Messages for another worker's nodes, whatever their type.
pub(crate) trait Mail: Any + Send {
    /// Moves them into `bytes`.
    #[cfg(feature = "mpi")]
    fn encode(&mut self, bytes: &mut Vec<u8>) -> std::io::Result<()>;

    /// Adds those in `bytes`.
    #[cfg(feature = "mpi")]
    fn decode(&mut self, bytes: &[u8]) -> std::io::Result<()>;
}

/// All that a node posts to another.
#[cfg(feature = "mpi")]
#[derive(Deserialize, Serialize)]
enum Crossing<M> {
    Message { from: NodeId, body: Body<M>, is_untimed: bool },
    Resend { peer: NodeId, sequence: u64 },
}

impl<M: Message> Mail for Vec<Pending<M>> {
    #[cfg(feature = "mpi")]
    fn encode(&mut self, bytes: &mut Vec<u8>) -> std::io::Result<()> {
        self.drain(..).try_for_each(|Pending { due, id, to, payload }| {
            let crossing = match payload {
                Payload::Message { from, body } => {
                    let is_untimed =
                        matches!(body, Body::Reliable { attempt, .. } if attempt.is_untimed());
                    Crossing::Message { from, body, is_untimed }
                }
                Payload::Resend { peer, sequence } => Crossing::Resend { peer, sequence },
                _ => unreachable!("a node posts nothing else to another"),
            };
            crate::base::encoding::pack(&(due, id, to, crossing), bytes)
        })
    }

    #[cfg(feature = "mpi")]
    fn decode(&mut self, mut bytes: &[u8]) -> std::io::Result<()> {
        while !bytes.is_empty() {
            let (due, id, to, crossing) = crate::base::encoding::unpack(&mut bytes)?;
            let payload = match crossing {
                Crossing::Message { from, mut body, is_untimed } => {
                    if let Body::Reliable { attempt, .. } = &mut body {
                        *attempt = attempt.untimed(is_untimed);
                    }
                    Payload::Message { from, body }
                }
                Crossing::Resend { peer, sequence } => Payload::Resend { peer, sequence },
            };
            self.push(Pending { due, id, to, payload });
        }
        Ok(())
    }
}
