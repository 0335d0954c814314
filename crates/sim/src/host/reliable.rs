//! Reliable delivery: each message is resent on its own until it is acknowledged, so that a late
//! one holds up no other.
//!
//! Nearly every timer for a resend rings in vain. Since a message's fate follows from its number,
//! a run that [spares timers](super::short_cuts::ShortCuts) sets few. The sender sets one only if
//! its message is lost or slow, and otherwise the receiver sets it for the sender if its
//! acknowledgement is. A message with no timer comes only once, so the receiver need not remember it.

use super::acknowledgements::Unacknowledged;
use super::body::Attempt;
use super::turn::Turn;
use super::{Body, Payload, Pending};
use crate::base::encoding;
use crate::interface::numbering::Numbering;
use crate::network::trace::Role;
use crate::network::{Lane, Reliable};
use crate::{DropReason, NodeId, Protocol, Time};

impl<P: Protocol> Turn<'_, P> {
    pub(super) fn send_reliably(
        &mut self,
        settings: Reliable,
        to: NodeId,
        lane: Lane,
        message: P::Message,
    ) {
        let (sequence, wait) = (self.host.numbering.next(), self.timeout(to, &message, 0));
        let backlog = self.extras().acknowledgements.backlog(to);
        if backlog.count >= settings.window {
            let body = Body::Plain(message);
            let id = self.announce(to, &body, None);
            return self.drop_message(to, id, Some(&body), DropReason::WindowFull);
        }
        let kept =
            Unacknowledged { sequence, peer: to, attempt: 0, lane, message: message.clone() };
        self.extras().acknowledgements.keep(kept);
        let is_untimed = self.world.short_cuts.spares_timers && self.is_next_prompt();
        let attempt = Attempt::first(backlog.first.unwrap_or(sequence)).untimed(is_untimed);
        self.transmit(to, lane, Body::Reliable { sequence, attempt, message }, None);
        let timer = self.fresh_id();
        if !is_untimed {
            self.await_acknowledgement(timer, to, lane, sequence, wait);
        }
    }

    /// Whether the node's next message takes under half of the first timeout. Then even it and the
    /// least delay end before that, which lets the receiver's timer cross to another worker.
    fn is_next_prompt(&self) -> bool {
        let fate = self.world.fate(&self.world.usual_odds, self.host.numbering.next());
        fate.is_some_and(|delay| delay.0 < self.world.first_timeout.0 / 2)
    }

    /// Notes an arrival just before it is acknowledged, and says whether it is the first.
    pub(super) fn is_new(&mut self, from: NodeId, sequence: u64, attempt: Attempt) -> bool {
        if attempt.is_untimed() {
            if self.is_next_prompt() {
                return true;
            }
            let world = self.world;
            let delay = world.fate(&world.usual_odds, sequence).unwrap_or_default();
            let due = self.at.now.time.since(delay) + world.first_timeout;
            let id = Numbering::after(sequence, &world.scenario);
            if due <= Time::END {
                let payload = Payload::Resend { peer: self.at.node, sequence };
                self.worker.outbox.post(Pending { due, id, to: from, payload });
            }
        }
        self.extras()
            .acknowledgements
            .arrivals
            .entry(from)
            .or_default()
            .is_new(sequence, attempt.floor())
    }

    #[inline(never)]
    pub(super) fn resend(&mut self, peer: NodeId, sequence: u64) {
        let Some(kept) = self.extras().acknowledgements.find(peer, sequence) else { return };
        kept.attempt = kept.attempt.saturating_add(1);
        let (message, attempt, lane) = (kept.message.clone(), kept.attempt.into(), kept.lane);
        let wait = self.timeout(peer, &message, attempt);
        let floor = self.extras().acknowledgements.backlog(peer).first.unwrap_or(sequence);
        self.worker.counts.resent += 1;
        self.at.cause = Some(sequence);
        let body = Body::Reliable { sequence, attempt: Attempt::later(floor), message };
        self.transmit(peer, lane, body, Some(Role::Resend));
        let timer = self.fresh_id();
        self.await_acknowledgement(timer, peer, lane, sequence, wait);
    }

    fn timeout(&self, to: NodeId, message: &P::Message, attempt: i32) -> Time {
        if self.world.short_cuts.has_plain_links && attempt == 0 {
            return self.world.first_timeout;
        }
        let network = &self.world.scenario.network;
        let bytes = || network.header_bytes + encoding::size(message);
        Time::from_seconds(network.timeouts(self.at.node, to, bytes).after(attempt))
    }

    /// Waits out the link's queue too, and as long again for the way back. Otherwise resends of
    /// what is merely queued would fill the queue. On a changing graph, it waits for the link.
    fn await_acknowledgement(
        &mut self,
        timer: u64,
        peer: NodeId,
        lane: Lane,
        sequence: u64,
        wait: Time,
    ) {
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
        self.remind(timer, due, Payload::Resend { peer, sequence });
    }
}
