//! One tokio task a node, in simulated time.
//!
//! Simulated time allows one event at a time, so the right to act travels between the tasks as a
//! baton, which carries the schedule. The scheduler task fires each activation into its node's
//! channel. A node that is done passes the baton straight to the receiver of the next message, or
//! else back to the scheduler: four hops an exchange, where asking the scheduler would take six.

use std::sync::{Arc, OnceLock};

use tokio::runtime::{Builder, Runtime};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use super::prefetcher::Prefetcher;
use super::schedule::Schedule;
use super::{EVENTS_PER_CALL, Engine, Failure, Now, Progress, Snapshot};
use crate::host::{Desk, Host, Input, World};
use crate::memory::span;
use crate::{Counts, NodeId, Protocol};

/// There is one baton, so no channel ever holds more than one thing.
type Mailbox<M> = UnboundedSender<Box<Baton<M>>>;
type Inbox<M> = UnboundedReceiver<Box<Baton<M>>>;

struct Baton<M> {
    schedule: Schedule<M>,
    desk: Desk<M>,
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
    nodes: Vec<Mailbox<P::Message>>,
    scheduler: Mailbox<P::Message>,
    caller: Mailbox<P::Message>,
}

impl<P: Protocol> Directory<P> {
    /// Sends the baton to whoever is next.
    #[inline(always)]
    fn pass(&self, mut baton: Box<Baton<P::Message>>) {
        if baton.events_left == 0 {
            return hand(&self.caller, baton);
        }
        baton.events_left -= 1;
        if baton.prefetcher.is_useful()
            && let Some(envelope) = baton.schedule.coming_parcel()
        {
            baton.prefetcher.expect_receiver(envelope.to, &self.nodes);
        }
        let next = if let Some(node) = baton.schedule.next_start() {
            baton.input = Some(Input::Start);
            &self.nodes[node.index()]
        } else if let Some((node, input)) = baton.schedule.next_parcel() {
            baton.input = Some(input);
            &self.nodes[node.index()]
        } else {
            &self.scheduler
        };
        hand(next, baton);
    }
}

#[inline]
fn hand<M>(mailbox: &Mailbox<M>, baton: Box<Baton<M>>) {
    // A channel closes only when the runtime is dropped, and then nobody waits for the baton.
    let _ = mailbox.send(baton);
}

async fn scheduler<P: Protocol>(directory: Arc<Directory<P>>, mut inbox: Inbox<P::Message>) {
    while let Some(mut baton) = inbox.recv().await {
        if let Some(link) = baton.schedule.next_activation() {
            if baton.prefetcher.is_useful()
                && let Some(link) = baton.schedule.coming_activation()
            {
                baton.prefetcher.expect_starter(link.node(), &directory.nodes);
            }
            baton.input = Some(Input::Activation(link));
            hand(&directory.nodes[link.node().index()], baton);
        } else {
            baton.outcome = Ok(baton.schedule.finish());
            hand(&directory.caller, baton);
        }
    }
}

async fn node<P: Protocol>(
    directory: Arc<OnceLock<Arc<Directory<P>>>>,
    id: NodeId,
    mut host: Host<P>,
    mut inbox: Inbox<P::Message>,
) {
    while let Some(mut baton) = inbox.recv().await
        && let Some(directory) = directory.get()
    {
        if let Some(Input::Start) = baton.input {
            baton.prefetcher.note(span(&host).end);
        }
        serve(directory, (id, &mut host), baton);
    }
}

/// Gives the baton to the one node that `host` is, and then to whoever is next.
#[inline]
fn serve<P: Protocol>(
    directory: &Directory<P>,
    (id, host): (NodeId, &mut Host<P>),
    mut baton: Box<Baton<P::Message>>,
) {
    let Baton { schedule, desk, input, snapshot, outcome, .. } = &mut *baton;
    let (world, now) = (&directory.world, schedule.now);
    let failure = match input.take() {
        Some(input) => match host.handle(world, desk, schedule, (id, now), input) {
            Ok(()) => return directory.pass(baton),
            Err(failure) => failure,
        },
        None => match host.read(world, id, now) {
            Ok(reading) => {
                snapshot.set(id.index(), reading, host.kappa);
                return hand(
                    directory.nodes.get(id.index() + 1).unwrap_or(&directory.caller),
                    baton,
                );
            }
            Err(failure) => failure,
        },
    };
    *outcome = Err(failure);
    hand(&directory.caller, baton);
}

pub(super) struct Actors<P: Protocol> {
    runtime: Runtime,
    directory: Arc<Directory<P>>,
    returned: Inbox<P::Message>,
    /// Here between calls.
    baton: Option<Box<Baton<P::Message>>>,
}

impl<P: Protocol> Actors<P> {
    pub fn new(world: World<P>) -> Result<Self, Failure> {
        // There is no I/O and no timer to poll for.
        let runtime =
            Builder::new_current_thread().event_interval(u32::MAX).build().map_err(Failure::new)?;
        // A node's channel and task are made together, so that they lie together in memory.
        let (published, count) = (Arc::new(OnceLock::new()), world.stage.graph.node_count());
        let mut nodes = Vec::with_capacity(count);
        for id in world.stage.nodes() {
            let (mailbox, inbox) = unbounded_channel();
            runtime.spawn(node(published.clone(), id, Host::new(&world, id)?, inbox));
            nodes.push(mailbox);
        }
        let baton = Box::new(Baton {
            schedule: Schedule::new(&world.stage),
            desk: Desk::new(),
            events_left: 0,
            input: None,
            snapshot: Snapshot::default(),
            outcome: Ok(Progress::Busy),
            prefetcher: Prefetcher::new(count),
        });
        let (to_scheduler, scheduler_inbox) = unbounded_channel();
        let (caller, returned) = unbounded_channel();
        let directory = Arc::new(Directory { world, nodes, scheduler: to_scheduler, caller });
        published.get_or_init(|| directory.clone());
        runtime.spawn(scheduler(directory.clone(), scheduler_inbox));
        Ok(Self { runtime, directory, returned, baton: Some(baton) })
    }

    /// Sends the baton off, and waits for it to come back.
    fn round(
        &mut self,
        send: impl FnOnce(&Directory<P>, Box<Baton<P::Message>>),
    ) -> Result<Progress, Failure> {
        let lost = || Failure::new("the run has already failed");
        send(&self.directory, self.baton.take().ok_or_else(lost)?);
        let baton =
            self.baton.insert(self.runtime.block_on(self.returned.recv()).ok_or_else(lost)?);
        std::mem::replace(&mut baton.outcome, Ok(Progress::Busy))
    }
}

impl<P: Protocol> Engine for Actors<P> {
    fn advance(&mut self, limit: Now) -> Result<Progress, Failure> {
        self.round(|directory, mut baton| {
            baton.schedule.set_limit(limit);
            baton.events_left = EVENTS_PER_CALL;
            directory.pass(baton);
        })
    }

    fn now(&self) -> Now {
        self.baton.as_ref().map(|baton| baton.schedule.now).unwrap_or_default()
    }

    fn read(&mut self, snapshot: &mut Snapshot) -> Result<(), Failure> {
        self.round(|directory, mut baton| {
            snapshot.clear(directory.nodes.len());
            baton.snapshot = std::mem::take(snapshot);
            hand(directory.nodes.first().unwrap_or(&directory.caller), baton);
        })?;
        if let Some(baton) = &mut self.baton {
            *snapshot = std::mem::take(&mut baton.snapshot);
        }
        Ok(())
    }

    fn counts(&self) -> Counts {
        let count = |baton: &Baton<_>| {
            baton.desk.counts.with_in_flight(baton.schedule.messages_in_flight())
        };
        self.baton.as_deref().map(count).unwrap_or_default()
    }
}
