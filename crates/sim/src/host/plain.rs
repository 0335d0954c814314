//! The short cut for a network with nothing but delay and independent loss, and no trace.
//!
//! It makes the same draws as a [`Turn`], which the tests hold it to, and hands anything unusual
//! over to one. It is small enough to be compiled into the event loop.

use super::{Body, Desk, DropReason, Envelope, Host, Parcel, Port, Turn, World};
use crate::context::Action;
use crate::engine::Now;
use crate::{Context, LogCapture, NodeId, Protocol, Random};

impl<P: Protocol> Host<P> {
    #[inline(always)]
    pub(super) fn call_plainly(
        &mut self,
        (world, desk, port): (&World<P>, &mut Desk<P::Message>, &mut impl Port<P::Message>),
        (id, now, cause): (NodeId, Now, Option<u64>),
        handler: impl FnOnce(&mut P::Node, &mut Context<'_, P::Message>),
    ) {
        let first = self.ask(world, desk, (id, now), handler);
        let is_usual = !LogCapture::has_lines();
        match first {
            None if is_usual => {}
            Some(Action::Send { to, message })
                if is_usual && to != id && desk.actions.is_empty() =>
            {
                let (link, number) = (&world.stage.network.base, self.fresh_id(world));
                let mut random = Random::for_message(world.message_seed, number);
                desk.counts.sent += 1;
                if random.bits_below(world.loss_threshold) {
                    desk.counts.dropped[DropReason::Loss as usize] += 1;
                } else {
                    let due = now.time + link.delay.sample(&mut random);
                    let parcel = Parcel::Message { from: id, body: Body::Plain(message) };
                    port.post(Envelope { due, id: number, to, parcel });
                }
            }
            first => Turn { host: self, world, desk, port, id, now, cause }.conclude(first, None),
        }
    }
}
