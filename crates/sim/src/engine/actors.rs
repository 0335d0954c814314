//! One tokio task a node, in simulated time.
//!
//! Simulated time allows one event at a time, so the right to act travels between the tasks as a
//! baton, which carries the schedule. The scheduler task fires each activation into its node's
//! channel. A node that is done passes the baton straight to the receiver of the next message, or
//! else back to the scheduler: four hops an exchange, where asking the scheduler would take six.

use std::cell::{Cell, OnceCell};
use std::future::poll_fn;
use std::rc::Rc;
use std::task::{self, Poll, Waker};

use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::task::LocalSet;

use super::prefetcher::Prefetcher;
use super::schedule::Schedule;
use super::{EVENTS_PER_CALL, Engine, Progress, Snapshot};
use crate::host::{Host, Input, Worker, World};
use crate::invariants::Referee;
use crate::memory::{span, use_huge_pages};
use crate::occasion::At;
use crate::{Counts, Failure, NodeId, Now, Protocol};

/// There is one baton, so no channel ever holds more than one thing.
type Inbox<M> = UnboundedReceiver<Box<Baton<M>>>;

struct Mailbox<M> {
    channel: UnboundedSender<Box<Baton<M>>>,
    /// A task leaves its waker once. Leaving it with the channel at each wait, as `recv` does, takes
    /// atomics that cost a fifth of the run.
    waker: OnceCell<Waker>,
}

impl<M> Mailbox<M> {
    fn new() -> (Self, Inbox<M>) {
        let (channel, inbox) = unbounded_channel();
        (Self { channel, waker: OnceCell::new() }, inbox)
    }

    #[inline]
    fn touch(&self) -> bool {
        self.channel.is_closed()
    }
}

struct Baton<M> {
    worker: Worker<M, Schedule<M>>,
    events_left: usize,
    /// What the next node is to handle. With none, it is to be read.
    input: Option<Input<M>>,
    snapshot: Snapshot,
    outcome: Result<Progress, Failure>,
    prefetcher: Prefetcher,
}

/// What all tasks share: the world, and each other's addresses.
struct Directory<P: Protocol> {
    world: World<P>,
    nodes: OnceCell<Vec<Mailbox<P::Message>>>,
    /// The way back to the scheduler is no channel, whose atomics would cost a tenth of the run.
    for_scheduler: Cell<Option<Box<Baton<P::Message>>>>,
    scheduler: OnceCell<Waker>,
    caller: Mailbox<P::Message>,
}

impl<P: Protocol> Directory<P> {
    #[inline]
    fn nodes(&self) -> &[Mailbox<P::Message>] {
        self.nodes.get().map_or(&[], Vec::as_slice)
    }

    /// Sends the baton to whoever is next.
    #[inline(always)]
    fn pass(&self, mut baton: Box<Baton<P::Message>>) {
        if baton.events_left == 0 {
            return hand(&self.caller, baton);
        }
        baton.events_left -= 1;
        while baton.prefetcher.is_useful()
            && let Some(pending) = baton.worker.outbox.queue.imminent()
        {
            baton.prefetcher.expect(pending.to, self.nodes(), Mailbox::touch);
        }
        let start = baton.worker.outbox.agenda.next_start().map(|node| (node, Input::Start));
        if let Some((node, input)) = start.or_else(|| baton.worker.outbox.next_due()) {
            baton.input = Some(input);
            hand(&self.nodes()[node.index()], baton);
        } else {
            self.for_scheduler.set(Some(baton));
            // If it has no waker yet, it has yet to run.
            self.scheduler.get().into_iter().for_each(Waker::wake_by_ref);
        }
    }
}

#[inline]
fn hand<M>(mailbox: &Mailbox<M>, baton: Box<Baton<M>>) {
    // A channel closes only when the runtime is dropped, and then nobody waits for the baton.
    let _ = mailbox.channel.send(baton);
    // A task with no waker has yet to run.
    mailbox.waker.get().into_iter().for_each(Waker::wake_by_ref);
}

async fn scheduler<P: Protocol>(directory: Rc<Directory<P>>) {
    loop {
        let mut baton = poll_fn(|task| {
            directory.scheduler.get_or_init(|| task.waker().clone());
            directory.for_scheduler.take().map_or(Poll::Pending, Poll::Ready)
        })
        .await;
        let Some(link) = baton.worker.outbox.agenda.fire() else {
            baton.outcome = Ok(baton.worker.outbox.finish());
            hand(&directory.caller, baton);
            continue;
        };
        if baton.prefetcher.is_useful()
            && let Some(coming) = baton.worker.outbox.agenda.coming_activation()
        {
            for node in [Some(coming.node()), baton.worker.outbox.agenda.coming_peer()]
                .into_iter()
                .flatten()
            {
                baton.prefetcher.expect(node, directory.nodes(), Mailbox::touch);
            }
        }
        baton.input = Some(Input::Activation(link));
        hand(&directory.nodes()[link.node().index()], baton);
    }
}

/// A node's task, which is polled once for each time that the baton comes.
fn node<P: Protocol>(
    directory: Rc<Directory<P>>,
    id: NodeId,
    mut host: Host<P>,
    mut inbox: Inbox<P::Message>,
) -> impl Future<Output = ()> {
    let mut is_known = false;
    poll_fn(move |task| {
        if !std::mem::replace(&mut is_known, true) {
            directory.nodes()[id.index()].waker.get_or_init(|| task.waker().clone());
        }
        let Ok(mut baton) = inbox.try_recv() else { return Poll::Pending };
        let Baton { worker, input, snapshot, prefetcher, .. } = &mut *baton;
        let (world, at) = (&directory.world, At::new(id, worker.outbox.agenda.now));
        if let Some(Input::Start) = input {
            prefetcher.note(span(&host).end);
        }
        let was_read = match input.take() {
            Some(input) => host.handle(world, worker, at, input).map(|()| false),
            None => host.read(world, at, &mut snapshot.meters).map(|reading| {
                snapshot.sheet().set(id.index(), reading, host.kappa);
                prefetcher.expect_after(id);
                true
            }),
        };
        match was_read {
            Ok(false) => directory.pass(baton),
            Ok(true) => {
                hand(directory.nodes().get(id.index() + 1).unwrap_or(&directory.caller), baton)
            }
            Err(failure) => {
                baton.outcome = Err(failure);
                hand(&directory.caller, baton);
            }
        }
        Poll::Pending
    })
}

/// Runs the tasks with no runtime around them, whose scheduler would put an async node's wakes off.
/// One of them always has the baton, so there is never anything to wait for.
#[inline(never)]
fn run_until(tasks: &LocalSet, is_over: &mut dyn FnMut(&mut task::Context<'_>) -> Poll<()>) {
    let mut running = std::pin::pin!(tasks.run_until(poll_fn(is_over)));
    while running.as_mut().poll(&mut task::Context::from_waker(Waker::noop())).is_pending() {}
}

pub(super) struct Actors<P: Protocol> {
    runtime: LocalSet,
    directory: Rc<Directory<P>>,
    returned: Inbox<P::Message>,
    /// Here between calls.
    baton: Option<Box<Baton<P::Message>>>,
}

impl<P: Protocol> Actors<P> {
    #[cold]
    pub fn new(world: World<P>) -> Result<Self, Failure> {
        let runtime = LocalSet::new();
        let (caller, returned) = Mailbox::new();
        let (nodes, for_scheduler, waker) = Default::default();
        let directory =
            Rc::new(Directory { world, nodes, for_scheduler, scheduler: waker, caller });
        let world = &directory.world;
        // A node's channel and task are made together, so that they lie together in memory.
        let mut mailboxes = Vec::with_capacity(world.scenario.graph.node_count());
        for id in world.scenario.nodes() {
            let (mailbox, inbox) = Mailbox::new();
            runtime.spawn_local(node(directory.clone(), id, Host::new(world, id)?, inbox));
            mailboxes.push(mailbox);
        }
        use_huge_pages(span(&mailboxes[..]));
        runtime.spawn_local(scheduler(directory.clone()));
        let baton = Box::new(Baton {
            worker: Schedule::worker(world),
            events_left: 0,
            input: None,
            snapshot: Snapshot::default(),
            outcome: Ok(Progress::Busy),
            prefetcher: Prefetcher::new(directory.nodes.get_or_init(|| mailboxes).len()),
        });
        Ok(Self { runtime, directory, returned, baton: Some(baton) })
    }

    /// Sends the baton off, and waits for it to come back.
    fn round(
        &mut self,
        send: impl FnOnce(&Directory<P>, Box<Baton<P::Message>>),
    ) -> Result<Progress, Failure> {
        let lost = || Failure::new("the run has already failed");
        let baton = self.baton.take().ok_or_else(lost)?;
        let (mut send, mut returned) = (Some(|| send(&self.directory, baton)), None);
        self.directory.world.protocol.in_batch(&mut || {
            run_until(&self.runtime, &mut |task| {
                send.take().into_iter().for_each(|send| send());
                self.returned.poll_recv(task).map(|baton| returned = baton)
            });
        });
        let baton = self.baton.insert(returned.ok_or_else(lost)?);
        std::mem::replace(&mut baton.outcome, Ok(Progress::Busy))
    }
}

impl<P: Protocol> Engine for Actors<P> {
    fn advance(&mut self, limit: Now) -> Result<Progress, Failure> {
        self.round(|directory, mut baton| {
            baton.worker.outbox.agenda.set_limit(limit);
            baton.events_left = EVENTS_PER_CALL;
            directory.pass(baton);
        })
    }

    fn now(&self) -> Now {
        self.baton.as_ref().map(|baton| baton.worker.outbox.agenda.now).unwrap_or_default()
    }

    fn read(&mut self, snapshot: &mut Snapshot) -> Result<(), Failure> {
        self.round(|directory, mut baton| {
            snapshot.clear(
                directory.nodes().len(),
                directory.world.components,
                baton.worker.meters.clone(),
            );
            snapshot.meters.has_news = baton.worker.outbox.has_news(&*directory.world.protocol);
            baton.snapshot = std::mem::take(snapshot);
            hand(directory.nodes().first().unwrap_or(&directory.caller), baton);
        })?;
        if let Some(baton) = &mut self.baton {
            *snapshot = std::mem::take(&mut baton.snapshot);
        }
        Ok(())
    }

    fn referee(&self) -> Option<&Referee> {
        self.directory.world.referee()
    }

    fn counts(&self) -> Counts {
        let count = |baton: &Baton<_>| {
            baton.worker.counts.with_in_flight(baton.worker.outbox.messages_in_flight())
        };
        self.baton.as_deref().map(count).unwrap_or_default()
    }
}
