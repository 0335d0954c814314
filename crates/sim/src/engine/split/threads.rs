//! A run that is split over the threads of one process.

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use super::channels::Channels;
use super::division::divide;
use super::pacer::{Pacer, Stretch};
use super::parcel::Wish;
use super::pool::{Pool, Waiting};
use super::windows::{Pace, Windows};
use super::{Divisible, Obstacle};
use crate::engine::running::debug_assert_balanced;
use crate::engine::shares::Shares;
use crate::engine::{EVENTS_PER_CALL, Engine, Progress, Snapshot};
use crate::interface::invariants::Referee;
use crate::interface::measure::Meters;
use crate::{Counts, Failure, Now, Random, Time};

/// A call returns after about so long, to let the caller show progress.
const CALL: Duration = Duration::from_millis(20);
/// Fewer nodes are read sooner than a thread is woken.
const FEWEST_READ_APART: usize = 50_000;

/// How many threads a run is to have, if it can be split.
#[derive(Clone, Copy, Debug)]
pub enum Threads {
    /// Up to one for each core, as long as they make it faster.
    AsManyAsPay,
    /// So many, or one for each node.
    Exactly(NonZeroUsize),
    /// For tests: up to so many. Their number, their nodes and the ends of calls come from the
    /// seed, where a real run takes them from the real time.
    Restless(NonZeroUsize),
}

impl Threads {
    /// The run is not split.
    pub const ONE: Self = Self::Exactly(NonZeroUsize::MIN);
}

/// Several threads, for as long as they keep their nodes.
struct Team {
    shares: Shares,
    pool: Pool,
    channels: Vec<Channels>,
    pace: Pace,
}

pub(in crate::engine) struct OnThreads {
    run: Box<dyn Divisible>,
    team: Option<Team>,
    most: usize,
    pacer: Option<Pacer>,
    restless: Option<Random>,
    events_of_last_call: u64,
    /// The real time that the run has spent on each number of threads.
    times: Vec<Duration>,
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get)
}

impl OnThreads {
    /// Gives the run itself if it is to stay on one thread.
    pub fn start(run: Box<dyn Divisible>, threads: Threads) -> Result<Box<dyn Engine>, Failure> {
        let scenario = run.scenario();
        let (most, pacer, restless) = match threads {
            Threads::AsManyAsPay => (cores(), Some(scenario.network.least_delay()), None),
            Threads::Exactly(count) => (count.get(), None, None),
            Threads::Restless(count) => (count.get(), None, Some(Random::from_seed(scenario.seed))),
        };
        let most = most.min(scenario.graph.node_count());
        if most == 1 || Obstacle::find(scenario, run.referee().is_some()).is_some() {
            return Ok(run);
        }
        let pacer = pacer.map(|least_delay| Pacer::new(most, least_delay));
        let times = vec![Duration::ZERO; most + 1];
        let mut engine =
            Self { run, team: None, most, pacer, restless, events_of_last_call: 0, times };
        if let Threads::Exactly(_) = threads {
            engine.divide(Shares::even(engine.run.scenario(), most))?;
        }
        Ok(Box::new(engine))
    }

    fn divide(&mut self, shares: Shares) -> Result<(), Failure> {
        let threads = shares.len();
        divide(&mut *self.run, &shares, 0..threads)?;
        let pace = self.team.take().map_or_else(Pace::default, |team| team.pace);
        if threads > 1 {
            let waiting = if threads <= cores() { Waiting::Awake } else { Waiting::Asleep };
            let (pool, channels) =
                (Pool::new(threads, waiting)?, Channels::among(threads, waiting));
            self.team = Some(Team { shares, pool, channels, pace });
        }
        Ok(())
    }

    /// Changes the number of threads if that is due, after a stretch on so many.
    fn adjust(&mut self, threads: usize, stretch: Stretch) -> Result<(), Failure> {
        if let Some(random) = &mut self.restless {
            let threads = 1 + random.below(self.most);
            let weights = Vec::from_iter((0..threads).map(|_| (1 + random.below(4)) as f64));
            return self.divide(Shares::weighted(self.run.scenario(), &weights));
        }
        // The nodes' starts say little of what follows.
        let pacer = self.pacer.as_mut().filter(|_| self.run.now().time > Time::ZERO);
        let wanted = pacer.map_or(threads, |pacer| pacer.choose(threads, stretch));
        if wanted != threads {
            let began = Instant::now();
            self.divide(Shares::even(self.run.scenario(), wanted))?;
            if let Some(pacer) = &mut self.pacer {
                pacer.note_change(began.elapsed());
            }
        }
        Ok(())
    }
}

/// Runs one worker in batches that grow, since handlers may be slow. It gives the events too.
fn advance_alone(
    run: &mut dyn Divisible,
    limit: Now,
    mut batch: usize,
    mut is_enough: impl FnMut() -> bool,
) -> Result<(Progress, u64), Failure> {
    let mut events = 0;
    loop {
        let mut left = batch;
        run.workers()[0].run(limit, &mut left)?;
        events += (batch - left) as u64;
        if left > 0 {
            return Ok((run.advance(limit)?, events));
        } else if is_enough() {
            return Ok((Progress::Busy, events));
        }
        batch = EVENTS_PER_CALL.min(2 * batch);
    }
}

impl Team {
    /// The same for all threads, of which the first asks before each window whether it `is_enough`.
    fn advance(
        &mut self,
        run: &mut dyn Divisible,
        limit: Now,
        is_enough: impl FnMut() -> bool + Send,
    ) -> Result<(Progress, u64), Failure> {
        let (shares, pace, mut is_enough) = (&self.shares, self.pace, Some(is_enough));
        // Each job owns its channels, so that a panic closes them.
        let workers = run.workers().into_iter().zip(self.channels.drain(..)).enumerate();
        let jobs = workers.map(|(number, (mut worker, mut channels))| {
            let mut is_enough = is_enough.take();
            move || {
                let wish = &mut || match is_enough.as_mut().is_some_and(|is_enough| is_enough()) {
                    true => Wish::Pause,
                    false => Wish::GoOn,
                };
                let mut windows =
                    Windows::new(&mut *worker, number, shares, &mut channels, wish, pace);
                (
                    windows.advance(limit).map(|progress| (progress, windows.events)),
                    windows.pace,
                    channels,
                )
            }
        });
        let mut first = None;
        for (outcome, pace, channels) in self.pool.run(jobs) {
            // The first worker is told of any failure.
            first.get_or_insert(outcome);
            self.pace = pace;
            self.channels.push(channels);
        }
        first.expect("a team has threads")
    }

    fn read(&self, run: &mut dyn Divisible, snapshot: &mut Snapshot) -> Result<(), Failure> {
        let (shares, nodes) = (&self.shares, run.scenario().graph.node_count());
        snapshot.clear(nodes, run.components(), Meters::default());
        let mut rests = vec![Snapshot::default(); shares.len()];
        let workers =
            run.workers().into_iter().zip(snapshot.sheets(shares.sizes().zip(&mut rests)));
        let reads = workers.map(|(mut worker, mut sheet)| move || worker.read(&mut sheet));
        let outcomes = match nodes {
            ..FEWEST_READ_APART => reads.map(|mut read| read()).collect(),
            _ => self.pool.run(reads),
        };
        for ((number, rest), outcome) in rests.into_iter().enumerate().zip(outcomes) {
            outcome?;
            snapshot.absorb(shares.of(number).start, rest)?;
        }
        Ok(())
    }
}

impl Engine for OnThreads {
    fn advance(&mut self, limit: Now) -> Result<Progress, Failure> {
        let (began, before) = (Instant::now(), self.now().time);
        let threads = self.team.as_ref().map_or(1, |team| team.shares.len());
        let mut some = || self.restless.as_mut().map(|random| 1_usize << random.below(8));
        let (mut steps_left, batch) = (some().unwrap_or(usize::MAX), some());
        let is_enough = move || {
            steps_left = steps_left.saturating_sub(1);
            steps_left == 0 || began.elapsed() > CALL
        };
        let (progress, events) = match &mut self.team {
            Some(team) => {
                team.pace.batch = batch.unwrap_or(EVENTS_PER_CALL);
                team.advance(&mut *self.run, limit, is_enough)?
            }
            None if let Some(batch) = batch => {
                advance_alone(&mut *self.run, limit, batch, || true)?
            }
            None => advance_alone(&mut *self.run, limit, 256, is_enough)?,
        };
        debug_assert_balanced(self, progress);
        let (simulated, real) = (self.now().time.since(before), began.elapsed());
        self.events_of_last_call = if threads == 1 { events } else { 0 };
        self.times[threads] += real;
        if matches!(progress, Progress::Busy | Progress::Reached) {
            self.adjust(threads, Stretch { events, simulated, real })?;
        }
        Ok(progress)
    }

    fn now(&self) -> Now {
        self.run.now()
    }

    fn read(&mut self, snapshot: &mut Snapshot) -> Result<(), Failure> {
        match &self.team {
            Some(team) => team.read(&mut *self.run, snapshot),
            None => self.run.read(snapshot),
        }
    }

    fn counts(&self) -> Counts {
        self.run.counts()
    }

    fn referee(&self) -> Option<&Referee> {
        None
    }

    fn events_of_last_call(&self) -> u64 {
        self.events_of_last_call
    }

    fn threads(&self) -> usize {
        (1..=self.most).max_by_key(|threads| self.times[*threads]).unwrap_or(1)
    }
}
