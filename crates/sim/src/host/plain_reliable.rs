//! The short cut for reliable delivery over plain links, while no fault holds.
//!
//! Like the [other](super::plain), it does what a [`Turn`] would, and hands anything unusual to one.
//!
//! Nearly every timer for a resend rings in vain. Since a message's fate is drawn as it is sent,
//! most need not be set. The sender sets one only if its message is lost or slow, and otherwise
//! the receiver sets it for the sender if its acknowledgement is. A message with no timer comes
//! only once, so the receiver need not remember it either.

use super::body::Attempt;
use super::delivery::Unacknowledged;
use super::{At, Body, Host, Input, Occasion, Outbox, Payload, Pending, Turn, Worker, World};
use crate::context::Action;
use crate::numbering::Numbering;
use crate::{Link, LogCapture, NodeId, Now, Protocol, Time};

impl<P: Protocol> Host<P> {
    /// It takes the input apart, so that the parts can be passed on in registers.
    #[inline(always)]
    pub(super) fn deliver_plainly(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message>>,
        now: Now,
        input: Input<P::Message>,
    ) {
        match input {
            Input::Activation(link) => self.activate_reliably(world, worker, now, &link),
            Input::Due(_, Payload::Message { from, body: Body::Ack { sequence } }) => {
                worker.counts.delivered += 1;
                self.extras().delivery.acknowledge(from, sequence);
            }
            Input::Due(
                number,
                Payload::Message { from, body: Body::Reliable { sequence, attempt, message } },
            ) => {
                let at = At { node: worker.node, now, cause: Some(number) };
                worker.occasion = Occasion::Message { number, from };
                if self.acknowledge_plainly(world, worker, (at, from), sequence, attempt) {
                    let first = self.ask(
                        world,
                        worker,
                        at,
                        #[inline(always)]
                        |node, context| world.protocol.on_message(node, context, from, message),
                    );
                    self.follow_reliably(world, worker, at, first);
                }
            }
            Input::Due(_, Payload::Resend { peer, sequence })
                if self.extras().delivery.find(peer, sequence).is_none() => {}
            input => Turn { at: At::new(worker.node, now), host: self, world, worker }.take(input),
        }
    }

    #[inline(never)]
    fn activate_reliably(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message>>,
        now: Now,
        link: &Link,
    ) {
        let at = At::new(worker.node, now);
        worker.occasion = Occasion::Activation(link.peer());
        self.kappa += 1;
        let first = self.ask(
            world,
            worker,
            at,
            #[inline(always)]
            |node, context| world.protocol.on_activation(node, context, *link),
        );
        self.follow_reliably(world, worker, at, first);
    }

    /// Says whether the message is new.
    #[inline(always)]
    fn acknowledge_plainly(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message>>,
        (at, from): (At, NodeId),
        sequence: u64,
        attempt: Attempt,
    ) -> bool {
        worker.counts.delivered += 1;
        worker.counts.acknowledgements += 1;
        let id = self.numbering.take(&world.scenario);
        let fate = world.fate_over(&world.plain_link, id);
        worker.transmit(id, fate, (at, from), Body::Ack { sequence });
        if attempt.is_untimed() && world.is_prompt(fate) {
            return true;
        }
        if attempt.is_untimed() {
            let delay = world.fate_over(&world.plain_link, sequence).unwrap_or_default();
            set_timer(world, worker, (from, at.node), sequence, at.now.time.since(delay));
        }
        let is_new = self.extras().delivery.is_new(from, sequence, attempt.floor());
        worker.counts.repeats += u64::from(!is_new);
        is_new
    }

    /// Does what a handler has asked for.
    #[inline(always)]
    fn follow_reliably(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message>>,
        at: At,
        first: Option<Action<P::Message>>,
    ) {
        let is_usual = !LogCapture::has_lines() && worker.actions.is_empty();
        match first {
            None if is_usual => {}
            Some(Action::Send { to, message })
                if is_usual
                    && to != at.node
                    && let (backlog, floor) = self.extras().delivery.backlog(to)
                    && world.scenario.network.reliable.is_some_and(|it| backlog < it.window) =>
            {
                let sequence = self.numbering.take(&world.scenario);
                // Its timer has the next number.
                self.numbering.take(&world.scenario);
                let kept = Unacknowledged {
                    sequence,
                    peer: to,
                    attempt: 0,
                    lane: crate::network::Lane::Either,
                    message: message.clone(),
                };
                self.extras().delivery.keep(kept);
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
                    set_timer(world, worker, (at.node, to), sequence, at.now.time);
                }
            }
            first => {
                std::hint::cold_path();
                Turn { host: self, world, worker, at }.take_over(first);
            }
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
