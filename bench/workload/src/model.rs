//! The protocol, the activations and the network, with no event queue.

use rand::{Rng, SeedableRng};
use rand_distr::Exp1;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::Serialize;

use crate::{GAMMA, Job, LOSS, MAX_DELAY, MIN_DELAY, REACH, Work, activation_rate};

/// A node's place on the ring.
pub type NodeId = u32;

/// What can happen at a node. `sent_at` lets the simulator's own clock measure the delay.
#[derive(Clone, Copy, Serialize)]
pub enum Event {
    Activation { partner: NodeId },
    Request { from: NodeId, value: f64, sent_at: f64 },
    Reply { delta: f64, sent_at: f64 },
}

/// A simulator's way to make an event happen some seconds from now.
pub trait Outbox {
    fn schedule(&self, node: NodeId, after: f64, event: Event);

    /// For activations, each of which is later than the last.
    fn schedule_in_order(&self, node: NodeId, after: f64, event: Event) {
        self.schedule(node, after, event);
    }
}

/// What all nodes share: the random numbers and the counts.
pub struct Model {
    nodes: u32,
    mean_gap: f64,
    random: Xoshiro256PlusPlus,
    activations: u64,
    sent: u64,
    dropped: u64,
    delivered: u64,
    total_delay: f64,
}

impl Model {
    pub fn new(job: Job) -> Self {
        Self {
            nodes: job.nodes,
            mean_gap: activation_rate(job.nodes).recip(),
            random: Xoshiro256PlusPlus::seed_from_u64(job.seed),
            activations: 0,
            sent: 0,
            dropped: 0,
            delivered: 0,
            total_delay: 0.0,
        }
    }

    pub fn initial_value(&mut self) -> f64 {
        self.random.random()
    }

    /// Each activation schedules the next, so the one stream costs one event an activation.
    #[inline]
    pub fn schedule_activation(&mut self, outbox: &impl Outbox) {
        let gap = self.random.sample::<f64, _>(Exp1) * self.mean_gap;
        // A uniform node and one of its neighbours is a uniform edge and a fair coin.
        let starter = self.random.random_range(0..self.nodes);
        let neighbour = self.random.random_range(0..2 * REACH);
        let hops = neighbour / 2 + 1;
        let clockwise = if neighbour.is_multiple_of(2) { hops } else { self.nodes - hops };
        let partner = (starter + clockwise) % self.nodes;
        outbox.schedule_in_order(starter, gap, Event::Activation { partner });
    }

    /// Applies `event` to the node that holds `value`.
    #[inline]
    pub fn handle(
        &mut self,
        node: NodeId,
        value: &mut f64,
        now: f64,
        event: Event,
        outbox: &impl Outbox,
    ) {
        match event {
            Event::Activation { partner } => {
                self.activations += 1;
                self.send(
                    partner,
                    Event::Request { from: node, value: *value, sent_at: now },
                    outbox,
                );
                self.schedule_activation(outbox);
            }
            Event::Request { from, value: theirs, sent_at } => {
                self.count_delivery(now - sent_at);
                let delta = GAMMA * (theirs - *value);
                *value += delta;
                self.send(from, Event::Reply { delta, sent_at: now }, outbox);
            }
            Event::Reply { delta, sent_at } => {
                self.count_delivery(now - sent_at);
                *value -= delta;
            }
        }
    }

    /// What was done up to `time` on the simulator's clock.
    pub fn work(&self, time: f64) -> Work {
        Work {
            time,
            activations: self.activations,
            sent: self.sent,
            dropped: self.dropped,
            delivered: self.delivered,
            mean_delay: Some(self.total_delay / self.delivered as f64),
        }
    }

    #[inline]
    fn send(&mut self, to: NodeId, message: Event, outbox: &impl Outbox) {
        self.sent += 1;
        if self.random.random::<f64>() < LOSS {
            self.dropped += 1;
        } else {
            let delay = MIN_DELAY + (MAX_DELAY - MIN_DELAY) * self.random.random::<f64>();
            outbox.schedule(to, delay, message);
        }
    }

    #[inline]
    fn count_delivery(&mut self, delay: f64) {
        self.delivered += 1;
        self.total_delay += delay;
    }
}
