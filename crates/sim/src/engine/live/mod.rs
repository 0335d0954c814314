//! One tokio task a node on the multi-thread runtime, with nobody picking the order of events.
//!
//! Nodes send to each other directly. A receiver holds a delayed message until it is due, and asks
//! the scheduler task for a wake-up call: tokio's own timers tick in whole milliseconds of real
//! time, which at full speed would be whole seconds of simulated time.

mod hub;
mod node;
mod scheduler;
mod statistics;
mod udp;

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use tokio::runtime::{Builder, Runtime};
use tokio::sync::mpsc;
use tokio_util::task::TaskTracker;
use tracing::dispatcher::{self, DefaultGuard};

pub use statistics::{LiveStatistics, Spans};

use self::hub::{Hub, Mail};
use self::scheduler::Scheduler;
use super::{Engine, Progress, Recorder, Snapshot, Step};
use crate::host::AnyWorld;
use crate::invariants::Referee;
use crate::{Counts, Failure, Now};

/// How a live run is set up.
#[derive(Clone)]
pub struct LiveOptions {
    /// What carries messages.
    pub transport: Transport,
    /// Simulated seconds a real second; none is as fast as the nodes keep up with.
    pub speed: Option<f64>,
    /// Takes the order of events, for a replay.
    pub recorder: Option<Arc<dyn Recorder>>,
}

/// What carries messages from node to node.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Transport {
    /// The receiver's mpsc channel.
    Channel,
    /// A loopback socket for each node.
    Udp,
}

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
    pub fn new(world: Arc<dyn AnyWorld>, options: LiveOptions) -> Result<Self, Failure> {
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
        for ((id, host), mailbox) in hosts.zip(mailboxes) {
            let node = node::Node::new(hub.clone(), id, host, sockets.next());
            tasks.spawn_on(node.run(mailbox), runtime.handle());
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
