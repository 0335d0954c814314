//! A message's way into the network. The sender decides its whole fate, but for cuts at arrival.

use std::collections::VecDeque;

use super::traffic::Fate;
use super::{Body, Occasion, Payload, Pending, Turn};
use crate::network::{Lane, LinkModel};
use crate::trace::{Role, What};
use crate::{DropReason, NodeId, Protocol, Random, Time};

/// What one direction of a link remembers.
#[derive(Default)]
pub(super) struct LinkState {
    last_was_lost: Option<bool>,
    /// When each message that waits for the bandwidth will have left.
    departures: VecDeque<Time>,
    last_arrival: Time,
}

impl LinkState {
    /// How long the link is busy with what waits for it.
    pub fn backlog(&self, now: Time) -> Time {
        self.departures.back().map_or(Time::ZERO, |last| last.since(now))
    }

    /// When a message offered `now` has left, unless the queue is full.
    fn enqueue(&mut self, link: &LinkModel, now: Time, bytes: usize) -> Option<Time> {
        while self.departures.front().is_some_and(|departure| *departure <= now) {
            self.departures.pop_front();
        }
        if self.departures.len() >= link.queue {
            return None;
        }
        let departure = self.departures.back().copied().unwrap_or(now) + link.sending_time(bytes);
        self.departures.push_back(departure);
        Some(departure)
    }
}

impl<P: Protocol> Turn<'_, P> {
    pub(super) fn send(&mut self, to: NodeId, message: P::Message) {
        let lane = self.lane_to(to);
        match self.world.scenario.network.reliable {
            Some(reliable) if to != self.at.node => self.send_reliably(reliable, to, lane, message),
            _ => self.transmit(to, lane, Body::Plain(message), None),
        }
    }

    /// A message that is no answer takes its sender's own link. With none, it can only be a late answer.
    fn lane_to(&self, to: NodeId) -> Lane {
        let Some(presence) = &self.world.scenario.network.presence else { return Lane::Either };
        let has_own = || presence.end_of_contact(self.at.node, to, Lane::Onward, self.at.now.time);
        match self.worker.occasion {
            Occasion::Message { from, .. } if from == to => Lane::Either,
            Occasion::Activation(peer) | Occasion::Link(peer) if peer == to => Lane::Onward,
            _ => has_own().map_or(Lane::Either, |_| Lane::Onward),
        }
    }

    /// Counts and traces a send, and gives its number.
    pub(super) fn announce(
        &mut self,
        to: NodeId,
        body: &Body<P::Message>,
        role: Option<Role>,
    ) -> u64 {
        let id = self.fresh_id();
        self.worker.counts.sent += 1;
        self.tally(Fate::Sent, Some(body));
        self.trace(|| What::Send { peer: to, id, role, message: body.content() });
        id
    }

    /// Puts one message on the link.
    #[inline(never)]
    pub(super) fn transmit(
        &mut self,
        to: NodeId,
        lane: Lane,
        body: Body<P::Message>,
        role: Option<Role>,
    ) {
        if self.world.has_plain_links
            && to != self.at.node
            && self.worker.filter.is_clear(self.at.node, to)
        {
            return self.host.send_plainly(self.world, self.worker, (self.at, to), body);
        }
        let id = self.announce(to, &body, role);
        let (world, now) = (self.world, self.at.now.time);
        let network = &world.scenario.network;
        if to == self.at.node {
            return self.post(to, id, (now, Time::NEVER), body);
        }
        let link_ends = network.presence.as_ref().map_or(Time::NEVER, |presence| {
            presence.end_of_contact(self.at.node, to, lane, now).unwrap_or(now)
        });
        let faults = self.faults_on(self.at.node, to);
        let no_link = (link_ends <= now).then_some(DropReason::NoLink);
        if let Some(reason) = no_link.or_else(|| network.cut(self.at.node, to, &faults)) {
            return self.drop_message(to, id, Some(&body), reason);
        }
        let link = network.link_under(self.at.node, to, &faults);
        let latency = network.latency(self.at.node, to);
        let mut stateless = LinkState::default();
        let state = if link.needs_state() {
            self.extras().links.entry(to).or_default()
        } else {
            &mut stateless
        };

        let departure = match link.bandwidth {
            Some(_) => state.enqueue(&link, now, network.header_bytes + body.size()),
            None => Some(now),
        };
        let Some(departure) = departure else {
            return self.drop_message(to, id, Some(&body), DropReason::QueueFull);
        };
        let (for_loss, for_delay, mut random) =
            world.scenario.format.message_draws(world.message_seed, id);
        let lost = link.loss.strikes(state.last_was_lost, for_loss);
        state.last_was_lost = Some(lost);
        if lost {
            return self.drop_message(to, id, Some(&body), DropReason::Loss);
        }
        let mut arrival = |delay: Time| {
            let due = departure + latency + delay;
            state.last_arrival = state.last_arrival.max(due);
            if link.ordered { state.last_arrival } else { due }
        };
        let due = arrival(world.scenario.format.delay(&link.delay, for_delay));
        // A constant delay leaves its draw for the next.
        let for_copy = if link.delay.varies() { random.bits() } else { for_delay };
        if !Random::is_below(for_copy, Random::threshold(link.duplicate)) {
            return self.post(to, id, (due, link_ends), body);
        }
        let (copy_due, copy_id) = (arrival(link.delay.sample(&mut random)), self.fresh_id());
        self.worker.counts.duplicated += 1;
        self.tally(Fate::Duplicated, Some(&body));
        let cause = self.at.cause.replace(id);
        self.trace(|| What::Duplicate { peer: to, id: copy_id });
        self.at.cause = cause;
        self.post(to, id, (due, link_ends), body.clone());
        self.post(to, copy_id, (copy_due, link_ends), body);
    }

    /// A message is lost if its link goes before it is due.
    #[inline]
    fn post(
        &mut self,
        to: NodeId,
        id: u64,
        (due, link_ends): (Time, Time),
        body: Body<P::Message>,
    ) {
        if link_ends <= due && link_ends != Time::NEVER {
            return self.drop_message(to, id, Some(&body), DropReason::NoLink);
        }
        self.worker.outbox.post(Pending {
            due,
            id,
            to,
            payload: Payload::Message { from: self.at.node, body },
        });
    }
}
