//! The ways in which an engine gives a host its input.
//!
//! Most events of most runs need no [`Turn`]: their handler sends one message at most, over a
//! plain link. Calling it directly is little enough to be compiled into the event loop.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::short_cuts::DirectCalls;
use super::turn::{Turn, pass_on_logs};
use super::{Body, Host, Input, Outbox, Payload, Worker, World};
use crate::interface::context::Action;
use crate::interface::occasion::{At, Occasion};
use crate::network::FaultFilter;
use crate::{Context, DropReason, Failure, Link, LogCapture, NodeId, Protocol};

impl<P: Protocol> Host<P> {
    /// Takes one input, and posts whatever follows from it.
    #[inline]
    pub fn handle(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message>>,
        at: At,
        input: Input<P::Message>,
    ) -> Result<(), Failure> {
        let handle = || match input {
            Input::Activation(link) if self.is_direct(world, &mut worker.filter, at, None) => {
                self.activate_directly(world, worker, at, link);
            }
            Input::Due(number, Payload::Message { from, body: Body::Plain(message) })
                if self.is_direct(world, &mut worker.filter, at, Some(from)) =>
            {
                self.receive_directly(world, worker, at, number, from, message);
            }
            input => self.take_turn(world, worker, at, input),
        };
        // The guard is around more than the handler: a message's `Clone` is the user's code too.
        catch_unwind(AssertUnwindSafe(handle))
            .map_err(|panic| self.failure(world, worker, at, &*panic))
    }

    /// The same, always with a turn, and so compiled once for all engines.
    #[inline(never)]
    pub fn handle_slowly(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, dyn Outbox<P::Message>>,
        at: At,
        input: Input<P::Message>,
    ) -> Result<(), Failure> {
        catch_unwind(AssertUnwindSafe(|| self.take_turn(world, worker, at, input)))
            .map_err(|panic| self.failure(world, worker, at, &*panic))
    }

    /// The caller guards against a panic, here and in the direct calls.
    #[inline(always)]
    pub fn take_turn(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, dyn Outbox<P::Message>>,
        at: At,
        input: Input<P::Message>,
    ) {
        Turn { host: self, world, worker, at }.take(input);
    }

    /// Whether an activation, or a plain message `from` a node, needs no turn.
    #[inline(always)]
    pub fn is_direct(
        &self,
        world: &World<P>,
        filter: &mut FaultFilter,
        at: At,
        from: Option<NodeId>,
    ) -> bool {
        let calls = world.short_cuts.direct_calls;
        calls == DirectCalls::Always
            || calls == DirectCalls::WhereNoFaultStrikes && {
                filter.advance(&world.scenario.network, &world.link_faults, at.now.time);
                self.numbering.is_well()
                    && from.is_none_or(|from| filter.lets_through(from, at.node))
            }
    }

    #[inline(always)]
    pub fn activate_directly(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message>>,
        at: At,
        link: Link,
    ) {
        (worker.node, worker.occasion) = (at.node, Occasion::Activation(link.peer()));
        self.kappa += 1;
        self.call_directly(
            world,
            worker,
            at,
            #[inline(always)]
            |node, context| world.protocol.on_activation(node, context, link),
        );
    }

    #[inline(always)]
    pub fn receive_directly(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message>>,
        at: At,
        number: u64,
        from: NodeId,
        message: P::Message,
    ) {
        (worker.node, worker.occasion) = (at.node, Occasion::Message { number, from });
        worker.counts.delivered += 1;
        self.call_directly(
            world,
            worker,
            at,
            #[inline(always)]
            |node, context| world.protocol.on_message(node, context, from, message),
        );
    }

    #[inline(always)]
    fn call_directly(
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
                    && worker.filter.is_clear(at.node, to) =>
            {
                let id = self.numbering.take(&world.scenario);
                worker.counts.sent += 1;
                match world.fate(&world.usual_odds, id) {
                    Some(delay) => {
                        worker.post(at.node, to, id, at.now.time + delay, Body::Plain(message));
                    }
                    None => worker.counts.dropped[DropReason::Loss as usize] += 1,
                }
            }
            first => {
                std::hint::cold_path();
                let at = At { cause: worker.occasion.cause(), ..at };
                Turn { host: self, world, worker, at }.take_over(first);
            }
        }
    }

    /// This node's panic, as the run's failure.
    #[cold]
    pub fn failure(
        &self,
        world: &World<P>,
        worker: &mut Worker<P::Message, dyn Outbox<P::Message>>,
        at: At,
        panic: &(dyn Any + Send),
    ) -> Failure {
        let (scenario, occasion) = (&world.scenario, worker.occasion);
        worker.catch_up_journal(at.now);
        pass_on_logs(scenario, worker.journal.as_deref(), at, self.kappa);
        Failure::panic(scenario, at.node, at.now.time, &occasion.describe(scenario), panic)
            .caused_by(occasion.cause())
    }
}
