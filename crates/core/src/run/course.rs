//! A run from its start to its stop, reading by reading.

use std::sync::Arc;
use std::time::Instant;

use ergonet_results::{StoppedBy, WallSeconds};
use ergonet_sim::engine::{Engine, Progress};
use ergonet_sim::invariants::Violation;
use ergonet_sim::{Failure, Now, Scenario};

use super::invariants::Rulings;
use super::observer::Observer;
use super::readings::{Due, Readings};
use super::standstill::Standstill;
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

/// The end of a run.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    pub by: StoppedBy,
    /// If its cause was only seen at the last reading: the time of the reading before.
    pub earliest_time: Option<f64>,
}

/// When a run counts as settled.
#[derive(Clone, Copy)]
pub(super) enum Settling {
    OnceClear,
    /// At this end, if ever. The release that recorded it may have had other rules.
    AsRecorded(Option<RecordedEnd>),
}

#[derive(Clone, Copy)]
pub(super) struct RecordedEnd {
    pub activations: u64,
    pub time: f64,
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
        let (error, tolerance) = (self.observer.error(), self.ready.tolerance);
        let mut rulings =
            Rulings::at_end(&mut *self.engine, scenario, stopped_by, tolerance, |_| error);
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
        let stop = self.stop_at(now, due, ended);
        if due.is_kept || stop.is_some() {
            self.readings.keep(self.observer.last.clone());
        }
        self.wall.observe += began.elapsed().as_secs_f64();
        Ok(stop)
    }

    /// The run's end, if this reading is it. `ended` is the engine's own reason.
    fn stop_at(&mut self, now: Now, due: Due, ended: Option<StoppedBy>) -> Option<Stop> {
        let (limits, observer) = (&self.ready.limits, &mut self.observer);
        let limit = limits.end();
        let error = observer.error();
        let reached = |target| error.is_some_and(|error| error <= target);
        let exactly = |by| Stop { by, earliest_time: None };
        let earliest_time = Some(observer.earlier).filter(|earlier| *earlier < now.time.seconds());
        if observer.has_diverged()
            && !matches!(ended, Some(StoppedBy::Interrupted | StoppedBy::Invariant))
        {
            Some(exactly(StoppedBy::Diverged))
        } else if ended.is_some() {
            ended.map(exactly)
        } else if observer.is_over {
            Some(Stop { by: StoppedBy::Protocol, earliest_time })
        } else if now.activations >= limit.activations {
            Some(exactly(StoppedBy::Activations))
        } else if now.time >= limit.time {
            Some(exactly(StoppedBy::Time))
        } else if limits.error.is_some_and(reached) {
            Some(Stop { by: StoppedBy::Error, earliest_time })
        } else if let Settling::AsRecorded(end) = self.settling {
            let is_there = |RecordedEnd { activations, time }| {
                now.activations >= activations && now.time.seconds() >= time
            };
            end.is_some_and(is_there).then_some(exactly(StoppedBy::Settled))
        } else {
            let may_rest =
                limits.settled && now.time >= limits.last_change && now != Now::default();
            (may_rest && due.is_usual && observer.is_clear()).then_some(exactly(StoppedBy::Settled))
        }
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
