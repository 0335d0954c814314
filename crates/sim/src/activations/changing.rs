//! The activations of a graph that changes. Each span in which a link exists, or in which a node
//! has a link, is a Poisson process with a stream of its own. So time with no links costs nothing.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;

use crate::network::Presence;
use crate::{Link, NodeId, Random, Rates, Scenario, Stream, Time, Wiring};

/// The fewest activations that a batch aims at. With more processes it aims at one each.
const SMALLEST_BATCH: usize = 256;

/// A process that has begun. It is an arc's, or a node's if it is nodes that fire.
#[derive(Clone)]
struct Process {
    owner: u32,
    rate: f64,
    next: Time,
    end: Time,
    random: Random,
}

impl Process {
    fn step(&mut self) {
        self.next = self.next + Time::from_seconds(self.random.exponential() / self.rate);
    }
}

#[derive(Clone)]
pub(super) struct Changing {
    presence: Arc<Presence>,
    wiring: Wiring,
    rates: Rates,
    seed: u64,
    /// The spans that have yet to begin, each with its owner, and the earliest last.
    coming: Vec<(Range<Time>, u32)>,
    running: Vec<Process>,
    /// Times and arcs, the earliest last. How they are batched changes none of them.
    batch: Vec<(Time, u32)>,
}

impl Changing {
    pub fn new(scenario: &Scenario, presence: &Arc<Presence>) -> Self {
        let (wiring, rates) = (scenario.wiring.clone(), scenario.rates.clone());
        let mut coming: Vec<(Range<Time>, u32)> = Vec::new();
        for node in scenario.nodes() {
            let fires = |(_, arc): &(_, u32)| rates.of(&wiring, wiring.arc(*arc as usize)) > 0.0;
            for (span, arc) in presence.spans_of(node).filter(fires) {
                match (rates.of_node, coming.last_mut()) {
                    (None, _) => coming.push((span, arc)),
                    (Some(_), Some((last, owner)))
                        if *owner == node.0 && span.start <= last.end =>
                    {
                        last.end = last.end.max(span.end);
                    }
                    (Some(_), _) => coming.push((span, node.0)),
                }
            }
        }
        coming.sort_unstable_by_key(|(span, _)| Reverse(span.start));
        let (presence, seed) = (presence.clone(), scenario.seed);
        Self { presence, wiring, rates, seed, coming, running: Vec::new(), batch: Vec::new() }
    }

    fn rate_of(&self, arc: usize) -> f64 {
        self.rates.of(&self.wiring, self.wiring.arc(arc))
    }

    /// Starts the processes that the next batch needs, and gives its end; none once all are over.
    fn plan_batch(&mut self) -> Option<Time> {
        let firsts = self.running.iter().map(|process| process.next);
        let start = firsts.chain(self.coming.last().map(|(span, _)| span.start)).min()?;
        let mut total: f64 = self.running.iter().map(|process| process.rate).sum();
        let mut needed = start;
        loop {
            let aim = self.running.len().max(SMALLEST_BATCH) as f64;
            let end = (start + Time::from_seconds(aim / total)).max(needed + Time(1));
            let Some((span, owner)) = self.coming.pop_if(|(span, _)| span.start < end) else {
                return Some(end);
            };
            let rate = self.rates.of_node.unwrap_or_else(|| self.rate_of(owner as usize));
            let random = Stream::Contacts.named(self.seed, &[owner.into(), span.start.0]);
            let end = span.end.min(Time::END);
            let mut process = Process { owner, rate, next: span.start, end, random };
            process.step();
            (total, needed) = (total + rate, needed.max(span.start));
            self.running.push(process);
        }
    }

    /// The arc that fires. A node picks among those that it has, in proportion to their rates.
    fn arc_of(&self, process: &mut Process) -> Option<u32> {
        if self.rates.of_node.is_none() {
            return Some(process.owner);
        }
        let arcs = self.presence.arcs_at(NodeId(process.owner), process.next);
        let arcs = arcs.filter(|arc| self.rate_of(*arc) > 0.0);
        let total: f64 = arcs.clone().map(|arc| self.rate_of(arc)).sum();
        let mut left = total * process.random.uniform();
        let is_reached = |arc: &usize| {
            left -= self.rate_of(*arc);
            left < 0.0
        };
        arcs.clone().find(is_reached).or_else(|| arcs.last()).map(|arc| arc as u32)
    }

    fn draw_batch(&mut self, end: Time) {
        let mut running = std::mem::take(&mut self.running);
        running.retain_mut(|process| {
            while process.next < end.min(process.end) {
                let arc = self.arc_of(process);
                self.batch.extend(arc.map(|arc| (process.next, arc)));
                process.step();
            }
            process.next < process.end
        });
        self.running = running;
        self.batch.sort_unstable_by_key(|activation| Reverse(*activation));
    }
}

impl Iterator for Changing {
    type Item = (Time, Link);

    fn next(&mut self) -> Option<(Time, Link)> {
        while self.batch.is_empty() {
            let end = self.plan_batch()?;
            self.draw_batch(end);
        }
        self.batch.pop().map(|(time, arc)| (time, self.wiring.arc(arc as usize)))
    }
}
