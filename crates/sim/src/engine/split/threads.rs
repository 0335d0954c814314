//! A run that is split over the threads of one process, whose number and workers follow its timing.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use super::balancer::Balancer;
use super::crew::Crew;
use super::grain_picker::GrainPicker;
use super::pacer::{Pacer, Stretch};
use super::restless::Restless;
use super::seating::reseat;
use super::team::Team;
use super::{Divisible, Layout, Obstacle, Shares};
use crate::engine::{EVENTS_PER_CALL, Engine, Progress, Snapshot};
use crate::invariants::Referee;
use crate::{Counts, Failure, Now, Time};

/// A call goes on for so long, and more for each thread.
const CALL: Duration = Duration::from_millis(20);
/// A thread that has slept may wait some milliseconds for its core, so calls grow to this once the number stands.
const LONGEST_CALL: Duration = Duration::from_millis(200);
const CALL_FOR_EACH: Duration = Duration::from_millis(1);
/// The least that a change of the workers is taken to cost, since the first has no events to move.
const SEATING_A_NODE: Duration = Duration::from_nanos(2);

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
    /// If there are several threads.
    team: Option<Team>,
    /// The last for each number of threads that it has had.
    shares: BTreeMap<usize, Shares>,
    cores: usize,
    pacer: Option<Pacer>,
    restless: Option<Restless>,
    /// In one call on one thread. It starts small, since handlers may be slow.
    events_per_call: usize,
    /// The same on several.
    time_per_call: Duration,
    events_of_last_call: u64,
    /// With a core for each of several threads. The first worker consults it between windows.
    balancer: Option<Balancer>,
    grain_picker: GrainPicker,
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
            team: None,
            cores,
            pacer,
            restless,
            events_per_call: 64,
            time_per_call: CALL,
            balancer: None,
            grain_picker: GrainPicker::default(),
            events_of_last_call: 0,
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
        let balanced = || Shares::balanced(self.run.scenario(), Layout::whole(count));
        let shares = self.shares.get(&count).cloned().unwrap_or_else(balanced);
        self.time_per_call = if self.pacer.is_some() { CALL } else { LONGEST_CALL };
        self.grain_picker = GrainPicker::default();
        self.seat(shares)
    }

    /// Moves nodes between workers, if the same threads would then wait less for each other.
    fn balance(&mut self) -> Result<(), Failure> {
        let (Some(balancer), Some(team)) = (&mut self.balancer, &self.team) else {
            return Ok(());
        };
        let (scenario, shares) = (self.run.scenario(), team.shares());
        let layout =
            self.grain_picker.better_than(shares.layout, scenario.graph.node_count(), self.seating);
        let better = match layout {
            Some(layout) => Some(Shares::balanced(scenario, layout)),
            None => balancer.take_uneven().map(|times| shares.evened(&times)),
        };
        better.filter(|better| better != shares).map_or(Ok(()), |better| self.seat(better))
    }

    fn seat(&mut self, shares: Shares) -> Result<(), Failure> {
        let (began, layout) = (Instant::now(), shares.layout);
        reseat(&mut *self.run, &shares, 0..shares.len())?;
        let former = self.team.take();
        self.team = (layout.threads > 1)
            .then(|| Team::new(self.run.scenario(), &shares, self.cores, former))
            .transpose()?;
        self.seating = began.elapsed();
        let cost = self.seating.max(SEATING_A_NODE * self.run.scenario().graph.node_count() as u32);
        self.balancer =
            (2..=self.cores).contains(&layout.threads).then(|| Balancer::new(layout, cost));
        self.shares.insert(layout.threads, shares);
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

    /// The same on however many threads it has.
    fn advance_and_count(&mut self, limit: Now) -> Result<(Progress, u64), Failure> {
        let Some(team) = &mut self.team else { return self.advance_alone(limit) };
        let threads = team.shares().layout.threads;
        let end = Instant::now() + self.time_per_call + CALL_FOR_EACH * threads as u32;
        self.time_per_call = LONGEST_CALL.min(self.time_per_call * 3 / 2);
        let mut windows_left = usize::MAX;
        if let Some(restless) = &mut self.restless {
            windows_left = restless.steps();
            team.set_batch(restless.steps());
        }
        let mut is_enough = |crew: &Crew| {
            let is_uneven =
                |it: &mut Balancer| it.is_due(crew.times_of_threads(), crew.times_of_workers());
            windows_left = windows_left.saturating_sub(1);
            windows_left == 0
                || self.balancer.as_mut().is_some_and(is_uneven)
                || Instant::now() > end
        };
        let (progress, events, rounds) = team.advance(&mut *self.run, limit, &mut is_enough)?;
        self.grain_picker.note(rounds);
        Ok((progress, events))
    }
}

impl Engine for OnThreads {
    fn advance(&mut self, limit: Now) -> Result<Progress, Failure> {
        let (began, before) = (Instant::now(), self.now().time);
        let threads = self.team.as_ref().map_or(1, |team| team.shares().layout.threads);
        let (progress, events) = self.advance_and_count(limit)?;
        let stretch =
            Stretch { events, simulated: self.now().time.since(before), real: began.elapsed() };
        self.events_of_last_call = if threads == 1 { events } else { 0 };
        self.times.resize(self.times.len().max(threads + 1), Duration::ZERO);
        self.times[threads] += stretch.real;
        // The nodes' starts say little of what follows.
        let has_begun = self.now().time > Time::ZERO;
        let pacer = self.pacer.as_mut().filter(|_| has_begun);
        let wanted = pacer.map_or(threads, |pacer| pacer.choose(threads, stretch));
        let goes_on = matches!(progress, Progress::Busy | Progress::Reached);
        if let Some(restless) = self.restless.as_mut().filter(|_| goes_on) {
            let shares = restless.shares(self.run.scenario());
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
        (1..self.times.len()).max_by_key(|threads| self.times[*threads]).unwrap_or(1)
    }
}
