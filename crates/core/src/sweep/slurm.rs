//! Hands a sweep to Slurm: a job array of shards, and a job after it that combines their runs.

use std::io;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use ergonet_results::{EXPERIMENT_FILE, check_format, format_of};
use ergonet_setup::internal::failed;
use ergonet_text::{listed, shell_word};
use serde::{Deserialize, Serialize};
use twox_hash::XxHash64;

use super::sbatch::{Job, Sbatch};
use super::store::SLURM_FOLDER;
use super::{RunId, Store};
use crate::output::results_error;
use crate::{Control, Error};

const USUAL_SHARDS: usize = 10;
const BACKLOG_FORMAT: u32 = 1;

/// How a [`Sweep`](super::Sweep) goes to Slurm: as a job array of shards, and a job that combines
/// their runs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Slurm {
    /// How many shards there are. Default: 10.
    pub shards: Option<NonZeroUsize>,
    /// How many of them may run at once. Default: as many as the cluster allows.
    pub shards_at_once: Option<NonZeroUsize>,
    /// Options for `sbatch`, such as `--partition=short`. They go to both jobs.
    pub options: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Submitted {
    pub array_job: u64,
    pub combine_job: u64,
    pub shards: usize,
    pub logs: String,
}

impl Slurm {
    pub(super) fn check(&self, control: &Control) -> Result<(), Error> {
        Sbatch::new(&self.options, control).map(drop)
    }

    /// `jobs` is the runs at once in each shard; by default, the processors that Slurm gives it.
    pub(super) fn submit(
        &self,
        store: &Store,
        to_do: &[RunId],
        jobs: Option<NonZeroUsize>,
        control: &Control,
    ) -> Result<Submitted, Error> {
        let shards = self.shards.map_or(USUAL_SHARDS, NonZeroUsize::get).min(to_do.len());
        let sbatch = Sbatch::new(&self.options, control)?;
        let folder = whole(std::path::absolute(store.folder()))?;
        let words = match &control.launcher {
            Some(words) => words.iter().map(|word| Ok(word.into())).collect(),
            None => vec![std::env::current_exe()],
        };
        let quoted = |word| whole(word).map(|word| shell_word(&word).into_owned());
        let program = words.into_iter().map(quoted).collect::<Result<Vec<_>, _>>()?.join(" ");
        let logs = format!("{folder}/{SLURM_FOLDER}");
        // The shards read the folder's own copy of the experiment, so the user's may change meanwhile.
        let experiment = format!("{folder}/{EXPERIMENT_FILE}");
        let backlog = format!("{folder}/{}", write_backlog(store, to_do)?);
        let [folder, experiment, backlog] =
            [&folder, &experiment, &backlog].map(|path| shell_word(path));
        let at_once =
            jobs.map_or("\"${SLURM_CPUS_ON_NODE:-1}\"".to_owned(), |jobs| jobs.to_string());
        let log = control
            .log_filter
            .as_deref()
            .map(|filter| format!(" --log={}", shell_word(filter)))
            .unwrap_or_default();
        let shard = format!("--shard \"$SLURM_ARRAY_TASK_ID/{shards}\" --jobs {at_once}{log}");
        let script = |name: &str, command: String| {
            let text = format!("#!/bin/sh\nexec {program} {command}\n");
            store
                .write(&format!("{SLURM_FOLDER}/{name}"), text.as_bytes())
                .map(|()| Path::new(&logs).join(name))
        };
        let shard_script = script(
            "shard.sh",
            format!("sweep {experiment} --out {folder} --among {backlog} {shard}"),
        )?;
        let combine_script = script("combine.sh", format!("report {folder}"))?;

        let mut defaults = usual_options("ergonet-sweep", &logs, "shard-%A_%a");
        defaults.extend(jobs.map(|jobs| format!("--cpus-per-task={jobs}")));
        let array = Job::Array { shards, at_once: self.shards_at_once.map(NonZeroUsize::get) };
        let array_job = sbatch.submit(array, &defaults, &shard_script)?;

        let after = Job::After { array: array_job };
        let defaults = usual_options("ergonet-combine", &logs, "combine-%j");
        let combine_job = sbatch.submit(after, &defaults, &combine_script).map_err(|error| {
            failed(format!(
                "{error}\nthe shards were submitted as job {array_job}; the last to end combines the runs"
            ))
        })?;
        Ok(Submitted { array_job, combine_job, shards, logs })
    }
}

fn usual_options(name: &str, folder: &str, log: &str) -> Vec<String> {
    // Slurm expands `%` in a log's path, unless there is a backslash anywhere in it.
    let log = match folder.contains('\\') {
        true => format!("{}/{name}", folder.replace('\\', r"\\")),
        false => format!("{}/{log}", folder.replace('%', "%%")),
    };
    vec![
        format!("--job-name={name}"),
        format!("--output={log}.log"),
        "--open-mode=append".to_owned(),
    ]
}

fn whole(path: io::Result<PathBuf>) -> Result<String, Error> {
    let path = path.map_err(|cause| failed(format!("cannot find a path for Slurm: {cause}")))?;
    path.into_os_string().into_string().map_err(|path| {
        Error::new(format!("{} is not UTF-8; rename it", listed([path.to_string_lossy()])))
    })
}

/// The runs that were missing when a sweep went to Slurm. Its shards start at different times, and
/// could not agree on what is missing by looking.
#[derive(Deserialize, Serialize)]
struct Backlog {
    format: u32,
    /// The mark of the sweep.
    sweep: String,
    runs: Vec<RunId>,
}

/// Gives its name in the folder. That follows from its content, so that a later submission leaves
/// it as it is for the jobs that still wait.
fn write_backlog(store: &Store, runs: &[RunId]) -> Result<String, Error> {
    let backlog = Backlog { format: BACKLOG_FORMAT, sweep: store.mark.clone(), runs: runs.into() };
    let bytes = serde_json::to_vec(&backlog).map_err(failed)?;
    let name = format!("{SLURM_FOLDER}/runs-{:016x}.json", XxHash64::oneshot(0, &bytes));
    store.write(&name, &bytes).map(|()| name)
}

/// The runs that the file lists for the sweep with this `mark`.
pub(super) fn read_backlog(path: &Path, mark: &str) -> Result<Vec<RunId>, Error> {
    let refuse = |why: &dyn std::fmt::Display| {
        let problem = format!("{why}; submit the sweep again with --slurm");
        results_error(ergonet_results::Error::read(path, problem))
    };
    let bytes = std::fs::read(path).map_err(|why| refuse(&why))?;
    let format = format_of(&bytes).map_err(|why| refuse(&why))?;
    check_format(path, format, BACKLOG_FORMAT).map_err(results_error)?;
    let backlog: Backlog = serde_json::from_slice(&bytes).map_err(|why| refuse(&why))?;
    if backlog.sweep != mark {
        return Err(refuse(&"it lists the runs of another sweep"));
    }
    Ok(backlog.runs)
}
