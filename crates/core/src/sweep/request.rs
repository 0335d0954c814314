//! A sweep as it is asked for.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use super::{Shard, Slurm};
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
