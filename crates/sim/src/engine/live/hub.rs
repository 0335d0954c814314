//! What the tasks of a live run share: addresses, the clock, and a count of unfinished work.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

use tokio::sync::{Notify, mpsc};
use tokio_util::sync::CancellationToken;

use super::LiveOptions;
use super::mail::Mail;
use super::udp::Wire;
use crate::base::locking::lock;
use crate::engine::Step;
use crate::host::AnyWorld;
use crate::{Failure, NodeId, Time};

/// A node never waits for room in a mailbox, which could deadlock: it drops the message and says
/// so. The scheduler holds back long before that, unless a protocol floods by itself.
const MAILBOX_CAPACITY: usize = 1 << 16;

/// A node's request for a wake-up call.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub(super) struct WakeUp {
    pub due: Time,
    /// For a timer of any kind, rather than a delayed message.
    pub is_timer: bool,
    pub node: NodeId,
}

pub(super) struct Hub {
    pub world: Arc<dyn AnyWorld>,
    pub options: LiveOptions,
    pub mailboxes: Vec<mpsc::Sender<Mail>>,
    pub wire: Option<Wire>,
    pub wake_ups: Mutex<BinaryHeap<Reverse<WakeUp>>>,
    /// Mail and datagrams that are sent and not yet dealt with.
    pub backlog: AtomicUsize,
    /// Rung whenever the backlog shrinks.
    pub progress: Notify,
    pub activations: AtomicU64,
    /// The clock goes no further than this, so that it waits when the machine falls behind.
    pub horizon: AtomicU64,
    /// The real instant of time 0.
    pub began: OnceLock<Instant>,
    /// For each node, the activations and messages under way that involve it.
    engagements: Vec<AtomicU32>,
    /// Once set, nodes hold every message, so that the run comes to rest.
    pub halted: AtomicBool,
    pub shutdown: CancellationToken,
    failure: Mutex<Option<Failure>>,
}

impl Hub {
    pub fn new(
        world: Arc<dyn AnyWorld>,
        wire: Option<Wire>,
        options: LiveOptions,
    ) -> (Self, Vec<mpsc::Receiver<Mail>>) {
        let (mailboxes, receivers) =
            world.scenario().nodes().map(|_| mpsc::channel(MAILBOX_CAPACITY)).unzip();
        let hub = Self {
            // Each node has its start to handle.
            backlog: AtomicUsize::new(world.scenario().graph.node_count()),
            engagements: world.scenario().nodes().map(|_| AtomicU32::new(0)).collect(),
            world,
            options,
            mailboxes,
            wire,
            wake_ups: Mutex::default(),

            progress: Notify::new(),
            activations: AtomicU64::new(0),
            horizon: AtomicU64::new(0),
            began: OnceLock::new(),
            halted: AtomicBool::new(false),
            shutdown: CancellationToken::new(),
            failure: Mutex::default(),
        };
        (hub, receivers)
    }

    /// The simulated time that real time has reached, if the run follows it.
    pub fn paced_time(&self) -> Option<Time> {
        Some(Time::from_seconds(self.options.speed? * self.began.get()?.elapsed().as_secs_f64()))
    }

    pub fn clock(&self) -> Time {
        let horizon = Time(self.horizon.load(SeqCst));
        self.paced_time().map_or(horizon, |paced| paced.min(horizon))
    }

    pub fn add_work(&self) {
        self.backlog.fetch_add(1, SeqCst);
    }

    pub fn finish_work(&self) {
        self.backlog.fetch_sub(1, SeqCst);
        self.progress.notify_one();
    }

    pub fn engage(&self, nodes: [NodeId; 2]) {
        for node in nodes {
            self.engagements[node.index()].fetch_add(1, Relaxed);
        }
    }

    pub fn disengage(&self, nodes: [NodeId; 2]) {
        for node in nodes {
            self.engagements[node.index()].fetch_sub(1, Relaxed);
        }
    }

    pub fn is_engaged(&self, node: NodeId) -> bool {
        self.engagements[node.index()].load(Relaxed) > 0
    }

    pub fn record(&self, step: Step) {
        if let Some(recorder) = &self.options.recorder {
            recorder.record(step);
        }
    }

    /// Ends the run. The first failure is the one reported.
    pub fn fail(&self, failure: Failure) {
        lock(&self.failure).get_or_insert(failure);
        self.shutdown.cancel();
    }

    pub fn take_failure(&self) -> Failure {
        lock(&self.failure).take().unwrap_or_else(|| Failure::new("the run has already failed"))
    }
}
