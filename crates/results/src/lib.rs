//! The files of a run folder: their names, their rows, and how they are written and read.
//!
//! Internal to `ergonet`, with no stable interface. The files themselves are stable: a field may
//! be added, with a default for older files, but never renamed or removed.

mod error;
mod files;
mod ledger;
mod metrics;
mod release_1;
mod summary;
mod tables;
mod trace;

pub use error::Error;
pub use files::{
    check_format, format_of, is_absent, remove_file, remove_partial_files, sync, write_atomically,
    write_durably,
};
pub use ledger::{Ledger, write_json, write_result};
pub use metrics::{
    BucketRow, Distribution, Metric, MetricRow, Metrics, Population, TrafficRow, down_nodes_note,
};
pub use summary::{
    Advice, Broken, FaultSpan, InvariantRuling, Live, Messages, NodeView, Offset, Spread,
    StoppedBy, Summary, Verdict, WallSeconds,
};
pub use tables::{
    ComponentRow, EdgeRow, ForecastRow, Name, NodeRow, OutageRow, PathRow, PopulationRow,
    PresenceRow, Row, SeriesRow, Status, optional_rows, read_rows, write_rows, write_wider_rows,
};
pub use trace::{EventKind, TraceLine, TraceReader};

/// The version of `summary.json` and of the tables beside it.
pub const RESULTS_FORMAT: u32 = 1;
/// The version of `trace.jsonl`.
pub const TRACE_FORMAT: u32 = 1;

/// The experiment, with all defaults filled in.
pub const EXPERIMENT_FILE: &str = "experiment.toml";
/// The [`Summary`]. It is written after the tables, so it marks them as complete.
pub const SUMMARY_FILE: &str = "summary.json";
/// One [`TraceLine`] a line.
pub const TRACE_FILE: &str = "trace.jsonl";
/// The page of pictures.
pub const REPORT_FILE: &str = "report.html";
/// The folder that holds each picture as an SVG.
pub const PLOTS_FOLDER: &str = "plots";
