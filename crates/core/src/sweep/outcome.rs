//! Where a sweep stands.

use std::fmt;
use std::path::{Path, PathBuf};

use ergonet_results::{REPORT_FILE, down_nodes_note};
use ergonet_text::{count, counted, shell_path};
use serde::{Serialize, Serializer};
use serde_json::json;

use super::combine::Combined;
use super::point::Totals;
use super::slurm::Submitted;
use super::{POINTS_FILE, RUNS_FILE};

/// Where a [`Sweep`](super::Sweep) stands. Its results are the tables in its folder.
///
/// It displays, and serializes, as `ergonet sweep` prints it.
#[derive(Clone, Debug)]
pub struct SweepOutcome {
    pub(super) folder: PathBuf,
    pub(super) settings: usize,
    pub(super) runs: usize,
    /// By this call.
    pub(super) ran: usize,
    pub(super) missing: usize,
    pub(super) was_interrupted: bool,
    pub(super) standing: Standing,
}

#[derive(Clone, Debug)]
pub(super) enum Standing {
    Finished(Combined),
    Unfinished,
    Submitted(Submitted),
}

impl SweepOutcome {
    /// The sweep's folder.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// How many runs the whole sweep has.
    pub fn runs(&self) -> usize {
        self.runs
    }

    /// How many are still to do. The tables and the report are written once none is.
    pub fn missing(&self) -> usize {
        self.missing
    }

    /// Whether it was cancelled.
    pub fn was_interrupted(&self) -> bool {
        self.was_interrupted
    }
}

impl Serialize for SweepOutcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let combined = match &self.standing {
            Standing::Submitted(submitted) => return submitted.serialize(serializer),
            Standing::Finished(combined) => Some(combined),
            Standing::Unfinished => None,
        };
        let mut fields = json!({
            "folder": self.folder.to_string_lossy(),
            "settings": self.settings,
            "runs": self.runs,
            "ran": self.ran,
            "missing": self.missing,
            "totals": combined.map(|it| it.totals),
        });
        if let Some(combined) = combined.filter(|it| !it.counts_down_nodes.is_empty()) {
            fields["counts_down_nodes"] = json!(combined.counts_down_nodes);
        }
        fields.serialize(serializer)
    }
}

impl fmt::Display for SweepOutcome {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.standing {
            Standing::Finished(Combined { totals, counts_down_nodes }) => {
                let (settings, runs) =
                    (counted(self.settings, "setting"), counted(totals.runs, "run"));
                writeln!(out, "{settings}, {runs}{}", endings(totals))?;
                if let Some(note) = down_nodes_note(counts_down_nodes) {
                    writeln!(out, "{note}")?;
                }
                let report = shell_path(&self.folder.join(REPORT_FILE));
                write!(out, "wrote {report}, with {RUNS_FILE} and {POINTS_FILE} beside it")
            }
            Standing::Unfinished => {
                let next = match self.was_interrupted {
                    true => "the same command goes on from here",
                    false => "the shard that ends last combines them all",
                };
                let (ran, missing) = (counted(self.ran, "run"), count(self.missing as u64));
                let folder = shell_path(&self.folder);
                write!(out, "stored {ran} in {folder}, with {missing} to go; {next}")
            }
            Standing::Submitted(submitted) => write!(
                out,
                "submitted {} in {} as job {}, and job {} to combine them\nlogs go to {}",
                counted(self.missing, "run"),
                counted(submitted.shards, "shard"),
                submitted.array_job,
                submitted.combine_job,
                shell_path(Path::new(&submitted.logs)),
            ),
        }
    }
}

/// `: 18 converged, 2 biased`.
fn endings(totals: &Totals) -> String {
    let verdicts = totals.verdicts.each().map(|(verdict, runs)| (runs, verdict.to_string()));
    let endings = verdicts.into_iter().chain([(totals.failed, "failed".to_owned())]);
    let seen = endings.filter(|(runs, _)| *runs > 0).enumerate();
    seen.map(|(place, (runs, ending))| {
        format!("{} {} {ending}", if place == 0 { ":" } else { "," }, count(runs as u64))
    })
    .collect()
}
