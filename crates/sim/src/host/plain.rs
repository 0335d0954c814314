//! The short cut for a network with nothing but delay and independent loss, and no trace.
//!
//! It makes the same draws as a [`Turn`], which the tests hold it to, and hands anything unusual
//! over to one. It is small enough to be compiled into the event loop.

use super::{At, Body, Host, Outbox, Payload, Pending, ShortCut, Turn, Worker, World};
use crate::context::Action;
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
        match first {
            None if is_usual => {}
            Some(Action::Send { to, message })
                if is_usual
                    && to != at.node
                    && worker.actions.is_empty()
                    && (world.short_cut == ShortCut::Always
                        || worker.filter.is_clear(at.node, to)) =>
            {
                let (link, number) =
                    (&world.scenario.network.base, self.numbering.take(&world.scenario));
                let mut random = Random::for_message(world.message_seed, number);
                worker.counts.sent += 1;
                if random.bits_below(world.loss_threshold) {
                    worker.counts.dropped[DropReason::Loss as usize] += 1;
                } else {
                    let due = at.now.time + link.delay.sample(&mut random);
                    let payload = Payload::Message { from: at.node, body: Body::Plain(message) };
                    worker.outbox.post(Pending { due, id: number, to, payload });
                }
            }
            first => Turn { host: self, world, worker, at }.conclude(first, None),
        }
    }
}
