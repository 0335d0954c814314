//! The event loop of one worker.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::coming::Coming;
use crate::engine::schedule::Schedule;
use crate::engine::snapshot::Sheet;
use crate::engine::split::{AnyWorker, Parcel, WorkerState};
use crate::host::{Body, Host, Input, Payload, Pending, Worker, World, guard_reading};
use crate::interface::occasion::At;
use crate::interface::protocol::batched;
use crate::{Failure, NodeId, Now, Protocol, Time};

/// No two share a cache line.
#[repr(align(128))]
pub(super) struct Runner<M> {
    pub worker: Worker<M, Schedule<M>>,
    pub coming: Coming,
}

impl<M> Runner<M> {
    pub fn read<P: Protocol<Message = M>>(
        &self,
        world: &World<P>,
        hosts: &[Host<P>],
        sheet: &mut Sheet<'_>,
    ) -> Result<(), Failure> {
        let schedule = &self.worker.outbox;
        *sheet.meters = self.worker.meters.clone();
        sheet.meters.has_news = schedule.has_news(&*world.protocol);
        let (now, current) = (schedule.agenda.now, Cell::new(NodeId::new(0)));
        let read_all = || {
            for (place, host) in hosts.iter().enumerate() {
                current.set(NodeId((schedule.first_node + place) as u32));
                let reading = host.read_unguarded(world, At::new(current.get(), now), sheet.meters);
                sheet.set(place, reading, host.kappa);
            }
        };
        guard_reading(world, &current, now, || batched(&*world.protocol, read_all))
    }
}

/// A runner at work on its own hosts.
pub(super) struct Shift<'a, P: Protocol> {
    pub world: &'a World<P>,
    pub hosts: &'a mut [Host<P>],
    pub runner: &'a mut Runner<P::Message>,
}

/// Gives how many of the events are left. Each kind of event has its own call of the host, so
/// that each is compiled for its kind.
#[inline(never)]
fn spin<P: Protocol>(
    world: &World<P>,
    hosts: &mut [Host<P>],
    Runner { worker, coming }: &mut Runner<P::Message>,
    mut events: usize,
) -> usize {
    let first = worker.outbox.first_node;
    while events > 0 {
        events -= 1;
        let Schedule { agenda, queue, .. } = &mut worker.outbox;
        if coming.looks_far
            && let Some(pending) = queue.coming()
        {
            let peer = || pending.payload.peer().unwrap_or(pending.to);
            coming.expect(world, hosts, pending.to.index() - first, peer);
            worker.filter.expect(pending.to, peer);
        }
        if let Some(place) = queue.unlist_first(agenda.horizon) {
            if coming.looks_near
                && let Some(next) = queue.likely_next()
            {
                Host::prefetch_next(hosts, next.to.index().wrapping_sub(first));
            }
            // It stays where it is unless it is plain, so that no more of it is loaded than is used.
            let first_event = queue.unlisted(place);
            if let Some(Pending {
                due,
                id,
                to,
                payload: Payload::Message { from, body: Body::Plain(_) },
            }) = *first_event
                && let at = At::new(to, Now { time: due, ..agenda.now })
                && let host = &mut hosts[to.index() - first]
                && host.is_direct(world, &mut worker.filter, at, Some(from))
                && let Some(Pending {
                    payload: Payload::Message { body: Body::Plain(message), .. },
                    ..
                }) = first_event.take()
            {
                agenda.arrive(due, id);
                host.receive_directly(world, worker, at, id, from, message);
            } else {
                handle_unlisted(world, hosts, worker, place);
            }
        } else if let Some(fired) = agenda.fire() {
            if coming.looks_near
                && let Some(next) = agenda.activations.ahead(1)
            {
                Host::prefetch_next(hosts, next.link.node().index().wrapping_sub(first));
            }
            if coming.looks_far
                && let Some(link) = agenda.coming_activation()
            {
                // One that never fires may be any node's.
                let place = link.node().index().wrapping_sub(first).min(hosts.len() - 1);
                coming.expect(world, hosts, place, || link.peer());
                worker.filter.expect(link.node(), || link.peer());
                if let Some(peer) = agenda.coming_peer() {
                    hosts[peer.index()].prefetch(world);
                }
            }
            let at = At::new(fired.node(), agenda.now);
            let host = &mut hosts[at.node.index() - first];
            if host.is_direct(world, &mut worker.filter, at, None) {
                host.activate_directly(world, worker, at, fired);
            } else {
                handle_fired(world, host, worker);
            }
        } else {
            return events + 1;
        }
    }
    0
}

/// It takes the link afresh, so that a direct call loads only what its handler uses.
#[inline(never)]
fn handle_fired<P: Protocol>(
    world: &World<P>,
    host: &mut Host<P>,
    worker: &mut Worker<P::Message, Schedule<P::Message>>,
) {
    let (link, now) = (worker.outbox.agenda.link(), worker.outbox.agenda.now);
    host.take_turn(world, worker, At::new(link.node(), now), Input::Activation(link));
}

#[inline(never)]
fn handle_unlisted<P: Protocol>(
    world: &World<P>,
    hosts: &mut [Host<P>],
    worker: &mut Worker<P::Message, Schedule<P::Message>>,
    place: usize,
) {
    let Schedule { agenda, queue, first_node, .. } = &mut worker.outbox;
    if let Some(Pending { due, id, to, payload }) = queue.unlisted(place).take() {
        agenda.arrive(due, id);
        let (host, now) = (&mut hosts[to.index() - *first_node], agenda.now);
        host.take_turn(world, worker, At::new(to, now), Input::Due(id, payload));
    }
}

impl<P: Protocol> Shift<'_, P> {
    /// For what is rare.
    pub fn handle(&mut self, node: NodeId, input: Input<P::Message>) -> Result<(), Failure> {
        let worker = &mut self.runner.worker;
        let at = At::new(node, worker.outbox.agenda.now);
        self.hosts[node.index() - worker.outbox.first_node]
            .handle_slowly(self.world, worker, at, input)
    }

    fn run_events(&mut self, limit: Now, events: &mut usize) -> Result<(), Failure> {
        self.runner.worker.outbox.agenda.set_limit(limit);
        while *events > 0
            && let Some(node) = self.runner.worker.outbox.agenda.next_start()
        {
            self.handle(node, Input::Start)?;
            *events -= 1;
        }
        self.runner.coming.fit(self.world);
        let spin =
            AssertUnwindSafe(|| *events = spin(self.world, self.hosts, self.runner, *events));
        catch_unwind(spin).map_err(|panic| {
            let worker = &mut self.runner.worker;
            let at = At::new(worker.node, worker.outbox.agenda.now);
            self.hosts[at.node.index() - worker.outbox.first_node]
                .failure(self.world, worker, at, &*panic)
        })
    }
}

impl<P: Protocol> AnyWorker for Shift<'_, P> {
    fn run(&mut self, limit: Now, events: &mut usize) -> Result<(), Failure> {
        batched(&*self.world.protocol, || self.run_events(limit, events))
    }

    fn state(&mut self) -> WorkerState<'_> {
        let Worker { outbox, meters, journal, .. } = &mut self.runner.worker;
        WorkerState { scenario: &self.world.scenario, agenda: &mut outbox.agenda, meters, journal }
    }

    fn earliest(&self) -> Option<Time> {
        self.runner.worker.outbox.queue.earliest()
    }

    fn send_mail(&mut self, parcels: &mut [Parcel]) -> bool {
        let mail = &mut self.runner.worker.outbox.mail;
        let has_any = mail.iter().any(|mail| !mail.is_empty());
        mail.iter_mut()
            .zip(parcels)
            .for_each(|(mail, parcel)| std::mem::swap(mail, mail_in(parcel)));
        has_any
    }

    fn receive_mail(&mut self, parcels: &mut [Parcel], closed: Time) {
        let Schedule { queue, agenda, .. } = &mut self.runner.worker.outbox;
        for mail in parcels.iter_mut().map(mail_in) {
            debug_assert!(mail.iter().all(|it| it.due > closed), "nothing enters a closed window");
            queue.push_all(agenda.now.time, mail);
        }
    }

    fn read(&mut self, sheet: &mut Sheet<'_>) -> Result<(), Failure> {
        self.runner.read(self.world, self.hosts, sheet)
    }
}

fn mail_in<M: crate::Message>(parcel: &mut Parcel) -> &mut Vec<Pending<M>> {
    let mail: &mut dyn Any =
        &mut **parcel.mail.get_or_insert_with(|| Box::new(Vec::<Pending<M>>::new()));
    mail.downcast_mut().expect("a run's messages all come from its own protocol")
}
