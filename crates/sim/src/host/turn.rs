//! One node handling one input, on any network.

use super::{
    Desk, DropReason, Envelope, Extras, Host, Input, Occasion, Parcel, Port, World, outages,
    pass_on_logs,
};
use crate::context::Action;
use crate::engine::Now;
use crate::trace::{TraceEvent, What};
use crate::{Context, Link, LogCapture, NodeId, Protocol, Reading, Time};

pub(super) struct Turn<'a, P: Protocol, O> {
    pub host: &'a mut Host<P>,
    pub world: &'a World<P>,
    pub desk: &'a mut Desk<P::Message>,
    pub port: &'a mut O,
    pub id: NodeId,
    pub now: Now,
    /// The message or timer that is being handled.
    pub cause: Option<u64>,
}

impl<P: Protocol, O: Port<P::Message>> Turn<'_, P, O> {
    #[inline(never)]
    pub fn take(&mut self, input: Input<P::Message>) {
        let network = &self.world.stage.network;
        self.desk.occasion = Occasion::of(&input);
        match input {
            Input::Start => {
                (0..network.faults.len()).for_each(|index| self.schedule_fault(index));
                self.boot_when_able();
            }
            Input::Activation(link) => self.activate(link),
            Input::Parcel(id, parcel) => {
                let cut = |from| Some((from, network.cut(from, self.id, self.now.time)?));
                match parcel.sender().and_then(cut) {
                    Some((from, reason)) => self.drop_message(from, id, reason),
                    None => self.admit(id, parcel),
                }
            }
            Input::Lost { id, peer, reason } => self.drop_message(peer, id, reason),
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

    /// Acts on a parcel that has made it through the network.
    #[inline]
    pub fn admit(&mut self, id: u64, parcel: Parcel<P::Message>) {
        self.cause = None;
        match parcel {
            Parcel::Fault { index, phase } => self.undergo(index, phase),
            parcel if self.host.health.is_out() => self.put_off(id, parcel),
            Parcel::Message { from, body } => self.receive(id, from, body),
            Parcel::Timer { tag, life } if life == self.host.health.life => {
                self.trace(|| What::Timer { id, tag });
                self.cause = Some(id);
                self.call(|protocol, node, context| protocol.on_timer(node, context, tag));
            }
            Parcel::Timer { .. } => {}
            Parcel::Resend { peer, sequence } => self.resend(peer, sequence),
        }
    }

    pub fn hand_over(&mut self, from: NodeId, message: P::Message) {
        self.call(|protocol, node, context| protocol.on_message(node, context, from, message));
    }

    fn call(&mut self, handler: impl FnOnce(&P, &mut P::Node, &mut Context<'_, P::Message>)) {
        self.call_from(self.world.stage.tracer.as_ref().map(|_| self.reading()), handler);
    }

    /// `before` is what the trace last knew the node to publish.
    fn call_from(
        &mut self,
        before: Option<Reading>,
        handler: impl FnOnce(&P, &mut P::Node, &mut Context<'_, P::Message>),
    ) {
        let (world, at) = (self.world, (self.id, self.now));
        let first = self
            .host
            .ask(world, self.desk, at, |node, context| handler(&world.protocol, node, context));
        self.conclude(first, before);
    }

    /// Does what a handler has asked for.
    #[inline(never)]
    pub fn conclude(&mut self, first: Option<Action<P::Message>>, before: Option<Reading>) {
        if LogCapture::has_lines() {
            pass_on_logs(&self.world.stage, self.now.time, (self.id, self.host.kappa), self.cause);
        }
        if before
            .is_some_and(|before| self.world.stage.tracer.is_some() && before != self.reading())
        {
            self.trace(|| What::State { reading: self.reading() });
        }
        self.desk.actions.reverse();
        let mut next = first;
        while let Some(action) = next {
            match action {
                Action::Send { to, message } => self.send(to, message),
                Action::SetTimer { after, tag } => {
                    self.remind(after, Parcel::Timer { tag, life: self.host.health.life })
                }
            }
            next = self.desk.actions.pop();
        }
    }

    /// Posts a parcel to the node itself.
    pub fn remind(&mut self, after: Time, parcel: Parcel<P::Message>) {
        let id = self.host.fresh_id(self.world);
        let due = self.now.time + after;
        if due <= Time::END {
            self.port.post(Envelope { due, id, to: self.id, parcel });
        }
    }

    pub fn extras(&mut self) -> &mut Extras<P::Message> {
        self.host.extras.get_or_insert_with(|| {
            let (links, peers) = Default::default();
            Box::new(Extras { outage: outages::Outage::new(), links, peers })
        })
    }

    pub fn drop_message(&mut self, peer: NodeId, id: u64, reason: DropReason) {
        self.desk.counts.dropped[reason as usize] += 1;
        self.trace(|| What::Drop { peer, id, reason });
    }

    #[inline]
    pub fn trace<'e>(&self, what: impl FnOnce() -> What<'e>) {
        if let Some(tracer) = &self.world.stage.tracer {
            tracer.record(&self.event(what()));
        }
    }

    pub fn event<'e>(&self, what: What<'e>) -> TraceEvent<'e> {
        let place = Some((self.id, self.host.kappa));
        TraceEvent { time: self.now.time, place, cause: self.cause, what }
    }

    fn reading(&self) -> Reading {
        LogCapture::ignoring(|| self.world.protocol.read(&self.host.node, self.now.moment()))
    }
}
