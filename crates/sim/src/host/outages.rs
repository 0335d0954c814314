//! Pauses, crashes and churn. Each node keeps the time for its own.

use super::pending::Phase;
use super::{Payload, Turn};
use crate::network::{Effect, StateAtRestart};
use crate::trace::{TraceEvent, What};
use crate::{DropReason, Protocol, Random, Stream, Time};

/// The most messages that wait for a paused node.
const PAUSED_MAILBOX: usize = 4096;

/// What every event has to check. Faults may overlap, so they are counted.
#[derive(Clone, Copy, Default)]
pub(super) struct Health {
    pauses: u16,
    crashes: u16,
    /// How often the node has crashed.
    pub life: u32,
}

impl Health {
    /// Whether the node is paused or has crashed.
    #[inline(always)]
    pub fn is_out(self) -> bool {
        self.pauses | self.crashes != 0
    }

    /// Why it is out.
    pub fn trouble(self) -> &'static str {
        if self.crashes > 0 { "crashed" } else { "paused" }
    }
}

pub(super) struct Outage<M> {
    state: StateAtRestart,
    /// `on_start` is owed, for when the node is back.
    must_boot: bool,
    /// What came due while the node was out, in order.
    waiting: Vec<(u64, Payload<M>)>,
    waiting_messages: usize,
    churn: Option<Random>,
}

impl<M> Outage<M> {
    pub fn new() -> Self {
        Self {
            state: StateAtRestart::Kept,
            must_boot: false,
            waiting: Vec::new(),
            waiting_messages: 0,
            churn: None,
        }
    }
}

impl<P: Protocol> Turn<'_, P> {
    pub(super) fn schedule_fault(&mut self, index: usize) {
        let fault = &self.world.scenario.network.faults[index];
        if !fault.effect.concerns(self.at.node) {
            return;
        }
        match fault.effect {
            Effect::Churn { up, .. } => {
                let crash = fault.at + self.churn_span(up);
                self.schedule_phase(index, Phase::Starts, crash);
            }
            _ if fault.at <= self.at.now.time => self.undergo(index, Phase::Starts),
            _ => self.schedule_phase(index, Phase::Starts, fault.at),
        }
    }

    /// Calls `on_start`, now or when the node is back.
    pub(super) fn boot_when_able(&mut self) {
        if self.host.health.is_out() {
            self.extras().outage.must_boot = true;
        } else {
            self.boot();
        }
    }

    fn schedule_phase(&mut self, index: usize, phase: Phase, time: Time) {
        let until = self.world.scenario.network.faults[index].until;
        let time = time.min(until);
        if time != Time::NEVER && (phase == Phase::Ends || time < until) {
            self.remind(time.since(self.at.now.time), Payload::Fault { index, phase });
        }
    }

    fn churn_span(&mut self, mean: f64) -> Time {
        let (seed, index) = (self.world.scenario.seed, self.at.node.index() as u64);
        let random =
            self.extras().outage.churn.get_or_insert_with(|| Stream::Churn.random(seed, index));
        Time::from_seconds(mean * random.exponential())
    }

    #[cold]
    pub(super) fn undergo(&mut self, index: usize, phase: Phase) {
        let effect = &self.world.scenario.network.faults[index].effect;
        let now = self.at.now.time;
        match (effect, phase) {
            (Effect::Churn { down, .. }, Phase::Starts) => {
                let restart = now + self.churn_span(*down);
                self.schedule_phase(index, Phase::Ends, restart);
            }
            (Effect::Churn { up, .. }, Phase::Ends) => {
                let crash = now + self.churn_span(*up);
                self.schedule_phase(index, Phase::Starts, crash);
            }
            (_, Phase::Starts) => self.schedule_phase(index, Phase::Ends, Time::NEVER),
            (_, Phase::Ends) => {}
        }
        match (effect, phase) {
            (Effect::Pause(_), Phase::Starts) => {
                self.trace(|| What::Fault { text: "pause" });
                self.host.health.pauses = self.host.health.pauses.saturating_add(1);
                self.worker.meters.outages.set_paused(self.at.node, true);
            }
            (Effect::Pause(_), Phase::Ends) => {
                self.trace(|| What::Fault { text: "resume" });
                self.host.health.pauses = self.host.health.pauses.saturating_sub(1);
                self.worker.meters.outages.set_paused(self.at.node, self.host.health.pauses > 0);
                if std::mem::take(&mut self.extras().outage.must_boot) {
                    self.boot_when_able();
                }
                self.catch_up();
            }
            (Effect::Crash { state, .. } | Effect::Churn { state, .. }, Phase::Starts) => {
                self.crash(*state);
            }
            (Effect::Crash { .. } | Effect::Churn { .. }, Phase::Ends) => self.restart(),
            _ => self.trace_network_fault(effect, phase),
        }
    }

    fn crash(&mut self, state: StateAtRestart) {
        self.trace(|| What::Fault { text: "crash" });
        if self.host.health.crashes == 0 || state == StateAtRestart::Lost {
            self.extras().outage.state = state;
        }
        if self.host.health.crashes == 0 {
            self.worker.meters.outages.set_crashed(self.at.node, Some(self.at.now.time));
        }
        if state == StateAtRestart::Lost {
            self.worker.meters.set_done(self.at.node, false);
        }
        let health = &mut self.host.health;
        (health.crashes, health.life) =
            (health.crashes.saturating_add(1), health.life.wrapping_add(1));
        // What was waiting out a pause now meets a crashed node.
        self.catch_up()
    }

    fn restart(&mut self) {
        self.host.health.crashes = self.host.health.crashes.saturating_sub(1);
        if self.host.health.crashes > 0 {
            return;
        }
        self.worker.meters.outages.set_crashed(self.at.node, None);
        let extras = self.extras();
        if extras.outage.state == StateAtRestart::Lost {
            extras.peers.clear();
            self.host.node = self.world.protocol.init(self.at.node);
            self.host.kappa = 0;
        }
        self.trace(|| What::Fault { text: "restart" });
        self.extras().outage.must_boot = false;
        self.boot_when_able();
        self.catch_up()
    }

    /// Deals with an event that is due while the node is out.
    pub(super) fn put_off(&mut self, id: u64, payload: Payload<P::Message>) {
        let has_crashed = self.host.health.crashes > 0;
        let outage = &mut self.extras().outage;
        match payload.sender() {
            Some(from) if has_crashed => {
                self.drop_message(from, id, payload.body(), DropReason::Crashed)
            }
            Some(from) if outage.waiting_messages >= PAUSED_MAILBOX => {
                self.drop_message(from, id, payload.body(), DropReason::MailboxFull);
            }
            Some(_) => {
                outage.waiting.push((id, payload));
                outage.waiting_messages += 1;
                self.worker.counts.in_flight += 1;
            }
            None => outage.waiting.push((id, payload)),
        }
    }

    fn catch_up(&mut self) {
        let outage = &mut self.extras().outage;
        let waiting = std::mem::take(&mut outage.waiting);
        self.worker.counts.in_flight -= std::mem::take(&mut outage.waiting_messages) as u64;
        waiting.into_iter().for_each(|(id, payload)| self.admit(id, payload))
    }

    fn trace_network_fault(&self, effect: &Effect, phase: Phase) {
        if let Some(tracer) = &self.world.scenario.tracer {
            let verb = if phase == Phase::Starts { "starts" } else { "ends" };
            let what = What::Fault { text: &format!("{} {verb}", effect.kind()) };
            tracer.record(&TraceEvent { place: None, ..self.event(what) });
        }
    }
}
