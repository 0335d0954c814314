//! One tokio task a node on the multi-thread runtime, with nobody picking the order of events.
//!
//! Nodes send to each other directly. A receiver holds a delayed message until it is due, and asks
//! the scheduler task for a wake-up call: tokio's own timers tick in whole milliseconds of real
//! time, which at full speed would be whole seconds of simulated time.

mod hub;
mod mail;
mod node;
mod options;
mod scheduler;
mod udp;

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use tokio::runtime::{Builder, Handle, Runtime};
use tokio::sync::mpsc;
use tokio::task::LocalSet;
use tokio_util::task::TaskTracker;
use tracing::dispatcher::{self, DefaultGuard};

pub use options::{LiveOptions, Transport};

use self::hub::Hub;
use self::mail::Mail;
use self::scheduler::Scheduler;
use super::{Engine, LiveStatistics, Progress, Snapshot, Spans, Step};
use crate::host::AnyWorld;
use crate::interface::features::GeneralFeatures;
use crate::interface::invariants::Referee;
use crate::{Counts, Failure, Now};

pub(super) struct Live {
    runtime: Runtime,
    tasks: TaskTracker,
    hub: Arc<Hub>,
    /// Here between calls.
    scheduler: Option<Box<Scheduler>>,
    now: Now,
    counts: Counts,
    statistics: LiveStatistics,
}

impl Live {
    pub fn new(
        world: Arc<dyn AnyWorld>,
        options: LiveOptions,
        features: &GeneralFeatures,
    ) -> Result<Self, Failure> {
        let runtime = runtime().map_err(Failure::new)?;
        let (wire, sockets) = match options.transport {
            Transport::Channel => (None, Vec::new()),
            Transport::Udp => {
                let _inside = runtime.enter();
                let (wire, sockets) = udp::Wire::bind(world.scenario().graph.node_count())?;
                (Some(wire), sockets)
            }
        };
        let (hub, mailboxes) = Hub::new(world, wire, options);
        let (hub, tasks) = (Arc::new(hub), TaskTracker::new());
        let mut sockets = sockets.into_iter();
        let hosts = hub.world.scenario().nodes().zip(hub.world.clone().hosts()?);
        let nodes = hosts.zip(mailboxes).map(|((id, host), mailbox)| {
            node::Node::new(hub.clone(), id, host, sockets.next()).run(mailbox)
        });
        if features.polls_futures {
            spawn_beside(&runtime, &tasks, nodes);
        } else {
            nodes.for_each(|node| drop(tasks.spawn_on(node, runtime.handle())));
        }
        let scheduler = Some(Box::new(Scheduler::new(hub.clone())));
        let (now, counts, statistics) = Default::default();
        Ok(Self { runtime, tasks, hub, scheduler, now, counts, statistics })
    }

    /// Runs the scheduler task: towards a limit, or with none until the nodes have come to rest.
    fn schedule(&mut self, limit: Option<Now>) -> Result<Progress, Failure> {
        let mut scheduler = self.scheduler.take().ok_or_else(|| self.hub.take_failure())?;
        let task = self.tasks.spawn_on(
            self.hub.shutdown.child_token().run_until_cancelled_owned(async move {
                let progress = match limit {
                    Some(limit) => scheduler.run(limit).await,
                    None => scheduler.halt().await,
                };
                (scheduler, progress)
            }),
            self.runtime.handle(),
        );
        let outcome = self.runtime.block_on(task).map_err(Failure::new)?;
        let (scheduler, progress) = outcome.ok_or_else(|| self.hub.take_failure())?;
        self.now = scheduler.now;
        (self.statistics.overlapped, self.statistics.lag) = (scheduler.overlapped, scheduler.lag);
        self.scheduler = Some(scheduler);
        if progress != Progress::Busy {
            self.hub.record(Step::Pause { now: self.now, progress });
        }
        Ok(progress)
    }
}

/// Deals the nodes to as many threads as the runtime has. Its own would put their futures' wakes off.
fn spawn_beside(
    runtime: &Runtime,
    tasks: &TaskTracker,
    nodes: impl Iterator<Item = impl Future<Output = ()> + Send + 'static>,
) {
    let mut groups = Vec::from_iter((0..runtime.metrics().num_workers()).map(|_| Vec::new()));
    for (node, group) in nodes.zip((0..groups.len()).cycle()) {
        groups[group].push(node);
    }
    for group in groups {
        let run = move || {
            let set = LocalSet::new();
            group.into_iter().for_each(|node| drop(set.spawn_local(node)));
            Handle::current().block_on(set);
        };
        tasks.spawn_blocking_on(run, runtime.handle());
    }
}

thread_local! {
    static SUBSCRIBED: Cell<Option<DefaultGuard>> = const { Cell::new(None) };
}

fn runtime() -> std::io::Result<Runtime> {
    // Protocols log to the subscriber of the thread that started the run.
    let subscriber = dispatcher::get_default(Clone::clone);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    Builder::new_multi_thread()
        .worker_threads(cores.max(2))
        .thread_name("ergonet-live")
        .on_thread_start(move || SUBSCRIBED.set(Some(dispatcher::set_default(&subscriber))))
        .on_thread_stop(|| SUBSCRIBED.set(None))
        .enable_all()
        .build()
}

impl Engine for Live {
    fn advance(&mut self, limit: Now) -> Result<Progress, Failure> {
        self.schedule(Some(limit))
    }

    fn now(&self) -> Now {
        self.now
    }

    fn halt(&mut self) -> Result<(), Failure> {
        self.schedule(None).map(drop)
    }

    fn read(&mut self, snapshot: &mut Snapshot) -> Result<(), Failure> {
        let (hub, now) = (self.hub.clone(), self.now);
        let (mut counts, mut delay, mut transit) = <(Counts, Spans, Spans)>::default();
        snapshot.clear(hub.mailboxes.len(), hub.world.components(), Default::default());
        let gather = async {
            let (reply, mut replies) = mpsc::channel(hub.mailboxes.len().max(1));
            for mailbox in &hub.mailboxes {
                mailbox.send(Mail::Read { now, reply: reply.clone() }).await.ok()?;
            }
            for _ in &hub.mailboxes {
                let report = replies.recv().await?;
                snapshot.add(&report.node).map_err(|failure| hub.fail(failure)).ok()?;
                counts.add(&report.counts);
                delay.add(report.delay);
                transit.add(report.transit);
            }
            Some(())
        };
        let gathered = self.runtime.block_on(hub.shutdown.run_until_cancelled(gather));
        gathered.flatten().ok_or_else(|| hub.take_failure())?;
        (self.counts, self.statistics.delay, self.statistics.transit) = (counts, delay, transit);
        self.statistics.ignored_datagrams =
            hub.wire.as_ref().map_or(0, |wire| wire.ignored.load(SeqCst));
        Ok(())
    }

    fn referee(&self) -> Option<&Referee> {
        self.hub.world.referee()
    }

    fn counts(&self) -> Counts {
        self.counts
    }

    fn live_statistics(&self) -> Option<LiveStatistics> {
        Some(self.statistics)
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        self.hub.shutdown.cancel();
        self.tasks.close();
        self.runtime.block_on(self.tasks.wait());
    }
}
