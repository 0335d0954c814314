//! `ergonet._native`: what the Python package calls. The package itself is in `python/ergonet`.
//!
//! Internal to it, with no stable interface.
#![cfg(feature = "python")]

mod app;
mod errors;
mod experiment;
mod protocol;
mod watch;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::app::{App, copy_results, cores, draw_report};
    #[pymodule_export]
    use crate::experiment::{Experiment, from_cell, matrix_market};
    #[pymodule_export]
    use crate::protocol::{
        Context, Link, LocalAverage, NodeMetrics, Reading, RecentAverage, Setup, Survey, Timer,
        Truth, Witness, is_in_handler, log, random_bits, random_exponential, random_normal,
        random_uniform,
    };
    #[pymodule_export]
    use crate::watch::Watch;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
