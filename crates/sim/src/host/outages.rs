//! Pauses, crashes and churn. Each node keeps the time for its own.

use super::Payload;
use super::extras::{Boot, MAILBOX, Waiting};
use super::turn::Turn;
use crate::interface::measure::HealthChange;
use crate::network::format::ChurnDraw;
use crate::network::trace::{TraceEvent, What};
use crate::network::{Effect, Fault, Phase, StateAtRestart};
use crate::{DropReason, Protocol, Time};

impl<P: Protocol> Turn<'_, P> {
    pub(super) fn schedule_fault(&mut self, index: usize) {
        let fault = &self.world.scenario.network.faults[index];
        match fault.effect {
            Effect::Churn { .. } => self.schedule_phase(index, Phase::Starts, fault.at),
            _ if fault.at <= self.at.now.time => self.undergo(index, Phase::Starts),
            _ => self.schedule_phase(index, Phase::Starts, fault.at),
        }
    }

    /// Calls `on_start` or `on_restart`, now or when the node is back.
    pub(super) fn boot_when_able(&mut self, boot: Boot) {
        if self.host.health().is_out() {
            self.extras().outage.boot = Some(boot);
        } else {
            if let Some(extras) = &mut self.host.extras {
                extras.outage.booted = self.at.now.time;
            }
            self.boot(boot);
        }
    }

    /// Whether the node's start has shown it, or will show it, its links as they were after `time`.
    pub(super) fn starts_after(&self, time: Time) -> bool {
        let outage = self.host.extras.as_ref().map(|extras| &extras.outage);
        outage.is_some_and(|outage| outage.boot.is_some() || outage.booted >= time)
    }

    /// At `time`, or for churn after a random span from then, but no later than the fault's end.
    fn schedule_phase(&mut self, index: usize, phase: Phase, mut time: Time) {
        let (scenario, node) = (&self.world.scenario, self.at.node.index() as u64);
        let fault = &scenario.network.faults[index];
        if let Effect::Churn { up, down, state, .. } = fault.effect {
            let name = [fault.at.0, up.to_bits(), down.to_bits(), state as u64];
            let draw = ChurnDraw { node, fault: name, from: time, until: phase };
            let mean = if phase == Phase::Starts { up } else { down };
            let shared = &mut self.extras().outage.churn;
            time = time + scenario.format.churn_span(scenario.seed, draw, mean, shared);
        }
        let time = time.min(fault.until);
        if time != Time::NEVER && (phase == Phase::Ends || time < fault.until) {
            let place = index as u64 * scenario.wiring.node_count() as u64 + node;
            let id = scenario.format.fault_number(place, phase).unwrap_or_else(|| self.fresh_id());
            self.remind(id, time, Payload::Fault { index, phase });
        }
    }

    #[cold]
    pub(super) fn undergo(&mut self, index: usize, phase: Phase) {
        let Fault { ref effect, until, .. } = self.world.scenario.network.faults[index];
        let now = self.at.now.time;
        match (effect, phase) {
            (Effect::Churn { .. }, Phase::Starts) => self.schedule_phase(index, Phase::Ends, now),
            (Effect::Churn { .. }, Phase::Ends) => self.schedule_phase(index, Phase::Starts, now),
            (_, Phase::Starts) => self.schedule_phase(index, Phase::Ends, Time::NEVER),
            (_, Phase::Ends) => {}
        }
        match (effect, phase) {
            (Effect::Pause(_), _) => self.pause(phase),
            (Effect::Processing { .. }, _) => {
                let text =
                    if phase == Phase::Starts { "processing starts" } else { "processing ends" };
                self.trace(|| What::Fault { text });
                self.change_pace(Some((index, phase)));
            }
            (Effect::Crash { state, .. } | Effect::Churn { state, .. }, Phase::Starts) => {
                self.trace(|| What::Fault { text: "crash" });
                if until == Time::NEVER && matches!(effect, Effect::Crash { .. }) {
                    self.go_for_good();
                }
                self.go_down(*state);
            }
            (Effect::Crash { .. } | Effect::Churn { .. }, Phase::Ends) => self.come_back("restart"),
            _ => self.trace_network_fault(effect, phase),
        }
    }

    fn pause(&mut self, phase: Phase) {
        let (text, step) = if phase == Phase::Starts { ("pause", 1) } else { ("resume", -1) };
        self.trace(|| What::Fault { text });
        let outage = &mut self.extras().outage;
        outage.pauses = outage.pauses.saturating_add_signed(step);
        let is_paused = outage.pauses > 0;
        self.host.change_health(|health| health.is_paused = is_paused);
        self.worker.note_health(self.at.node, HealthChange::Paused(is_paused));
        self.inspect(true);
        if phase == Phase::Ends {
            if let Some(boot) = self.extras().outage.boot.take() {
                self.boot_when_able(boot);
            }
            self.catch_up();
        }
    }

    /// Before the node goes down for the last time.
    pub(super) fn go_for_good(&mut self) {
        self.extras().outage.is_gone = true;
        self.worker.note_health(self.at.node, HealthChange::Gone);
    }

    pub(super) fn go_down(&mut self, state: StateAtRestart) {
        let was_down = self.host.health().is_down;
        self.host.change_health(|health| {
            (health.is_down, health.life) = (true, health.life.wrapping_add(1))
        });
        let extras = self.extras();
        extras.alarms.clear();
        extras.dropped_timers.clear();
        extras.outage.crashes += 1;
        if !was_down || state == StateAtRestart::Lost {
            extras.outage.state = state;
        }
        if !was_down {
            self.worker.note_health(self.at.node, HealthChange::Down(self.at.now.time));
        }
        if state == StateAtRestart::Lost && self.worker.meters.set_done(self.at.node, false) {
            self.note_all_done(false);
        }
        self.lose_queue();
        // What was waiting out a pause now meets a crashed node.
        self.catch_up();
        self.inspect(true);
    }

    /// One of the reasons for being down has ended. If it is the last, the trace tells it as `text`.
    pub(super) fn come_back(&mut self, text: &str) {
        let extras = self.extras();
        extras.outage.crashes -= 1;
        if extras.outage.crashes > 0 {
            return;
        }
        let boot = extras.outage.boot.take().unwrap_or(Boot::Again);
        if extras.outage.state == StateAtRestart::Lost {
            extras.acknowledgements = Default::default();
            let protocol = &self.world.protocol;
            let crashed = std::mem::replace(&mut self.host.node, protocol.init(self.at.node));
            protocol.recover(&mut self.host.node, crashed);
            self.host.kappa = 0;
        }
        self.host.change_health(|health| health.is_down = false);
        self.worker.note_health(self.at.node, HealthChange::Up);
        self.trace(|| What::Fault { text });
        self.boot_when_able(boot);
        // If it is still paused, no handler has taken what `init` and `recover` have logged.
        self.pass_on_logs();
        self.inspect(true);
        self.resume_queue();
        self.catch_up();
    }

    /// Deals with an event that is due while the node is out.
    pub(super) fn put_off(&mut self, id: u64, payload: Payload<P::Message>) {
        let is_down = self.host.health().is_down;
        if let Some(from) = payload.sender().filter(|_| is_down) {
            return self.drop_message(from, id, payload.body(), DropReason::Crashed);
        }
        let extras = self.extras();
        match payload.sender() {
            Some(from) if extras.outage.waiting_messages >= MAILBOX => {
                self.drop_message(from, id, payload.body(), DropReason::MailboxFull);
            }
            Some(_) => {
                extras.put_off.push(Waiting { id, payload });
                extras.outage.waiting_messages += 1;
                self.worker.counts.add_waiting(1);
            }
            // Of all else, only what reliable delivery has yet to resend can outlast a crash.
            None if is_down && !matches!(payload, Payload::Resend { .. }) => {}
            None => extras.put_off.push(Waiting { id, payload }),
        }
    }

    fn catch_up(&mut self) {
        let messages = std::mem::take(&mut self.extras().outage.waiting_messages);
        self.worker.counts.add_waiting(-(messages as i64));
        for Waiting { id, payload } in std::mem::take(&mut self.extras().put_off) {
            self.admit(id, payload);
        }
    }

    fn trace_network_fault(&self, effect: &Effect, phase: Phase) {
        if self.world.scenario.tracer.is_some() {
            let verb = if phase == Phase::Starts { "starts" } else { "ends" };
            let what = What::Fault { text: &format!("{} {verb}", effect.kind()) };
            self.record(&TraceEvent { place: None, ..self.event(what) });
        }
    }
}
