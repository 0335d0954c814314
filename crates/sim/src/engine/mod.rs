//! The ways in which events reach nodes.

mod actors;
mod agenda;
pub(crate) mod erased;
mod inline;
mod live;
mod queue;
mod replay;
mod running;
mod schedule;
mod shares;
mod snapshot;
mod split;
mod statistics;
#[cfg(test)]
mod tests;

pub use erased::Choice;
pub use inline::Inline;
pub use live::{LiveOptions, Transport};
pub use replay::{Recorder, Step, Steps};
pub use running::{EVENTS_PER_CALL, Engine, Progress, Stepped};
pub use snapshot::{Snapshot, Window};
#[cfg(feature = "mpi")]
pub use split::ranks;
pub use split::{Obstacle, Threads};
pub use statistics::{LiveStatistics, Spans};
