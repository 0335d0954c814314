//! What a run writes: its folder, its trace, its recording and its logs.

mod destination;
mod folder;
mod logs;
mod recording;
mod stream;
mod trace;

pub use destination::Destination;
pub(crate) use folder::{Folder, results_error};
pub(crate) use logs::Logs;
pub(crate) use recording::{RECORDING_FILE, open_recording};
pub(crate) use trace::write_line;

/// What `ergonet solve` prints with `--json`.
pub(crate) const SOLVE_FILE: &str = "solve.json";
/// A graph that came from standard input.
pub(crate) const PIPED_GRAPH_FILE: &str = "graph.input";
