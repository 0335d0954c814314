//! The files that a search leaves.

use std::path::Path;
use std::time::Instant;

use ergonet_results::{Broken, Ledger, write_json, write_result};
use ergonet_setup::internal::failed;
use ergonet_sim::Time;
use ergonet_text::{listed, terminal};

use super::outcome::{Counterexample, Exploration, FAILURE_FILE, Size};
use super::pool::Found;
use super::trial::Lab;
use crate::config::{Config, FaultConfig, Seconds, StopConfig, TraceConfig};
use crate::output::{Folder, results_error};
use crate::prepare::ReadyRun;
use crate::{Control, Destination, Error, Experiment, run};

/// What `ergonet explore` prints with `--json`.
const SEARCH_FILE: &str = "explore.json";
/// Of a run with more activations and messages, only the end is traced.
const MOST_TRACED: f64 = 500_000.0;

/// Writes what a search leaves behind.
pub(super) struct Keeper<'a> {
    destination: Option<&'a Destination>,
    control: Control,
}

impl<'a> Keeper<'a> {
    /// Refuses a folder before the search rather than after it.
    pub fn new(destination: Option<&'a Destination>, control: &Control) -> Result<Self, Error> {
        if let Some(destination) = destination {
            destination.check()?;
        }
        if let Some(folder) = destination.and_then(Destination::given) {
            let ledger = Ledger::read(folder).map_err(results_error)?;
            ledger.check(FAILURE_FILE).and(ledger.check(SEARCH_FILE)).map_err(results_error)?;
        }
        // A search that is cancelled while it shrinks still keeps the failure that it has.
        Ok(Self { destination, control: control.to_the_end() })
    }

    /// Runs the failure as `ergonet run` would, which also proves that it repeats.
    pub fn keep(
        &self,
        lab: &Lab<'_>,
        first: &Found,
        found: &Found,
    ) -> Result<Counterexample, Error> {
        let config = config_of(lab, found);
        let mut ready = ReadyRun::new(lab.experiment, config, lab.ready.problem.clone())?;
        ready.reports_panics = true;
        let folder =
            self.destination.map(|it| Folder::create(it.clone(), &mut ready)).transpose()?;
        let file = file_of(lab.experiment, &ready, &found.violation.invariant)?;
        if let Some(folder) = &folder {
            write_result(folder.path(), FAILURE_FILE, |out| out.write_all(file.as_bytes()))
                .map_err(results_error)?;
        }
        let outcome = run::run(&ready, folder.as_ref(), None, &self.control, Instant::now());
        let outcome = run::finish(folder, &ready, outcome)?;
        let repeats = |broken: &Broken| broken.invariant == found.violation.invariant;
        let Some(broken) = outcome.summary.broken.filter(repeats) else {
            return Err(failed(format!(
                "the invariant {} broke with seed {}, but not when that run was repeated; either \
                 the protocol is not deterministic, which Experiment::check_determinism can show, \
                 or its survey or its values end the run first",
                listed([&found.violation.invariant]),
                found.plan.seed
            )));
        };
        let table = |fault: &FaultConfig| toml::Table::try_from(fault).map_err(failed);
        let mut experiment = Experiment::parse(&file)?;
        experiment.file = outcome.folder.as_ref().map(|folder| folder.join(FAILURE_FILE));
        experiment.piped.clone_from(&lab.experiment.piped);
        let (seed, faults) = (first.plan.seed, first.plan.faults.len());
        Ok(Counterexample {
            broken,
            seed: found.plan.seed,
            faults: found.plan.faults.iter().map(table).collect::<Result<_, _>>()?,
            first: Size { seed, faults, time: first.violation.time.seconds() },
            file,
            experiment,
            folder: outcome.folder,
        })
    }

    /// A folder that was named gets the search's summary even with no failure, and so never keeps
    /// that of an earlier search.
    pub fn conclude(&self, ready: &ReadyRun, exploration: &Exploration) -> Result<(), Error> {
        let write =
            |folder: &Path| write_json(folder, SEARCH_FILE, exploration).map_err(results_error);
        match (exploration.failure(), self.destination.filter(|it| it.given().is_some())) {
            (Some(failure), _) => failure.folder().map_or(Ok(()), write),
            (None, Some(given)) => {
                write(Folder::untraced(given.clone(), &mut ready.clone())?.path())
            }
            (None, None) => Ok(()),
        }
    }
}

fn config_of(lab: &Lab<'_>, found: &Found) -> Config {
    let Found { plan, violation, work } = found;
    // Three digits are enough for a limit that the run does not reach.
    let step = 10_u64.pow(violation.time.0.max(1000).ilog10() - 2);
    let end = violation.node.map_or(plan.end, |_| Time((violation.time.0 / step + 1) * step));
    let skipped = 1.0 - MOST_TRACED / *work as f64;
    let from = (skipped > 0.0)
        .then(|| Seconds(Time((skipped * violation.time.0 as f64) as u64 / step * step)));
    Config {
        seed: plan.seed,
        faults: plan.faults.clone().into(),
        stop: StopConfig {
            time: Some(Seconds(end.min(Time::END))),
            error: None,
            settled: None,
            ..lab.stop
        },
        trace: TraceConfig { timers: Some(true), from, ..TraceConfig::default() },
        ..lab.ready.config.clone()
    }
}

/// The user's own keys, and those that the search has set.
fn file_of(experiment: &Experiment, ready: &ReadyRun, invariant: &str) -> Result<String, Error> {
    const SET: [&str; 6] = ["format", "seed", "graph", "faults", "stop", "trace"];
    let mut table = toml::Table::try_from(&ready.config).map_err(failed)?;
    table.retain(|key, _| SET.contains(&key) || experiment.table.contains_key(key));
    for (key, value) in table.iter_mut().filter(|(key, _)| !SET.contains(&key.as_str())) {
        if !["engine", "live"].contains(&key.as_str()) {
            value.clone_from(&experiment.table[key]);
        }
    }
    Ok(format!(
        "# This run breaks the invariant \"{}\".\n{}",
        terminal(invariant),
        ready.filled_in(table)?
    ))
}
