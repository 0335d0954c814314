//! The short cut for a network with nothing but delay and independent loss, and no trace.
//! It covers the faults that only cut links or change those two.
//!
//! It makes the same draws as a [`Turn`], which the tests hold it to, and hands anything unusual
//! over to one. It is small enough to be compiled into the event loop.

use std::num::NonZeroU64;

use super::{At, Body, Host, Occasion, Outbox, Payload, Pending, ShortCut, Turn, Worker, World};
use crate::context::Action;
use crate::network::{Delay, FaultFilter, Way};
use crate::{Context, DropReason, Link, LogCapture, NodeId, Now, Protocol, Random, Time};

/// A link with nothing but delay and independent loss.
pub(super) struct PlainLink {
    loss_threshold: i64,
    delay: Delay,
    /// The same delay, if it is of the kinds that are quickest to draw.
    even: Option<(Time, NonZeroU64)>,
}

impl PlainLink {
    pub fn new(loss_threshold: i64, delay: Delay) -> Self {
        Self { loss_threshold, delay, even: delay.as_even() }
    }
}

impl<P> World<P> {
    /// A message's delay, unless it is lost.
    #[inline(always)]
    pub(super) fn fate_over(&self, link: &PlainLink, id: u64) -> Option<Time> {
        let format = self.scenario.format;
        let (for_loss, for_delay, _) = format.message_draws(self.message_seed, id);
        if Random::is_below(for_loss, link.loss_threshold) {
            std::hint::cold_path();
            return None;
        }
        Some(match link.even {
            Some(even) => Delay::even(even, for_delay),
            None => format.delay(&link.delay, for_delay),
        })
    }
}

impl<M, O: Outbox<M> + ?Sized> Worker<M, O> {
    #[inline(always)]
    pub(super) fn transmit(
        &mut self,
        id: u64,
        fate: Option<Time>,
        (at, to): (At, NodeId),
        body: Body<M>,
    ) {
        self.counts.sent += 1;
        if let Some(delay) = fate {
            let payload = Payload::Message { from: at.node, body };
            self.outbox.post(Pending { due: at.now.time + delay, id, to, payload });
        } else {
            self.counts.dropped[DropReason::Loss as usize] += 1;
        }
    }
}

impl<P: Protocol> Host<P> {
    /// Whether the short cut applies to an activation, or to a plain message `from` a node.
    #[inline(always)]
    pub fn is_plain(
        &self,
        world: &World<P>,
        filter: &mut FaultFilter,
        at: At,
        from: Option<NodeId>,
    ) -> bool {
        world.short_cut == ShortCut::Always
            || world.short_cut == ShortCut::AtHealthyNodes && {
                filter.advance(&world.scenario.network, &world.link_faults, at.now.time);
                self.numbering.is_well()
                    && from.is_none_or(|from| filter.lets_through(from, at.node))
            }
    }

    /// The caller guards against a panic, here and in the next.
    #[inline(always)]
    pub fn activate_plainly(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message>>,
        at: At,
        link: Link,
    ) {
        (worker.node, worker.occasion) = (at.node, Occasion::Activation(link.peer()));
        self.kappa += 1;
        self.call_plainly(
            world,
            worker,
            at,
            #[inline(always)]
            |node, context| world.protocol.on_activation(node, context, link),
        );
    }

    #[inline(always)]
    pub fn receive_plainly(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message>>,
        at: At,
        (number, from): (u64, NodeId),
        message: P::Message,
    ) {
        (worker.node, worker.occasion) = (at.node, Occasion::Message { number, from });
        worker.counts.delivered += 1;
        self.call_plainly(
            world,
            worker,
            at,
            #[inline(always)]
            |node, context| world.protocol.on_message(node, context, from, message),
        );
    }

    #[inline(always)]
    fn call_plainly(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message>>,
        at: At,
        handler: impl FnOnce(&mut P::Node, &mut Context<'_, P::Message>),
    ) {
        let first = self.ask(world, worker, at, handler);
        let is_usual = !LogCapture::has_lines();
        match first {
            None if is_usual => {}
            Some(Action::Send { to, message })
                if is_usual && to != at.node && worker.actions.is_empty() =>
            {
                if worker.filter.is_clear(at.node, to) {
                    self.send_plainly(world, worker, (at, to), Body::Plain(message));
                } else {
                    std::hint::cold_path();
                    self.send_among_faults(world, worker, (at.node, to), at.now, message);
                }
            }
            first => {
                std::hint::cold_path();
                let at = At { cause: worker.occasion.cause(), ..at };
                Turn { host: self, world, worker, at }.take_over(first);
            }
        }
    }

    /// Sends to another node, over a plain link that no fault strikes.
    #[inline(always)]
    pub(super) fn send_plainly(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message> + ?Sized>,
        route: (At, NodeId),
        body: Body<P::Message>,
    ) {
        self.send_over(&world.plain_link, world, worker, route, body);
    }

    #[inline(always)]
    fn send_over(
        &mut self,
        link: &PlainLink,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message> + ?Sized>,
        route: (At, NodeId),
        body: Body<P::Message>,
    ) {
        let id = self.numbering.take(&world.scenario);
        worker.transmit(id, world.fate_over(link, id), route, body);
    }

    #[inline(never)]
    fn send_among_faults(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message>>,
        (from, to): (NodeId, NodeId),
        now: Now,
        message: P::Message,
    ) {
        let at = At { node: from, now, cause: worker.occasion.cause() };
        let (loss, delay) = match worker.filter.way(from, to) {
            Way::Clear => (None, None),
            Way::Spell(loss, delay) => (loss, delay.copied()),
            Way::Cut(reason) => {
                self.numbering.take(&world.scenario);
                worker.counts.sent += 1;
                return worker.counts.dropped[reason as usize] += 1;
            }
            Way::Unknown => {
                return Turn { host: self, world, worker, at }
                    .take_over(Some(Action::Send { to, message }));
            }
        };
        let usual = &world.plain_link;
        let link =
            PlainLink::new(loss.unwrap_or(usual.loss_threshold), delay.unwrap_or(usual.delay));
        self.send_over(&link, world, worker, (at, to), Body::Plain(message));
    }
}
