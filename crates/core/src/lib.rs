//! ergonet for a `cargo test` of your own protocol: all of the `ergonet` crate but its command
//! line, its built-in protocols, and its readers of workbooks and archives. `ergonet` re-exports
//! this crate, so a protocol that is written against it runs there unchanged.
//!
//! ```
//! use ergonet_core::{Context, Error, Experiment, Link, Moment, NoParameters, NodeId};
//! use ergonet_core::{Protocol, Reading, Setup};
//!
//! struct Highest;
//!
//! impl Protocol for Highest {
//!     type Node = usize;
//!     type Message = usize;
//!
//!     fn init(&self, id: NodeId) -> usize {
//!         id.index()
//!     }
//!
//!     fn on_activation(&self, best: &mut usize, context: &mut Context<usize>, link: Link) {
//!         context.send(link.peer(), *best);
//!     }
//!
//!     fn on_message(&self, best: &mut usize, _: &mut Context<usize>, _: NodeId, heard: usize) {
//!         assert!(heard < 5, "no number is made up");
//!         *best = heard.max(*best);
//!     }
//!
//!     fn read(&self, best: &usize, _: Moment) -> Reading {
//!         Reading::new(*best as f64)
//!     }
//! }
//!
//! fn highest(_: NoParameters, _: &mut Setup) -> Result<Highest, Error> {
//!     Ok(Highest)
//! }
//!
//! let experiment = Experiment::parse(
//!     "graph = { generator = 'ring', nodes = 5 }\nstop.time = 60\nexplore.seeds = 20",
//! )?;
//! assert_eq!(experiment.run(highest)?.values(), [4.0; 5]);
//! experiment.explore(highest)?;
//! # Ok::<(), Error>(())
//! ```
//!
//! | to | call |
//! |---|---|
//! | run to the end, for a verdict and metrics | [`Experiment::run`] |
//! | step through a run, and inject faults | [`Experiment::simulate`] |
//! | search for faults that break an invariant | [`Experiment::explore`] |
//! | check that a seed repeats a run | [`Experiment::check_determinism`] |
//! | run a grid of settings | [`Sweep::run`] |
//!
//! Everything that is documented here keeps working in later releases.

mod config;
mod control;
mod description;
mod drive;
mod experiment;
mod explore;
mod forecast;
mod model;
mod output;
mod prepare;
mod registry;
mod report;
mod ruler;
mod run;
mod simulation;
mod solve;
mod sweep;
mod verdict;

pub use config::Engine;
pub use control::{Control, Notice, Progress};
pub use description::GraphDescription;
pub use ergonet_results::{EventKind, Messages, Verdict};
pub use ergonet_setup::{
    Allowed, DataTable, Error, NodeName, NodeValues, Setup, TableFile, in_range,
};
pub use ergonet_sim::invariants::{Holds, Invariants, Rules, Views};
pub use ergonet_sim::{
    Actor, Answer, AnyProtocol, AsyncProtocol, Conditions, Context, Dynamics, Estimator, Event,
    Features, GlobalAverage, Link, LocalAverage, Message, Moment, Nature, NodeId, NodeMetrics,
    Observation, Protocol, Random, Reading, RecentAverage, Request, Survey, TimedOut, Timer,
    Wiring, Witness,
};
pub use experiment::{Experiment, Fault};
/// For composing an async node's futures. Use `select_biased!`: `select!` is not seeded.
pub use futures;
pub use output::Destination;
pub use registry::NoParameters;
pub use report::Report;
pub use run::Outcome;
pub use simulation::Simulation;
pub use sweep::{Shard, Slurm, Sweep, SweepOutcome};
/// For logging from a protocol. Each line gets its node, κ and simulated time.
pub use tracing;

/// What `ergonet` needs of this crate, and its users do not.
#[doc(hidden)]
pub mod internal {
    pub use crate::config::Seconds;
    pub use crate::explore::{Counterexample, Exploration, Search, explore};
    pub use crate::forecast::{Forecast, forecast};
    pub use crate::output::results_error;
    pub use crate::registry::Registry;
    #[cfg(feature = "mpi")]
    pub use crate::run::on_ranks;
    pub use crate::run::{Recording, replay, run_by_name};
    pub use crate::simulation::simulate_by_name;
    pub use crate::solve::{Solution, solve};
    pub use crate::sweep::sweep_by_name;
}
