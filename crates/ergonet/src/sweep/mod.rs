//! One experiment over a grid of settings, with replications.
//!
//! A [`Plan`] is checked setting by setting, and then claims a folder, the [`Store`]. Any number of
//! processes put finished runs there. The tables and the report are made from the store alone.

mod backlog;
mod check;
mod claim;
mod combine;
mod drive;
mod grid;
mod identity;
mod inputs;
mod manifest;
mod metrics;
mod outcome;
mod plan;
mod record;
mod sbatch;
mod shard;
mod sharing;
mod slurm;
mod statistics;
mod store;
mod tables;
mod view;
mod work;

pub(crate) use combine::combine;
pub use drive::Sweep;
pub(crate) use drive::drive;
pub use outcome::SweepOutcome;
pub use shard::Shard;
pub use slurm::Slurm;
pub(crate) use store::Store;

use serde::{Deserialize, Serialize};

use self::plan::Plan;
use self::tables::{POINTS_FILE, RUNS_FILE};

/// One replication of one setting. Both count from 0.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(try_from = "String", into = "String")]
struct RunId {
    setting: usize,
    replication: usize,
}

impl std::fmt::Display for RunId {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}-{}", self.setting, self.replication)
    }
}

impl From<RunId> for String {
    fn from(run: RunId) -> Self {
        run.to_string()
    }
}

impl TryFrom<String> for RunId {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        let run = name.split_once('-').and_then(|(setting, replication)| {
            Some(Self { setting: setting.parse().ok()?, replication: replication.parse().ok()? })
        });
        run.filter(|run| run.to_string() == name).ok_or("a run is named as in 3-0")
    }
}

/// A setting's place in each list of values, given their lengths. The last list turns fastest.
fn places(setting: usize, lengths: impl DoubleEndedIterator<Item = usize>) -> Vec<usize> {
    let turn = |rest: &mut usize, length| Some(std::mem::replace(rest, *rest / length) % length);
    let mut places: Vec<usize> = lengths.rev().scan(setting, turn).collect();
    places.reverse();
    places
}
