//! The order of events in simulated time, which `actors` and `inline` share.
//!
//! Every node starts, in node order. Then events go by time; at one instant parcels go by number,
//! and before the next activation.

use slab::Slab;

use super::{Now, Progress};
use crate::activations::Activations;
use crate::host::{Envelope, Input, Parcel, Port};
use crate::memory::prefetch;
use crate::queue::{Queue, Ticket};
use crate::{Link, NodeId, Stage, Time};

/// How many events ahead nodes are prefetched: about one cache miss's worth of work.
const PREFETCH_DISTANCE: usize = 6;

pub(super) struct Schedule<M> {
    pub now: Now,
    unstarted: std::ops::Range<usize>,
    activations: Activations,
    queue: Queue,
    parcels: Slab<Parcel<M>>,
}

impl<M> Schedule<M> {
    pub fn new(stage: &Stage) -> Self {
        Self {
            now: Now::default(),
            unstarted: 0..stage.graph.node_count(),
            activations: Activations::new(stage),
            queue: Queue::new(),
            parcels: Slab::new(),
        }
    }

    /// The next node to start.
    #[inline]
    pub fn next_start(&mut self) -> Option<NodeId> {
        self.unstarted.next().map(NodeId::new)
    }

    /// The next parcel, unless an activation or the limit comes first.
    #[inline]
    pub fn next_parcel(&mut self, limit: Now) -> Option<(NodeId, Input<M>)> {
        let (horizon, _) = limit.horizon(self.now, self.activations.next_time());
        let Ticket { time, id, node, slot } = self.queue.pop(horizon)?;
        self.now.time = time;
        Some((node, Input::Parcel(id, self.parcels.remove(slot as usize))))
    }

    /// The next activation, unless the limit comes first. No parcel is due before it.
    #[inline]
    pub fn next_activation(&mut self, limit: Now) -> Option<Link> {
        let (_, fires) = limit.horizon(self.now, self.activations.next_time());
        fires.then(|| {
            let activation = self.activations.take();
            self.now = Now { time: activation.time, activations: self.now.activations + 1 };
            activation.link
        })
    }

    /// Moves the clock to the limit, once nothing is left before it.
    pub fn finish(&mut self, limit: Now) -> Progress {
        if self.now.activations >= limit.activations {
            return Progress::Reached;
        }
        if self.parcels.is_empty() && self.activations.next_time() == Time::NEVER {
            return Progress::Idle;
        }
        self.wait_until(limit.time);
        Progress::Reached
    }

    pub fn wait_until(&mut self, time: Time) {
        self.now.time = self.now.time.max(time);
    }

    /// The receiver of a parcel that is due soon, whose content is prefetched.
    #[inline]
    pub fn coming_receiver(&self) -> Option<NodeId> {
        let ticket = self.queue.ahead(PREFETCH_DISTANCE)?;
        // `get` would read the slot to see that it is in use, and wait for the very miss.
        #[allow(unsafe_code)]
        // SAFETY: a ticket in the queue names a slot that is in use.
        prefetch(unsafe { self.parcels.get_unchecked(ticket.slot as usize) });
        Some(ticket.node)
    }

    /// The node of an activation that fires soon.
    #[inline]
    pub fn coming_starter(&self) -> Option<NodeId> {
        self.activations.ahead(PREFETCH_DISTANCE).map(|activation| activation.link.node())
    }

    pub fn messages_in_flight(&self) -> usize {
        self.parcels.iter().filter(|(_, parcel)| parcel.sender().is_some()).count()
    }
}

impl<M> Port<M> for Schedule<M> {
    #[inline]
    fn post(&mut self, Envelope { due, id, to, parcel }: Envelope<M>) {
        let slot =
            u32::try_from(self.parcels.insert(parcel)).expect("under 2^32 events are waiting");
        self.queue.push(self.now.time, Ticket { time: due, id, node: to, slot });
    }
}
