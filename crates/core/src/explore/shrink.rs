//! Makes a failure smaller: fewer faults first, then fewer nodes in them, then an earlier end.
//!
//! A fault changes nothing before it starts, so the later ones go for free. Without an early one,
//! all that follows it happens at other times, and the faults that matter may miss their moment.
//! So once no fault can simply go, the search starts again nearby: with some of the same faults,
//! earlier, and with other seeds.
//!
//! An earlier end can by itself break what must hold eventually, if work is still under way. So
//! such a failure keeps its end until the faults are settled.

use ergonet_sim::invariants::Violation;
use ergonet_sim::{Random, Stream, Time};

use super::bounds::Bounds;
use super::mix;
use super::pool::{Found, Pool};
use super::trial::Plan;
use crate::Error;
use crate::config::{FaultConfig, FaultKind, NodeName, Seconds};
use crate::control::Position;

/// Shrinking gives up after this many activations and messages, which take a few seconds,
const MOST_WORK: u64 = 30_000_000;
/// but it may always make so many runs.
const FEWEST_RUNS: u64 = 300;
/// A run costs about this much to set up.
const WORK_A_RUN: u64 = 200;
/// The most runs in one search nearby.
const MOST_NEARBY: u64 = 3000;
/// So many runs with no faults must pass at an earlier end, for that end not to be to blame.
const FAULTLESS_RUNS: u64 = 64;

pub(super) fn shrink(pool: &Pool<'_>, bounds: &Bounds<'_>, found: Found) -> Result<Found, Error> {
    let presence = pool.lab.ready.scenario.network.presence.iter();
    let last_change = presence.flat_map(|it| it.changes()).max().unwrap_or_default();
    let mut shrinker = Shrinker { pool, bounds, last_change, best: found, runs: 0, work: 0 };
    shrinker.simplify()?;
    // The more faults are left, the likelier it is that fewer would do.
    let mut misses = 0;
    while misses < shrinker.best.plan.faults.len().max(1) && shrinker.room() > 0 {
        if shrinker.search_nearby(Goal::FewerFaults)? || shrinker.search_nearby(Goal::EarlierEnd)? {
            shrinker.simplify()?;
            misses = 0;
        } else {
            misses += 1;
        }
    }
    Ok(shrinker.ending_when_due()?.unwrap_or(shrinker.best))
}

#[derive(Clone, Copy, Eq, PartialEq)]
enum Goal {
    FewerFaults,
    EarlierEnd,
}

struct Shrinker<'a> {
    pool: &'a Pool<'a>,
    bounds: &'a Bounds<'a>,
    /// That of the graph, which no fault moves.
    last_change: Time,
    best: Found,
    runs: u64,
    work: u64,
}

/// Two panics are the same if their messages are, but for their numbers.
fn is_same(one: &Violation, other: &Violation) -> bool {
    let words = |it: &Violation| it.detail.as_ref().map(|text| text.replace(char::is_numeric, ""));
    one.invariant == other.invariant
        && (one.invariant != Violation::PANIC || words(one) == words(other))
}

fn kind_of(fault: &FaultConfig) -> impl Iterator<Item = FaultKind> {
    let kinds = [
        (fault.partition.is_some(), FaultKind::Partition),
        (fault.crash.is_some(), FaultKind::Crash),
        (fault.pause.is_some(), FaultKind::Pause),
        (fault.loss.is_some(), FaultKind::Loss),
        (fault.duplicate.is_some(), FaultKind::Duplicate),
        (fault.delay.is_some(), FaultKind::Delay),
        (fault.link_down.is_some(), FaultKind::LinkDown),
        (fault.processing.is_some(), FaultKind::Processing),
    ];
    kinds.into_iter().filter_map(|(is_given, kind)| is_given.then_some(kind))
}

/// The nodes that a fault singles out.
fn named(fault: &mut FaultConfig) -> Option<&mut Vec<NodeName>> {
    let group = fault.partition.as_mut().and_then(|groups| groups.first_mut());
    group.or(fault.crash.as_mut()).or(fault.pause.as_mut()).or(fault.nodes.as_mut())
}

/// The ranges that are worth leaving out of so many items, the largest first.
fn cuts(count: usize) -> Vec<std::ops::Range<usize>> {
    let sizes = std::iter::successors(Some(count), |size| (*size > 1).then(|| size.div_ceil(2)));
    let of_size =
        |size: usize| (0..count).step_by(size.max(1)).map(move |at| at..count.min(at + size));
    sizes.flat_map(of_size).collect()
}

impl Shrinker<'_> {
    /// An invariant that is checked at the end broke with no node's event.
    fn is_eventual(&self) -> bool {
        self.best.violation.node.is_none()
    }

    /// When all that must hold after these faults is due.
    fn due(&self, faults: &[FaultConfig]) -> Time {
        let edges = faults.iter().map(|fault| fault.until.unwrap_or(fault.at).0);
        edges.fold(self.last_change, Time::max) + self.pool.lab.patience.unwrap_or_default()
    }

    /// How long a run the best failure needs.
    fn length(&self) -> Time {
        let Found { plan, violation, .. } = &self.best;
        if self.is_eventual() { self.due(&plan.faults).min(plan.end) } else { violation.time }
    }

    /// An eventual failure in a run that ends as soon as it is due, if only its faults break that.
    fn ending_when_due(&self) -> Result<Option<Found>, Error> {
        let (best, end) = (&self.best, self.length());
        let first_failure = |runs, plan: &(dyn Fn(u64) -> Plan + Sync)| {
            let counts = |violation: &Violation| is_same(violation, &best.violation);
            self.pool.first_failure(runs, plan, &counts, &mut |_, _| ())
        };
        let faultless = |seed| Plan { seed, faults: Vec::new(), end };
        if end >= best.violation.time || first_failure(FAULTLESS_RUNS, &faultless)?.is_some() {
            return Ok(None);
        }
        first_failure(1, &|_| Plan { end, ..best.plan.clone() })
    }

    /// How many more runs like the best one there is room for.
    fn room(&self) -> u64 {
        if self.pool.control.is_cancelled() {
            return 0;
        }
        let by_work = MOST_WORK.saturating_sub(self.work) / (self.best.work + WORK_A_RUN);
        by_work.max(FEWEST_RUNS.saturating_sub(self.runs))
    }

    /// Takes the first of so many plans that fails as the best one does, and says if one did.
    fn try_out(
        &mut self,
        plans: u64,
        plan: &(dyn Fn(&Self, u64) -> Plan + Sync),
    ) -> Result<bool, Error> {
        let (mut runs, mut work) = (0, 0);
        let found = self.pool.first_failure(
            plans.min(self.room()),
            &|number| plan(self, number),
            &|violation| is_same(violation, &self.best.violation),
            &mut |_, trial| (runs, work) = (runs + 1, work + trial.work + WORK_A_RUN),
        )?;
        (self.runs, self.work) = (self.runs + runs, self.work + work);
        let share = (self.work as f64 / MOST_WORK as f64).min(1.0);
        self.pool
            .control
            .report(share, Position::Shrinking { faults: self.best.plan.faults.len() });
        Ok(found.map(|found| self.best = found).is_some())
    }

    /// Tries changes of the faults with the same seed.
    fn try_changes(
        &mut self,
        changes: usize,
        change: &(dyn Fn(&mut Vec<FaultConfig>, usize) + Sync),
    ) -> Result<bool, Error> {
        self.try_out(changes as u64, &|shrinker, number| {
            let mut plan = shrinker.best.plan.clone();
            change(&mut plan.faults, number as usize);
            plan
        })
    }

    /// Leaves out what the failure does not need, with the same seed.
    fn simplify(&mut self) -> Result<(), Error> {
        loop {
            let time = self.best.violation.time;
            self.best.plan.faults.retain(|fault| fault.at.0 <= time);
            let cuts = cuts(self.best.plan.faults.len());
            if !self
                .try_changes(cuts.len(), &|faults, cut| drop(faults.drain(cuts[cut].clone())))?
            {
                break;
            }
        }
        for place in 0..self.best.plan.faults.len() {
            while let Some(count @ 2..) =
                named(&mut self.best.plan.faults[place]).map(|it| it.len())
            {
                let cuts = &cuts(count)[1..];
                let narrow = |faults: &mut Vec<FaultConfig>, cut: usize| {
                    if let Some(nodes) = named(&mut faults[place]) {
                        nodes.drain(cuts[cut].clone());
                    }
                };
                if !self.try_changes(cuts.len(), &narrow)? {
                    break;
                }
            }
        }
        let time = self.best.violation.time;
        self.best.plan.faults.retain(|fault| fault.at.0 <= time);
        Ok(())
    }

    fn search_nearby(&mut self, goal: Goal) -> Result<bool, Error> {
        let (count, time) = (self.best.plan.faults.len(), self.length());
        let (most_faults, end) = match goal {
            Goal::FewerFaults if count == 0 => return Ok(false),
            Goal::FewerFaults => (count - 1, self.bounds.end.min(time + time)),
            Goal::EarlierEnd if time == Time::ZERO => return Ok(false),
            Goal::EarlierEnd => (count, Time(time.0 / 4 * 3)),
        };
        if self.is_eventual() && self.due(&[]) > end {
            return Ok(false);
        }
        let (round, faults) = (self.runs, &self.best.plan.faults);
        // A run needs to go on only for about as long after its faults as this one did.
        let last = faults.iter().map(|fault| fault.until.unwrap_or(fault.at).0.min(time)).max();
        let tail = time.since(last.unwrap_or_default()).max(Time(time.0 / 4));
        let plans = MOST_NEARBY.min(self.room().div_ceil(8));
        self.try_out(plans, &|shrinker, number| {
            let mut random = Stream::Search.random(shrinker.best.plan.seed, 1 + round + number);
            let mut faults = match random.chance(0.75) {
                true => shrinker.some_faults_earlier(most_faults, &mut random),
                false => shrinker.fresh_faults(most_faults, end, &mut random),
            };
            let end = if shrinker.is_eventual() {
                faults.retain(|fault| shrinker.due(std::slice::from_ref(fault)) <= end);
                shrinker.bounds.end
            } else {
                let last = faults.iter().filter_map(|fault| fault.until).max();
                last.map_or(end, |last| end.min(last.0 + tail + tail))
            };
            // Small seeds are easier to quote.
            Plan { seed: round + number, faults, end }
        })
    }

    /// The later faults are the likelier to stay, and they keep their distances.
    fn some_faults_earlier(&self, most: usize, random: &mut Random) -> Vec<FaultConfig> {
        let mut faults = self.best.plan.faults.clone();
        let count = if random.chance(0.5) { most } else { random.below(most + 1) };
        while faults.len() > count {
            faults.remove(random.below(faults.len()).min(random.below(faults.len())));
        }
        let (grain, first) = (self.bounds.grain.0, faults.iter().map(|fault| fault.at.0.0).min());
        let shift = first.unwrap_or_default() / grain;
        let shift = grain * (shift - (shift as f64 * random.uniform().powi(2)) as u64);
        for fault in &mut faults {
            let earlier = |time: Seconds| Seconds(time.0.since(Time(shift)));
            (fault.at, fault.until) = (earlier(fault.at), fault.until.map(earlier));
        }
        faults
    }

    /// Of the kinds that the failure has, and within the same bounds.
    fn fresh_faults(&self, most_faults: usize, end: Time, random: &mut Random) -> Vec<FaultConfig> {
        let patience = self.pool.lab.patience.filter(|_| self.is_eventual()).unwrap_or_default();
        let room = Time::from_nanos(end.since(patience).0 as f64 * random.uniform().powi(2));
        let until = room.clamp(self.bounds.shortest, self.bounds.until);
        let kinds = self.best.plan.faults.iter().flat_map(kind_of);
        let kinds = kinds.filter(|kind| self.bounds.kinds.contains(kind)).collect();
        let longest = self.bounds.longest.min(until);
        mix::faults(&Bounds { kinds, most_faults, until, longest, ..self.bounds.clone() }, random)
    }
}
