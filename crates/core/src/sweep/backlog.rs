//! The runs that were missing when a sweep went to Slurm. Its shards start at different times, and
//! could not agree on what is missing by looking.

use std::path::Path;

use ergonet_results::check_format;
use ergonet_setup::internal::failed;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash64;

use super::store::SLURM_FOLDER;
use super::{RunId, Store};
use crate::Error;
use crate::output::results_error;

const BACKLOG_FORMAT: u32 = 1;

#[derive(Deserialize, Serialize)]
struct Backlog {
    format: u32,
    /// The mark of the sweep.
    sweep: String,
    runs: Vec<RunId>,
}

/// Gives its name in the folder. That follows from its content, so that a later submission leaves
/// it as it is for the jobs that still wait.
pub(super) fn write(store: &Store, runs: &[RunId]) -> Result<String, Error> {
    let backlog = Backlog { format: BACKLOG_FORMAT, sweep: store.mark.clone(), runs: runs.into() };
    let bytes = serde_json::to_vec(&backlog).map_err(failed)?;
    let name = format!("{SLURM_FOLDER}/runs-{:016x}.json", XxHash64::oneshot(0, &bytes));
    store.write(&name, &bytes).map(|()| name)
}

/// The runs that the file lists for the sweep with this `mark`.
pub(super) fn read(path: &Path, mark: &str) -> Result<Vec<RunId>, Error> {
    #[derive(Deserialize)]
    struct Versioned {
        format: u32,
    }
    let refuse = |why: &dyn std::fmt::Display| {
        let problem = format!("{why}; submit the sweep again with --slurm");
        results_error(ergonet_results::Error::read(path, problem))
    };
    let bytes = std::fs::read(path).map_err(|why| refuse(&why))?;
    let Versioned { format } = serde_json::from_slice(&bytes).map_err(|why| refuse(&why))?;
    check_format(path, format, BACKLOG_FORMAT).map_err(results_error)?;
    let backlog: Backlog = serde_json::from_slice(&bytes).map_err(|why| refuse(&why))?;
    if backlog.sweep != mark {
        return Err(refuse(&"it lists the runs of another sweep"));
    }
    Ok(backlog.runs)
}
