//! Drives an engine from its start to its stop, and judges where it got to.

mod closing;
mod files;
mod invariants;
pub(crate) mod metrics;
mod observer;
mod outcome;
mod population;
#[cfg(feature = "mpi")]
mod ranks;
mod readings;
mod replay;
mod splitting;
mod standstill;
mod stop;
mod tables;

use std::sync::Arc;
use std::time::Instant;

use ergonet_results::{StoppedBy, WallSeconds};
use ergonet_setup::internal::failed;
use ergonet_sim::engine::{Choice, Engine as Running, LiveOptions, Progress, Transport};
use ergonet_sim::invariants::Violation;
use ergonet_sim::{Failure, Now, Scenario};

pub(crate) use closing::views;
pub(crate) use files::{Values, finish, write_values};
pub(crate) use invariants::{Rulings, broken};
pub use outcome::Outcome;
pub(crate) use outcome::messages;
#[cfg(feature = "mpi")]
pub(crate) use ranks::on_ranks;
pub use replay::Recording;
pub(crate) use tables::node_table;

use self::observer::Observer;
use self::readings::Readings;
use self::replay::Recorded;
use self::standstill::Standstill;
use self::stop::{Settling, Stop};
use crate::config::{self, Engine};
use crate::control::Position;
use crate::output::{Folder, Logs};
use crate::prepare::{Problem, ReadyRun};
use crate::registry::Registry;
use crate::{Control, Destination, Error, Experiment};

pub(crate) fn engine_error(failure: Failure) -> Error {
    if failure.is_bad_input() { Error::new(failure) } else { failed(failure) }
}

/// Runs `work` on a thread of its own, which keeps the engines' runtimes out of any that the
/// caller is in, and turns a panic in a protocol's code into an error.
pub(crate) fn on_own_thread<T: Send>(
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().name("ergonet".to_owned()).stack_size(8 << 20);
        let outcome = thread.spawn_scoped(scope, work).map_err(failed)?.join();
        outcome.unwrap_or_else(|panic| {
            Err(failed(format!("the run panicked: {}", Failure::text_of(&*panic))))
        })
    })
}

/// Prepares an experiment, runs it, and writes its results if they have a destination.
/// `recorded` is the order of events to repeat, in place of a live run.
pub(crate) fn from_start(
    registry: &Registry,
    experiment: &Experiment,
    destination: Option<Destination>,
    recorded: Option<Recorded>,
    control: &Control,
) -> Result<Outcome, Error> {
    on_own_thread(|| {
        let began = Instant::now();
        let ready =
            set_up(registry, experiment, experiment.config()?, destination.as_ref(), control)?;
        with_files(ready, destination, control, |ready, folder| {
            run(ready, folder, recorded, control, began)
        })
    })
    .map_err(|error| experiment.place(error))
}

fn set_up(
    registry: &Registry,
    experiment: &Experiment,
    config: config::Config,
    destination: Option<&Destination>,
    control: &Control,
) -> Result<ReadyRun, Error> {
    control.report(0.0, Position::SettingUp);
    if config.sweep.is_some() {
        control.note(
            "this is one run, with no key varied; `sweep` in place of `run` does the whole sweep",
        );
    }
    destination.into_iter().try_for_each(Destination::check)?;
    Logs::check(control)?;
    let problem = Arc::new(Problem::load(registry, experiment, &config)?);
    ReadyRun::new(experiment, config, problem)
}

fn with_files(
    mut ready: ReadyRun,
    destination: Option<Destination>,
    control: &Control,
    run: impl FnOnce(&ReadyRun, Option<&Folder>) -> Result<Outcome, Error>,
) -> Result<Outcome, Error> {
    let folder =
        destination.map(|destination| Folder::create(destination, &mut ready)).transpose()?;
    control.tell_findings(&ready.findings);
    let outcome = run(&ready, folder.as_ref());
    let outcome = match folder {
        Some(folder) => finish(folder, &ready, outcome),
        None => outcome,
    }?;
    outcome.late_warnings.iter().for_each(|warning| control.warn(warning));
    Ok(outcome)
}

/// Runs on this thread, which must not be inside a runtime. Set-up time counts from `began`.
pub(crate) fn run(
    ready: &ReadyRun,
    folder: Option<&Folder>,
    recorded: Option<Recorded>,
    control: &Control,
    began: Instant,
) -> Result<Outcome, Error> {
    let settling = recorded.as_ref().map_or(Settling::OnceClear, |recorded| recorded.settling);
    let threads = splitting::threads(ready, control);
    let choice = match (recorded, ready.config.engine) {
        (Some(recorded), _) => Choice::Replay(recorded.steps),
        (None, Engine::Actors) => Choice::Actors,
        (None, Engine::Inline) => Choice::Inline(threads),
        (None, Engine::Live) => Choice::Live(LiveOptions {
            transport: match ready.config.live.transport {
                config::Transport::Channel => Transport::Channel,
                config::Transport::Udp => Transport::Udp,
            },
            speed: ready.config.live.speed,
            recorder: folder.map(Folder::recorder).transpose()?.flatten(),
        }),
    };
    let start = |scenario| Ok(ready.problem.protocol.clone().start(scenario, choice)? as _);
    drive(ready, folder, (start, settling), control, began)
}

/// Runs the engine that `start` makes.
fn drive<'a>(
    ready: &'a ReadyRun,
    folder: Option<&'a Folder>,
    (start, settling): (impl FnOnce(Scenario) -> Result<Box<dyn Running + 'a>, Failure>, Settling),
    control: &'a Control,
    began: Instant,
) -> Result<Outcome, Error> {
    let tracer = folder.and_then(Folder::tracer);
    let logs = Logs::new(control, tracer.is_some(), &ready.scenario.graph)?;
    let standstill = Arc::new(Standstill::new(&ready.scenario, control));
    let (logger, lookout) = (Some(logs.printer()), Some(standstill.clone() as _));
    let scenario = Scenario { tracer, logger, lookout, ..ready.scenario.clone() };
    let observer = Observer::new(ready)?;
    logs.capture(|| {
        let engine = start(scenario.clone()).map_err(engine_error)?;
        control.report(0.0, Position::Running { now: Now::default(), error: None });
        let readings = Readings::new(ready.limits, ready.config.observe.every.map(|every| every.0));
        let wall = WallSeconds::default();
        let mut driver = Driver {
            engine,
            ready,
            folder,
            control,
            observer,
            readings,
            settling,
            standstill: (ready.config.engine != Engine::Live).then_some(standstill),
            wall,
            panic: None,
        };
        let stop = driver.drive(began)?;
        let rulings = driver.rule(&scenario, stop.by)?;
        Outcome::new(driver, stop, &rulings)
    })
}

/// A run in progress.
struct Driver<'a> {
    engine: Box<dyn Running + 'a>,
    ready: &'a ReadyRun,
    folder: Option<&'a Folder>,
    control: &'a Control,
    observer: Observer<'a>,
    readings: Readings,
    settling: Settling,
    /// A live run may rightly wait.
    standstill: Option<Arc<Standstill>>,
    wall: WallSeconds,
    panic: Option<Violation>,
}

impl Driver<'_> {
    fn drive(&mut self, began: Instant) -> Result<Stop, Error> {
        // Set-up ends once the nodes have started and been read.
        let mut stop = self.next_reading()?;
        self.wall.setup = began.elapsed().as_secs_f64();
        self.wall.observe = 0.0;
        loop {
            if let Some(stop) = stop {
                self.wall.run = began.elapsed().as_secs_f64() - self.wall.setup;
                return Ok(stop);
            }
            stop = self.next_reading()?;
        }
    }

    /// Concludes on the invariants, and traces a violation that no node's host has.
    fn rule(&mut self, scenario: &Scenario, stopped_by: StoppedBy) -> Result<Rulings, Error> {
        let (run, error) = ((&mut *self.engine as _, scenario), self.observer.error());
        let mut rulings = Rulings::at_end(run, stopped_by, self.ready.tolerance, |_| error);
        let at_end = rulings.violation.as_ref().filter(|violation| violation.node.is_none());
        if let Some(violation) = self.panic.as_ref().or(at_end) {
            let kappa =
                violation.node.map_or(0, |node| self.observer.snapshot.kappas[node.index()]);
            violation.trace(scenario, kappa);
        }
        rulings.violation = self.panic.take().or(rulings.violation);
        self.folder.iter().try_for_each(|folder| folder.flush()).map(|()| rulings)
    }

    /// Runs to the next reading and takes it. Gives the stop, if the run ends there.
    fn next_reading(&mut self) -> Result<Option<Stop>, Error> {
        let ended = self.advance(self.readings.next())?;
        let (began, now) = (Instant::now(), self.engine.now());
        let due = self.readings.arrive(now);
        self.observer.observe(&mut *self.engine, due.is_usual || ended.is_some())?;
        let stop = Stop::at_reading(
            &self.ready.limits,
            now,
            &mut self.observer,
            due,
            ended,
            self.settling,
        );
        if due.is_kept || stop.is_some() {
            self.readings.keep(self.observer.last.clone());
        }
        self.wall.observe += began.elapsed().as_secs_f64();
        Ok(stop)
    }

    /// Runs to `limit`, or says why the run ended before it.
    fn advance(&mut self, limit: Now) -> Result<Option<StoppedBy>, Error> {
        loop {
            if self.control.is_cancelled() {
                self.engine.halt().map_err(engine_error)?;
                return Ok(Some(StoppedBy::Interrupted));
            }
            let progress = match self.engine.advance(limit) {
                Err(failure) if self.ready.reports_panics && failure.as_panic().is_some() => {
                    self.panic = Violation::of_panic(&failure);
                    return Ok(Some(StoppedBy::Invariant));
                }
                progress => progress.map_err(engine_error)?,
            };
            self.folder.iter().try_for_each(|folder| folder.flush())?;
            let (now, error) = (self.engine.now(), self.observer.error());
            self.control
                .report(self.ready.limits.share_done(now), Position::Running { now, error });
            if self.engine.referee().is_some_and(|referee| referee.violation().is_some()) {
                if progress == Progress::Busy {
                    self.engine.halt().map_err(engine_error)?;
                }
                return Ok(Some(StoppedBy::Invariant));
            }
            return Ok(match progress {
                Progress::Busy => {
                    if let Some(standstill) = &self.standstill {
                        standstill.note(now.time, self.engine.events_of_last_call());
                    }
                    continue;
                }
                Progress::Reached => None,
                Progress::Idle => Some(StoppedBy::Idle),
                Progress::CutOff => Some(StoppedBy::Interrupted),
                Progress::Over => Some(StoppedBy::Protocol),
            });
        }
    }
}
