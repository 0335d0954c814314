//! Receiving, and reliable delivery: each message is resent on its own until it is acknowledged,
//! so that a late one holds up no other.

use super::body::Attempt;
use super::delivery::Unacknowledged;
use super::traffic::Fate;
use super::{Body, Occasion, Payload, Turn};
use crate::network::{Lane, Reliable};
use crate::trace::{Role, What};
use crate::{DropReason, NodeId, Protocol, Time, encoding};

impl<P: Protocol> Turn<'_, P> {
    pub(super) fn send_reliably(
        &mut self,
        settings: Reliable,
        to: NodeId,
        lane: Lane,
        message: P::Message,
    ) {
        let (sequence, wait) = (self.host.numbering.next(), self.timeout(to, &message, 0));
        let delivery = &mut self.extras().delivery;
        let (backlog, floor) = delivery.backlog(to);
        if backlog >= settings.window {
            let body = Body::Plain(message);
            let id = self.announce(to, &body, None);
            return self.drop_message(to, id, Some(&body), DropReason::WindowFull);
        }
        delivery.keep(Unacknowledged {
            sequence,
            peer: to,
            attempt: 0,
            lane,
            message: message.clone(),
        });
        let attempt = Attempt::first(floor.unwrap_or(sequence));
        self.transmit(to, lane, Body::Reliable { sequence, attempt, message }, None);
        self.await_acknowledgement(to, lane, sequence, wait);
    }

    pub(super) fn resend(&mut self, peer: NodeId, sequence: u64) {
        let Some(kept) = self.extras().delivery.find(peer, sequence) else { return };
        kept.attempt = kept.attempt.saturating_add(1);
        let (message, attempt, lane) = (kept.message.clone(), kept.attempt.into(), kept.lane);
        let wait = self.timeout(peer, &message, attempt);
        let attempt = Attempt::later(self.extras().delivery.backlog(peer).1.unwrap_or(sequence));
        self.worker.counts.resent += 1;
        self.at.cause = Some(sequence);
        self.transmit(
            peer,
            lane,
            Body::Reliable { sequence, attempt, message },
            Some(Role::Resend),
        );
        self.await_acknowledgement(peer, lane, sequence, wait);
    }

    fn timeout(&self, to: NodeId, message: &P::Message, attempt: i32) -> Time {
        if self.world.has_plain_links && attempt == 0 {
            return self.world.first_timeout;
        }
        let network = &self.world.scenario.network;
        let bytes = || network.header_bytes + encoding::size(message);
        Time::from_seconds(network.timeouts(self.at.node, to, bytes).after(attempt))
    }

    /// Waits out the link's queue too, and as long again for the way back. Otherwise resends of
    /// what is merely queued would fill the queue. On a changing graph, it waits for the link.
    fn await_acknowledgement(&mut self, peer: NodeId, lane: Lane, sequence: u64, wait: Time) {
        let now = self.at.now.time;
        let mut due = now + wait;
        if self.world.links_have_state {
            let backlog = self.extras().links.get(&peer).map_or(Time::ZERO, |it| it.backlog(now));
            due = due + backlog + backlog;
        }
        if let Some(presence) = &self.world.scenario.network.presence {
            let contact = presence.contact(self.at.node, peer, lane, due);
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
                let is_new = self.extras().delivery.is_new(from, sequence, attempt.floor());
                (!is_new).then_some(Role::Repeat)
            }
            Body::Ack { .. } => Some(Role::Ack),
        };
        // Reliable delivery lies beneath the protocol, and takes none of a slow node's time.
        let must_wait = role.is_none() && self.host.health().is_slow;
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
                self.transmit(from, Lane::Either, Body::Ack { sequence }, Some(Role::Ack));
            }
            Body::Ack { sequence } => self.extras().delivery.acknowledge(from, sequence),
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
