//! A failure as an experiment of its own.

use std::path::{Path, PathBuf};
use std::time::Duration;

use ergonet_results::Broken;
use ergonet_sim::Time;
use serde::Serialize;

use crate::Experiment;

/// The experiment that fails.
pub(super) const FAILURE_FILE: &str = "failure.toml";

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
