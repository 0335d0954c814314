//! What `_logs.py` needs to put a handler's log lines into the run's trace.

use std::sync::{Arc, OnceLock};

use ergonet::tracing::{Level, event};
use pyo3::prelude::*;

use super::lending::context::{try_with, with};

#[pyfunction]
pub fn is_in_handler() -> bool {
    try_with(|_| ()).is_some()
}

/// Adds a line to the present node's log. Gives the node's name, its κ and the time.
#[pyfunction]
pub fn log(level: i32, text: &str) -> PyResult<(String, u64, f64)> {
    with(|turn| {
        match level {
            40.. => event!(target: "python", Level::ERROR, "{text}"),
            30.. => event!(target: "python", Level::WARN, "{text}"),
            20.. => event!(target: "python", Level::INFO, "{text}"),
            10.. => event!(target: "python", Level::DEBUG, "{text}"),
            _ => event!(target: "python", Level::TRACE, "{text}"),
        }
        // A run in Python is never split, so a witness is called at once.
        let time = Arc::new(OnceLock::new());
        let seen = time.clone();
        turn.witness(move |truth| seen.set(truth.time()).unwrap_or_default());
        let name = ergonet_text::terminal(&turn.name(turn.id())).into_owned();
        (name, turn.kappa(), time.get().copied().unwrap_or(f64::NAN))
    })
}
