//! The commands that do long work on an experiment, and print its result.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;

use super::console::{follow, print};
use super::options::{ExperimentOptions, OutputOptions, ThreadOptions};
use super::{launcher, signals};
use crate::{App, Error, Experiment, Outcome, Recording, Search, Shard, Slurm};

/// How a command that did not fail has ended.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Ending {
    Done,
    Interrupted,
    InvariantBroke,
    /// A search has not checked all that it set out to.
    Incomplete,
}

impl Ending {
    fn of_run(outcome: &Outcome) -> Self {
        outcome
            .broken_invariant()
            .map_or(Self::after(outcome.was_interrupted()), |_| Self::InvariantBroke)
    }

    /// A recording that is cut short interrupts a replay too, but nobody asked for that.
    fn after(was_interrupted: bool) -> Self {
        if was_interrupted && signals::stop_was_asked() { Self::Interrupted } else { Self::Done }
    }
}

#[derive(Args)]
pub(super) struct Run {
    #[command(flatten)]
    experiment: ExperimentOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    threads: ThreadOptions,
    /// Write every event to trace.jsonl, and record a live run; the keys trace.nodes, events,
    /// from and to limit it
    #[arg(long)]
    trace: bool,
    /// Which log lines to show and trace, such as debug or warn,my_crate=trace [default: RUST_LOG]
    #[arg(long, value_name = "FILTER")]
    log: Option<String>,
}

impl Run {
    pub fn execute(self, app: &App) -> Result<Ending, Error> {
        let experiment = self
            .experiment
            .experiment()
            .and_then(|it| traced_if(self.trace, self.threads.apply(it)));
        let destination = Some(self.output.destination(self.experiment.usual_folder()));
        let outcome =
            follow(self.log, |control| launcher::run(app, experiment, destination, control))?;
        let Some(outcome) = outcome else { return Ok(Ending::Done) };
        print(&outcome, self.output.json)?;
        Ok(Ending::of_run(&outcome))
    }
}

#[derive(Args)]
pub(super) struct Replay {
    /// The folder of a run made with --engine live --trace
    dir: PathBuf,
    #[command(flatten)]
    output: OutputOptions,
    /// Trace every event, even if the recorded run's trace was limited
    #[arg(long)]
    trace: bool,
    /// Which log lines to show and trace, such as debug or warn,my_crate=trace [default: RUST_LOG]
    #[arg(long, value_name = "FILTER")]
    log: Option<String>,
}

impl Replay {
    pub fn execute(self, app: &App) -> Result<Ending, Error> {
        let mut recording = Recording::open(&self.dir)?;
        if self.trace {
            recording.experiment =
                recording.experiment.set("trace", toml::toml! { enabled = true })?;
        }
        let destination = Some(self.output.destination(self.dir.join("replay")));
        let outcome = follow(self.log, |control| app.replay(recording, destination, control))?;
        print(&outcome, self.output.json)?;
        Ok(Ending::of_run(&outcome))
    }
}

#[derive(Args)]
pub(super) struct Solve {
    #[command(flatten)]
    experiment: ExperimentOptions,
    #[command(flatten)]
    output: OutputOptions,
    /// How many steps to take [default: until the error is 1e-12, or for a few seconds]
    #[arg(long, value_name = "K")]
    steps: Option<u64>,
}

impl Solve {
    pub fn execute(self, app: &App) -> Result<Ending, Error> {
        let experiment = self.experiment.experiment()?;
        let mut usual = self.experiment.usual_folder().into_os_string();
        usual.push("-solved");
        let destination = Some(self.output.destination(usual.into()));
        let solution =
            follow(None, |control| app.solve(&experiment, self.steps, destination, control))?;
        print(&solution, self.output.json)?;
        Ok(Ending::after(solution.was_interrupted()))
    }
}

#[derive(Args)]
pub(super) struct Forecast {
    #[command(flatten)]
    experiment: ExperimentOptions,
    /// The relative error to reach, such as 0.01
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    error: f64,
    /// Print the forecast as JSON, and nothing else, on standard output
    #[arg(long)]
    json: bool,
}

impl Forecast {
    pub fn execute(self, app: &App) -> Result<(), Error> {
        let experiment = self.experiment.experiment()?;
        let forecast = follow(None, |control| app.forecast(&experiment, self.error, control))?;
        print(&forecast, self.json)
    }
}

#[derive(Args)]
pub(super) struct Sweep {
    #[command(flatten)]
    experiment: ExperimentOptions,
    /// The folder for the results; the runs that it holds are not done again
    /// [default: results/sweeps/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Discard the sweep that the folder holds, and start afresh; other files there stay
    #[arg(long, conflicts_with = "shard")]
    force: bool,
    /// Print the summary as JSON, and nothing else, on standard output
    #[arg(long)]
    json: bool,
    /// Give each run a folder under traces/, with its trace and its report
    #[arg(long)]
    trace: bool,
    /// Which log lines to show and trace, such as debug or warn,my_crate=trace [default: RUST_LOG]
    #[arg(long, value_name = "FILTER")]
    log: Option<String>,
    /// How many runs go at once [default: one for each core]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    threads: ThreadOptions,
    /// Do only share I of N, where I counts from 0, beside others in the same folder
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Share out only the runs that this file lists; --slurm writes one for its shards
    #[arg(long, value_name = "FILE", requires = "shard")]
    among: Option<PathBuf>,
    /// Submit the sweep to Slurm: a job array of shards, and a job that combines them
    #[arg(long, conflicts_with = "shard")]
    slurm: bool,
    /// How many shards to submit [default: 10]
    #[arg(long, value_name = "N", requires = "slurm", conflicts_with = "shard")]
    shards: Option<NonZeroUsize>,
    /// How many of them may run at once [default: as many as the cluster allows]
    #[arg(long, value_name = "N", requires = "slurm", conflicts_with = "shard")]
    shards_at_once: Option<NonZeroUsize>,
    /// Options for sbatch, such as --partition=short --time=30
    #[arg(
        last = true,
        value_name = "SBATCH_OPTIONS",
        requires = "slurm",
        conflicts_with = "shard"
    )]
    sbatch: Vec<String>,
}

impl Sweep {
    pub fn execute(self, app: &App) -> Result<Ending, Error> {
        let experiment = traced_if(self.trace, self.threads.apply(self.experiment.experiment()?))?;
        let folder = self.out.clone().unwrap_or_else(|| self.usual_folder());
        let mut sweep = crate::Sweep::new(experiment, folder);
        (sweep.replace, sweep.jobs, sweep.shard) = (self.force, self.jobs, self.shard);
        sweep.among = self.among;
        if self.slurm {
            let slurm = sweep.slurm.insert(Slurm::default());
            (slurm.shards, slurm.shards_at_once) = (self.shards, self.shards_at_once);
            slurm.options = self.sbatch;
        }
        let outcome = follow(self.log, |control| app.sweep(&sweep, control))?;
        print(&outcome, self.json)?;
        Ok(Ending::after(outcome.was_interrupted()))
    }

    /// Apart from the folders of `run`, which would be in the way for the same file.
    fn usual_folder(&self) -> PathBuf {
        let of_run = self.experiment.usual_folder();
        of_run.with_file_name("sweeps").join(of_run.file_name().unwrap_or_default())
    }
}

#[derive(Args)]
pub(super) struct Explore {
    #[command(flatten)]
    experiment: ExperimentOptions,
    /// How many runs to try, each with its own faults [default: explore.seeds, or 1000]
    #[arg(long, value_name = "N")]
    seeds: Option<u64>,
    /// How many runs go at once [default: one for each core]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    output: OutputOptions,
    /// Which log lines of the failing run to show and trace [default: RUST_LOG]
    #[arg(long, value_name = "FILTER")]
    log: Option<String>,
}

impl Explore {
    pub fn execute(self, app: &App) -> Result<Ending, Error> {
        let mut search = Search::new(self.experiment.experiment()?);
        if let Some(seeds) = self.seeds {
            search.experiment = search.experiment.set("explore.seeds", seeds)?;
        }
        search.jobs = self.jobs;
        search.destination = Some(self.output.destination(self.experiment.usual_folder()));
        let exploration = follow(self.log, |control| app.explore(&search, control))?;
        print(&exploration, self.output.json)?;
        Ok(match exploration.failure() {
            Some(_) => Ending::InvariantBroke,
            None if exploration.is_incomplete() => Ending::Incomplete,
            None => Ending::after(exploration.was_interrupted()),
        })
    }
}

fn traced_if(is_asked: bool, experiment: Experiment) -> Result<Experiment, Error> {
    if is_asked { experiment.set("trace.enabled", true) } else { Ok(experiment) }
}
