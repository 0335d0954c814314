//! One run's random faults.
//!
//! Each run has only some of the kinds, and a number and a length of faults of its own, since one
//! kind often hides what another would show. Many faults follow closely on an earlier one, while
//! the protocol is still recovering.

use std::ops::Range;

use ergonet_sim::{Random, Time};

use super::bounds::Bounds;
use crate::config::{
    DelayConfig, Either, FaultConfig, FaultKind, NodeName, Probability, RestartState, Seconds,
};

/// The most nodes that one fault names, so that it stays small on a large graph.
const MOST_NAMED: usize = 1000;

/// In the order of their starts.
pub(super) fn faults(bounds: &Bounds<'_>, random: &mut Random) -> Vec<FaultConfig> {
    if bounds.kinds.is_empty() || bounds.most_faults == 0 {
        return Vec::new();
    }
    let mut kinds: Vec<FaultKind> =
        bounds.kinds.iter().copied().filter(|_| random.chance(0.5)).collect();
    if kinds.is_empty() {
        kinds.push(bounds.kinds[random.below(bounds.kinds.len())]);
    }
    let longest = spread(random, bounds.shortest..bounds.longest)
        .max(spread(random, bounds.shortest..bounds.longest));
    let mut mixer = Mixer { bounds, random, longest, faults: Vec::new() };
    for _ in 0..=mixer.random.below(bounds.most_faults) {
        let kind = kinds[mixer.random.below(kinds.len())];
        let Range { start, end } = mixer.span();
        let fault = mixer.effect(kind).map(|effect| FaultConfig {
            at: Seconds(start),
            until: Some(Seconds(end)),
            ..effect
        });
        let fault = fault.filter(|fault| mixer.leaves_enough_up(fault));
        mixer.faults.extend(fault);
    }
    mixer.faults.sort_by_key(|fault| fault.at);
    mixer.faults
}

/// A time of any order of magnitude in the range, its end included.
fn spread(random: &mut Random, range: Range<Time>) -> Time {
    let [low, high] = [range.start, range.end].map(|time| time.0.max(1) as f64);
    Time::from_nanos(low * libm::pow(high / low, random.uniform())).max(range.start).min(range.end)
}

/// The nodes that a fault takes out.
fn outage(fault: &FaultConfig) -> &[NodeName] {
    fault.crash.as_deref().or(fault.pause.as_deref()).unwrap_or_default()
}

struct Mixer<'a> {
    bounds: &'a Bounds<'a>,
    random: &'a mut Random,
    longest: Time,
    faults: Vec<FaultConfig>,
}

impl Mixer<'_> {
    fn rounded(&self, time: Time) -> Time {
        Time(time.0 - time.0 % self.bounds.grain.0)
    }

    fn span(&mut self) -> Range<Time> {
        let Bounds { shortest, until, grain, .. } = *self.bounds;
        let length = spread(self.random, shortest..self.longest);
        let length = self.rounded(length).max(shortest);
        let latest = until.since(length);
        let start = if !self.faults.is_empty() && self.random.chance(0.5) {
            let earlier = &self.faults[self.random.below(self.faults.len())];
            let edge = earlier.until.filter(|_| self.random.chance(0.5)).unwrap_or(earlier.at).0;
            edge + spread(self.random, grain..self.longest.max(grain))
        } else {
            Time::from_nanos(self.random.uniform() * latest.0 as f64)
        };
        let start = self.rounded(start.min(latest));
        start..start + length
    }

    /// Between one node and `most`, and more often few than many.
    fn nodes(&mut self, most: usize) -> Vec<NodeName> {
        let pool = &self.bounds.nodes;
        let most = most.clamp(1, pool.len().min(MOST_NAMED));
        let count = libm::pow(most as f64 + 1.0, self.random.uniform()) as usize;
        let mut chosen = std::collections::BTreeSet::new();
        while chosen.len() < count.min(most) {
            chosen.insert(pool[self.random.below(pool.len())]);
        }
        chosen.into_iter().map(|node| self.name(node)).collect()
    }

    fn name(&self, node: u32) -> NodeName {
        NodeName(self.bounds.graph.name(node).into_owned())
    }

    /// In hundredths where the bound allows.
    fn chance(&mut self, most: Probability) -> Probability {
        Probability(((100.0 * most.0 * self.random.uniform()).ceil() / 100.0).min(most.0))
    }

    fn delay(&mut self) -> Either<Seconds, DelayConfig> {
        let most = self.bounds.delay;
        let max = spread(self.random, Time(most.0 / 30)..most);
        let max = Some(self.rounded(max)).filter(|it| *it > Time::ZERO).unwrap_or(max);
        Either::Long(DelayConfig::Uniform { min: Seconds::default(), max: Seconds(max) })
    }

    /// A spell holds everywhere, or around one node.
    fn spell(&mut self) -> FaultConfig {
        let is_local = self.bounds.keys.nodes.is_some() || self.random.chance(0.5);
        FaultConfig { nodes: is_local.then(|| self.nodes(1)), ..FaultConfig::default() }
    }

    fn effect(&mut self, kind: FaultKind) -> Option<FaultConfig> {
        let (keys, graph, none) = (self.bounds.keys, self.bounds.graph, FaultConfig::default());
        let most_down = keys.down_at_once.unwrap_or(usize::MAX);
        Some(match kind {
            FaultKind::Partition => {
                let one_way = self.random.chance(0.25).then_some(true);
                let most =
                    if one_way.is_some() { graph.node_count() - 1 } else { graph.node_count() / 2 };
                FaultConfig { partition: Some(vec![self.nodes(most)]), one_way, ..none }
            }
            FaultKind::Crash => {
                let either =
                    [RestartState::Lost, RestartState::Kept][usize::from(self.random.chance(0.25))];
                let state = Some(keys.state.unwrap_or(either));
                FaultConfig { crash: Some(self.nodes(most_down)), state, ..none }
            }
            FaultKind::Pause => FaultConfig { pause: Some(self.nodes(most_down)), ..none },
            FaultKind::Loss => {
                FaultConfig { loss: Some(Either::Short(self.chance(keys.loss))), ..self.spell() }
            }
            FaultKind::Duplicate => {
                FaultConfig { duplicate: Some(self.chance(keys.duplicate)), ..self.spell() }
            }
            FaultKind::Delay => FaultConfig { delay: Some(self.delay()), ..self.spell() },
            FaultKind::Processing => {
                FaultConfig { processing: Some(self.delay()), nodes: Some(self.nodes(1)), ..none }
            }
            FaultKind::LinkDown => {
                let edge = graph.edges().get(self.random.below(graph.edges().len().max(1)))?;
                let ends = [edge.source, edge.target];
                ends.iter().find(|end| self.bounds.nodes.binary_search(end).is_ok())?;
                FaultConfig { link_down: Some(vec![ends.map(|end| self.name(end))]), ..none }
            }
        })
    }

    /// It counts all nodes that are out at some time during the fault, which errs on the safe side.
    fn leaves_enough_up(&self, fault: &FaultConfig) -> bool {
        let Some(most) = self.bounds.keys.down_at_once.filter(|_| !outage(fault).is_empty()) else {
            return true;
        };
        let overlaps =
            |other: &&FaultConfig| Some(other.at) <= fault.until && Some(fault.at) <= other.until;
        let out = self.faults.iter().filter(overlaps).chain([fault]).flat_map(outage);
        out.collect::<std::collections::BTreeSet<_>>().len() <= most
    }
}
