//! A madsim task a node, each with a mailbox.
//!
//! An event costs the least that madsim allows: one timer, which wakes the receiver, and one poll.
//! `madsim::net` would add a sleep, a second poll and several look-ups to each message.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use madsim::runtime::Runtime;
use madsim::time::TimeHandle;
use smallvec::SmallVec;
use workload::{Event, Job, Model, NodeId, Outbox, Peer, Work};

/// Seconds on madsim's clock in one of the model's. madsim sleeps at least 1 ms and adds 50–100 ns
/// to each poll, while a million nodes fire every 250 ns. Stretched, its 1 ms is the model's 1 ns.
const STRETCH: f64 = 1e6;

fn stretched(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds * STRETCH)
}

struct Mailbox {
    waker: Waker,
    /// Each event with the instant at which it is due.
    pending: SmallVec<[(Instant, Event); 2]>,
}

struct Node {
    value: Cell<f64>,
    mailbox: RefCell<Mailbox>,
}

struct Ring {
    clock: TimeHandle,
    epoch: Instant,
    nodes: Vec<Node>,
    model: RefCell<Model>,
}

impl Ring {
    fn new(job: Job) -> Self {
        let mut model = Model::new(job);
        let new_node = |_| Node {
            value: Cell::new(model.initial_value()),
            mailbox: RefCell::new(Mailbox {
                waker: Waker::noop().clone(),
                pending: SmallVec::new(),
            }),
        };
        let nodes = (0..job.nodes).map(new_node).collect();
        let clock = TimeHandle::current();
        Self { epoch: clock.now_instant(), clock, nodes, model: RefCell::new(model) }
    }

    fn model_time(&self, instant: Instant) -> f64 {
        (instant - self.epoch).as_secs_f64() / STRETCH
    }

    async fn serve(self: Rc<Self>, id: NodeId) {
        let node = &self.nodes[id as usize];
        let waker = poll_fn(|task| Poll::Ready(task.waker().clone())).await;
        node.mailbox.borrow_mut().waker = waker;
        poll_fn(|_| {
            let now = self.clock.now_instant();
            let mut value = node.value.get();
            while let Some(event) = node.take_due(now) {
                self.model.borrow_mut().handle(id, &mut value, self.model_time(now), event, &*self);
            }
            node.value.set(value);
            Poll::Pending
        })
        .await
    }
}

impl Node {
    fn take_due(&self, now: Instant) -> Option<Event> {
        let pending = &mut self.mailbox.borrow_mut().pending;
        let index = pending.iter().position(|&(due, _)| due <= now)?;
        Some(pending.swap_remove(index).1)
    }
}

impl Outbox for Ring {
    fn schedule(&self, node: NodeId, after: f64, event: Event) {
        let mut mailbox = self.nodes[node as usize].mailbox.borrow_mut();
        let sleep = pin!(self.clock.sleep(stretched(after)));
        mailbox.pending.push((sleep.deadline(), event));
        // One poll sets a timer for the given waker, and that timer outlives the `Sleep`.
        let timer = sleep.poll(&mut Context::from_waker(&mailbox.waker));
        assert!(timer.is_pending(), "madsim sleeps for at least 1 ms");
    }
}

pub struct Tasks {
    runtime: Runtime,
    ring: Rc<Ring>,
}

impl Peer for Tasks {
    fn set_up(job: Job) -> Self {
        let runtime = Runtime::with_seed_and_config(job.seed, madsim::Config::default());
        let ring = runtime.block_on(async {
            let ring = Rc::new(Ring::new(job));
            for id in 0..job.nodes {
                madsim::task::spawn_local(ring.clone().serve(id));
            }
            ring
        });
        // `block_on` returns only once no task is ready, so each mailbox has its waker by now.
        ring.model.borrow_mut().schedule_activation(&*ring);
        Self { runtime, ring }
    }

    fn run(&mut self, time: f64) -> Work {
        let ring = &self.ring;
        self.runtime.block_on(ring.clock.sleep(stretched(time)));
        ring.model.borrow().work(ring.model_time(ring.clock.now_instant()))
    }

    fn values(&self) -> Vec<f64> {
        self.ring.nodes.iter().map(|node| node.value.get()).collect()
    }
}
