//! What one worker sends another.

use std::any::Any;

use serde::{Deserialize, Serialize};

use crate::activations::Dealt;
use crate::host::Pending;
use crate::journal::{Lines, Notice, Place};
use crate::{Failure, Message, Now, Time};
#[cfg(feature = "mpi")]
use crate::{NodeId, host::Body, host::Payload};

/// Each kind of swap fills only some of it, and the receiver empties those.
#[derive(Default)]
pub(crate) struct Parcel {
    pub mail: Option<Box<dyn Mail>>,
    /// The receiver's share of the blocks that the sender has drawn.
    pub(super) activations: Vec<Dealt>,
    pub(super) letter: Letter,
}

#[derive(Default, Deserialize, Serialize)]
pub(super) struct Letter {
    pub report: Report,
    pub notices: Vec<(Place, Notice)>,
    /// When each of the sender's blocks ends.
    pub block_ends: Vec<Time>,
    /// This and the next go to the first worker alone.
    pub lines: Lines,
    #[cfg_attr(not(feature = "mpi"), serde(skip))]
    pub failure: Option<Failure>,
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
            crate::encoding::pack(&(due, id, to, crossing), bytes)
        })
    }

    #[cfg(feature = "mpi")]
    fn decode(&mut self, mut bytes: &[u8]) -> std::io::Result<()> {
        while !bytes.is_empty() {
            let (due, id, to, crossing) = crate::encoding::unpack(&mut bytes)?;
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
