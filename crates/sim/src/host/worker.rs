//! What a thread needs to run nodes.

use crate::context::Action;
use crate::journal::{Entry, Journal, Notice, Place, Stage};
use crate::measure::{HealthChange, Meters};
use crate::network::FaultFilter;
use crate::occasion::Occasion;
use crate::{Counts, NodeId, Now};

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

impl<M, O: ?Sized> Worker<M, O> {
    pub(super) fn note_health(&mut self, node: NodeId, change: HealthChange) {
        match &mut self.journal {
            Some(journal) => journal.add(Entry::Notice(Notice::Health(node, change))),
            None => self.meters.outages.note(node, change),
        }
    }

    /// Brings the journal up to an event that has taken the short cut.
    pub fn catch_up_journal(&mut self, now: Now) {
        if let Some(journal) = self.journal.as_mut().filter(|journal| !journal.is_placed) {
            journal.move_to(match self.occasion.cause() {
                Some(number) => Place(now.time, Stage::Pending, number),
                None => Place(now.time, Stage::Activation, now.activations),
            });
        }
    }
}
