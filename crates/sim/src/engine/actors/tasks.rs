//! The tasks and their channels, which know no protocol's types and so are compiled once.

use std::any::Any;
use std::cell::{Cell, OnceCell};
use std::future::poll_fn;
use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::task::LocalSet;

use super::prefetcher::Prefetcher;
use crate::base::memory::{span, use_huge_pages};
use crate::engine::agenda::Agenda;
use crate::engine::{EVENTS_PER_CALL, Progress, Snapshot};
use crate::{Failure, Link, NodeId, Now};

/// The run's schedule, with the input that the next node is to handle.
pub(super) trait Events: Any {
    fn agenda(&mut self) -> &mut Agenda;
    /// Takes up the next start or pending event, unless an activation or the limit comes first.
    fn take_due(&mut self) -> Option<NodeId>;
    /// Takes up the next activation, or else moves the clock to the limit.
    fn take_activation(&mut self) -> Result<Link, Progress>;
    /// Each node that has an event very soon, one a call.
    fn imminent(&mut self) -> Option<NodeId>;
}

/// A task's node.
pub(super) trait Resident {
    fn handle(&mut self, id: NodeId, events: &mut dyn Any) -> Result<(), Failure>;
    fn read(
        &self,
        id: NodeId,
        events: &mut dyn Events,
        snapshot: &mut Snapshot,
    ) -> Result<(), Failure>;
}

struct Baton {
    events: Box<dyn Events>,
    events_left: usize,
    /// While the nodes are being read.
    snapshot: Option<Snapshot>,
    outcome: Result<Progress, Failure>,
    prefetcher: Prefetcher,
    /// Shows the caller that no panic has dropped it.
    life: Rc<()>,
}

/// There is one baton, so no channel ever holds more than one thing.
type Inbox = UnboundedReceiver<Box<Baton>>;

/// A task leaves its waker once. Leaving it with the channel at each wait, as `recv` does, takes
/// atomics that cost a fifth of the run.
#[derive(Default)]
struct Bell(OnceCell<Waker>);

impl Bell {
    /// A task that has left no waker has yet to run.
    #[inline]
    fn ring(&self) {
        if let Some(waker) = self.0.get() {
            waker.wake_by_ref();
        }
    }
}

struct Mailbox {
    channel: UnboundedSender<Box<Baton>>,
    bell: Bell,
}

impl Mailbox {
    fn new() -> (Self, Inbox) {
        let (channel, inbox) = unbounded_channel();
        (Self { channel, bell: Bell::default() }, inbox)
    }

    #[inline]
    fn touch(&self) -> bool {
        self.channel.is_closed()
    }

    #[inline]
    fn hand(&self, baton: Box<Baton>) {
        // A channel closes only when the tasks are dropped, and then nobody waits for the baton.
        let _ = self.channel.send(baton);
        self.bell.ring();
    }
}

/// The tasks' addresses.
struct Directory {
    nodes: OnceCell<Vec<Mailbox>>,
    /// The way back to the scheduler is no channel, whose atomics would cost a tenth of the run.
    for_scheduler: Cell<Option<Box<Baton>>>,
    scheduler: Bell,
    caller: Mailbox,
}

impl Directory {
    #[inline]
    fn nodes(&self) -> &[Mailbox] {
        self.nodes.get().map_or(&[], Vec::as_slice)
    }

    /// Sends the baton to whoever has the next event.
    #[inline(always)]
    fn pass(&self, mut baton: Box<Baton>) {
        if baton.events_left == 0 {
            return self.caller.hand(baton);
        }
        baton.events_left -= 1;
        while baton.prefetcher.is_useful()
            && let Some(node) = baton.events.imminent()
        {
            baton.prefetcher.expect(node, self.nodes(), Mailbox::touch);
        }
        if let Some(node) = baton.events.take_due() {
            self.nodes()[node.index()].hand(baton);
        } else {
            self.for_scheduler.set(Some(baton));
            self.scheduler.ring();
        }
    }

    /// Sends the baton to be read by the node at this place, or back after the last.
    fn pass_for_reading(&self, place: usize, baton: Box<Baton>) {
        self.nodes().get(place).unwrap_or(&self.caller).hand(baton);
    }
}

async fn scheduler(directory: Rc<Directory>) {
    loop {
        let mut baton = poll_fn(|task| {
            directory.scheduler.0.get_or_init(|| task.waker().clone());
            directory.for_scheduler.take().map_or(Poll::Pending, Poll::Ready)
        })
        .await;
        let link = match baton.events.take_activation() {
            Ok(link) => link,
            Err(progress) => {
                baton.outcome = Ok(progress);
                directory.caller.hand(baton);
                continue;
            }
        };
        if baton.prefetcher.is_useful() {
            let agenda = baton.events.agenda();
            let coming = [agenda.coming_activation().map(Link::node), agenda.coming_peer()];
            for node in coming.into_iter().flatten() {
                baton.prefetcher.expect(node, directory.nodes(), Mailbox::touch);
            }
        }
        directory.nodes()[link.node().index()].hand(baton);
    }
}

/// A node's task, which is polled once for each time that the baton comes.
fn node(
    directory: Rc<Directory>,
    id: NodeId,
    mut resident: Box<dyn Resident>,
    mut inbox: Inbox,
) -> impl Future<Output = ()> {
    let (mut is_known, mut is_placed) = (false, false);
    poll_fn(move |task| {
        if !std::mem::replace(&mut is_known, true) {
            directory.nodes()[id.index()].bell.0.get_or_init(|| task.waker().clone());
        }
        let Ok(mut baton) = inbox.try_recv() else { return Poll::Pending };
        let Baton { events, snapshot, prefetcher, .. } = &mut *baton;
        if !std::mem::replace(&mut is_placed, true) {
            prefetcher.note(span(&resident).end);
        }
        let outcome = match snapshot {
            None => resident.handle(id, &mut **events),
            Some(snapshot) => {
                prefetcher.expect_after(id);
                resident.read(id, &mut **events, snapshot)
            }
        };
        match outcome {
            Ok(()) if baton.snapshot.is_none() => directory.pass(baton),
            Ok(()) => directory.pass_for_reading(id.index() + 1, baton),
            Err(failure) => {
                baton.outcome = Err(failure);
                directory.caller.hand(baton);
            }
        }
        Poll::Pending
    })
}

/// The scheduler's task and each node's. They run with no runtime around them, whose scheduler
/// would put an async node's wakes off.
pub(super) struct Tasks {
    set: LocalSet,
    directory: Rc<Directory>,
    returned: Inbox,
    /// Here between calls.
    baton: Option<Box<Baton>>,
}

impl Tasks {
    pub fn new(
        nodes: usize,
        resident: &mut dyn FnMut(NodeId) -> Result<Box<dyn Resident>, Failure>,
        events: Box<dyn Events>,
    ) -> Result<Self, Failure> {
        let (set, (caller, returned)) = (LocalSet::new(), Mailbox::new());
        let (no_nodes, for_scheduler, bell) = Default::default();
        let directory =
            Rc::new(Directory { nodes: no_nodes, for_scheduler, scheduler: bell, caller });
        // A node's channel, host and task are made together, so that they lie together in memory.
        let mut mailboxes = Vec::with_capacity(nodes);
        for id in (0..nodes).map(NodeId::new) {
            let (mailbox, inbox) = Mailbox::new();
            set.spawn_local(node(directory.clone(), id, resident(id)?, inbox));
            mailboxes.push(mailbox);
        }
        use_huge_pages(span(&mailboxes[..]));
        directory.nodes.get_or_init(|| mailboxes);
        set.spawn_local(scheduler(directory.clone()));
        let (outcome, prefetcher) = (Ok(Progress::Busy), Prefetcher::new(nodes));
        let baton = Box::new(Baton {
            events,
            events_left: 0,
            snapshot: None,
            outcome,
            prefetcher,
            life: Rc::new(()),
        });
        Ok(Self { set, directory, returned, baton: Some(baton) })
    }

    pub fn events(&self) -> &dyn Any {
        &*self.baton.as_ref().expect("the baton is back between calls").events
    }

    /// Handles a batch of events on the way to `limit`.
    pub fn advance(&mut self, limit: Now) -> Result<Progress, Failure> {
        self.round(|directory, mut baton| {
            baton.events.agenda().set_limit(limit);
            baton.events_left = EVENTS_PER_CALL;
            directory.pass(baton);
        })
    }

    pub fn read(&mut self, snapshot: &mut Snapshot) -> Result<(), Failure> {
        let outcome = self.round(|directory, mut baton| {
            baton.snapshot = Some(std::mem::take(snapshot));
            directory.pass_for_reading(0, baton);
        });
        *snapshot = self.baton.as_mut().and_then(|baton| baton.snapshot.take()).unwrap_or_default();
        outcome.map(drop)
    }

    /// Sends the baton off, and runs the tasks until it is back. One of them always has it, so there
    /// is never anything else to wait for.
    fn round(&mut self, send: impl FnOnce(&Directory, Box<Baton>)) -> Result<Progress, Failure> {
        let lost = || Failure::new("the run has already failed");
        let baton = self.baton.take().ok_or_else(lost)?;
        let life = Rc::downgrade(&baton.life);
        let returned = {
            let mut running = pin!(self.set.run_until(async {
                send(&self.directory, baton);
                self.returned.recv().await
            }));
            loop {
                if let Poll::Ready(baton) =
                    running.as_mut().poll(&mut Context::from_waker(Waker::noop()))
                {
                    break baton;
                } else if life.strong_count() == 0 {
                    break None;
                }
            }
        };
        let baton = self.baton.insert(returned.ok_or_else(lost)?);
        std::mem::replace(&mut baton.outcome, Ok(Progress::Busy))
    }
}
