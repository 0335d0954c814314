//! A failure as an experiment of its own, and the files that a search leaves.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use ergonet_results::{Broken, Ledger, write_json, write_result};
use ergonet_setup::internal::failed;
use ergonet_sim::Time;
use ergonet_text::{listed, terminal};
use serde::Serialize;

use super::pool::Found;
use super::trial::Lab;
use super::{Exploration, Search};
use crate::config::{Config, FaultConfig, Seconds, StopConfig, TraceConfig};
use crate::output::{Folder, results_error};
use crate::prepare::ReadyRun;
use crate::{Control, Destination, Error, Experiment, run};

/// The experiment that fails.
pub(super) const FAILURE_FILE: &str = "failure.toml";
/// What `ergonet explore` prints with `--json`.
const SEARCH_FILE: &str = "explore.json";
/// Of a run with more activations and messages, only the end is traced.
const MOST_TRACED: f64 = 500_000.0;

/// The smallest failure that a search has found.
#[derive(Clone, Debug, Serialize)]
pub struct Counterexample {
    #[serde(flatten)]
    pub(super) broken: Broken,
    pub(super) seed: u64,
    pub(super) faults: Vec<toml::Table>,
    /// The failure as it was first found.
    pub(super) first: Size,
    #[serde(skip)]
    pub(super) file: String,
    #[serde(skip)]
    experiment: Experiment,
    pub(super) folder: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Size {
    pub seed: u64,
    pub faults: usize,
    pub time: f64,
}

impl Counterexample {
    /// The name of the invariant that breaks. For a panic it is "no node panics".
    pub fn invariant(&self) -> &str {
        &self.broken.invariant
    }

    /// The simulated time at which it does.
    pub fn time(&self) -> Duration {
        Duration::from_nanos(Time::from_seconds(self.broken.time).0)
    }

    /// How many faults it takes.
    pub fn fault_count(&self) -> usize {
        self.faults.len()
    }

    /// The experiment that shows it, as in `failure.toml`.
    pub fn experiment(&self) -> &Experiment {
        &self.experiment
    }

    /// Where that file is, beside the failing run's trace and report, if they were written.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }
}

/// Writes what a search leaves behind.
pub(super) struct Keeper<'a> {
    destination: Option<&'a Destination>,
    control: Control,
}

impl<'a> Keeper<'a> {
    /// Refuses a folder before the search rather than after it.
    pub fn new(search: &'a Search, control: &Control) -> Result<Self, Error> {
        let destination = search.destination.as_ref();
        destination.into_iter().try_for_each(Destination::check)?;
        if let Some(folder) = destination.and_then(Destination::given) {
            let ledger = Ledger::read(folder).map_err(results_error)?;
            [FAILURE_FILE, SEARCH_FILE]
                .iter()
                .try_for_each(|it| ledger.check(it))
                .map_err(results_error)?;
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
        let outcome = match folder {
            Some(folder) => run::finish(folder, &ready, outcome),
            None => outcome,
        }?;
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
            (Some(failure), _) => failure.folder().into_iter().try_for_each(write),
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
