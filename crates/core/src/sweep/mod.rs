//! One experiment over a grid of settings, with replications.
//!
//! A [`Plan`] is checked setting by setting, and then claims a folder, the [`Store`]. Any number of
//! processes put finished runs there. The tables and the report are made from the store alone.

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
mod point;
mod record;
mod request;
mod sbatch;
mod sharing;
mod slurm;
mod statistics;
mod store;
mod tables;
mod work;

pub(crate) use combine::combine;
pub use drive::sweep_by_name;
pub use outcome::SweepOutcome;
pub use request::{Shard, Sweep};
pub use slurm::Slurm;
pub(crate) use store::Store;

use self::plan::{Plan, RunId};
use self::tables::{POINTS_FILE, RUNS_FILE};
