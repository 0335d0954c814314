//! One node handling one input, on any network.

use super::extras::{Boot, Extras};
use super::{Host, Input, Outbox, Payload, Pending, Worker, World};
use crate::interface::context::Action;
use crate::interface::journal::{Entry, Journal, Notice, globally, tell};
use crate::interface::occasion::{At, Occasion};
use crate::network::trace::{Content, Listener, TraceEvent, What};
use crate::network::{Holding, Way};
use crate::{Context, Link, LogCapture, NodeId, Protocol, Reading, Scenario, Time};

pub(super) struct Turn<'a, P: Protocol> {
    pub host: &'a mut Host<P>,
    pub world: &'a World<P>,
    /// Whatever its outbox, so that all of this is compiled once for a protocol.
    pub worker: &'a mut Worker<P::Message, dyn Outbox<P::Message>>,
    pub at: At,
}

fn peer_of(link: Link) -> Option<NodeId> {
    (!link.is_leak()).then(|| link.peer())
}

impl<P: Protocol> Turn<'_, P> {
    #[inline(never)]
    pub fn take(&mut self, input: Input<P::Message>) {
        let Self { world, worker, at, .. } = self;
        (worker.node, worker.occasion) = (at.node, Occasion::Other);
        worker.filter.advance(&world.scenario.network, &world.link_faults, at.now.time);
        if let Some(journal) = &mut self.worker.journal {
            journal.move_to(input.place(self.at.node, self.at.now));
        }
        match input {
            Input::Start => self.start(),
            Input::Activation(link) => self.fire(link),
            Input::Due(id, Payload::Message { from, body })
                if self.host.numbering.is_well() && !self.worker.filter.has_cuts() =>
            {
                self.receive(id, from, body);
            }
            Input::Due(id, payload) if !self.worker.filter.has_cuts() => self.admit(id, payload),
            Input::Due(id, payload) => {
                let (network, to) = (&self.world.scenario.network, self.at.node);
                let cut = |from| Some((from, network.cut(from, to, &self.faults_on(from, to))?));
                match payload.sender().and_then(cut) {
                    Some((from, reason)) => self.drop_message(from, id, payload.body(), reason),
                    None => self.admit(id, payload),
                }
            }
            Input::Lost { id, peer, reason } => self.drop_message(peer, id, None, reason),
            Input::Fault(index) => self.schedule_fault(index),
        }
        self.end();
    }

    /// Goes on from a handler that was called directly.
    #[inline(never)]
    pub fn take_over(&mut self, first: Option<Action<P::Message>>) {
        self.worker.catch_up_journal(self.at.now);
        self.conclude(first, None);
        self.end();
    }

    fn end(&mut self) {
        if let Some(journal) = &mut self.worker.journal {
            journal.is_placed = false;
        }
    }

    fn start(&mut self) {
        self.worker.occasion = Occasion::Start;
        if self.world.scenario.network.processing.is_some() {
            self.change_pace(None);
        }
        self.await_joining();
        for index in self.world.node_faults.of(self.at.node) {
            self.schedule_fault(index as usize);
        }
        self.boot_when_able(Boot::First);
        // The initial views have yet to be checked, and once is enough.
        self.inspect(self.at.node.index() == 0);
    }

    /// The faults that may strike a message now.
    pub fn faults_on(&self, from: NodeId, to: NodeId) -> Holding {
        match self.worker.filter.way(from, to) {
            Way::Clear => Holding::new(),
            _ => self.world.link_faults.between(from, to, self.at.now.time),
        }
    }

    pub fn boot(&mut self, boot: Boot) {
        self.trace(|| What::Start);
        self.call_from(Some(Reading::none()), |protocol, node, context| match boot {
            Boot::First => protocol.on_start(node, context),
            Boot::Again => protocol.on_restart(node, context),
        });
    }

    fn fire(&mut self, link: Link) {
        if self.host.numbering.is_well() {
            return self.activate(link);
        }
        let health = self.host.health();
        match health.trouble().or_else(|| self.is_overloaded().then_some("overloaded")) {
            Some(why) => self.trace(|| What::Activate { peer: peer_of(link), missed: Some(why) }),
            None if health.is_slow => {
                let arc = self.world.scenario.wiring.arc_of(link) as u32;
                self.enqueue(0, Payload::Activation { arc });
            }
            None => self.activate(link),
        }
    }

    fn activate(&mut self, link: Link) {
        self.worker.occasion = Occasion::Activation(link.peer());
        self.host.kappa += 1;
        self.trace(|| What::Activate { peer: peer_of(link), missed: None });
        self.call(|protocol, node, context| protocol.on_activation(node, context, link));
    }

    /// Acts on an event that has made it through the network.
    pub fn admit(&mut self, id: u64, payload: Payload<P::Message>) {
        self.at.cause = None;
        let health = self.host.health();
        match payload {
            Payload::Fault { index, phase } => self.undergo(index, phase),
            Payload::Change(time) => self.follow_graph(time),
            payload if health.is_out() => self.put_off(id, payload),
            Payload::Message { from, body } => self.receive(id, from, body),
            Payload::Resend { peer, sequence } => self.resend(peer, sequence),
            Payload::Timer { life, .. } | Payload::Processed { life } if life != health.life => {}
            Payload::Timer { tag, .. } if self.take_dropped_timer(tag) => {}
            Payload::Alarm if !self.extras().alarms.contains_key(&id) => {}
            Payload::Processed { .. } => self.finish_processing(),
            payload if health.is_slow => self.enqueue(id, payload),
            payload => self.perform(id, payload),
        }
    }

    /// Has the protocol handle an event.
    pub fn perform(&mut self, id: u64, payload: Payload<P::Message>) {
        let wiring = &self.world.scenario.wiring;
        match payload {
            Payload::Message { from, body } => {
                self.note_delivery(id, from, &body, None);
                if let Some(message) = body.into_message() {
                    self.hand_over(from, message);
                }
            }
            Payload::Timer { tag, .. } if self.take_dropped_timer(tag) => {}
            Payload::Timer { tag, .. } => {
                self.ring(id, Some(tag), None);
                self.call(|protocol, node, context| protocol.on_timer(node, context, tag));
            }
            Payload::Alarm => {
                let Some(message) = self.extras().alarms.remove(&id) else { return };
                self.ring(id, None, Some(&message));
                self.hand_over(self.at.node, message);
            }
            Payload::Activation { arc } => self.activate(wiring.arc(arc as usize)),
            Payload::Link { arc, is_up } => {
                let link = wiring.arc(arc as usize);
                self.worker.occasion = Occasion::Link(link.peer());
                self.trace(|| What::Link { peer: link.peer(), is_up });
                self.call(|protocol, node, context| match is_up {
                    true => protocol.on_link_up(node, context, link),
                    false => protocol.on_link_down(node, context, link),
                });
            }
            _ => unreachable!("the host deals with the other events itself"),
        }
    }

    fn take_dropped_timer(&mut self, tag: u64) -> bool {
        self.host.extras.as_mut().is_some_and(|extras| extras.dropped_timers.remove(&tag))
    }

    fn ring(&mut self, id: u64, tag: Option<u64>, message: Option<Content<'_>>) {
        self.worker.occasion = Occasion::Timer { number: id, tag };
        self.trace(|| What::Timer { id, tag, message });
        self.at.cause = Some(id);
    }

    pub fn hand_over(&mut self, from: NodeId, message: P::Message) {
        self.call(|protocol, node, context| protocol.on_message(node, context, from, message));
    }

    /// Checks the invariants if the node's views have changed, or else if it `is_forced`.
    #[inline]
    pub fn inspect(&mut self, is_forced: bool) {
        let Some(referee) = self.world.referee() else { return };
        if let Some(violation) = referee.inspect(self.at, &self.host.node, is_forced) {
            violation.trace(&self.world.scenario, self.host.kappa);
            self.worker.outbox.end_run();
        }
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
    fn conclude(&mut self, first: Option<Action<P::Message>>, before: Option<Reading>) {
        self.pass_on_logs();
        if before
            .is_some_and(|before| self.world.scenario.tracer.is_some() && before != self.reading())
        {
            self.trace(|| What::State { reading: self.reading() });
        }
        self.inspect(false);
        self.worker.actions.reverse();
        let mut next = first;
        while let Some(action) = next {
            match action {
                Action::Send { to, message } => self.send(to, message),
                Action::AllDone(are_done) => self.note_all_done(are_done),
                Action::Witness => {
                    if let Some(journal) = &mut self.worker.journal {
                        journal.place_witness(self.at.node, self.worker.occasion);
                    }
                }
                Action::SetTimer { after, tag } => {
                    let id = self.fresh_id();
                    self.wind(id, after, Payload::Timer { tag, life: self.host.health().life });
                }
                Action::StartTimer { timer, after, message } => {
                    self.extras().alarms.insert(timer.0, message);
                    self.wind(timer.0, after, Payload::Alarm);
                }
                Action::CancelTimer(timer) => drop(self.extras().alarms.remove(&timer.0)),
                Action::DropTimer(tag) => drop(self.extras().dropped_timers.insert(tag)),
            }
            next = self.worker.actions.pop();
        }
    }

    #[inline(always)]
    pub fn pass_on_logs(&self) {
        if LogCapture::has_lines() {
            pass_on_logs(
                &self.world.scenario,
                self.worker.journal.as_deref(),
                self.at,
                self.host.kappa,
            );
        }
    }

    pub fn note_all_done(&mut self, are_done: bool) {
        if let Some(journal) = &mut self.worker.journal {
            journal.add(Entry::Notice(Notice::AllDone(are_done)));
        }
        if are_done && self.world.scenario.ends_when_done {
            self.worker.outbox.end_run();
        }
    }

    fn wind(&mut self, id: u64, after: Time, timer: Payload<P::Message>) {
        let due = self.at.now.time + after;
        self.trace(|| What::SetTimer { id, due });
        self.remind(id, due, timer);
    }

    pub fn fresh_id(&mut self) -> u64 {
        self.host.numbering.take(&self.world.scenario)
    }

    /// Posts an event to the node itself. On `live`, its time may have passed already.
    pub fn remind(&mut self, id: u64, due: Time, payload: Payload<P::Message>) {
        if due <= Time::END {
            let due = due.max(self.at.now.time);
            self.worker.outbox.post(Pending { due, id, to: self.at.node, payload });
        }
    }

    #[inline]
    pub fn extras(&mut self) -> &mut Extras<P::Message> {
        self.host.extras()
    }

    #[inline]
    pub fn trace<'e>(&self, what: impl FnOnce() -> What<'e>) {
        if self.world.scenario.tracer.is_some() {
            self.record(&self.event(what()));
        }
    }

    pub fn record(&self, event: &TraceEvent<'_>) {
        tell(&self.world.scenario, self.worker.journal.as_deref(), Listener::Tracer, event);
    }

    pub fn event<'e>(&self, what: What<'e>) -> TraceEvent<'e> {
        let place = Some((self.at.node, self.host.kappa));
        TraceEvent { time: self.at.now.time, place, cause: self.at.cause, what }
    }

    fn reading(&self) -> Reading {
        let moment = globally(self.at.now, self.worker.journal.as_deref()).moment();
        LogCapture::ignoring(|| self.world.protocol.read(&self.host.node, moment))
    }
}

#[cold]
pub(super) fn pass_on_logs(scenario: &Scenario, journal: Option<&Journal>, at: At, kappa: u64) {
    for line in LogCapture::take_lines() {
        let (place, what) = (Some((at.node, kappa)), What::Log(&line));
        let event = TraceEvent { time: at.now.time, place, cause: at.cause, what };
        for listener in [Listener::Tracer, Listener::Logger] {
            tell(scenario, journal, listener, &event);
        }
    }
}
