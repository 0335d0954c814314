//! What a search has found.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use ergonet_results::{Broken, REPORT_FILE, RESULTS_FORMAT};
use ergonet_setup::internal::failed;
use ergonet_sim::Time;
use ergonet_text::{count, counted, listed, seconds, shell_path, terminal};
use serde::Serialize;

use super::bounds::Bounds;
use super::trial::{Lab, Plan, Trial};
use crate::run::views;
use crate::{Control, Error, Experiment};

/// The experiment that fails.
pub(super) const FAILURE_FILE: &str = "failure.toml";

/// The runs of a search so far.
#[derive(Debug, Default, Serialize)]
pub(super) struct Tally {
    #[serde(rename = "seeds")]
    pub runs: u64,
    faults: u64,
    invariants: Vec<Checked>,
    /// The runs that had too many events, and the first one's seed.
    given_up: u64,
    first_given_up: Option<u64>,
}

#[derive(Debug, Serialize)]
struct Checked {
    name: String,
    /// The runs in which it was checked and held.
    held: u64,
    /// The runs in which no node showed it anything.
    #[serde(skip)]
    saw_nothing: u64,
}

impl Tally {
    pub fn add(&mut self, plan: &Plan, trial: &Trial) {
        self.runs += 1;
        self.faults += plan.faults.len() as u64;
        self.given_up += u64::from(trial.was_given_up);
        self.first_given_up = self.first_given_up.or(trial.was_given_up.then_some(plan.seed));
        for (place, ruling) in trial.rulings.all.iter().enumerate() {
            if place == self.invariants.len() {
                self.invariants.push(Checked {
                    name: ruling.name.clone(),
                    held: 0,
                    saw_nothing: 0,
                });
            }
            self.invariants[place].held += u64::from(ruling.has_held == Some(true));
            self.invariants[place].saw_nothing += u64::from(ruling.saw_nothing);
        }
    }
}

/// How a search ended. It displays as `ergonet explore` prints it, and serializes as `explore.json`.
#[derive(Debug, Serialize)]
pub struct Exploration {
    format: u32,
    version: &'static str,
    protocol: String,
    nodes: usize,
    /// Simulated seconds: by when the faults were over, and when the runs ended.
    until: f64,
    time: f64,
    #[serde(flatten)]
    tally: Tally,
    interrupted: bool,
    wall_seconds: f64,
    failure: Option<Counterexample>,
    #[serde(skip)]
    program: String,
}

impl Exploration {
    pub(super) fn new(
        lab: &Lab<'_>,
        bounds: &Bounds<'_>,
        tally: Tally,
        failure: Option<Counterexample>,
        began: Instant,
        control: &Control,
    ) -> Self {
        Self {
            format: RESULTS_FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            protocol: lab.ready.config.protocol_name().unwrap_or_default().to_owned(),
            nodes: bounds.graph.node_count(),
            until: bounds.until.seconds(),
            time: bounds.end.seconds(),
            interrupted: control.is_cancelled()
                && (failure.is_some() || tally.runs < bounds.keys.seeds),
            tally,
            wall_seconds: began.elapsed().as_secs_f64(),
            failure,
            program: control.program_name().to_owned(),
        }
    }

    /// How many seeds were tried, the one that failed included.
    pub fn seeds(&self) -> u64 {
        self.tally.runs
    }

    /// The failure, shrunk, if there was one.
    pub fn failure(&self) -> Option<&Counterexample> {
        self.failure.as_ref()
    }

    /// Whether the search, or the shrinking, was cancelled.
    pub fn was_interrupted(&self) -> bool {
        self.interrupted
    }

    /// For a test: nothing, if the search has shown what it set out to.
    ///
    /// # Errors
    /// If an invariant broke or was never checked, or if runs were given up or cancelled.
    pub fn passed(&self) -> Result<(), Error> {
        match &self.failure {
            Some(failure) => Err(failed(format!("{self}\n\n{}", failure.file))),
            None if self.interrupted || self.is_incomplete() => Err(failed(self)),
            None => Ok(()),
        }
    }

    /// Whether it went through its seeds, and still left something unchecked.
    #[doc(hidden)]
    pub fn is_incomplete(&self) -> bool {
        let is_any_unchecked = self.tally.invariants.iter().any(|checked| checked.held == 0);
        !self.interrupted && (self.tally.given_up > 0 || is_any_unchecked)
    }

    fn tell_pass(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Tally { runs, invariants, given_up, first_given_up, .. } = &self.tally;
        write!(
            out,
            "\n\n{}",
            if invariants.is_empty() { "no node panicked" } else { "no invariant broke" }
        )?;
        if self.is_incomplete() {
            write!(out, ", but the search is incomplete")?;
        }
        if self.interrupted {
            write!(out, " before the search was interrupted")?;
        }
        for Checked { name, held, saw_nothing } in invariants {
            let name = listed([name]);
            if held == runs && *given_up == 0 {
                write!(out, "\n  {name} held in every run")?;
                continue;
            }
            write!(out, "\n  {name} held in {}", counted(*held as usize, "run"))?;
            let unchecked = [
                (*saw_nothing, "in which no node called Actor::show"),
                (runs - held - saw_nothing, "that ended before it was due"),
            ];
            for (runs, why) in unchecked.into_iter().filter(|(runs, _)| *runs > 0) {
                write!(out, ", and was not checked in {} {why}", count(runs))?;
            }
        }
        let Some(seed) = first_given_up else { return Ok(()) };
        write!(
            out,
            "\n{} had more events than explore.events and went no further, the first with seed {seed}; \
                 raise it, unless the protocol floods the network or repeats a timer with no delay",
            counted(*given_up as usize, "run")
        )
    }

    fn tell_failure(&self, failure: &Counterexample, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Counterexample { broken, seed, faults, first, .. } = failure;
        write!(
            out,
            "\nseed {} failed at {} with {}; shrunk to {} with seed {seed}",
            first.seed,
            seconds(first.time),
            counted(first.faults, "fault"),
            counted(faults.len(), "fault"),
        )?;
        for fault in faults {
            write!(out, "\n  {}", terminal(&toml::Value::Table(fault.clone()).to_string()))?;
        }
        write!(out, "\n\nthe invariant {broken}{}", views(broken))?;
        let Some(folder) = failure.folder() else { return Ok(()) };
        let (program, file) = (&self.program, |name| shell_path(&folder.join(name)));
        write!(out, "\n\nsee it:     open {}", file(REPORT_FILE))?;
        write!(out, "\nrepeat it:  {program} run {}", file(FAILURE_FILE))?;
        let trace = format!("{program} trace {}", shell_path(folder));
        match broken.cause {
            Some(cause) => write!(out, "\nits causes: {trace} --why {cause}"),
            None => write!(out, "\nits events: {trace}"),
        }
    }
}

impl fmt::Display for Exploration {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            out,
            "{} on {}, with faults until {} in runs of {}\n{} with {} in all; the search took {}",
            terminal(&self.protocol),
            counted(self.nodes, "node"),
            seconds(self.until),
            seconds(self.time),
            counted(self.tally.runs as usize, "seed"),
            counted(self.tally.faults as usize, "fault"),
            seconds(self.wall_seconds)
        )?;
        match &self.failure {
            Some(failure) => self.tell_failure(failure, out),
            None => self.tell_pass(out),
        }
    }
}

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
    pub(super) experiment: Experiment,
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
