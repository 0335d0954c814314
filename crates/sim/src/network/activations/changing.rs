//! The activations of a graph that changes.
//!
//! They are drawn at an even pace on a clock that counts expected activations, and mapped to true
//! time by the total rate of the links that exist. So time with no links costs nothing. A block's
//! length on that clock is a single draw, so a worker can pass over the blocks of the others.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::Rng;
use rand_distr::Gamma;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{BLOCK, gaps};
use crate::network::Presence;
use crate::{Format, NodeId, Rates, Scenario, Time, Wiring};

/// A source starts or stops firing. It is an arc, or a node if it is nodes that fire.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
struct Change {
    time: Time,
    stops: bool,
    source: u32,
}

/// A span of time with one total rate, which is not 0.
struct Piece {
    start: Time,
    end: Time,
    /// The activations that are expected by its end.
    expected: f64,
    mean_nanos: f64,
}

struct Plan {
    presence: Arc<Presence>,
    wiring: Wiring,
    rates: Rates,
    seed: u64,
    changes: Vec<Change>,
    pieces: Vec<Piece>,
}

impl Plan {
    fn new(scenario: &Scenario, presence: &Arc<Presence>) -> Self {
        let (wiring, rates) = (scenario.wiring.clone(), scenario.rates.clone());
        let (presence, seed) = (presence.clone(), scenario.seed);
        let mut plan =
            Self { presence, wiring, rates, seed, changes: Vec::new(), pieces: Vec::new() };
        plan.changes = plan.list_changes();
        plan.pieces = plan.list_pieces();
        plan
    }

    fn source_count(&self) -> usize {
        self.rates.of_node.map_or(self.wiring.arc_count(), |_| self.wiring.node_count())
    }

    fn rate_of_arc(&self, arc: usize) -> f64 {
        self.rates.of(&self.wiring, self.wiring.arc(arc))
    }

    fn rate_of(&self, source: u32) -> f64 {
        self.rates.of_node.unwrap_or_else(|| self.rate_of_arc(source as usize))
    }

    fn list_changes(&self) -> Vec<Change> {
        let mut changes = Vec::new();
        for node in (0..self.wiring.node_count()).map(NodeId::new) {
            for (span, arc) in self.presence.spans_of(node) {
                let (source, end) =
                    (self.rates.of_node.map_or(arc, |_| node.0), span.end.min(Time::END));
                if span.start < end && self.rate_of_arc(arc as usize) > 0.0 {
                    let ends = [(span.start, false), (end, true)];
                    changes.extend(ends.map(|(time, stops)| Change { time, stops, source }));
                }
            }
        }
        changes.sort_unstable();
        // A node fires as long as it has any link.
        let mut spans = vec![0_u32; self.source_count()];
        changes.retain(|change| {
            let open = &mut spans[change.source as usize];
            *open = if change.stops { *open - 1 } else { *open + 1 };
            *open == u32::from(!change.stops)
        });
        changes
    }

    fn list_pieces(&self) -> Vec<Piece> {
        // Rates are added as whole numbers of this, so that no rounding outlasts a contact.
        let unit = self.rates.total().max(self.rates.of_node.unwrap_or(0.0)) / 2_f64.powi(90);
        let (mut pieces, mut units, mut expected) = (Vec::new(), 0_u128, 0.0);
        for [change, next] in self.changes.array_windows() {
            let own = (self.rate_of(change.source) / unit) as u128;
            units = if change.stops { units - own } else { units + own };
            if units > 0 && next.time > change.time {
                let mean_nanos = 1e9 / (units as f64 * unit);
                expected += next.time.since(change.time).0 as f64 / mean_nanos;
                pieces.push(Piece { start: change.time, end: next.time, expected, mean_nanos });
            }
        }
        pieces
    }

    /// A block's generator, and its length in expected activations.
    fn open(&self, block: u64) -> (Xoshiro256PlusPlus, f64) {
        let mut random = Format::generator_of(self.seed, block);
        let length = Gamma::new(BLOCK as f64, 1.0).map_or(f64::NAN, |sum| random.sample(sum));
        (random, length)
    }

    /// Gives the generator for what else the block needs.
    fn fill(&self, at: Position, times: &mut [Time; BLOCK]) -> Xoshiro256PlusPlus {
        // Exponential gaps that are scaled to a sum of their own law are as they were.
        let (mut random, length) = self.open(at.block);
        gaps::fill(times, &mut random, Time::ZERO, 1e9);
        let sum = times[BLOCK - 1].0 as f64;
        let mut place = self.pieces.partition_point(|piece| piece.expected <= at.expected);
        for time in times {
            let expected = at.expected + length * (time.0 as f64 / sum);
            place += self.pieces[place..].iter().take_while(|it| it.expected <= expected).count();
            *time = self.pieces.get(place).map_or(Time::NEVER, |piece| {
                let before = place.checked_sub(1).map_or(0.0, |it| self.pieces[it].expected);
                let nanos = ((expected - before) * piece.mean_nanos) as u64;
                (piece.start + Time(nanos)).min(piece.end.since(Time(1)))
            });
        }
        random
    }

    /// A node picks among the arcs that it has, in proportion to their rates.
    fn arc_of(&self, source: u32, time: Time, random: &mut Xoshiro256PlusPlus) -> usize {
        if self.rates.of_node.is_none() {
            return source as usize;
        }
        let arcs = self.presence.arcs_at(NodeId(source), time);
        let rated = arcs.map(|arc| (arc, self.rate_of_arc(arc))).filter(|(_, rate)| *rate > 0.0);
        in_proportion(rated, random).expect("a node fires only while it has a link")
    }
}

fn in_proportion<T>(
    weighted: impl Iterator<Item = (T, f64)> + Clone,
    random: &mut Xoshiro256PlusPlus,
) -> Option<T> {
    let mut left = weighted.clone().map(|(_, weight)| weight).sum::<f64>() * random.random::<f64>();
    let is_reached = |(_, weight): &(T, f64)| {
        left -= weight;
        left < 0.0
    };
    weighted.clone().find(is_reached).or_else(|| weighted.last()).map(|(item, _)| item)
}

/// The start of a block.
#[derive(Clone, Copy, Default)]
struct Position {
    block: u64,
    expected: f64,
}

#[derive(Clone)]
pub(super) struct Changing {
    plan: Arc<Plan>,
    position: Position,
    /// How many changes have been made to the next two.
    applied: usize,
    /// The sources that fire now, by the power of two above their rates.
    firing: BTreeMap<u64, Vec<u32>>,
    /// Each source's place there.
    places: Vec<u32>,
}

impl Changing {
    pub fn new(scenario: &Scenario, presence: &Arc<Presence>) -> Self {
        let plan = Arc::new(Plan::new(scenario, presence));
        let (position, applied, firing) = Default::default();
        Self { places: vec![0; plan.source_count()], plan, position, applied, firing }
    }

    fn position_of(&self, block: u64) -> Position {
        let lengths = (self.position.block..block).map(|passed| self.plan.open(passed).1);
        Position { block, expected: lengths.fold(self.position.expected, |sum, it| sum + it) }
    }

    /// Blocks only go forward, here and in the next two.
    pub fn skip_to(&mut self, block: u64) {
        self.position = self.position_of(block);
    }

    pub fn times_of(&self, block: u64, times: &mut [Time; BLOCK]) {
        self.plan.fill(self.position_of(block), times);
    }

    /// Once nothing fires any more, the times are never, and the arcs stay as they are.
    pub fn draw(&mut self, block: u64, times: &mut [Time; BLOCK], arcs: &mut [usize; BLOCK]) {
        self.skip_to(block);
        let mut random = self.plan.fill(self.position, times);
        for (arc, &time) in arcs.iter_mut().zip(&*times).filter(|(_, time)| **time != Time::NEVER) {
            self.catch_up(time);
            *arc = self.plan.arc_of(self.pick(&mut random), time, &mut random);
        }
    }

    fn catch_up(&mut self, now: Time) {
        const FRACTION: u64 = (1 << 52) - 1;
        while let Some(change) = self.plan.changes.get(self.applied).filter(|it| it.time <= now) {
            let bound = (self.plan.rate_of(change.source).to_bits() | FRACTION) + 1;
            let sources = self.firing.entry(bound).or_default();
            if change.stops {
                let place = self.places[change.source as usize];
                sources.swap_remove(place as usize);
                if let Some(moved) = sources.get(place as usize) {
                    self.places[*moved as usize] = place;
                }
            } else {
                self.places[change.source as usize] = sources.len() as u32;
                sources.push(change.source);
            }
            self.applied += 1;
        }
    }

    /// In proportion to the rates. At least every other try succeeds.
    fn pick(&self, random: &mut Xoshiro256PlusPlus) -> u32 {
        let are_equal = self.plan.rates.of_node.is_some() || self.plan.rates.are_equal();
        loop {
            let groups = self.firing.iter().filter(|(_, sources)| !sources.is_empty());
            let weighted = groups.map(|(bound, sources)| {
                let bound = f64::from_bits(*bound);
                ((bound, sources), bound * sources.len() as f64)
            });
            let (bound, sources) = in_proportion(weighted, random).expect("something fires now");
            let source = sources[random.random_range(0..sources.len() as u32) as usize];
            if are_equal || bound * random.random::<f64>() < self.plan.rate_of(source) {
                return source;
            }
        }
    }
}
