//! A run that is split over the threads of one process.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use super::office::{Counter, Office};
use super::pacer::{Pacer, Stretch};
use super::parcel::Wish;
use super::seating::reseat;
use super::windows::Member;
use super::{Divisible, Obstacle, Shares};
use crate::engine::{EVENTS_PER_CALL, Engine, Progress, Snapshot};
use crate::invariants::Referee;
use crate::measure::Meters;
use crate::{Counts, Failure, Now, Time};

/// The threads are started afresh for each call, which goes on for so long, and more for each.
const CALL: Duration = Duration::from_millis(20);
/// A new thread may wait some milliseconds for its core, so calls grow to this once the number stands.
const LONGEST_CALL: Duration = Duration::from_millis(200);
const CALL_FOR_EACH: Duration = Duration::from_millis(1);
/// Fewer nodes are read sooner than a thread is started.
const FEWEST_READ_APART: usize = 50_000;
/// Nodes change hands once the slowest thread has worked so much longer than the mean,
const MOST_IMBALANCE: f64 = 1.02;
/// but no sooner than after this, nor than after so many times what the change costs.
const BALANCE_AFTER: Duration = Duration::from_millis(40);
const BALANCE_PATIENCE: u32 = 50;
/// A guess at that cost, before it is measured.
const SEATING_A_NODE: Duration = Duration::from_nanos(20);
/// As much as the thread that drives the run has.
const STACK_BYTES: usize = 8 << 20;

/// How many threads a run is to have, if it can be split.
#[derive(Clone, Copy, Debug)]
pub enum Threads {
    /// Up to one for each core, as long as they make it faster.
    AsManyAsPay,
    /// So many, or one for each node.
    Exactly(NonZeroUsize),
}

impl Threads {
    /// The run is not split.
    pub const ONE: Self = Self::Exactly(NonZeroUsize::MIN);
}

pub(crate) struct OnThreads {
    run: Box<dyn Divisible>,
    /// One for each thread, if there are several.
    members: Vec<Member>,
    /// For each number of threads that it has had.
    shares: BTreeMap<usize, Shares>,
    office: Office,
    cores: usize,
    pacer: Option<Pacer>,
    /// In one call on one thread. It starts small, since handlers may be slow.
    events_per_call: usize,
    /// The same on several.
    time_per_call: Duration,
    /// The real time on several threads since their balance was last looked at.
    unbalanced_for: Duration,
    /// What the last change of the workers took.
    seating: Duration,
    /// The real time that the run has spent on each number of threads.
    times: Vec<Duration>,
}

impl OnThreads {
    /// Gives the run itself if it is to stay on one thread.
    pub(in crate::engine) fn start(
        run: Box<dyn Divisible>,
        threads: Threads,
    ) -> Result<Box<dyn Engine>, Failure> {
        let cores = || std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let most = match threads {
            Threads::AsManyAsPay => cores(),
            Threads::Exactly(count) => count.get(),
        };
        let most = most.min(run.scenario().graph.node_count());
        if most == 1 || Obstacle::find(run.scenario(), run.referee().is_some()).is_some() {
            return Ok(run);
        }
        let least_delay = run.scenario().network.least_delay();
        let pacer = matches!(threads, Threads::AsManyAsPay).then(|| Pacer::new(most, least_delay));
        let mut engine = Self::new(run, cores(), pacer);
        if engine.pacer.is_none() {
            engine.take_threads(most)?;
        }
        Ok(Box::new(engine))
    }

    fn new(run: Box<dyn Divisible>, cores: usize, pacer: Option<Pacer>) -> Self {
        let (members, office) = (Vec::new(), Office::new(1, cores));
        Self {
            run,
            members,
            office,
            cores,
            pacer,
            events_per_call: 64,
            time_per_call: CALL,
            unbalanced_for: Duration::ZERO,
            seating: Duration::ZERO,
            times: Vec::new(),
            shares: BTreeMap::new(),
        }
    }

    fn take_threads(&mut self, count: usize) -> Result<(), Failure> {
        let balanced = || Shares::balanced(self.run.scenario(), count);
        let shares = self.shares.entry(count).or_insert_with(balanced).clone();
        self.time_per_call = if self.pacer.is_some() { CALL } else { LONGEST_CALL };
        self.seat(shares)
    }

    /// Nodes differ in their work in ways that no rate shows, and cores in their speed.
    fn balance(&mut self) -> Result<(), Failure> {
        let guess = SEATING_A_NODE * self.run.scenario().graph.node_count() as u32;
        let is_due =
            self.unbalanced_for > BALANCE_AFTER.max(BALANCE_PATIENCE * self.seating.max(guess));
        if !is_due || !(2..=self.cores).contains(&self.members.len()) {
            return Ok(());
        }
        let spent = std::mem::take(&mut self.unbalanced_for);
        let at_work =
            |member: &mut Member| spent.saturating_sub(std::mem::take(&mut member.waited));
        let times: Vec<f64> = self.members.iter_mut().map(|it| at_work(it).as_secs_f64()).collect();
        let mean = times.iter().sum::<f64>() / times.len() as f64;
        let evened = self.members[0].shares.evened(&times);
        if times.iter().any(|time| *time > MOST_IMBALANCE * mean)
            && evened != self.members[0].shares
        {
            self.shares.insert(evened.len(), evened.clone());
            self.seat(evened)?;
        }
        Ok(())
    }

    fn seat(&mut self, shares: Shares) -> Result<(), Failure> {
        let (began, count) = (Instant::now(), shares.len());
        reseat(&mut *self.run, &shares, 0..count)?;
        let member = |worker| Member::new(self.run.scenario(), &shares, worker);
        self.members = (0..count).filter(|_| count > 1).map(member).collect();
        self.office = Office::new(count, self.cores);
        (self.seating, self.unbalanced_for) = (began.elapsed(), Duration::ZERO);
        Ok(())
    }

    /// Also gives the number of events.
    fn advance_alone(&mut self, limit: Now) -> Result<(Progress, u64), Failure> {
        let (began, mut left) = (Instant::now(), self.events_per_call);
        self.run.parts()[0].run(limit, &mut left)?;
        let events = (self.events_per_call - left) as u64;
        if left > 0 {
            return Ok((self.run.advance(limit)?, events));
        }
        if began.elapsed() < CALL / 8 {
            self.events_per_call = EVENTS_PER_CALL.min(2 * self.events_per_call);
        }
        Ok((Progress::Busy, events))
    }

    fn advance_together(&mut self, limit: Now) -> Result<(Progress, u64), Failure> {
        let end = Instant::now() + self.time_per_call + CALL_FOR_EACH * self.members.len() as u32;
        self.time_per_call = LONGEST_CALL.min(self.time_per_call * 3 / 2);
        let crew = self.members.iter_mut().zip(self.run.parts()).zip(self.office.counters());
        let tasks = crew.map(|((member, part), counter)| (member, part, counter)).collect();
        let progress = together(
            tasks,
            |(member, part, counter)| {
                let is_first = member.worker == 0;
                let wish =
                    || if is_first && Instant::now() > end { Wish::Pause } else { Wish::GoOn };
                let progress = member.advance(&mut **part, counter, limit, &wish);
                member.waited += counter.waited();
                progress
            },
            |(.., counter)| Counter::close(counter),
        )?;
        Ok((progress, std::mem::take(&mut self.members[0].events)))
    }
}

/// Does the first task on this thread and each other on one of its own. Gives the first one's
/// outcome, or the first failure. If a thread cannot be had, the first task is given up.
fn together<T: Send, R: Send>(
    mut tasks: Vec<T>,
    work: impl Fn(&mut T) -> Result<R, Failure> + Sync,
    give_up: impl Fn(&T),
) -> Result<R, Failure> {
    let (logs, others) = (tracing::dispatcher::get_default(Clone::clone), tasks.split_off(1));
    let (logs, work) = (&logs, &work);
    std::thread::scope(|scope| {
        let mut first = tasks.remove(0);
        let spawn = |mut task| {
            let thread = std::thread::Builder::new().name("ergonet-worker".to_owned());
            let work = move || tracing::dispatcher::with_default(logs, || work(&mut task));
            thread.stack_size(STACK_BYTES).spawn_scoped(scope, work)
        };
        let threads: Vec<_> =
            others.into_iter().map(spawn).collect::<Result<_, _>>().map_err(|cause| {
                give_up(&first);
                Failure::new(format!("cannot start another thread: {cause}; ask for fewer"))
            })?;
        let mut outcome = work(&mut first);
        for thread in threads {
            let other = thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            outcome = outcome.and_then(|first| other.map(|_| first));
        }
        outcome
    })
}

impl Engine for OnThreads {
    fn advance(&mut self, limit: Now) -> Result<Progress, Failure> {
        let (began, before, threads) = (Instant::now(), self.now().time, self.members.len().max(1));
        let (progress, events) =
            if threads == 1 { self.advance_alone(limit) } else { self.advance_together(limit) }?;
        let stretch =
            Stretch { events, simulated: self.now().time.since(before), real: began.elapsed() };
        self.times.resize(self.times.len().max(threads + 1), Duration::ZERO);
        self.times[threads] += stretch.real;
        // The nodes' starts say little of what follows.
        let has_begun = self.now().time > Time::ZERO;
        let pacer = self.pacer.as_mut().filter(|_| has_begun);
        let wanted = pacer.map_or(threads, |pacer| pacer.choose(threads, stretch));
        let goes_on = matches!(progress, Progress::Busy | Progress::Reached);
        if goes_on && wanted != threads {
            self.take_threads(wanted)?;
            self.pacer.iter_mut().for_each(|pacer| pacer.note_change(self.seating));
        } else if goes_on && has_begun {
            self.unbalanced_for += stretch.real;
            self.balance()?;
        }
        Ok(progress)
    }

    fn now(&self) -> Now {
        self.run.now()
    }

    fn read(&mut self, snapshot: &mut Snapshot) -> Result<(), Failure> {
        let Some(shares) = self.members.first().map(|member| &member.shares) else {
            return self.run.read(snapshot);
        };
        let nodes = self.run.scenario().graph.node_count();
        snapshot.clear(nodes, self.run.components(), Meters::default());
        let mut rests = vec![Snapshot::default(); shares.len()];
        let sheets = snapshot.sheets(shares.sizes().zip(&mut rests));
        let mut tasks: Vec<_> = self.run.parts().into_iter().zip(sheets).collect();
        if nodes < FEWEST_READ_APART {
            tasks.drain(..).try_for_each(|(mut part, mut sheet)| part.read(&mut sheet))?;
            drop(tasks);
        } else {
            together(tasks, |(part, sheet)| part.read(sheet), |_| ())?;
        }
        (0..)
            .zip(rests)
            .try_for_each(|(worker, rest)| snapshot.absorb(shares.of(worker).start, rest))
    }

    fn counts(&self) -> Counts {
        self.run.counts()
    }

    fn referee(&self) -> Option<&Referee> {
        None
    }

    fn threads(&self) -> usize {
        (1..self.times.len()).max_by_key(|threads| self.times[*threads]).unwrap_or(1)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use ergonet_graph::{Generator, Recipe, Shape};

    use super::*;
    use crate::engine::Inline;
    use crate::network::{Delay, Effect, Fault, LinkModel, Loss, Network, NodeSet, Reliable};
    use crate::wiring::directed_wiring;
    use crate::{
        Context, Format, Link, Moment, NodeId, Protocol, Random, Rates, Reading, Scenario,
    };

    struct Chatter;

    impl Protocol for Chatter {
        type Node = f64;
        type Message = f64;

        fn init(&self, id: NodeId) -> f64 {
            id.index() as f64
        }

        fn on_activation(&self, x: &mut f64, context: &mut Context<'_, f64>, link: Link) {
            context.send(link.peer(), *x);
        }

        fn on_message(
            &self,
            x: &mut f64,
            context: &mut Context<'_, f64>,
            from: NodeId,
            theirs: f64,
        ) {
            *x = 0.9 * *x + theirs.sin() + context.moment().activations() as f64;
            context.record("heard", theirs);
            context.witness(move |truth| truth.count_by("paused", truth.is_paused(from).into()));
            context.set_done(context.kappa() > 200);
        }

        fn read(&self, x: &f64, _: Moment) -> Reading {
            Reading::new(*x)
        }
    }

    fn scenario(generator: Generator, nodes: u64, format: Format) -> Scenario {
        let shape = Shape { nodes: Some(nodes), ..Shape::default() };
        let graph = Arc::new(Recipe::new(generator, &shape).unwrap().generate(1));
        let (wiring, delay) =
            (directed_wiring(&graph, None), Delay::Exponential { min: 0.1, mean: 0.3 });
        let base = LinkModel { delay, loss: Loss::Independent(0.1), ..LinkModel::default() };
        Scenario {
            seed: 1,
            format,
            rates: Rates::equal(&wiring, 1.0),
            graph,
            wiring,
            network: Network { base, ..Network::default() },
            clocks: Vec::new(),
            counts_traffic: false,
            ends_when_done: true,
            checks_invariants: false,
            tracer: None,
            logger: None,
        }
    }

    /// What there is at the end, if `choose` gives the threads anew every few activations.
    fn ending(scenario: &Scenario, mut choose: impl FnMut() -> usize) -> String {
        let run =
            Inline::of_nodes(Arc::new(Chatter), 0..scenario.graph.node_count(), scenario.clone());
        let (mut engine, mut snapshot) =
            (OnThreads::new(Box::new(run.unwrap()), 1, None), Snapshot::default());
        let mut limit = Now { time: Time::END, activations: 0 };
        while engine.advance(limit).unwrap() != Progress::Over {
            limit.activations = engine.now().activations + 700;
            engine.take_threads(choose()).unwrap();
            if let Some(Member { shares, .. }) = engine.members.first() {
                let times: Vec<f64> = (0..shares.len()).map(|_| choose() as f64).collect();
                engine.seat(shares.evened(&times)).unwrap();
            }
        }
        engine.read(&mut snapshot).unwrap();
        let meters =
            Vec::from_iter(snapshot.meters.iter().map(|it| (it.count(), it.sum(), &it.histogram)));
        format!("{:?}", (engine.now(), engine.counts(), &snapshot.values, meters))
    }

    #[test]
    fn the_threads_and_their_nodes_may_change_at_any_time() {
        let mut random = Random::from_seed(1);
        for format in [Format::One, Format::Two] {
            let plain = scenario(Generator::Ring, 40, format);
            let (mut reliable, mut paused) = (plain.clone(), plain.clone());
            reliable.network.reliable = Some(Reliable { window: 9 });
            let effect =
                Effect::Pause(NodeSet::Only([3, 30].map(NodeId::new).into_iter().collect()));
            paused.network.faults.push(Fault {
                at: Time::from_seconds(5.0),
                until: Time::from_seconds(60.0),
                effect,
            });
            for scenario in [plain, reliable, paused] {
                assert_eq!(ending(&scenario, || 1), ending(&scenario, || 1 + random.below(4)));
            }
        }
    }

    #[test]
    fn shares_even_out_whatever_the_nodes_cost() {
        let cost = |node: usize| if node < 100 { 20.0 } else { 1.0 };
        let times =
            |shares: &Shares| Vec::from_iter((0..4).map(|it| shares.of(it).map(cost).sum::<f64>()));
        let first = Shares::balanced(&scenario(Generator::Ring, 2100, Format::Two), 4);
        let last = (0..30).fold(first, |shares, _| shares.evened(&times(&shares)));
        assert!(
            times(&last).iter().all(|time| (time - 1000.0).abs() <= 40.0),
            "{:?}",
            times(&last)
        );
    }

    #[test]
    fn workers_get_equal_work_on_a_graph_with_hubs() {
        let scenario = scenario(Generator::BarabasiAlbert, 20_000, Format::Two);
        let (shares, mut ends) = (Shares::balanced(&scenario, 8), [0.0; 8]);
        scenario
            .wiring
            .links()
            .for_each(|link| ends[shares.owner(link.node())] += 8.0 / scenario.wiring.len() as f64);
        assert!(ends.iter().all(|share| (0.93..1.07).contains(share)), "{ends:?}");
        assert!(shares.of(0).len() < 1000);
    }
}
