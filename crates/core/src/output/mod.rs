//! What a run writes: its folder, its trace, its recording and its logs.

mod destination;
mod error;
mod folder;
mod lock;
mod logs;
mod recording;
mod stream;
mod trace;

pub use destination::Destination;
pub(crate) use destination::{Earlier, refuse_file};
pub use error::results_error;
pub(crate) use folder::Folder;
pub(crate) use lock::{Access, FolderLock, open_lock_file};
pub(crate) use logs::Logs;
pub(crate) use recording::{RECORDING_FILE, open_recording};
#[cfg(feature = "mpi")]
pub(crate) use trace::unwritten_trace;
pub(crate) use trace::write_line;

/// What `ergonet solve` prints with `--json`.
pub(crate) const SOLVE_FILE: &str = "solve.json";
/// Which sweep a folder holds.
pub(crate) const MANIFEST_FILE: &str = "sweep.json";
/// A graph that came from standard input.
pub(crate) const PIPED_GRAPH_FILE: &str = "graph.input";
