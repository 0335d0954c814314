//! A node that takes time. Its events wait in order, and each is handled at the end of its time.

use super::extras::{Extras, MAILBOX, Waiting};
use super::turn::Turn;
use super::{Body, Payload};
use crate::network::{Delay, Effect, Phase};
use crate::{DropReason, Protocol, Stream};

impl<P: Protocol> Turn<'_, P> {
    /// How long an event takes now.
    fn processing(&mut self) -> Option<Delay> {
        let network = &self.world.scenario.network;
        match self.extras().slowed_by.last().map(|place| &network.faults[*place].effect) {
            Some(Effect::Processing { processing, .. }) => Some(*processing),
            _ => network.processing,
        }
    }

    /// Works out anew whether events have to queue, as this `fault` starts or ends.
    pub(super) fn change_pace(&mut self, fault: Option<(usize, Phase)>) {
        let slowed_by = &mut self.extras().slowed_by;
        match fault {
            Some((place, Phase::Starts)) => {
                slowed_by.insert(slowed_by.partition_point(|other| *other < place), place);
            }
            Some((place, Phase::Ends)) => slowed_by.retain(|other| *other != place),
            None => {}
        }
        let is_slow = self.processing().is_some() || !self.extras().queue.is_empty();
        self.host.change_health(|health| health.is_slow = is_slow);
    }

    pub(super) fn is_overloaded(&mut self) -> bool {
        self.host.is_slow() && self.extras().queue.len() >= MAILBOX
    }

    pub(super) fn enqueue(&mut self, id: u64, payload: Payload<P::Message>) {
        self.worker.counts.add_waiting(payload.sender().is_some().into());
        let waiting = &mut self.extras().queue;
        waiting.push_back(Waiting { id, payload });
        if waiting.len() == 1 {
            self.start_processing();
        }
    }

    fn start_processing(&mut self) {
        let id = self.fresh_id();
        let mut random = Stream::Processing.random(self.world.scenario.seed, id);
        let span = self.processing().unwrap_or_default().sample(&mut random);
        self.remind(
            id,
            self.at.now.time + span,
            Payload::Processed { life: self.host.health().life },
        );
    }

    pub(super) fn finish_processing(&mut self) {
        let Some(Waiting { id, payload }) = self.extras().queue.pop_front() else { return };
        self.worker.counts.add_waiting(-i64::from(payload.sender().is_some()));
        self.perform(id, payload);
        if self.extras().queue.is_empty() {
            self.change_pace(None);
        } else {
            self.start_processing();
        }
    }

    /// As the node crashes. What it has acknowledged will not be sent again, so it keeps that.
    pub(super) fn lose_queue(&mut self) {
        if !self.host.is_slow() {
            return;
        }
        let comes_back = !self.extras().outage.is_gone;
        for Waiting { id, payload } in std::mem::take(&mut self.extras().queue) {
            if comes_back && matches!(payload.body(), Some(Body::Reliable { .. })) {
                self.extras().queue.push_back(Waiting { id, payload });
            } else if let Some(from) = payload.sender() {
                self.worker.counts.add_waiting(-1);
                self.drop_message(from, id, payload.body(), DropReason::Crashed);
            }
        }
        self.change_pace(None);
    }

    /// As the node restarts.
    pub(super) fn resume_queue(&mut self) {
        let Extras { queue, acknowledgements, .. } = self.extras();
        // A node that has lost its state must still know a repeat of what waits.
        for Waiting { payload, .. } in &*queue {
            if let Payload::Message { from, body: Body::Reliable { sequence, attempt, .. } } =
                payload
            {
                acknowledgements
                    .arrivals
                    .entry(*from)
                    .or_default()
                    .is_new(*sequence, attempt.floor());
            }
        }
        if !queue.is_empty() {
            self.start_processing();
        }
    }
}
