//! A node's task.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Instant;

use futures::FutureExt;
use tokio::sync::mpsc;

use super::hub::{Hub, WakeUp};
use super::mail::{InTransit, Mail, Report};
use super::udp::Socket;
use crate::base::locking::lock;
use crate::engine::{Spans, Step};
use crate::host::{AnyHost, AnyMessage, Input, Payload, Pending, Rank};
use crate::{DropReason, Failure, NodeId, Now, Time};

/// What is not yet due.
struct Held {
    payload: Payload<AnyMessage>,
    sent: Time,
}

pub(super) struct Node {
    hub: Arc<Hub>,
    id: NodeId,
    host: Box<dyn AnyHost>,
    socket: Option<Socket>,
    /// The node's own view, which never runs backwards.
    now: Now,
    held: BTreeMap<Rank, Held>,
    outbox: Vec<Pending<AnyMessage>>,
    delay: Spans,
    transit: Spans,
}

impl Node {
    pub fn new(hub: Arc<Hub>, id: NodeId, host: Box<dyn AnyHost>, socket: Option<Socket>) -> Self {
        let (now, held, outbox, delay, transit) = Default::default();
        Self { hub, id, host, socket, now, held, outbox, delay, transit }
    }

    pub async fn run(mut self, mailbox: mpsc::Receiver<Mail>) {
        let hub = self.hub.clone();
        // A token of its own, since polling the shared one would take a lock that all nodes share.
        let shutdown = hub.shutdown.child_token();
        let serving = AssertUnwindSafe(self.serve(mailbox)).catch_unwind();
        match shutdown.run_until_cancelled(serving).await {
            Some(Ok(Err(failure))) => hub.fail(failure),
            Some(Err(panic)) => {
                hub.fail(Failure::panic(
                    hub.world.scenario(),
                    self.id,
                    self.now.time,
                    "a datagram",
                    &*panic,
                ));
            }
            Some(Ok(Ok(()))) | None => {}
        }
    }

    async fn serve(&mut self, mut mailbox: mpsc::Receiver<Mail>) -> Result<(), Failure> {
        self.handle(Now::default(), Input::Start).await?;
        self.hub.finish_work();
        while let Some(mail) = self.next_mail(&mut mailbox).await? {
            match mail {
                Mail::Input { now, input } => self.handle(now, input).await?,
                Mail::Message { message, activations } => self.arrive(message, activations).await?,
                Mail::Wake(now) => self.release(now).await?,
                Mail::Read { now, reply } => {
                    // There is room for every node's report.
                    let _ = reply.try_send(self.report(now)?);
                    continue;
                }
            }
            self.hub.finish_work();
        }
        Ok(())
    }

    async fn next_mail(
        &mut self,
        mailbox: &mut mpsc::Receiver<Mail>,
    ) -> Result<Option<Mail>, Failure> {
        let (Some(socket), Some(wire)) = (&mut self.socket, &self.hub.wire) else {
            return Ok(mailbox.recv().await);
        };
        tokio::select! {
            // Activations that have fired go first, so that a datagram's stamp is after them.
            biased;
            mail = mailbox.recv() => Ok(mail),
            message = wire.receive(socket, self.id, |bytes| self.hub.world.decode(bytes)) => {
                Ok(Some(Mail::Message { message: message?, activations: self.hub.activations.load(SeqCst) }))
            }
        }
    }

    async fn arrive(&mut self, message: InTransit, activations: u64) -> Result<(), Failure> {
        let InTransit { pending, sent, really_sent } = message;
        let due = pending.due;
        self.transit.push(really_sent.elapsed().as_secs_f64());
        self.held.insert(pending.rank(), Held { payload: pending.payload, sent });
        if due <= self.hub.clock() {
            self.release(Now { time: due, activations }).await
        } else {
            self.ask_for_wake_up(WakeUp { due, is_timer: false, node: self.id });
            Ok(())
        }
    }

    fn ask_for_wake_up(&self, call: WakeUp) {
        lock(&self.hub.wake_ups).push(Reverse(call));
    }

    /// Handles what is due by `now`.
    async fn release(&mut self, now: Now) -> Result<(), Failure> {
        while !self.hub.halted.load(SeqCst)
            && let Some(first) = self.held.first_entry().filter(|first| first.key().due <= now.time)
        {
            let (Rank { due, id, .. }, Held { payload, sent }) = first.remove_entry();
            let from = payload.sender();
            self.handle(Now { time: due, ..now }, Input::Due(id, payload)).await?;
            if let Some(from) = from {
                self.delay.push(self.now.time.since(sent).seconds());
                self.hub.disengage([from, self.id]);
            }
        }
        Ok(())
    }

    async fn handle(&mut self, due: Now, input: Input<AnyMessage>) -> Result<(), Failure> {
        // At full speed an event happens when it is due, however long it sat in the mailbox.
        let paced = self.hub.options.speed.map_or(Time::ZERO, |_| self.hub.clock());
        self.now = self.now.latest(Now { time: due.time.max(paced), ..due });
        let ended = match input {
            Input::Activation(link) => Some([self.id, link.peer()]),
            Input::Lost { peer, .. } => Some([self.id, peer]),
            _ => None,
        };
        self.step(input)?;
        for pending in std::mem::take(&mut self.outbox) {
            self.dispatch(pending).await?;
        }
        if let Some(nodes) = ended {
            self.hub.disengage(nodes);
        }
        Ok(())
    }

    fn step(&mut self, input: Input<AnyMessage>) -> Result<(), Failure> {
        let world = &self.hub.world;
        if let Some(step) = Step::of(&world.scenario().wiring, self.id, self.now, &input) {
            self.hub.record(step);
        }
        self.host.handle(self.now, input, &mut self.outbox)
    }

    async fn dispatch(&mut self, pending: Pending<AnyMessage>) -> Result<(), Failure> {
        let Pending { due, id, to, .. } = pending;
        if pending.payload.sender().is_none() {
            self.held
                .insert(pending.rank(), Held { payload: pending.payload, sent: self.now.time });
            self.ask_for_wake_up(WakeUp { due, is_timer: true, node: self.id });
            return Ok(());
        }
        let hub = &self.hub;
        hub.add_work();
        hub.engage([self.id, to]);
        let message = InTransit { pending, sent: self.now.time, really_sent: Instant::now() };
        if let (Some(socket), Some(wire)) = (&mut self.socket, &hub.wire) {
            return wire.send(socket, message).await;
        }
        let mail = Mail::Message { message, activations: hub.activations.load(SeqCst) };
        if hub.mailboxes[to.index()].try_send(mail).is_err() {
            hub.disengage([self.id, to]);
            hub.finish_work();
            self.step(Input::Lost { id, peer: to, reason: DropReason::MailboxFull })?;
        }
        Ok(())
    }

    fn report(&self, now: Now) -> Result<Report, Failure> {
        let held = self.held.values().filter(|held| held.payload.sender().is_some());
        let mut node = self.host.read(now)?;
        node.meters.has_news |= held.clone().any(|held| self.hub.world.is_news(&held.payload));
        Ok(Report {
            node,
            counts: self.host.counts().with_in_flight(held.count()),
            delay: self.delay,
            transit: self.transit,
        })
    }
}
