//! One run of a search. It has the events that `ergonet run` would have, and none of its readings.

use std::sync::Arc;

use ergonet_results::StoppedBy;
use ergonet_sim::engine::{Choice, EVENTS_PER_CALL, Engine, Snapshot, Threads};
use ergonet_sim::invariants::{Referee, Violation};
use ergonet_sim::{Failure, Now, Scenario, Time};

use crate::config::{FaultConfig, StopConfig};
use crate::drive::{Ending, drive_while, engine_error};
use crate::prepare::{self, ReadyRun};
use crate::ruler::Ruler;
use crate::run::Rulings;
use crate::{Control, Error, Experiment};

/// What sets one run apart from the others.
#[derive(Clone)]
pub(super) struct Plan {
    pub seed: u64,
    pub faults: Vec<FaultConfig>,
    pub end: Time,
}

/// How a run went.
#[derive(Default)]
pub(super) struct Trial {
    pub rulings: Rulings,
    /// Its activations and messages.
    pub work: u64,
    /// It had more events than `explore.events`.
    pub was_given_up: bool,
}

/// What all runs of a search share.
pub(super) struct Lab<'a> {
    pub experiment: &'a Experiment,
    pub ready: &'a ReadyRun,
    /// `[stop]`, as the user gave it.
    pub stop: StopConfig,
    pub has_invariants: bool,
    /// How long after the faults the last invariant must hold.
    pub patience: Option<Time>,
}

impl<'a> Lab<'a> {
    pub fn new(
        experiment: &'a Experiment,
        ready: &'a ReadyRun,
        stop: StopConfig,
    ) -> Result<Self, Error> {
        let engine = start(ready, ready.scenario.clone()).map_err(engine_error)?;
        let of_tolerance = ready.tolerance.map(|tolerance| tolerance.after);
        let patience = engine.referee().and_then(Referee::patience).max(of_tolerance);
        let has_invariants = engine.referee().is_some() || of_tolerance.is_some();
        Ok(Self { experiment, ready, stop, has_invariants, patience })
    }

    pub fn scenario(&self, plan: &Plan) -> Result<Scenario, Error> {
        let mut scenario = Scenario {
            seed: plan.seed,
            clocks: prepare::clocks_for(self.ready, self.experiment, plan.seed)?,
            counts_traffic: false,
            ..self.ready.scenario.clone()
        };
        let fault = |fault| prepare::fault("explore", fault, &scenario.graph);
        scenario.network.faults =
            Arc::new(plan.faults.iter().map(fault).collect::<Result<_, _>>()?);
        Ok(scenario)
    }

    /// A run that is cancelled counts as given up.
    pub fn run(&self, plan: &Plan, control: &Control) -> Result<Trial, Error> {
        let scenario = self.scenario(plan)?;
        let mut engine = start(self.ready, scenario.clone()).map_err(engine_error)?;
        let limit = Now { time: plan.end, activations: self.stop.activations.unwrap_or(u64::MAX) };
        let mut calls = 0..self.ready.config.explore.events.div_ceil(EVENTS_PER_CALL as u64);
        let goes_on = || calls.next().is_some() && !control.is_cancelled();
        let (stopped_by, panic) = match drive_while(&mut *engine, limit, goes_on)? {
            Ending::Failed(failure) if failure.as_panic().is_some() => {
                (StoppedBy::Invariant, Violation::of_panic(&failure))
            }
            ending => (ending.stopped_by()?.unwrap_or(StoppedBy::Time), None),
        };
        let (tolerance, error) =
            (self.ready.tolerance, |engine: &mut dyn Engine| self.error(engine));
        let mut rulings = Rulings::at_end(&mut *engine, &scenario, stopped_by, tolerance, error);
        rulings.violation = panic.or(rulings.violation);
        let work = engine.now().activations + engine.counts().sent;
        Ok(Trial { rulings, work, was_given_up: stopped_by == StoppedBy::Interrupted })
    }

    fn error(&self, engine: &mut dyn Engine) -> Option<f64> {
        let (problem, mut snapshot) = (&self.ready.problem, Snapshot::default());
        engine.read(&mut snapshot).ok()?;
        problem.protocol.normalize(&mut snapshot.estimates);
        Ruler::new(problem.exact.as_deref().ok()?).error(&snapshot.estimates)
    }
}

fn start(ready: &ReadyRun, scenario: Scenario) -> Result<Box<dyn Engine>, Failure> {
    ready.problem.protocol.clone().start(scenario, Choice::Inline(Threads::ONE))
}
