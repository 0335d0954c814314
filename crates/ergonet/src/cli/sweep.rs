//! `ergonet sweep`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;

use super::Ending;
use super::console::{Terminal, print};
use super::options::{ExperimentOptions, ThreadOptions};
use crate::{App, Error, Shard, Slurm};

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
        let mut experiment = self.threads.apply(self.experiment.experiment()?);
        if self.trace {
            experiment = experiment.set("trace.enabled", true)?;
        }
        let folder = self.out.clone().unwrap_or_else(|| self.usual_folder());
        let mut sweep = crate::Sweep::new(experiment, folder);
        (sweep.replace, sweep.jobs, sweep.shard) = (self.force, self.jobs, self.shard);
        sweep.among = self.among;
        if self.slurm {
            let slurm = sweep.slurm.insert(Slurm::default());
            (slurm.shards, slurm.shards_at_once) = (self.shards, self.shards_at_once);
            slurm.options = self.sbatch;
        }
        let outcome = Terminal::follow(self.log, |control| app.sweep(&sweep, control))?;
        print(&outcome, self.json)?;
        Ok(Ending::after(outcome.was_interrupted()))
    }

    /// Apart from the folders of `run`, which would be in the way for the same file.
    fn usual_folder(&self) -> PathBuf {
        let of_run = self.experiment.usual_folder();
        of_run.with_file_name("sweeps").join(of_run.file_name().unwrap_or_default())
    }
}
