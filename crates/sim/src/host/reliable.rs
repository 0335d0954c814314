//! Receiving, and reliable delivery: each message is resent on its own until it is acknowledged,
//! so that a late one holds up no other.

use smallvec::SmallVec;

use super::body::Attempt;
use super::traffic::Fate;
use super::{Body, Occasion, Payload, Turn};
use crate::network::{Reliable, Timeouts};
use crate::trace::{Role, What};
use crate::{DropReason, NodeId, Protocol, Time, encoding};

/// What a node keeps about one peer. A message's sequence number is that of its first attempt,
/// so numbers go on rising even after a crash that loses this state.
pub(super) struct Peer<M> {
    /// By sequence number.
    unacknowledged: SmallVec<[Unacknowledged<M>; 1]>,
    /// Everything from the peer below this number has arrived.
    floor: u64,
    /// What has arrived from there on, in order.
    arrived: SmallVec<[u64; 2]>,
}

struct Unacknowledged<M> {
    sequence: u64,
    message: M,
    attempt: i32,
    timeouts: Timeouts,
}

impl<M> Peer<M> {
    pub fn unacknowledged(&self) -> impl Iterator<Item = &M> {
        self.unacknowledged.iter().map(|kept| &kept.message)
    }

    fn place_of(&self, sequence: u64) -> Option<usize> {
        self.unacknowledged.binary_search_by_key(&sequence, |kept| kept.sequence).ok()
    }

    /// Notes an arrival, and says whether it is the first of that message.
    fn is_new(&mut self, sequence: u64, floor: u64) -> bool {
        self.floor = self.floor.max(floor);
        self.arrived.drain(..self.arrived.partition_point(|old| *old < self.floor));
        match self.arrived.binary_search(&sequence) {
            Err(place) if sequence >= self.floor => {
                self.arrived.insert(place, sequence);
                true
            }
            _ => false,
        }
    }
}

impl<P: Protocol> Turn<'_, P> {
    fn peer(&mut self, peer: NodeId) -> &mut Peer<P::Message> {
        self.extras().peers.entry(peer).or_insert_with(|| Peer {
            unacknowledged: SmallVec::new(),
            floor: 0,
            arrived: SmallVec::new(),
        })
    }

    pub(super) fn send_reliably(&mut self, settings: Reliable, to: NodeId, message: P::Message) {
        let network = &self.world.scenario.network;
        let timeouts =
            network.timeouts(self.at.node, to, network.header_bytes + encoding::size(&message));
        let sequence = self.host.numbering.next;
        let kept = &mut self.peer(to).unacknowledged;
        if kept.len() >= settings.window {
            let body = Body::Plain(message);
            let id = self.announce(to, &body, None);
            return self.drop_message(to, id, Some(&body), DropReason::WindowFull);
        }
        kept.push(Unacknowledged { sequence, message: message.clone(), attempt: 0, timeouts });
        let floor = kept[0].sequence;
        self.transmit(
            to,
            Body::Reliable { sequence, attempt: Attempt::first(floor), message },
            None,
        );
        self.await_acknowledgement(to, sequence, timeouts.after(0));
    }

    pub(super) fn resend(&mut self, to: NodeId, sequence: u64) {
        let peer = self.peer(to);
        let Some(place) = peer.place_of(sequence) else { return };
        let floor = peer.unacknowledged[0].sequence;
        let kept = &mut peer.unacknowledged[place];
        kept.attempt = kept.attempt.saturating_add(1);
        let (message, wait) = (kept.message.clone(), kept.timeouts.after(kept.attempt));
        self.worker.counts.resent += 1;
        self.at.cause = Some(sequence);
        self.transmit(
            to,
            Body::Reliable { sequence, attempt: Attempt::later(floor), message },
            Some(Role::Resend),
        );
        self.await_acknowledgement(to, sequence, wait);
    }

    /// Waits out the link's queue too, and as long again for the way back. Otherwise resends of
    /// what is merely queued would fill the queue. On a changing graph, it waits for the link.
    fn await_acknowledgement(&mut self, peer: NodeId, sequence: u64, seconds: f64) {
        let now = self.at.now.time;
        let backlog = self.extras().links.get(&peer).map_or(Time::ZERO, |link| link.backlog(now));
        let mut due = now + Time::from_seconds(seconds) + backlog + backlog;
        if let Some(presence) = &self.world.scenario.network.presence {
            let contact = presence.contact(self.at.node, peer, due);
            due = contact.map_or(Time::NEVER, |contact| contact.start.max(due));
        }
        let id = self.fresh_id();
        self.remind(id, due, Payload::Resend { peer, sequence });
    }

    pub(super) fn receive(&mut self, id: u64, from: NodeId, body: Body<P::Message>) {
        if !matches!(body, Body::Ack { .. }) && self.is_overloaded() {
            return self.drop_message(from, id, Some(&body), DropReason::MailboxFull);
        }
        let role = match body {
            Body::Plain(_) => None,
            Body::Reliable { sequence, attempt, .. } => {
                (!self.peer(from).is_new(sequence, attempt.floor())).then_some(Role::Repeat)
            }
            Body::Ack { .. } => Some(Role::Ack),
        };
        // Reliable delivery lies beneath the protocol, and takes none of a slow node's time.
        let must_wait = role.is_none() && self.host.health.is_slow;
        if !must_wait {
            self.note_delivery(id, from, &body, role);
        }
        self.at.cause = Some(id);
        match body {
            Body::Plain(_) => {}
            Body::Reliable { sequence, .. } => {
                // Repeats too: the earlier acknowledgement may be what was lost.
                self.worker.counts.acknowledgements += 1;
                self.worker.counts.repeats += u64::from(role.is_some());
                self.transmit(from, Body::Ack { sequence }, Some(Role::Ack));
            }
            Body::Ack { sequence } => {
                let peer = self.peer(from);
                if let Some(place) = peer.place_of(sequence) {
                    peer.unacknowledged.remove(place);
                }
            }
        }
        if must_wait {
            self.enqueue(id, Payload::Message { from, body });
        } else if let Some(message) = body.into_message().filter(|_| role.is_none()) {
            self.hand_over(from, message);
        }
    }

    pub(super) fn note_delivery(
        &mut self,
        id: u64,
        from: NodeId,
        body: &Body<P::Message>,
        role: Option<Role>,
    ) {
        self.worker.occasion = Occasion::Message { number: id, from };
        self.worker.counts.delivered += 1;
        self.tally(Fate::Delivered, Some(body));
        self.trace(|| What::Deliver { peer: from, id, role, message: body.content() });
        self.at.cause = Some(id);
    }
}
