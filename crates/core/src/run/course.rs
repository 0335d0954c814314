//! A run from its start to its stop, reading by reading.

use std::sync::Arc;
use std::time::Instant;

use ergonet_results::{StoppedBy, WallSeconds};
use ergonet_sim::engine::{Engine, Progress};
use ergonet_sim::invariants::Violation;
use ergonet_sim::{Failure, Now, Scenario};

use super::invariants::Rulings;
use super::observer::Observer;
use super::readings::Readings;
use super::standstill::Standstill;
use super::stop::{Settling, Stop};
use crate::control::Position;
use crate::drive::{Driver, Ending, drive, engine_error};
use crate::output::{Folder, Logs};
use crate::prepare::ReadyRun;
use crate::{Control, Error};

/// A run in progress.
pub(super) struct Course<'a> {
    pub engine: Box<dyn Engine + 'a>,
    pub ready: &'a ReadyRun,
    pub folder: Option<&'a Folder>,
    pub control: &'a Control,
    pub observer: Observer<'a>,
    pub readings: Readings,
    pub wall: WallSeconds,
    settling: Settling,
    /// A live run may rightly wait.
    standstill: Option<Arc<Standstill>>,
    panic: Option<Violation>,
}

/// A run that has come to its stop.
pub(super) struct Ended<'a> {
    pub course: Course<'a>,
    pub stop: Stop,
    pub rulings: Rulings,
    pub logs: Logs,
}

/// Runs the engine that `start` makes. Set-up time counts from `began`.
pub(super) fn run<'a>(
    ready: &'a ReadyRun,
    folder: Option<&'a Folder>,
    start: impl FnOnce(Scenario) -> Result<Box<dyn Engine + 'a>, Failure>,
    settling: Settling,
    control: &'a Control,
    began: Instant,
) -> Result<Ended<'a>, Error> {
    let tracer = folder.and_then(Folder::tracer);
    let logs = Logs::new(control, tracer.is_some(), &ready.scenario.graph)?;
    let standstill = Arc::new(Standstill::new(&ready.scenario, control));
    let (logger, lookout) = (Some(logs.printer()), Some(standstill.clone() as _));
    let scenario = Scenario { tracer, logger, lookout, ..ready.scenario.clone() };
    let observer = Observer::new(ready)?;
    logs.clone().capture(|| {
        let engine = start(scenario.clone()).map_err(engine_error)?;
        control.report(0.0, Position::Running { now: Now::default(), error: None });
        let mut course = Course {
            engine,
            ready,
            folder,
            control,
            observer,
            readings: Readings::new(ready.limits, ready.config.observe.every.map(|every| every.0)),
            wall: WallSeconds::default(),
            settling,
            standstill: (ready.config.engine != crate::Engine::Live).then_some(standstill),
            panic: None,
        };
        let stop = course.run_to_stop(began)?;
        let rulings = course.rule(&scenario, stop.by)?;
        Ok(Ended { course, stop, rulings, logs })
    })
}

impl Course<'_> {
    fn run_to_stop(&mut self, began: Instant) -> Result<Stop, Error> {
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
        self.flush().map(|()| rulings)
    }

    /// Runs to the next reading and takes it. Gives the stop, if the run ends there.
    fn next_reading(&mut self) -> Result<Option<Stop>, Error> {
        let ended = self.run_to(self.readings.next())?;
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
    fn run_to(&mut self, limit: Now) -> Result<Option<StoppedBy>, Error> {
        Ok(match drive(self, limit)? {
            Ending::Failed(failure)
                if self.ready.reports_panics && failure.as_panic().is_some() =>
            {
                self.panic = Violation::of_panic(&failure);
                Some(StoppedBy::Invariant)
            }
            ending => ending.stopped_by()?,
        })
    }

    fn flush(&self) -> Result<(), Error> {
        self.folder.map_or(Ok(()), Folder::flush)
    }
}

impl Driver for Course<'_> {
    fn engine(&mut self) -> &mut dyn Engine {
        &mut *self.engine
    }

    fn goes_on(&mut self) -> bool {
        !self.control.is_cancelled()
    }

    fn has_advanced(&mut self, progress: Progress) -> Result<(), Error> {
        self.flush()?;
        let (now, error) = (self.engine.now(), self.observer.error());
        self.control.report(self.ready.limits.share_done(now), Position::Running { now, error });
        if let (Progress::Busy, Some(standstill)) = (progress, &self.standstill) {
            standstill.note(now.time, self.engine.events_of_last_call());
        }
        Ok(())
    }
}
