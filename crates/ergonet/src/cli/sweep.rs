//! `ergonet sweep`.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use clap::Args;
use ergonet_results::REPORT_FILE;
use ergonet_text::{count, counted, terminal};
use serde_json::json;

use super::Ending;
use super::console::{self, say, say_json, shown, tell};
use super::options::ExperimentOptions;
use crate::output::Overwrite;
use crate::sweep::{
    POINTS_FILE, Plan, RUNS_FILE, Shard, Store, Submission, Totals, Work, check, combine,
};
use crate::{App, Error};

const USUAL_SHARDS: usize = 10;

#[derive(Args)]
pub(super) struct Sweep {
    #[command(flatten)]
    experiment: ExperimentOptions,
    /// The folder for the results; the runs that it holds are not done again
    /// [default: results/sweeps/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Discard the sweep that the folder holds, and start afresh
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
    /// Do only share I of N, where I counts from 0, beside others in the same folder
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Submit the sweep to Slurm: a job array of shards, and a job that combines them
    #[arg(long, conflicts_with = "shard")]
    slurm: bool,
    /// How many shards to submit [default: 10]
    #[arg(long, value_name = "N", requires = "slurm", conflicts_with = "shard")]
    shards: Option<NonZeroUsize>,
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
        let mut experiment = self.experiment.experiment()?;
        if self.trace {
            experiment = experiment.set("trace.enabled", true)?;
        }
        let plan = Plan::new(&experiment)?;
        let folder = self.out.clone().unwrap_or_else(|| self.usual_folder());
        Store::check(&folder)?;
        Submission::check_options(&self.sbatch)?;

        let bar = console::progress_bar(1);
        bar.set_message(format!("checking {}", counted(plan.settings(), "setting")));
        let mut checked = check(app, &plan, self.log.as_deref())?;
        let overwrite = if self.force { Overwrite::Allow } else { Overwrite::Refuse };
        let store = Store::claim(&folder, &plan, &mut checked, overwrite)?;
        console::tell_findings(&checked.findings);

        let share = || self.shard.unwrap_or(Shard::WHOLE).pick(plan.runs());
        let to_do: Vec<_> = share().filter(|run| !store.has(*run)).collect();
        if let kept @ 1.. = share().count() - to_do.len() {
            let untraced = if self.trace { "; --force does them again, with traces" } else { "" };
            tell(&format!(
                "note: {} holds {} already{untraced}",
                shown(&folder),
                counted(kept, "run")
            ));
        }
        if self.slurm && !to_do.is_empty() {
            bar.finish_and_clear();
            return self.submit(&store, to_do.len()).map(|()| Ending::Done);
        }

        console::catch_interrupt();
        let goal = counted(to_do.len(), "run");
        let show_progress = || bar.set_message(format!("{} of {goal}", count(bar.position())));
        bar.set_length(to_do.len() as u64);
        show_progress();
        let cores = || std::thread::available_parallelism().ok();
        let work = Work {
            app,
            plan: &plan,
            store: &store,
            jobs: self.jobs.or_else(cores).map_or(1, NonZeroUsize::get),
            log_filter: self.log.clone(),
            interrupted: console::stop_asked(),
            on_stored: &|| {
                bar.inc(1);
                show_progress();
            },
        };
        let done = work.run(checked, &to_do);
        bar.finish_and_clear();
        let done = done?;
        done.warnings.iter().for_each(|warning| tell(&format!("warning: {}", terminal(warning))));
        let is_interrupted = console::stop_asked().load(Ordering::SeqCst);
        self.conclude(&plan, &store, done.stored)?;
        Ok(if is_interrupted { Ending::Interrupted } else { Ending::Done })
    }

    /// Apart from the folders of `run`, which would be in the way for the same file.
    fn usual_folder(&self) -> PathBuf {
        let of_run = self.experiment.usual_folder();
        of_run.with_file_name("sweeps").join(of_run.file_name().unwrap_or_default())
    }

    /// Combines the runs if all are there, and says where the sweep stands.
    fn conclude(&self, plan: &Plan, store: &Store, ran: usize) -> Result<(), Error> {
        let missing = plan.runs().filter(|run| !store.has(*run)).count();
        let totals = (missing == 0).then(|| combine_and_warn(store)).transpose()?;
        if self.json {
            return say_json(&json!({
                "folder": store.folder().to_string_lossy(),
                "settings": plan.settings(),
                "runs": plan.runs().count(),
                "ran": ran,
                "missing": missing,
                "totals": totals,
            }));
        }
        let Some(totals) = totals else {
            let next = match console::stop_asked().load(Ordering::SeqCst) {
                true => "the same command goes on from here",
                false => "the shard that ends last combines them all",
            };
            let (ran, missing) = (counted(ran, "run"), count(missing as u64));
            return say(&format!(
                "stored {ran} in {}, with {missing} to go; {next}",
                shown(store.folder())
            ));
        };
        let Totals { runs, converged, biased, unsettled, diverged, failed, .. } = totals;
        let mut line = format!("{}, {}", counted(plan.settings(), "setting"), counted(runs, "run"));
        let endings = [converged, biased, unsettled, diverged, failed];
        let endings =
            endings.iter().zip(["converged", "biased", "unsettled", "diverged", "failed"]);
        for (place, (runs, ending)) in endings.filter(|(runs, _)| **runs > 0).enumerate() {
            line +=
                &format!("{} {} {ending}", if place == 0 { ":" } else { "," }, count(*runs as u64));
        }
        say(&format!("{line}\n{}", written(store.folder())))
    }

    fn submit(&self, store: &Store, to_do: usize) -> Result<(), Error> {
        let submission = Submission {
            shards: self.shards.map_or(USUAL_SHARDS, NonZeroUsize::get).min(to_do),
            jobs: self.jobs.map(NonZeroUsize::get),
            log_filter: self.log.as_deref(),
            options: &self.sbatch,
        };
        let submitted = submission.submit(store)?;
        if self.json {
            return say_json(&submitted);
        }
        say(&format!(
            "submitted {} in {} as job {}, and job {} to combine them\nlogs go to {}",
            counted(to_do, "run"),
            counted(submitted.shards, "shard"),
            submitted.array_job,
            submitted.combine_job,
            shown(Path::new(&submitted.logs)),
        ))
    }
}

/// `ergonet report` for a sweep, finished or not.
pub(super) fn redraw(store: &Store) -> Result<(), Error> {
    combine_and_warn(store)?;
    say(&written(store.folder()))
}

fn combine_and_warn(store: &Store) -> Result<Totals, Error> {
    let totals = combine(store)?;
    if totals.failed > 0 {
        let failed = counted(totals.failed, "run");
        tell(&format!("warning: {failed} failed; the failure column of {RUNS_FILE} says why"));
    }
    if totals.missing > 0 {
        let missing = counted(totals.missing, "run");
        tell(&format!("warning: the sweep is short of {missing}; run it again to finish it"));
    }
    Ok(totals)
}

fn written(folder: &Path) -> String {
    format!(
        "wrote {}, with {RUNS_FILE} and {POINTS_FILE} beside it",
        shown(&folder.join(REPORT_FILE))
    )
}
