//! One node handling one input, on any network.

use super::traffic::Fate;
use super::{
    At, Body, Extras, Host, Input, Occasion, Outbox, Payload, Pending, Worker, World, outages,
    pass_on_logs,
};
use crate::context::Action;
use crate::trace::{TraceEvent, What};
use crate::{Context, DropReason, Link, LogCapture, NodeId, Protocol, Reading, Time};

pub(super) struct Turn<'a, P: Protocol> {
    pub host: &'a mut Host<P>,
    pub world: &'a World<P>,
    /// Whatever its outbox, so that all of this is compiled once for a protocol.
    pub worker: &'a mut Worker<P::Message, dyn Outbox<P::Message>>,
    pub at: At,
}

impl<P: Protocol> Turn<'_, P> {
    #[inline(never)]
    pub fn take(&mut self, input: Input<P::Message>) {
        let network = &self.world.scenario.network;
        self.worker.occasion = Occasion::of(&input);
        match input {
            Input::Start => {
                (0..network.faults.len()).for_each(|index| self.schedule_fault(index));
                self.boot_when_able();
            }
            Input::Activation(link) => self.activate(link),
            Input::Due(id, payload) => {
                let cut = |from| Some((from, network.cut(from, self.at.node, self.at.now.time)?));
                match payload.sender().and_then(cut) {
                    Some((from, reason)) => self.drop_message(from, id, payload.body(), reason),
                    None => self.admit(id, payload),
                }
            }
            Input::Lost { id, peer, reason } => self.drop_message(peer, id, None, reason),
            Input::Fault(index) => self.schedule_fault(index),
        }
    }

    pub fn boot(&mut self) {
        self.trace(|| What::Start);
        self.call_from(Some(Reading::none()), |protocol, node, context| {
            protocol.on_start(node, context)
        });
    }

    fn activate(&mut self, link: Link) {
        let peer = || (!link.is_leak()).then(|| link.peer());
        if self.host.health.is_out() {
            return self.trace(|| What::Activate {
                peer: peer(),
                missed: Some(self.host.health.trouble()),
            });
        }
        self.host.kappa += 1;
        self.trace(|| What::Activate { peer: peer(), missed: None });
        self.call(|protocol, node, context| protocol.on_activation(node, context, link));
    }

    /// Acts on an event that has made it through the network.
    #[inline]
    pub fn admit(&mut self, id: u64, payload: Payload<P::Message>) {
        self.at.cause = None;
        match payload {
            Payload::Fault { index, phase } => self.undergo(index, phase),
            payload if self.host.health.is_out() => self.put_off(id, payload),
            Payload::Message { from, body } => self.receive(id, from, body),
            Payload::Timer { tag, life } if life == self.host.health.life => {
                self.trace(|| What::Timer { id, tag });
                self.at.cause = Some(id);
                self.call(|protocol, node, context| protocol.on_timer(node, context, tag));
            }
            Payload::Timer { .. } => {}
            Payload::Resend { peer, sequence } => self.resend(peer, sequence),
        }
    }

    pub fn hand_over(&mut self, from: NodeId, message: P::Message) {
        self.call(|protocol, node, context| protocol.on_message(node, context, from, message));
    }

    fn call(&mut self, handler: impl FnOnce(&P, &mut P::Node, &mut Context<'_, P::Message>)) {
        self.call_from(self.world.scenario.tracer.as_ref().map(|_| self.reading()), handler);
    }

    /// `before` is what the trace last knew the node to publish.
    fn call_from(
        &mut self,
        before: Option<Reading>,
        handler: impl FnOnce(&P, &mut P::Node, &mut Context<'_, P::Message>),
    ) {
        let (world, at) = (self.world, self.at);
        let first = self
            .host
            .ask(world, self.worker, at, |node, context| handler(&world.protocol, node, context));
        self.conclude(first, before);
    }

    /// Does what a handler has asked for.
    #[inline(never)]
    pub fn conclude(&mut self, first: Option<Action<P::Message>>, before: Option<Reading>) {
        if LogCapture::has_lines() {
            pass_on_logs(&self.world.scenario, self.at, self.host.kappa);
        }
        if before
            .is_some_and(|before| self.world.scenario.tracer.is_some() && before != self.reading())
        {
            self.trace(|| What::State { reading: self.reading() });
        }
        self.worker.actions.reverse();
        let mut next = first;
        while let Some(action) = next {
            match action {
                Action::Send { to, message } => self.send(to, message),
                Action::EndRun => self.worker.outbox.end_run(),
                Action::SetTimer { after, tag } => {
                    self.remind(after, Payload::Timer { tag, life: self.host.health.life })
                }
            }
            next = self.worker.actions.pop();
        }
    }

    /// Posts an event to the node itself.
    pub fn remind(&mut self, after: Time, payload: Payload<P::Message>) {
        let id = self.host.fresh_id(self.world);
        let due = self.at.now.time + after;
        if due <= Time::END {
            self.worker.outbox.post(Pending { due, id, to: self.at.node, payload });
        }
    }

    pub fn extras(&mut self) -> &mut Extras<P::Message> {
        self.host.extras.get_or_insert_with(|| {
            let (links, peers) = Default::default();
            Box::new(Extras { outage: outages::Outage::new(), links, peers })
        })
    }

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

    #[inline]
    pub fn trace<'e>(&self, what: impl FnOnce() -> What<'e>) {
        if let Some(tracer) = &self.world.scenario.tracer {
            tracer.record(&self.event(what()));
        }
    }

    pub fn event<'e>(&self, what: What<'e>) -> TraceEvent<'e> {
        let place = Some((self.at.node, self.host.kappa));
        TraceEvent { time: self.at.now.time, place, cause: self.at.cause, what }
    }

    fn reading(&self) -> Reading {
        LogCapture::ignoring(|| self.world.protocol.read(&self.host.node, self.at.now.moment()))
    }
}
