//! The short cut for a network with nothing but delay and independent loss, and no trace.
//! It covers the faults that only cut links or change those two.
//!
//! It makes the same draws as a [`Turn`], which the tests hold it to, and hands anything unusual
//! over to one. It is small enough to be compiled into the event loop.

use super::{At, Body, Host, Outbox, Payload, Pending, ShortCut, Turn, Worker, World};
use crate::context::Action;
use crate::network::Way;
use crate::{Context, DropReason, LogCapture, Protocol, Random};

impl<P: Protocol> Host<P> {
    #[inline(always)]
    pub(super) fn call_plainly(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message>>,
        at: At,
        handler: impl FnOnce(&mut P::Node, &mut Context<'_, P::Message>),
    ) {
        let first = self.ask(world, worker, at, handler);
        let is_usual = !LogCapture::has_lines();
        let way = match &first {
            Some(Action::Send { to, .. }) if world.short_cut != ShortCut::Always => {
                worker.filter.way(at.node, *to)
            }
            _ => Way::Clear,
        };
        match first {
            None if is_usual => {}
            Some(Action::Send { to, message })
                if is_usual
                    && to != at.node
                    && worker.actions.is_empty()
                    && !matches!(way, Way::Unknown) =>
            {
                let number = self.numbering.take(&world.scenario);
                let (mut threshold, mut delay) =
                    (world.loss_threshold, &world.scenario.network.base.delay);
                worker.counts.sent += 1;
                match way {
                    Way::Cut(reason) => return worker.counts.dropped[reason as usize] += 1,
                    Way::Spell(loss, other) => {
                        (threshold, delay) = (loss.unwrap_or(threshold), other.unwrap_or(delay));
                    }
                    Way::Clear | Way::Unknown => {}
                }
                let mut random = Random::for_message(world.message_seed, number);
                if random.bits_below(threshold) {
                    worker.counts.dropped[DropReason::Loss as usize] += 1;
                } else {
                    let due = at.now.time + delay.sample(&mut random);
                    let payload = Payload::Message { from: at.node, body: Body::Plain(message) };
                    worker.outbox.post(Pending { due, id: number, to, payload });
                }
            }
            first => Turn { host: self, world, worker, at }.conclude(first, None),
        }
    }
}
