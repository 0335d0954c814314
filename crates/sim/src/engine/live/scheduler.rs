//! The scheduler task: it fires activations and wake-up calls, and does not wait for what follows
//! from them unless the nodes fall behind.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use super::hub::Hub;
use super::mail::Mail;
use crate::base::locking::lock;
use crate::engine::Progress;
use crate::host::Input;
use crate::network::activations::Activations;
use crate::{DropReason, NodeId, Now, Scenario, Time};

/// How long one call runs before the caller gets to show progress.
const SLICE: Duration = Duration::from_millis(100);
/// Timers this close together ring without a wait between them. It is below any resend timeout.
const TIMER_SLACK: Time = Time(500_000);
/// tokio's timers can ring this much late, so the last stretch of a wait is spent yielding.
const TIMER_TICK: Duration = Duration::from_micros(1500);

pub(super) struct Scheduler {
    hub: Arc<Hub>,
    activations: Activations,
    /// The most unfinished work at which something new is fired.
    window: usize,
    /// Timers due by this time need not wait for the nodes to come to rest.
    timers_cleared: Time,
    pub now: Now,
    pub overlapped: u64,
    pub lag: f64,
}

/// Gossip goes unstable when one node is in several exchanges at once, so the window gives the
/// busiest node about half an exchange. Two is the least that lets exchanges overlap.
fn window(scenario: &Scenario) -> usize {
    let mut load = vec![0.0; scenario.graph.node_count()];
    for link in scenario.wiring.arcs() {
        let rate = scenario.rates.of(&scenario.wiring, link);
        load[link.node().index()] += rate;
        load[link.peer().index()] += rate;
    }
    match load.into_iter().fold(0.0, f64::max) {
        0.0 => 64,
        busiest => ((0.5 * scenario.rates.total() / busiest) as usize).clamp(2, 64),
    }
}

impl Scheduler {
    pub fn new(hub: Arc<Hub>) -> Self {
        Self {
            activations: Activations::new(hub.world.scenario()),
            window: window(hub.world.scenario()),
            hub,
            timers_cleared: Time::ZERO,
            now: Now::default(),
            overlapped: 0,
            lag: 0.0,
        }
    }

    pub async fn run(&mut self, limit: Now) -> Progress {
        let deadline = Instant::now() + SLICE;
        while Instant::now() < deadline {
            // In this order: with no backlog, no request for a call is still on its way.
            let backlog = self.hub.backlog.load(SeqCst);
            let first_call = lock(&self.hub.wake_ups).peek().map(|first| first.0);
            let next = self.activations.peek().now.time;
            let (horizon, fires) = limit.horizon(self.now, next);
            let call = first_call.filter(|call| call.due <= horizon);
            // A timeout must not ring just because the machine is slow to carry the answer.
            let needs_rest = match call {
                Some(call) => call.is_timer && call.due > self.timers_cleared,
                None => !fires,
            };
            if backlog >= if needs_rest { 1 } else { self.window } {
                self.wait_for_nodes(deadline).await;
                continue;
            }
            let wants_more = self.now.activations < limit.activations;
            if first_call.is_none() && next == Time::NEVER && wants_more {
                return Progress::Idle;
            }
            let time = call.map_or(horizon, |call| call.due);
            self.hub.horizon.store(self.now.time.max(time).0, SeqCst);
            if !self.has_come(time, deadline).await {
                continue;
            }
            self.now.time = self.now.time.max(time);
            match call {
                Some(_) => self.wake(needs_rest).await,
                None if fires => self.fire().await,
                None => return Progress::Reached,
            }
        }
        Progress::Busy
    }

    /// Brings the nodes to rest for good.
    pub async fn halt(&mut self) -> Progress {
        self.hub.halted.store(true, SeqCst);
        while self.hub.backlog.load(SeqCst) > 0 {
            self.wait_for_nodes(Instant::now() + SLICE).await;
        }
        self.now.time = self.now.time.max(self.hub.clock());
        Progress::CutOff
    }

    /// Whether real time has reached `time`. If not, waits for that or for news from the nodes.
    async fn has_come(&mut self, time: Time, deadline: Instant) -> bool {
        let Some(speed) = self.hub.options.speed else { return true };
        // Real time starts to count once the nodes have started and been read.
        if time == Time::ZERO {
            return true;
        }
        let began = *self.hub.began.get_or_init(Instant::now);
        let early = time.seconds() / speed - began.elapsed().as_secs_f64();
        if early <= 0.0 {
            self.lag = self.lag.max(-early);
            return true;
        }
        let early = Duration::from_secs_f64(early.min(1.0));
        match early.checked_sub(TIMER_TICK) {
            Some(sleep) => self.wait_for_nodes(deadline.min(Instant::now() + sleep)).await,
            None => tokio::task::yield_now().await,
        }
        false
    }

    async fn wait_for_nodes(&self, deadline: Instant) {
        let _ = tokio::time::timeout_at(deadline.into(), self.hub.progress.notified()).await;
        let Some(wire) = &self.hub.wire else { return };
        for (id, from, peer) in wire.give_up_on_lost() {
            let input = Input::Lost { id, peer, reason: DropReason::OperatingSystem };
            self.post(from, Mail::Input { now: self.now, input }).await;
            self.hub.finish_work();
        }
    }

    async fn wake(&mut self, after_rest: bool) {
        let Some(call) = lock(&self.hub.wake_ups).pop().map(|first| first.0) else { return };
        if after_rest {
            self.timers_cleared = call.due + TIMER_SLACK;
        }
        self.post(call.node, Mail::Wake(Now { time: call.due, ..self.now })).await;
    }

    async fn fire(&mut self) {
        self.activations.take();
        let link = self.activations.taken().link;
        let ends = [link.node(), link.peer()];
        self.overlapped += u64::from(ends.iter().any(|end| self.hub.is_engaged(*end)));
        self.hub.engage(ends);
        self.now.activations += 1;
        self.post(link.node(), Mail::Input { now: self.now, input: Input::Activation(link) }).await;
        self.hub.activations.store(self.now.activations, SeqCst);
    }

    /// Waiting for room is safe here, since no node ever waits for the scheduler.
    async fn post(&self, node: NodeId, mail: Mail) {
        self.hub.add_work();
        // A mailbox closes only when the run is shutting down.
        let _ = self.hub.mailboxes[node.index()].send(mail).await;
    }
}
