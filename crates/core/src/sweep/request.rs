//! A sweep as it is asked for.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::Slurm;
use crate::Experiment;

/// An experiment over the grid of settings in its `[sweep]`, for `App::sweep` or
/// [`Sweep::run`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sweep {
    /// What is run.
    pub experiment: Experiment,
    /// Where the results go. The runs that it holds are not done again.
    pub folder: PathBuf,
    /// Whether to discard the sweep that the folder holds, and start afresh.
    pub replace: bool,
    /// How many runs go at once. Default: one for each core.
    pub jobs: Option<NonZeroUsize>,
    /// Only this share of the runs, beside others in the same folder.
    pub shard: Option<Shard>,
    /// Only the runs that this file lists, which a submission to Slurm wrote. A shard is then a
    /// share of those.
    pub among: Option<PathBuf>,
    /// Hands the runs to Slurm, whose jobs start this program's `App::main`.
    pub slurm: Option<Slurm>,
}

impl Sweep {
    /// All runs, here and on all cores.
    pub fn new(experiment: Experiment, folder: impl AsRef<Path>) -> Self {
        let folder = folder.as_ref().to_owned();
        Self {
            experiment,
            folder,
            replace: false,
            jobs: None,
            shard: None,
            among: None,
            slurm: None,
        }
    }
}

/// One of several shares of a sweep's runs. Parse it from `I/N`, where I counts from 0.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    pub(super) const WHOLE: Self = Self { index: 0, count: 1 };

    /// Runs are dealt out in turn, so that slow settings are spread over all shards.
    pub(super) fn pick<T>(self, runs: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        runs.skip(self.index).step_by(self.count)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text.split_once('/').map(|(index, count)| (index.parse(), count.parse()));
        match numbers {
            Some((Ok(index), Ok(count))) if index < count => Ok(Self { index, count }),
            _ => Err("write I/N with I from 0 to N - 1, such as 0/4 for the first of four"),
        }
    }
}
