//! What a thread needs to run nodes.

use super::{Body, Outbox, Payload, Pending};
use crate::interface::context::Action;
use crate::interface::journal::{Entry, Journal, Notice, Stage};
use crate::interface::measure::{HealthChange, Meters};
use crate::interface::occasion::Occasion;
use crate::network::FaultFilter;
use crate::{Counts, NodeId, Now, Time};

/// The state that lasts from one event to the next, and belongs to no node.
pub(crate) struct Worker<M, O: ?Sized> {
    /// What the handler has asked for, beyond its first request.
    pub(super) actions: Vec<Action<M>>,
    pub counts: Counts,
    pub meters: Meters,
    pub filter: FaultFilter,
    /// Only in a run that is split.
    pub journal: Option<Box<Journal>>,
    /// Who is handling what.
    pub node: NodeId,
    pub occasion: Occasion,
    pub outbox: O,
}

impl<M, O> Worker<M, O> {
    pub fn new(outbox: O, meters: Meters, filter: FaultFilter) -> Self {
        Self {
            actions: Vec::new(),
            counts: Counts::default(),
            meters,
            filter,
            journal: None,
            node: NodeId(0),
            occasion: Occasion::Start,
            outbox,
        }
    }
}

impl<M, O: Outbox<M> + ?Sized> Worker<M, O> {
    #[inline(always)]
    pub(super) fn post(&mut self, from: NodeId, to: NodeId, id: u64, due: Time, body: Body<M>) {
        self.outbox.post(Pending { due, id, to, payload: Payload::Message { from, body } });
    }

    pub(super) fn note_health(&mut self, node: NodeId, change: HealthChange) {
        match &mut self.journal {
            Some(journal) => journal.add(Entry::Notice(Notice::Health(node, change))),
            None => self.meters.outages.note(node, change),
        }
    }

    /// Brings the journal up to an event that has begun with no turn.
    pub fn catch_up_journal(&mut self, now: Now) {
        if let Some(journal) = self.journal.as_mut().filter(|journal| !journal.is_placed) {
            journal.move_to(match self.occasion.cause() {
                Some(number) => Stage::Pending.place(now.time, number),
                None => Stage::Activation.place(now.time, now.activations),
            });
        }
    }
}
