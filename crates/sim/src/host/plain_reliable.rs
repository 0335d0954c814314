//! The short cut for reliable delivery over plain links, while no fault holds.
//!
//! Like the [other](super::plain), it does what a [`Turn`] would, and hands anything unusual to one.
//!
//! Nearly every timer for a resend rings in vain. Since a message's fate is drawn as it is sent,
//! most need not be set. The sender sets one only if its message is lost or slow, and otherwise
//! the receiver sets it for the sender if its acknowledgement is.

use super::body::Attempt;
use super::delivery::Unacknowledged;
use super::{At, Body, Host, Input, Occasion, Outbox, Payload, Pending, Turn, Worker, World};
use crate::context::Action;
use crate::numbering::Numbering;
use crate::{LogCapture, NodeId, Now, Protocol, Time};

impl<P: Protocol> Host<P> {
    #[inline(never)]
    pub(super) fn deliver_plainly(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message>>,
        node: NodeId,
        now: Now,
        input: Input<P::Message>,
    ) {
        let mut at = At::new(node, now);
        let (protocol, delivery) = (&*world.protocol, &mut self.extras().delivery);
        let first = match input {
            Input::Activation(link) => {
                worker.occasion = Occasion::Activation(link.peer());
                self.kappa += 1;
                self.ask(world, worker, at, |node, context| {
                    protocol.on_activation(node, context, link)
                })
            }
            Input::Due(_, Payload::Message { from, body: Body::Ack { sequence } }) => {
                worker.counts.delivered += 1;
                return delivery.acknowledge(from, sequence);
            }
            Input::Due(_, Payload::Resend { peer, sequence })
                if delivery.find(peer, sequence).is_none() =>
            {
                return;
            }
            Input::Due(
                number,
                Payload::Message { from, body: Body::Reliable { sequence, attempt, message } },
            ) => {
                let is_new = delivery.is_new(from, sequence, attempt.floor());
                (worker.occasion, at.cause) = (Occasion::Message { number, from }, Some(number));
                worker.counts.delivered += 1;
                worker.counts.acknowledgements += 1;
                let id = self.numbering.take(&world.scenario);
                let fate = world.fate_over(&world.plain_link, id);
                worker.transmit(id, fate, (at, from), Body::Ack { sequence });
                if attempt.is_untimed() && !world.is_prompt(fate) {
                    let delay = world.fate_over(&world.plain_link, sequence).unwrap_or_default();
                    set_timer(world, worker, (from, at.node), sequence, now.time.since(delay));
                }
                if !is_new {
                    return worker.counts.repeats += 1;
                }
                self.ask(world, worker, at, |node, context| {
                    protocol.on_message(node, context, from, message)
                })
            }
            input => return Turn { host: self, world, worker, at }.take(input),
        };
        let is_usual = !LogCapture::has_lines() && worker.actions.is_empty();
        let (sequence, delivery) = (self.numbering.next(), &mut self.extras().delivery);
        match first {
            None if is_usual => {}
            Some(Action::Send { to, message })
                if is_usual
                    && to != at.node
                    && let (backlog, floor) = delivery.backlog(to)
                    && world.scenario.network.reliable.is_some_and(|it| backlog < it.window) =>
            {
                delivery.keep(Unacknowledged {
                    sequence,
                    peer: to,
                    attempt: 0,
                    message: message.clone(),
                });
                // The message's number, and its timer's.
                self.numbering.take(&world.scenario);
                self.numbering.take(&world.scenario);
                let fate = world.fate_over(&world.plain_link, sequence);
                let is_untimed = world.spares_timers && world.is_prompt(fate);
                let attempt = Attempt::first(floor.unwrap_or(sequence)).untimed(is_untimed);
                worker.transmit(
                    sequence,
                    fate,
                    (at, to),
                    Body::Reliable { sequence, attempt, message },
                );
                if !is_untimed {
                    set_timer(world, worker, (at.node, to), sequence, now.time);
                }
            }
            first => Turn { host: self, world, worker, at }.take_over(first),
        }
    }
}

impl<P> World<P> {
    /// Two such delays end before the first timeout. So does one and the least delay, which lets
    /// the receiver's timer cross to another worker.
    #[inline(always)]
    fn is_prompt(&self, fate: Option<Time>) -> bool {
        fate.is_some_and(|delay| delay.0 < self.first_timeout.0 / 2)
    }
}

/// For a first attempt that was `sent` then.
#[inline(never)]
fn set_timer<P: Protocol>(
    world: &World<P>,
    worker: &mut Worker<P::Message, dyn Outbox<P::Message>>,
    (sender, peer): (NodeId, NodeId),
    sequence: u64,
    sent: Time,
) {
    let (due, id) = (sent + world.first_timeout, Numbering::after(sequence, &world.scenario));
    if due <= Time::END {
        worker.outbox.post(Pending {
            due,
            id,
            to: sender,
            payload: Payload::Resend { peer, sequence },
        });
    }
}
