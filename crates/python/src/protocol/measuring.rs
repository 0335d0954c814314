//! What a protocol measures through, beside the truth that no node can see.

use std::sync::Arc;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::Shared;
use super::lending::{node_metrics, survey, witness};
use crate::errors::checked;

/// Asks whichever of the three is on loan.
macro_rules! truth {
    ($method:ident($($node:ident)?)) => {
        witness::try_with(|truth| truth.$method($($node)?))
            .or_else(|| node_metrics::try_with(|truth| truth.$method($($node)?)))
            .or_else(|| survey::try_with(|truth| truth.$method($($node)?)))
            .ok_or_else(|| PyRuntimeError::new_err("this works only inside the call that is given it"))
    };
}

/// What no node can know: the true time, and who is down.
#[pyclass(frozen, subclass, module = "ergonet._native")]
pub struct Truth(Arc<Shared>);

impl Truth {
    pub(super) fn base(shared: &Arc<Shared>) -> PyClassInitializer<Self> {
        Self(shared.clone()).into()
    }
}

#[pymethods]
impl Truth {
    /// The true simulated time in seconds, whatever the nodes' own clocks say.
    #[getter]
    fn time(&self) -> PyResult<f64> {
        truth!(time())
    }

    /// Whether a node has crashed and not yet restarted, has left, or has yet to join.
    fn is_down(&self, node: &Bound<'_, PyAny>) -> PyResult<bool> {
        self.0.labels.find(node).and_then(|node| truth!(is_down(node)))
    }

    /// The seconds since a node that is down crashed.
    fn down_for(&self, node: &Bound<'_, PyAny>) -> PyResult<Option<f64>> {
        self.0.labels.find(node).and_then(|node| truth!(down_for(node)))
    }

    /// Whether a node is down for good.
    fn is_gone(&self, node: &Bound<'_, PyAny>) -> PyResult<bool> {
        self.0.labels.find(node).and_then(|node| truth!(is_gone(node)))
    }

    /// Whether a node is paused, which is not to be down.
    fn is_paused(&self, node: &Bound<'_, PyAny>) -> PyResult<bool> {
        self.0.labels.find(node).and_then(|node| truth!(is_paused(node)))
    }
}

/// Measures an event beside the truth. Its metrics are as a context's.
#[pyclass(frozen, extends = Truth, module = "ergonet")]
pub struct Witness;

#[pymethods]
impl Witness {
    fn count(&self, name: &str) -> PyResult<()> {
        self.count_by(name, 1)
    }

    fn count_by(&self, name: &str, amount: u64) -> PyResult<()> {
        witness::with(|truth| checked(|| truth.count_by(name, amount)))?
    }

    fn record(&self, name: &str, sample: f64) -> PyResult<()> {
        witness::with(|truth| checked(|| truth.record(name, sample)))?
    }

    fn mark(&self, name: &str) -> PyResult<()> {
        witness::with(|truth| checked(|| truth.mark(name)))?
    }

    fn mark_latest(&self, name: &str) -> PyResult<()> {
        witness::with(|truth| checked(|| truth.mark_latest(name)))?
    }
}

/// Takes one node's named values at a reading.
#[pyclass(frozen, extends = Truth, module = "ergonet")]
pub struct NodeMetrics;

#[pymethods]
impl NodeMetrics {
    /// Gives the node a value under this name. None and NaN are no value.
    fn set(&self, name: &str, value: Option<f64>) -> PyResult<()> {
        node_metrics::with(|metrics| checked(|| metrics.set(name, value.unwrap_or(f64::NAN))))?
    }
}

/// The whole network at a reading, from which a protocol derives figures.
#[pyclass(frozen, extends = Truth, module = "ergonet")]
pub struct Survey;

#[pymethods]
impl Survey {
    /// The raw values in node order, with NaN for none. A vector's components follow each other.
    #[getter]
    fn values(&self) -> PyResult<Vec<f64>> {
        survey::with(|network| network.values().to_vec())
    }

    /// The estimates, in the same order.
    #[getter]
    fn estimates(&self) -> PyResult<Vec<f64>> {
        survey::with(|network| network.estimates().to_vec())
    }

    /// Whether any message that the protocol's `is_news` accepts may yet reach a handler.
    #[getter]
    fn has_news_under_way(&self) -> PyResult<bool> {
        survey::with(|network| network.has_news_under_way())
    }

    /// From each node that has this metric to its count, its mean sample, its mark or its value.
    fn metric<'py>(this: &Bound<'py, Self>, name: &str) -> PyResult<Bound<'py, PyDict>> {
        let (labels, by_label) = (&this.as_super().get().0.labels, PyDict::new(this.py()));
        for (node, value) in survey::with(|network| Vec::from_iter(network.metric(name)))? {
            by_label.set_item(labels.of(this.py(), node), value)?;
        }
        Ok(by_label)
    }

    /// Gives the network a figure. A number that is not finite is no figure.
    fn set(&self, name: &str, value: f64) -> PyResult<()> {
        survey::with(|network| checked(|| network.set(name, value)))?
    }

    /// Makes `name` the time of the first reading at which `holds`.
    fn when(&self, name: &str, holds: bool) -> PyResult<()> {
        survey::with(|network| checked(|| network.when(name, holds)))?
    }

    /// Ends the run at this reading.
    fn end_run(&self) -> PyResult<()> {
        survey::with(|network| network.end_run())
    }
}
