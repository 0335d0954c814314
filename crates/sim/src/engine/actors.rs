//! One tokio task a node, in simulated time.
//!
//! Simulated time allows one event at a time, so the right to act travels between the tasks as a
//! baton, which carries the schedule. The scheduler task fires each activation into its node's
//! channel. A node that is done passes the baton straight to the receiver of the next message, or
//! else back to the scheduler: four hops an exchange, where asking the scheduler would take six.

use std::sync::Arc;

use tokio::runtime::{Builder, Runtime};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use super::schedule::Schedule;
use super::{EVENTS_PER_CALL, Engine, Failure, Now, Progress, Snapshot};
use crate::host::{Desk, Host, Input, World};
use crate::memory::prefetch;
use crate::{Counts, NodeId, Protocol};

/// There is one baton, so no channel ever holds more than one thing.
type Mailbox<M> = UnboundedSender<Box<Baton<M>>>;
type Inbox<M> = UnboundedReceiver<Box<Baton<M>>>;

struct Baton<M> {
    schedule: Schedule<M>,
    desk: Desk<M>,
    limit: Now,
    events_left: usize,
    /// What the next node is to handle. With none, it is to be read.
    input: Option<Input<M>>,
    snapshot: Snapshot,
    outcome: Result<Progress, Failure>,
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
    #[inline]
    fn pass(&self, mut baton: Box<Baton<P::Message>>) {
        if baton.events_left == 0 {
            return hand(&self.caller, baton);
        }
        baton.events_left -= 1;
        let start = baton.schedule.next_start().map(|node| (node, Input::Start));
        match start.or_else(|| baton.schedule.next_parcel(baton.limit)) {
            Some((node, input)) => {
                self.prefetch(baton.schedule.coming_receiver());
                baton.input = Some(input);
                hand(&self.nodes[node.index()], baton);
            }
            None => hand(&self.scheduler, baton),
        }
    }

    #[inline]
    fn prefetch(&self, node: Option<NodeId>) {
        if let Some(node) = node {
            prefetch(&self.nodes[node.index()]);
        }
    }
}

#[inline]
fn hand<M>(mailbox: &Mailbox<M>, baton: Box<Baton<M>>) {
    // A channel closes only when the runtime is dropped, and then nobody waits for the baton.
    let _ = mailbox.send(baton);
}

async fn scheduler<P: Protocol>(directory: Arc<Directory<P>>, mut inbox: Inbox<P::Message>) {
    while let Some(mut baton) = inbox.recv().await {
        if let Some(link) = baton.schedule.next_activation(baton.limit) {
            directory.prefetch(baton.schedule.coming_starter());
            baton.input = Some(Input::Activation(link));
            hand(&directory.nodes[link.node().index()], baton);
        } else {
            baton.outcome = Ok(baton.schedule.finish(baton.limit));
            hand(&directory.caller, baton);
        }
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
        let baton = Box::new(Baton {
            schedule: Schedule::new(&world.stage),
            desk: Desk::new(),
            limit: Now::default(),
            events_left: 0,
            input: None,
            snapshot: Snapshot::default(),
            outcome: Ok(Progress::Busy),
        });
        let (nodes, inboxes): (Vec<_>, Vec<_>) =
            world.stage.nodes().map(|_| unbounded_channel()).unzip();
        let (to_scheduler, scheduler_inbox) = unbounded_channel();
        let (caller, returned) = unbounded_channel();
        let directory = Arc::new(Directory { world, nodes, scheduler: to_scheduler, caller });
        runtime.spawn(scheduler(directory.clone(), scheduler_inbox));
        for (id, mut inbox) in directory.world.stage.nodes().zip(inboxes) {
            let (mut host, directory) = (Host::new(&directory.world, id)?, directory.clone());
            runtime.spawn(async move {
                while let Some(baton) = inbox.recv().await {
                    serve(&directory, (id, &mut host), baton);
                }
            });
        }
        // Lets every task reach its first wait, so that the first event does not pay for it.
        runtime.block_on(runtime.spawn(async {})).map_err(Failure::new)?;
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
            (baton.limit, baton.events_left) = (limit, EVENTS_PER_CALL);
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
