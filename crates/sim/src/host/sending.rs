//! A message's way into the network. The sender decides its whole fate, but for cuts at arrival.

use super::Body;
use super::extras::LinkState;
use super::traffic::Fate;
use super::turn::Turn;
use crate::interface::occasion::Occasion;
use crate::network::trace::{Role, What};
use crate::network::{Lane, Odds, Way};
use crate::{DropReason, NodeId, Protocol, Random, Time};

/// When a message that has left is due.
struct Flight {
    due: Time,
    copy_due: Option<Time>,
    /// It is lost unless it is due before its link goes.
    link_ends: Time,
}

impl Flight {
    fn single(due: Time) -> Self {
        Self { due, copy_due: None, link_ends: Time::NEVER }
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
    #[inline]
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
        let id = self.announce(to, &body, role);
        let Flight { due, copy_due, link_ends } = match self.flight(to, lane, id, &body) {
            Ok(flight) => flight,
            Err(reason) => return self.drop_message(to, id, Some(&body), reason),
        };
        match copy_due {
            None => self.post(to, id, due, link_ends, body),
            Some(copy_due) => {
                let copy_id = self.announce_copy(to, id, &body);
                self.post(to, id, due, link_ends, body.clone());
                self.post(to, copy_id, copy_due, link_ends, body);
            }
        }
    }

    #[cold]
    fn announce_copy(&mut self, to: NodeId, original: u64, body: &Body<P::Message>) -> u64 {
        let id = self.fresh_id();
        self.worker.counts.duplicated += 1;
        self.tally(Fate::Duplicated, Some(body));
        let cause = self.at.cause.replace(original);
        self.trace(|| What::Duplicate { peer: to, id });
        self.at.cause = cause;
        id
    }

    #[inline(always)]
    fn flight(
        &mut self,
        to: NodeId,
        lane: Lane,
        id: u64,
        body: &Body<P::Message>,
    ) -> Result<Flight, DropReason> {
        let (world, now, usual) = (self.world, self.at.now.time, &self.world.usual_odds);
        let fate = match self.worker.filter.way(self.at.node, to) {
            _ if to == self.at.node => Some(Time::ZERO),
            _ if !world.short_cuts.has_plain_links => {
                return self.flight_on_any_link(to, lane, id, body);
            }
            Way::Unknown => return self.flight_on_any_link(to, lane, id, body),
            Way::Cut(reason) => return Err(reason),
            Way::Clear => world.fate(usual, id),
            Way::Spell(loss, delay) => {
                let delay = *delay.unwrap_or(&usual.delay);
                world.fate(&Odds::new(loss.unwrap_or(usual.loss_threshold), delay), id)
            }
        };
        Ok(Flight::single(now + fate.ok_or(DropReason::Loss)?))
    }

    /// Looks the link up, with its contacts, its faults and what it remembers.
    #[inline(never)]
    fn flight_on_any_link(
        &mut self,
        to: NodeId,
        lane: Lane,
        id: u64,
        body: &Body<P::Message>,
    ) -> Result<Flight, DropReason> {
        let (world, from, now) = (self.world, self.at.node, self.at.now.time);
        let network = &world.scenario.network;
        let link_ends = match &network.presence {
            Some(presence) => {
                presence.end_of_contact(from, to, lane, now).ok_or(DropReason::NoLink)?
            }
            None => Time::NEVER,
        };
        let faults = self.faults_on(from, to);
        if let Some(reason) = network.cut(from, to, &faults) {
            return Err(reason);
        }
        let (link, mut stateless) = (network.link_under(from, to, &faults), LinkState::default());
        let state = match link.needs_state() {
            true => self.extras().links.entry(to).or_default(),
            false => &mut stateless,
        };
        let departure = match link.bandwidth {
            Some(_) => state.enqueue(&link, now, network.header_bytes + body.size()),
            None => Some(now),
        };
        let start = departure.ok_or(DropReason::QueueFull)? + network.latency(from, to);
        let loss = Random::threshold(link.loss.chance(state.last_was_lost));
        let fate = world.fate(&Odds::new(loss, link.delay), id);
        state.last_was_lost = Some(fate.is_none());
        let due = state.arrival(&link, start + fate.ok_or(DropReason::Loss)?);
        let copy_due =
            world.delay_of_copy(&link, id).map(|delay| state.arrival(&link, start + delay));
        Ok(Flight { due, copy_due, link_ends })
    }

    #[inline(always)]
    fn post(&mut self, to: NodeId, id: u64, due: Time, link_ends: Time, body: Body<P::Message>) {
        if link_ends <= due && link_ends != Time::NEVER {
            return self.drop_message(to, id, Some(&body), DropReason::NoLink);
        }
        self.worker.post(self.at.node, to, id, due, body);
    }

    #[inline(never)]
    pub fn drop_message(
        &mut self,
        peer: NodeId,
        id: u64,
        body: Option<&Body<P::Message>>,
        reason: DropReason,
    ) {
        self.tally(Fate::Dropped, body);
        self.worker.counts.dropped[reason as usize] += 1;
        self.trace(|| What::Drop { peer, id, reason });
    }
}
