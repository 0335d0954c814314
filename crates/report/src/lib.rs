//! Result files in, a page of pictures out.
//!
//! Internal to `ergonet`, with no stable interface.
//!
//! A report is one `report.html` with no scripts and no requests, and each of its pictures again as
//! an SVG under `plots/`. The same input always gives the same bytes.
//!
//! The charts are drawn here, over maud's escaping templates, rather than with plotters. Half of the
//! pictures are not plots of series at all (the graph, the sequence diagram), and the rest need what
//! plotters leaves to its caller: legends outside the frame, margins that fit the tick labels,
//! powers of ten, tooltips, and axes that survive the values of a diverged run.

mod draw;
mod page;
mod run;
mod sweep;
mod words;

pub use draw::Progress;
pub use run::{RunOptions, write_run_report};
pub use sweep::{
    CurvePoint, KeyValues, Mean, MetricMean, Setting, SweepView, SweptMetric, VariedKey,
    VerdictCounts, write_sweep_report,
};
