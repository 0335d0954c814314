//! A run that is split over the threads of one process.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::balancer::Balancer;
use super::office::Office;
use super::pacer::{Pacer, Stretch};
use super::parcel::Wish;
use super::restless::Restless;
use super::seating::reseat;
use super::windows::Member;
use super::{Divisible, Obstacle, Shares};
use crate::engine::{EVENTS_PER_CALL, Engine, Progress, Snapshot};
use crate::invariants::Referee;
use crate::locking::lock;
use crate::measure::Meters;
use crate::{Counts, Failure, Now, Time};

/// The threads are started afresh for each call, which goes on for so long, and more for each.
const CALL: Duration = Duration::from_millis(20);
/// A new thread may wait some milliseconds for its core, so calls grow to this once the number stands.
const LONGEST_CALL: Duration = Duration::from_millis(200);
const CALL_FOR_EACH: Duration = Duration::from_millis(1);
/// Fewer nodes are read sooner than a thread is started.
const FEWEST_READ_APART: usize = 50_000;
/// The least that a change of the workers is taken to cost, since the first has no events to move.
const SEATING_A_NODE: Duration = Duration::from_nanos(2);
/// As much as the thread that drives the run has.
const STACK_BYTES: usize = 8 << 20;

/// How many threads a run is to have, if it can be split.
#[derive(Clone, Copy, Debug)]
pub enum Threads {
    /// Up to one for each core, as long as they make it faster.
    AsManyAsPay,
    /// So many, or one for each node.
    Exactly(NonZeroUsize),
    /// For tests: up to so many, whose number and nodes keep changing.
    Restless(NonZeroUsize),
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
    restless: Option<Restless>,
    /// In one call on one thread. It starts small, since handlers may be slow.
    events_per_call: usize,
    /// The same on several.
    time_per_call: Duration,
    /// With a core for each of several threads. The first of them consults it between windows.
    balancer: Option<Mutex<Balancer>>,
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
            Threads::Exactly(count) | Threads::Restless(count) => count.get(),
        };
        let most = most.min(run.scenario().graph.node_count());
        if most == 1 || Obstacle::find(run.scenario(), run.referee().is_some()).is_some() {
            return Ok(run);
        }
        let least_delay = run.scenario().network.least_delay();
        let pacer = matches!(threads, Threads::AsManyAsPay).then(|| Pacer::new(most, least_delay));
        let restless = matches!(threads, Threads::Restless(_))
            .then(|| Restless::new(most, run.scenario().seed));
        let cores = cores();
        let mut engine = Self {
            run,
            members: Vec::new(),
            office: Office::new(1, cores),
            cores,
            pacer,
            restless,
            events_per_call: 64,
            time_per_call: CALL,
            balancer: None,
            seating: Duration::ZERO,
            times: Vec::new(),
            shares: BTreeMap::new(),
        };
        if let Threads::Exactly(_) = threads {
            engine.take_threads(most)?;
        }
        Ok(Box::new(engine))
    }

    fn take_threads(&mut self, count: usize) -> Result<(), Failure> {
        let balanced = || Shares::balanced(self.run.scenario(), count);
        let shares = self.shares.entry(count).or_insert_with(balanced).clone();
        self.time_per_call = if self.pacer.is_some() { CALL } else { LONGEST_CALL };
        self.seat(shares)
    }

    fn balance(&mut self) -> Result<(), Failure> {
        let Some(times) = self.balancer.as_ref().and_then(|it| lock(it).take_uneven()) else {
            return Ok(());
        };
        let evened = self.members[0].shares.evened(&times);
        if evened != self.members[0].shares {
            self.shares.insert(evened.len(), evened.clone());
            self.seat(evened)?;
        }
        Ok(())
    }

    fn seat(&mut self, shares: Shares) -> Result<(), Failure> {
        let (began, count) = (Instant::now(), shares.len());
        reseat(&mut *self.run, &shares, 0..count)?;
        let member = |worker| Member::new(self.run.scenario(), &shares, worker);
        let span = self.members.first().filter(|_| self.members.len() == count).map(|it| it.span);
        self.members = (0..count).filter(|_| count > 1).map(member).collect();
        // The same number of threads needs no time to find the length of a window again.
        self.members.iter_mut().for_each(|member| member.span = span.unwrap_or(member.span));
        self.office = Office::new(count, self.cores);
        self.seating = began.elapsed();
        let cost = self.seating.max(SEATING_A_NODE * self.run.scenario().graph.node_count() as u32);
        self.balancer =
            (2..=self.cores).contains(&count).then(|| Balancer::new(count, cost).into());
        Ok(())
    }

    /// Also gives the number of events.
    fn advance_alone(&mut self, limit: Now) -> Result<(Progress, u64), Failure> {
        self.events_per_call = self.restless.as_mut().map_or(self.events_per_call, Restless::steps);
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
        let most_windows = self.restless.as_mut().map_or(usize::MAX, Restless::steps);
        let (office, balancer) = (&self.office, self.balancer.as_ref());
        let is_uneven =
            || balancer.is_some_and(|it| lock(it).is_due(|thread| office.worked(thread)));
        let progress = together(
            self.members.iter_mut().zip(self.run.parts()).collect(),
            |(member, part)| {
                let (is_first, windows) = (member.worker == 0, Cell::new(0));
                let wish = || {
                    windows.update(|count| count + 1);
                    let is_enough =
                        || windows.get() >= most_windows || is_uneven() || Instant::now() > end;
                    if is_first && is_enough() { Wish::Pause } else { Wish::GoOn }
                };
                member.advance(&mut **part, &mut office.counter(member.worker), limit, &wish)
            },
            || office.close(),
        )?;
        Ok((progress, std::mem::take(&mut self.members[0].events)))
    }
}

/// Does the first task on this thread and each other on one of its own. Gives the first one's
/// outcome, or the first failure. If a thread cannot be had, the first task is given up.
fn together<T: Send, R: Send>(
    mut tasks: Vec<T>,
    work: impl Fn(&mut T) -> Result<R, Failure> + Sync,
    give_up: impl Fn(),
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
                give_up();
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
        if let Some(restless) = self.restless.as_mut().filter(|_| goes_on) {
            let shares = restless.shares(|count| Shares::balanced(self.run.scenario(), count));
            self.seat(shares)?;
        } else if goes_on && wanted != threads {
            self.take_threads(wanted)?;
            self.pacer.iter_mut().for_each(|pacer| pacer.note_change(self.seating));
        } else if goes_on && has_begun {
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
            together(tasks, |(part, sheet)| part.read(sheet), || ())?;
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
